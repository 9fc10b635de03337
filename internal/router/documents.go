package router

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/shoalvideo/shoal/internal/delivery"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/library"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/respond"
	"github.com/shoalvideo/shoal/internal/router/allocation"
	"github.com/shoalvideo/shoal/internal/router/plan"
	"github.com/shoalvideo/shoal/internal/store"
)

// storedAfter is how long the upstream is waited for when there is a copy on disk.
const storedAfter = time.Second

// preferStoredKey marks the context of a read that the copy on disk will do for.
type preferStoredKey struct{}

// readDocument fetches what is not a block. The copy on disk stands in while the upstream is down or slow.
// A viewer's read never prefers it, since no hash says that it is the right one.
func (r *Router) readDocument(ctx context.Context, channel, path string) ([]byte, error) {
	if isPassing(path) {
		return r.readPassing(ctx, channel, path)
	}
	if ctx.Value(preferStoredKey{}) != nil {
		if stored, ok := r.cache.Document(documentName(channel, path)); ok {
			return stored, nil
		}
	}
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
	// The current manifest is polled for every channel in use, and seldom changes.
	var stored []byte
	var version string
	if path == layout.Current {
		stored, _ = r.cache.Document(name)
		if m, err := manifest.Parse(stored); err == nil {
			version = m.Revision
		}
	}
	data, err := r.getChanged(ctx, r.config.Client, name, version, manifest.MaxDocumentSize)
	if errors.Is(err, errUnchanged) {
		return stored, nil
	}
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

// preloadTitle is library.Revision for pre-loading.
func (r *Router) preloadTitle(ctx context.Context, title plan.Title) (*library.Title, error) {
	if err := r.awaitLinkFor(ctx, documentName(title.Channel, layout.Current)); err != nil {
		return nil, err
	}
	return r.library.Revision(ctx, title.Channel, title.Revision)
}

// preloadBlocks is Title.Blocks for pre-loading, which reads far more of the manifests than viewers do.
func (r *Router) preloadBlocks(ctx context.Context, title *library.Title, piece int) ([]manifest.Block, error) {
	name := documentName(title.Channel, layout.Part(title.Manifest.Revision, title.Manifest.PartOf(piece)))
	if err := r.awaitLinkFor(ctx, name); err != nil {
		return nil, err
	}
	blocks, err := title.Blocks(context.WithValue(ctx, preferStoredKey{}, true), piece)
	if errors.Is(err, respond.ErrDamaged) {
		r.cache.RemoveDocument(name)
	}
	return blocks, err
}

// awaitLinkFor waits, unless a document is on disk, until the link has room that no viewer wants.
// The read itself must not wait, since a viewer may join it.
func (r *Router) awaitLinkFor(ctx context.Context, name string) error {
	if r.cache.TouchDocument(name) {
		return nil
	}
	turn, waiter := allocation.Transfer{Bytes: 1}, allocation.Waiter{Background: true}
	r.shaper.join(&turn, &waiter)
	defer r.shaper.leave(&waiter)
	// The error keeps a turn in which nothing was sent out of the measure of the link.
	_, _ = r.shaper.carry(ctx, &turn, func() ([]byte, error) { return nil, errAbandoned })
	return ctx.Err()
}

// keepDocuments has the documents that a block cannot be served without stay on disk for as long as it does.
func (r *Router) keepDocuments(b delivery.Block) {
	paths := []string{layout.Settings, layout.Current}
	if m := b.Title.Manifest; m.Live == nil {
		paths = slices.Insert(paths, 0, layout.Part(m.Revision, m.PartOf(b.Piece)))
	}
	for _, path := range paths {
		r.cache.TouchDocument(documentName(b.Title.Channel, path))
	}
}

func documentName(channel, path string) string { return layout.ChannelPath(channel) + path }
