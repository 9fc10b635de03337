package router

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/shoalvideo/shoal/internal/delivery"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/respond"
	"github.com/shoalvideo/shoal/internal/store"
)

// storedAfter is how long the upstream is waited for when there is a copy on disk.
const storedAfter = time.Second

// readDocument fetches what is not a block. The copy on disk stands in while the upstream is down or slow.
// It is never preferred, since no hash says that it is the right one.
func (r *Router) readDocument(ctx context.Context, channel, path string) ([]byte, error) {
	var data []byte
	var err error
	done := make(chan struct{})
	go func() {
		defer close(done)
		data, err = r.refreshDocument(context.WithoutCancel(ctx), channel, path)
	}()
	for slow := time.After(storedAfter); ; {
		select {
		case <-done:
			if err == nil || errors.Is(err, store.ErrNotFound) {
				return data, err
			}
			if stored, ok := r.cache.Document(documentName(channel, path)); ok {
				return stored, nil
			}
			return nil, err
		case <-slow:
			if stored, ok := r.cache.Document(documentName(channel, path)); ok {
				return stored, nil
			}
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// refreshDocument does not wait for the link, since no block can be served without its manifest.
func (r *Router) refreshDocument(ctx context.Context, channel, path string) ([]byte, error) {
	name := documentName(channel, path)
	data, err := r.get(ctx, channel, path, manifest.MaxDocumentSize)
	if errors.Is(err, store.ErrNotFound) {
		r.cache.RemoveDocument(name)
	}
	if err != nil {
		return nil, err
	}
	r.shaper.charge(len(data))
	// The error page of a proxy on the way must not replace a good copy.
	if strings.HasSuffix(path, ".json") && !json.Valid(data) {
		return nil, fmt.Errorf("%w: %s is not JSON", respond.ErrDamaged, name)
	}
	r.warnOfCache(r.cache.PutDocument(name, data))
	return data, nil
}

// keepDocuments has the documents that a block cannot be served without stay on disk for as long as it does.
func (r *Router) keepDocuments(b delivery.Block) {
	m := b.Title.Manifest
	for _, path := range []string{layout.Part(m.Revision, m.PartOf(b.Piece)), layout.Settings, layout.Current} {
		r.cache.TouchDocument(documentName(b.Title.Channel, path))
	}
}

func documentName(channel, path string) string { return layout.ChannelPath(channel) + path }
