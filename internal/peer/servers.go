package peer

import (
	"context"
	"fmt"
	"net/url"
	"time"

	"github.com/shoalvideo/shoal/internal/host"
)

func (w *world) Fetch(id int, address string, limit int) {
	ctx, abort := context.WithCancel(w.running)
	w.aborts[id] = abort
	w.workers.Go(func() {
		defer abort()
		reported := time.Now()
		data, status, err := w.fetch(ctx, address, limit, func() {
			if time.Since(reported) >= host.ProgressInterval {
				reported = time.Now()
				w.report(ctx, func(now time.Duration) { w.host.Progress(now, id) })
			}
		})
		body := host.Hashed(data)
		w.report(ctx, func(now time.Duration) {
			if delete(w.aborts, id); err != nil {
				w.host.FetchFailed(now, id, status, err)
			} else {
				w.host.Fetched(now, id, body)
			}
		})
	})
}

func (w *world) fetch(ctx context.Context, address string, limit int, progress func()) (_ []byte, status int, _ error) {
	u, err := url.Parse(address)
	if err != nil {
		return nil, 0, err
	}
	if !u.IsAbs() {
		u = w.channel.urlOf(address)
	}
	return w.channel.get(ctx, u, limit, progress)
}

func (w *world) Abort(id int, hung bool) {
	if abort := w.aborts[id]; abort != nil {
		abort()
	}
	if delete(w.aborts, id); hung {
		w.workers.Go(w.channel.Close)
	}
}

func (w *world) Gone(cause error) {
	w.fail(fmt.Errorf("channel %s was deleted or replaced: %w", w.channel.Name, cause))
}
