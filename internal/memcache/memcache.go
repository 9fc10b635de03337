// Package memcache is a read-through cache of bounded size for values that never change.
package memcache

import (
	"context"
	"math"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

const (
	// entryOverhead is roughly what the bookkeeping of one value takes.
	entryOverhead = 256
	// BriefLife is how long a value that was added through Brief outlives its last use.
	BriefLife = 20 * time.Second
)

// Cache drops the values that were used least recently. It is safe for concurrent use.
type Cache struct {
	*contents
	brief bool
}

type contents struct {
	limit int64

	mu      sync.Mutex
	size    int64
	entries *simplelru.LRU[string, entry]
	// lastUse has the keys of the brief entries.
	lastUse *simplelru.LRU[string, time.Time]
	loading map[string]*load
}

type entry struct {
	value any
	size  int64
}

type load struct {
	done    chan struct{}
	cancel  context.CancelFunc
	waiters int
	value   any
	err     error
}

// New returns a cache that holds up to limit bytes.
func New(limit int64) *Cache {
	c := &contents{limit: limit, loading: map[string]*load{}}
	// NewLRU fails only for a count that is not positive.
	c.lastUse, _ = simplelru.NewLRU[string, time.Time](math.MaxInt, nil)
	c.entries, _ = simplelru.NewLRU(math.MaxInt, func(key string, e entry) {
		c.size -= e.size
		c.lastUse.Remove(key)
	})
	return &Cache{contents: c}
}

// Brief returns the same cache, for values that are wanted by many for a moment and then by nobody.
// They give their room back after BriefLife, so that an endless run of them does not push out all else.
func (c *Cache) Brief() *Cache { return &Cache{contents: c.contents, brief: true} }

// Size returns the bytes held.
func (c *Cache) Size() int64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.expire()
	return c.size
}

// Holds reports whether there is a value at key. That does not count as using it.
func (c *Cache) Holds(key string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.entries.Contains(key)
}

// Get returns the value at key, calling read for it and its size if it is not held. Callers who
// miss at the same time share one read, which goes on while any of them waits. A failure is not kept.
// All callers of one key must use the same type.
func Get[V any](ctx context.Context, c *Cache, key string, read func(context.Context) (V, int, error)) (V, error) {
	c.mu.Lock()
	if held, ok := c.entries.Get(key); ok {
		c.noteUse(key)
		c.mu.Unlock()
		value, _ := held.value.(V)
		return value, nil
	}
	l := c.loading[key]
	if l == nil {
		l = c.start(ctx, key, func(ctx context.Context) (any, int, error) { return read(ctx) })
	}
	l.waiters++
	c.mu.Unlock()

	select {
	case <-l.done:
		value, _ := l.value.(V)
		return value, l.err
	case <-ctx.Done():
		c.leave(key, l)
		var none V
		return none, ctx.Err()
	}
}

// Bytes is Get for a value whose size is its length.
func (c *Cache) Bytes(ctx context.Context, key string, read func(context.Context) ([]byte, error)) ([]byte, error) {
	return Get(ctx, c, key, func(ctx context.Context) ([]byte, int, error) {
		data, err := read(ctx)
		return data, cap(data), err
	})
}

func (c *Cache) start(ctx context.Context, key string, read func(context.Context) (any, int, error)) *load {
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	l := &load{done: make(chan struct{}), cancel: cancel}
	c.loading[key] = l
	go func() {
		defer cancel()
		defer close(l.done)
		var size int
		l.value, size, l.err = read(ctx)

		c.mu.Lock()
		defer c.mu.Unlock()
		if c.loading[key] == l {
			delete(c.loading, key)
		}
		if l.err == nil {
			c.add(key, entry{value: l.value, size: int64(size + len(key) + entryOverhead)})
		}
	}()
	return l
}

func (c *Cache) leave(key string, l *load) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if l.waiters--; l.waiters == 0 && c.loading[key] == l {
		delete(c.loading, key)
		l.cancel()
	}
}

func (c *Cache) add(key string, e entry) {
	if e.size > c.limit || c.entries.Contains(key) {
		return
	}
	c.expire()
	c.entries.Add(key, e)
	c.noteUse(key)
	for c.size += e.size; c.size > c.limit; {
		c.entries.RemoveOldest()
	}
}

func (c *Cache) noteUse(key string) {
	if c.brief {
		c.lastUse.Add(key, time.Now())
	}
}

func (c *Cache) expire() {
	for {
		key, used, ok := c.lastUse.GetOldest()
		if !ok || time.Since(used) < BriefLife {
			return
		}
		c.entries.Remove(key)
	}
}
