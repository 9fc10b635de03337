package directive

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/memcache"
	"github.com/shoalvideo/shoal/internal/respond"
	"github.com/shoalvideo/shoal/internal/store"
)

const maxNames = 16

// Mirror is a server's view of a store's directives. However many ask, it reads each at most once
// in an interval. While the store fails, it gives the last one seen. It is safe for concurrent use.
type Mirror struct {
	store    store.Store
	interval time.Duration
	byName   *lru.Cache[string, *memcache.Polled[document]]
}

// NewMirror reads nothing until it is asked.
func NewMirror(s store.Store, interval time.Duration) *Mirror {
	byName, _ := lru.New[string, *memcache.Polled[document]](maxNames) // It fails only for a count that is not positive.
	return &Mirror{store: s, interval: interval, byName: byName}
}

// Get returns a directive's content. With none, that is the zero value.
func Get[T any](ctx context.Context, m *Mirror, name string) (content T, err error) {
	d, err := m.get(ctx, name)
	if err != nil {
		return content, err
	}
	return decode[T](name, d)
}

// ServeHTTP answers with the directive that the path's {name} names.
func (m *Mirror) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	name := r.PathValue("name")
	if !layout.ValidID(name) {
		respond.NotFound(w, r)
	} else if d, err := m.get(r.Context(), name); err != nil {
		respond.Status(w, http.StatusServiceUnavailable, err.Error())
	} else {
		httpserver.JSON(w, d)
	}
}

func (m *Mirror) get(ctx context.Context, name string) (document, error) {
	polled, known := m.byName.Get(name)
	if !known {
		polled = &memcache.Polled[document]{
			Interval: m.interval,
			Read:     func(ctx context.Context) (document, error) { return m.read(ctx, name) },
		}
		if first, raced, _ := m.byName.PeekOrAdd(name, polled); raced {
			polled = first
		}
	}
	return polled.Get(ctx)
}

func (m *Mirror) read(ctx context.Context, name string) (d document, err error) {
	data, err := m.store.Get(ctx, layout.DirectiveKey(name))
	switch {
	case errors.Is(err, store.ErrNotFound):
		return document{Version: Version}, nil
	case len(data) > MaxSize:
		err = fmt.Errorf("it is larger than the limit of %d MiB", MaxSize>>20)
	case err == nil:
		err = json.Unmarshal(data, &d)
	}
	if err != nil {
		return document{}, fmt.Errorf("directive %s: %w", name, err)
	}
	return d, nil
}
