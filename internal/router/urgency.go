package router

import (
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/shoalvideo/shoal/internal/delivery"
	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/forwarded"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/respond"
	"github.com/shoalvideo/shoal/internal/router/allocation"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// unstated stands for a term that a request leaves out.
	unstated = -1
	// maxPlayheads bounds the plain players that are followed.
	maxPlayheads = 4096
)

// urgentWindow is the time over which a peer's P_T falls from 1 to 0.
var urgentWindow = mesh.DefaultConfig().UrgentWindow

type waiterKey struct{}

// withWaiter reads who asks, and how urgently.
func withWaiter(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		urgency, err := wire.ParseUrgency(r.URL.Query().Get, wire.Urgency{Temporal: unstated, Quality: unstated, Due: unstated})
		if err != nil {
			respond.Status(w, http.StatusBadRequest, err.Error())
			return
		}
		// A header would not do: a client could then pass for many.
		waiter := allocation.Waiter{Client: forwarded.Sender(r).String(), Urgency: urgency}
		next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), waiterKey{}, waiter)))
	})
}

// waiterFor works out what the request did not say, which for a plain HLS player is everything.
func (r *Router) waiterFor(ctx context.Context, b delivery.Block) allocation.Waiter {
	w, _ := ctx.Value(waiterKey{}).(allocation.Waiter)
	switch {
	case w.Due != unstated:
	case w.Temporal != unstated:
		w.Due = time.Duration((1 - w.Temporal) * float64(urgentWindow))
	default:
		w.Due = r.playheads.due(w.Client, b)
	}
	if w.Temporal == unstated {
		w.Temporal = max(0, 1-w.Due.Seconds()/urgentWindow.Seconds())
	}
	if w.Quality == unstated {
		w.Quality = renditionQuality(b.Title.Manifest, b.Cell)
	}
	return w
}

// renditionQuality is P_Q for a player that needs every block of a rendition: 1 for sound and the smallest picture, 0 for the largest.
func renditionQuality(m *manifest.Manifest, cell int) float64 {
	top := 1
	for _, c := range m.Cells {
		top = max(top, c.D)
	}
	return 1 - float64(m.Cells[cell].D)/float64(top)
}

// playheads follows the plain players, each known by its address and channel.
type playheads struct {
	mu   sync.Mutex
	list *simplelru.LRU[[2]string, *allocation.Playhead]
}

func newPlayheads() *playheads {
	// NewLRU fails only for a count that is not positive.
	list, _ := simplelru.NewLRU[[2]string, *allocation.Playhead](maxPlayheads, nil)
	return &playheads{list: list}
}

func (p *playheads) due(client string, b delivery.Block) time.Duration {
	p.mu.Lock()
	defer p.mu.Unlock()
	key := [2]string{client, b.Title.Channel}
	playhead, ok := p.list.Get(key)
	if !ok {
		playhead = new(allocation.Playhead)
		p.list.Add(key, playhead)
	}
	return playhead.Due(time.Now(), time.Duration(float64(b.Piece)*b.Title.Manifest.PieceDuration*float64(time.Second)))
}
