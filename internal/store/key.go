package store

import (
	"errors"
	"fmt"
	"strings"
)

// MaxObjectSize is several times the size of a 4K piece.
const MaxObjectSize = 64 << 20

// The limits of S3 and of common file systems.
const (
	maxKeyLength  = 768
	maxNameLength = 255
)

// Errors that every kind of store wraps.
var (
	ErrInvalidKey = errors.New("invalid key")
	ErrTooLarge   = fmt.Errorf("the object is larger than the limit of %d MiB", MaxObjectSize>>20)
	ErrFull       = errors.New("the store is full")
	ErrDenied     = errors.New("access denied")
)

// CheckKey accepts names of letters, digits, dashes, underscores and dots, joined by
// slashes. No name starts with a dot. Such a key means the same in a path, a URL and a bucket.
func CheckKey(key string) error {
	if len(key) > maxKeyLength {
		return fmt.Errorf("%w: longer than %d bytes", ErrInvalidKey, maxKeyLength)
	}
	for name := range strings.SplitSeq(key, "/") {
		if name == "" || len(name) > maxNameLength || name[0] == '.' || strings.ContainsFunc(name, unsafeInKey) {
			return fmt.Errorf("%w %q: each name must be 1 to %d letters, digits, dashes, underscores or dots, and not start with a dot",
				ErrInvalidKey, key, maxNameLength)
		}
	}
	return nil
}

// CheckPrefix accepts a key with a slash after it.
func CheckPrefix(prefix string) error {
	key, ok := strings.CutSuffix(prefix, "/")
	if !ok {
		return fmt.Errorf("%w: the prefix %q does not end in a slash", ErrInvalidKey, prefix)
	}
	return CheckKey(key)
}

// CheckKeyOrPrefix accepts what Delete does.
func CheckKeyOrPrefix(keyOrPrefix string) error {
	return CheckKey(strings.TrimSuffix(keyOrPrefix, "/"))
}

// CheckObject accepts what Put does.
func CheckObject(key string, data []byte) error {
	if len(data) > MaxObjectSize {
		return fmt.Errorf("cannot write %s: %w", key, ErrTooLarge)
	}
	return CheckKey(key)
}

// IsPrefix tells a prefix from a key.
func IsPrefix(keyOrPrefix string) bool { return strings.HasSuffix(keyOrPrefix, "/") }

func unsafeInKey(r rune) bool {
	alphanumeric := r >= 'a' && r <= 'z' || r >= 'A' && r <= 'Z' || r >= '0' && r <= '9'
	return !alphanumeric && !strings.ContainsRune("-_.", r)
}
