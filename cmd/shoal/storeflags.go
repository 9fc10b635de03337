package main

import (
	"os"

	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/store/s3"
)

const (
	storeTokenVariable = "SHOAL_STORE_TOKEN"
	storeUsage         = "a directory, an origin's http:// URL, or s3://BUCKET/PREFIX?endpoint=URL&region=R&addressing=auto|path|virtual"
)

// openStore takes the store's token or credentials from the environment.
func openStore(spec string) (store.Store, error) {
	return store.Open(spec, storeOptions())
}

func storeOptions() store.Options {
	return store.Options{
		Token:  os.Getenv(storeTokenVariable),
		OpenS3: func(spec string) (store.Store, error) { return s3.Open(spec, s3.Options{}) },
	}
}
