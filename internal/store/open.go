package store

import (
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"time"
)

// Options says how to reach a store that is not a directory.
type Options struct {
	// Token authorises writes to an origin.
	Token string
	// HTTPClient, if set, makes the requests to an origin.
	HTTPClient *http.Client
	// RetryFor is how long an origin that fails is tried again. Zero means DefaultRetryFor,
	// and a negative value means one attempt.
	RetryFor time.Duration
	// OpenS3 is s3.Open in programs that support S3. The others need not link its client.
	OpenS3 func(spec string) (Store, error)
}

var urlScheme = regexp.MustCompile(`^([a-zA-Z][a-zA-Z0-9+.-]*)://`)

// Open returns the store that spec names: a directory, an origin's http(s):// URL, or an s3:// URL.
func Open(spec string, opts Options) (Store, error) {
	match := urlScheme.FindStringSubmatch(spec)
	if match == nil {
		return NewDir(spec)
	}
	switch strings.ToLower(match[1]) {
	case "http", "https":
		return NewClient(spec, opts)
	case "s3":
		if opts.OpenS3 == nil {
			return nil, errors.New("this program cannot open an S3 store")
		}
		return opts.OpenS3(spec)
	default:
		return nil, fmt.Errorf("a store is a directory, an http(s):// URL or an s3:// URL, not %s", match[0])
	}
}
