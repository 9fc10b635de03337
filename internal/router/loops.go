package router

import (
	"context"
	"net/http"
	"time"

	"github.com/shoalvideo/shoal/internal/delivery"
	"github.com/shoalvideo/shoal/internal/library"
	"github.com/shoalvideo/shoal/internal/loops"
)

// clockInterval is the least time between looks at the upstream's clock. None is made while nobody asks.
const clockInterval = 30 * time.Second

func (r *Router) setUpLoops() {
	// The blocks' connections may all be busy, and a wait for one would pass for a difference of the clocks.
	client := &http.Client{Transport: r.relay}
	r.clock.Interval = clockInterval
	r.clock.Read = func(ctx context.Context) (time.Duration, error) {
		return loops.ClockOffset(ctx, client, r.config.Upstream)
	}
	r.airings = loops.NewRelay(loops.RelayConfig{
		Library: r.library,
		Offset:  r.clockOffset,
		Fetch:   r.airedBlock,
		Stored:  func(turn loops.Turn) ([]byte, bool) { return r.cache.Get(turn.Hash) },
		Served: func(bytes int) {
			r.requests.Add(1)
			r.bytesServed.Add(int64(bytes))
		},
		Log: r.config.Log,
	})
}

// clockOffset is zero until the upstream has answered: the site's loops then run on the router's own clock.
func (r *Router) clockOffset(ctx context.Context) time.Duration {
	offset, _ := r.clock.Get(ctx)
	return offset
}

func (r *Router) serveClock(w http.ResponseWriter, request *http.Request) {
	offset := r.clockOffset(request.Context())
	loops.ServeClock(w, time.Now().Add(offset))
}

// airedBlock is fetched for all who listen, so the one who asks first cannot have it declined.
func (r *Router) airedBlock(ctx context.Context, title *library.Title, turn loops.Turn) ([]byte, error) {
	b, waiter := delivery.Block{Title: title, Piece: turn.Piece, Index: turn.Index, Block: turn.Block}, waiterOf(ctx)
	waiter.Optional = false
	data, err := r.obtain(ctx, b, waiter)
	if err == nil {
		r.keepDocuments(b)
	}
	return data, err
}

// Airings returns the account of the loops that the router streams.
func (r *Router) Airings() loops.RelayAccount { return r.airings.Account() }

// Airings is that of the current Router.
func (m *Managed) Airings() loops.RelayAccount { return m.current.Load().Airings() }
