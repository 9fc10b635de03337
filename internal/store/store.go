// Package store keeps packaged video as objects under slash-separated keys.
package store

import (
	"context"
	"errors"
)

// ErrNotFound is wrapped by the error for a key that holds nothing.
var ErrNotFound = errors.New("not found")

// Store is safe for concurrent use. Objects are small: the largest is a piece of one track.
type Store interface {
	Get(ctx context.Context, key string) ([]byte, error)
	// Put replaces an object atomically: a reader sees the old one or all of the new one.
	Put(ctx context.Context, key string, data []byte) error
	// List returns, sorted, the names directly below a prefix that ends in a slash.
	// A name that has objects below it ends in a slash itself.
	List(ctx context.Context, prefix string) ([]string, error)
	// Delete removes one object or, given a prefix that ends in a slash, all below it.
	// Removing nothing is no error.
	Delete(ctx context.Context, keyOrPrefix string) error
}
