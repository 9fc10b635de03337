package ingest

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/shoalvideo/shoal/internal/ingest/decode"
	"github.com/shoalvideo/shoal/internal/ingest/input"
)

// takeoverSilence lets in a restarted encoder whose old connection was never closed.
const takeoverSilence = 3 * time.Second

var errReplaced = errors.New("it fell silent, and another publisher came")

// door lets one feed at a time into a channel, and finds out what that carries.
type door struct {
	log     *slog.Logger
	sources chan *decode.Source
	probing sync.WaitGroup

	mu     sync.Mutex
	latest *input.Feed
	// forget gives up the latest feed, unless the channel has taken it.
	forget context.CancelFunc
}

// enter reports false if the channel has a publisher.
func (d *door) enter(ctx context.Context, feed *input.Feed) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.latest != nil {
		if d.latest.Err() == nil && d.latest.Quiet() < takeoverSilence {
			return false
		}
		d.latest.Drop(errReplaced)
		d.forget()
	}
	ctx, forget := context.WithCancel(ctx)
	d.latest, d.forget = feed, forget
	d.probing.Go(func() {
		defer forget()
		d.examine(ctx, feed)
	})
	return true
}

func (d *door) examine(ctx context.Context, feed *input.Feed) {
	source, err := decode.Probe(ctx, feed)
	if err == nil {
		select {
		case d.sources <- source:
		case <-ctx.Done():
		}
		return
	}
	// A connection that failed first is the better explanation.
	if feed.Drop(err); !errors.Is(feed.Err(), input.ErrLeft) {
		err = feed.Err()
	}
	if ctx.Err() == nil {
		d.log.Warn("dropped a publisher", "why", err, "protocol", feed.Protocol, "from", feed.Peer)
	}
}
