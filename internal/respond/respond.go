// Package respond writes media responses with the headers that players and CDNs need.
package respond

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/wire"
)

// Immutable answers with content whose URL never changes meaning.
func Immutable(w http.ResponseWriter, r *http.Request, contentType, version string, data []byte) {
	content(w, r, "public, max-age=31536000, immutable", contentType, version, data)
}

// Changing answers with content that may be replaced at any time. A cache may keep it for
// a second, which is enough to absorb a crowd.
func Changing(w http.ResponseWriter, r *http.Request, contentType, version string, data []byte) {
	content(w, r, "public, max-age=1", contentType, version, data)
}

// VersionOf makes a version for content that has none.
func VersionOf(data []byte) string { return fmt.Sprintf("%.8x", sha256.Sum256(data)) }

// content honours HEAD, Range and conditional requests. The version, if any, becomes the ETag.
func content(w http.ResponseWriter, r *http.Request, cacheControl, contentType, version string, data []byte) {
	header := w.Header()
	header.Set("Cache-Control", cacheControl)
	header.Set("Content-Type", contentType)
	header.Set("X-Content-Type-Options", "nosniff")
	if version != "" {
		header.Set("ETag", `"`+version+`"`)
	}
	if r.Method != http.MethodGet || r.Header["Range"] != nil || r.Header["If-None-Match"] != nil || r.Header["If-Match"] != nil {
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(data))
		return
	}
	// ServeContent would copy the data through a buffer of its own.
	header.Set("Accept-Ranges", "bytes")
	header.Set("Content-Length", strconv.Itoa(len(data)))
	_, _ = w.Write(data)
}

// Status answers with a failure that no cache may keep.
func Status(w http.ResponseWriter, status int, message string) {
	w.Header().Set("Cache-Control", "no-store")
	http.Error(w, message, status)
}

// NotFound is the answer for a path that names nothing.
func NotFound(w http.ResponseWriter, _ *http.Request) { Status(w, http.StatusNotFound, "not found") }

// ErrDamaged is wrapped by the error for content that does not match its manifest.
var ErrDamaged = errors.New("the stored video is damaged")

// ErrDeclined is a router's answer for an optional block that would come too late.
var ErrDeclined = errors.New("declined: the block cannot arrive before it is due")

// AbsentError is store.ErrNotFound with a reason that viewers may be told.
type AbsentError string

func (a AbsentError) Error() string { return string(a) }

func (AbsentError) Unwrap() error { return store.ErrNotFound }

// ErrOffAir is for a live channel that has nothing to play.
const ErrOffAir = AbsentError("the channel is off air")

// Error tells a viewer what kind of failure it was. The cause may hold internal
// addresses, so it is for the caller to log.
func Error(w http.ResponseWriter, err error) {
	var absent AbsentError
	switch {
	case errors.As(err, &absent):
		Status(w, http.StatusNotFound, string(absent))
	case errors.Is(err, store.ErrNotFound):
		Status(w, http.StatusNotFound, "no such channel, or it no longer has this revision")
	case errors.Is(err, ErrDeclined):
		Status(w, wire.StatusDeclined, ErrDeclined.Error())
	case errors.Is(err, ErrDamaged):
		Status(w, http.StatusBadGateway, ErrDamaged.Error())
	default:
		w.Header().Set("Retry-After", "1")
		Status(w, http.StatusServiceUnavailable, "the video cannot be read just now")
	}
}

// AnyOrigin lets pages of any site read what next serves, without credentials.
func AnyOrigin(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Access-Control-Allow-Origin", "*")
		if r.Method != http.MethodOptions {
			header.Set("Access-Control-Expose-Headers", "Accept-Ranges, Content-Range, ETag")
			next.ServeHTTP(w, r)
			return
		}
		header.Set("Access-Control-Allow-Methods", "GET, HEAD")
		header.Set("Access-Control-Allow-Headers", "*")
		header.Set("Access-Control-Max-Age", "86400")
		w.WriteHeader(http.StatusNoContent)
	})
}

// Index reads a number below limit from a path. Only one spelling is accepted, so
// that caches hold each object once.
func Index(text string, limit int) (int, bool) {
	n, err := strconv.Atoi(text)
	return n, err == nil && n >= 0 && n < limit && strconv.Itoa(n) == text
}

// Piece is Index for a piece of a revision. A live stream may not have it yet, or any more.
func Piece(text string, m *manifest.Manifest) (int, bool) {
	if m.Live != nil {
		return Index(text, manifest.MaxLivePiece+1)
	}
	return Index(text, m.Pieces)
}
