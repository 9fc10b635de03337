// Package library is a server's cached view of the channels: which revision each serves,
// the checked manifests of any revision that viewers ask for, and how far each live stream has come.
package library

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/memcache"
	"github.com/shoalvideo/shoal/internal/respond"
	"github.com/shoalvideo/shoal/internal/store"
)

// Names that turned out to be channels are kept apart from the rest, so
// that requests for made-up names cannot push them out.
const (
	maxChannels     = 4096
	maxUnknownNames = 1024
)

// Reader returns the object at a path relative to a channel, or an error that wraps store.ErrNotFound.
type Reader func(ctx context.Context, channel, path string) ([]byte, error)

// Library is safe for concurrent use.
type Library struct {
	read     Reader
	cache    *memcache.Cache
	interval time.Duration
	// merged has no room, so it only makes one read of those that are asked for at the same time.
	merged *memcache.Cache
	// brief is the cache, for live pieces.
	brief *memcache.Cache
	relay bool

	mu                sync.Mutex
	channels, unknown *simplelru.LRU[string, *watched]
	streams           *simplelru.LRU[string, *follower]
}

// watched is what can change of one channel.
type watched struct {
	current  memcache.Polled[*Title]
	settings memcache.Polled[[]byte]
}

// New returns a library that looks for a change to a channel in use once every interval.
func New(read Reader, cache *memcache.Cache, interval time.Duration) *Library {
	l := &Library{read: read, cache: cache, brief: cache.Brief(), interval: interval, merged: memcache.New(0)}
	// NewLRU fails only for a count that is not positive.
	l.channels, _ = simplelru.NewLRU[string, *watched](maxChannels, nil)
	l.unknown, _ = simplelru.NewLRU[string, *watched](maxUnknownNames, nil)
	l.streams, _ = simplelru.NewLRU[string, *follower](maxChannels, nil)
	return l
}

// NewRelay is New for a reader that asks another server. That one does the waiting for
// a live stream's next piece, so the head is read seldom.
func NewRelay(read Reader, cache *memcache.Cache, interval time.Duration) *Library {
	l := New(read, cache, interval)
	l.relay = true
	return l
}

// Current returns the revision that a channel serves. While the reader fails, that is the last one seen.
func (l *Library) Current(ctx context.Context, channel string) (*Title, error) {
	if err := layout.CheckChannel(channel); err != nil {
		return nil, errors.Join(store.ErrNotFound, err)
	}
	return l.watch(channel).current.Get(ctx)
}

func (l *Library) watch(channel string) *watched {
	l.mu.Lock()
	defer l.mu.Unlock()
	if w, ok := l.channels.Get(channel); ok {
		return w
	}
	if w, ok := l.unknown.Get(channel); ok {
		return w
	}
	w := new(watched)
	w.current.Interval, w.current.Gone = l.interval, store.ErrNotFound
	w.current.Read = func(ctx context.Context) (*Title, error) {
		title, err := l.load(ctx, channel, layout.Current)
		if err == nil {
			l.mu.Lock()
			defer l.mu.Unlock()
			l.unknown.Remove(channel)
			l.channels.Add(channel, w)
		}
		return title, err
	}
	w.settings.Interval = l.interval
	w.settings.Read = func(ctx context.Context) ([]byte, error) { return l.loadSettings(ctx, channel) }
	l.unknown.Add(channel, w)
	return w
}

// Revision returns the current revision of a channel or an older one. None outlives its channel.
func (l *Library) Revision(ctx context.Context, channel, revision string) (*Title, error) {
	if !layout.ValidID(revision) {
		return nil, store.ErrNotFound
	}
	current, err := l.Current(ctx, channel)
	if errors.Is(err, store.ErrNotFound) && layout.CheckChannel(channel) == nil {
		// The viewer may have the revision from a server that saw a new channel sooner.
		current, err = memcache.Get(ctx, l.merged, channel, func(ctx context.Context) (*Title, int, error) {
			title, err := l.load(ctx, channel, layout.Current)
			return title, 0, err
		})
	}
	if err != nil {
		return nil, err
	}
	// The current one goes through the cache too, so that it is there once it has been replaced.
	path := layout.Manifest(revision)
	return memcache.Get(ctx, l.cache, cacheKey(channel, path), func(ctx context.Context) (*Title, int, error) {
		title := current
		if revision != current.Manifest.Revision {
			var err error
			if title, err = l.load(ctx, channel, path); err != nil {
				return nil, 0, err
			}
		}
		if title.Manifest.Revision != revision {
			return nil, 0, title.damaged(fmt.Errorf("its manifest is stored as that of revision %s", revision))
		}
		return title, 2 * len(title.JSON), nil
	})
}

func (l *Library) load(ctx context.Context, channel, path string) (*Title, error) {
	data, err := l.read(ctx, channel, path)
	if err != nil {
		return nil, err
	}
	m, err := manifest.Parse(data)
	if err != nil {
		return nil, fmt.Errorf("%w: channel %s: %w", respond.ErrDamaged, channel, err)
	}
	return &Title{Channel: channel, Manifest: m, JSON: data, library: l}, nil
}

func cacheKey(channel, path string) string { return channel + "/" + path }
