package router

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/shoalvideo/shoal/internal/delivery"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/respond"
	"github.com/shoalvideo/shoal/internal/router/allocation"
	"github.com/shoalvideo/shoal/internal/router/neighbors"
)

// fetch gets one block for all who want it at the time.
type fetch struct {
	transfer allocation.Transfer
	waiters  int
	// forViewer is false while only pre-loading has asked for the block.
	forViewer atomic.Bool
	// abandon gives up the fetch's place on the link, if it is still waiting there.
	abandon context.CancelFunc

	done chan struct{}
	data []byte
	err  error
}

var errAbandoned = errors.New("nobody waited for the block")

// block answers a viewer's request for a block.
func (r *Router) block(ctx context.Context, b delivery.Block) ([]byte, error) {
	// The site's viewers get a live block no sooner than the router, so they have none to lend.
	if b.Title.Manifest.Live == nil {
		r.site.Visit(b.Title.Channel, b.Title.Manifest)
	}
	data, err := r.obtain(ctx, b, waiterOf(ctx))
	if err != nil {
		return nil, err
	}
	r.requests.Add(1)
	r.bytesServed.Add(int64(len(data)))
	r.keepDocuments(b)
	return data, nil
}

// obtain returns a block from the cache, from a fetch that is under way, or from a new one.
func (r *Router) obtain(ctx context.Context, b delivery.Block, waiter allocation.Waiter) ([]byte, error) {
	if data, ok := r.cache.Get(b.Hash); ok {
		return data, nil
	}
	for {
		// A request may join a fetch just as its last waiter leaves. It then starts another.
		if data, err := r.await(ctx, b, waiter); !errors.Is(err, errAbandoned) {
			return data, err
		}
	}
}

func (r *Router) await(ctx context.Context, b delivery.Block, waiter allocation.Waiter) ([]byte, error) {
	f := r.join(ctx, b, !waiter.Background)
	defer r.leave(f)
	declined := r.shaper.join(&f.transfer, &waiter)
	defer r.shaper.leave(&waiter)
	select {
	case <-f.done:
		return f.data, f.err
	case <-declined:
		r.declined.Add(1)
		return nil, respond.ErrDeclined
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (r *Router) join(ctx context.Context, b delivery.Block, forViewer bool) *fetch {
	r.mu.Lock()
	defer r.mu.Unlock()
	f := r.fetching[b.Hash]
	if f == nil {
		wanted, abandon := context.WithCancel(context.WithoutCancel(ctx))
		f = &fetch{transfer: allocation.Transfer{Bytes: b.Size}, abandon: abandon, done: make(chan struct{})}
		f.forViewer.Store(forViewer)
		r.fetching[b.Hash] = f
		go func() {
			f.data, f.err = r.fill(wanted, b, f)
			r.mu.Lock()
			defer r.mu.Unlock()
			delete(r.fetching, b.Hash)
			close(f.done)
		}()
	}
	f.forViewer.CompareAndSwap(false, forViewer)
	f.waiters++
	return f
}

func (r *Router) leave(f *fetch) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if f.waiters--; f.waiters == 0 {
		f.abandon()
	}
}

// fill brings a block into the cache. wanted ends when nobody waits for it.
func (r *Router) fill(wanted context.Context, b delivery.Block, f *fetch) ([]byte, error) {
	// An earlier fetch may have ended since the caller looked.
	if data, ok := r.cache.Get(b.Hash); ok {
		return data, nil
	}
	if data, ok := r.fromNearby(wanted, meshBlock(b), &f.forViewer); ok {
		return data, nil
	}
	if wanted.Err() != nil {
		return nil, errAbandoned
	}
	return r.fromUpstream(wanted, b, f)
}

// fromUpstream waits for the block's turn on the link. Neighbours may join it only from then on,
// so that none waits in this site's queue.
func (r *Router) fromUpstream(wanted context.Context, b delivery.Block, f *fetch) ([]byte, error) {
	var finish neighbors.Finish
	data, err := r.shaper.carry(wanted, &f.transfer, func() ([]byte, error) {
		finish = r.mesh.Expect(meshBlock(b))
		// Once the link has been spent on it, the block is worth having even if nobody waits.
		return r.get(context.WithoutCancel(wanted), b.Title.Channel, layout.Block(b.Title.Manifest.Revision, b.Piece, b.Index), b.Size)
	})
	if finish == nil {
		return nil, err
	}
	if err != nil {
		return finish(nil, err)
	}
	if r.bytesFetched.Add(int64(len(data))); f.forViewer.Load() {
		r.fetches.Add(1)
	} else {
		r.bytesPreloaded.Add(int64(len(data)))
	}
	return finish(data, b.Title.Check(b.Piece, b.Index, b.Block, data))
}

func (r *Router) warnOfCache(err error) {
	if err != nil {
		r.cacheWarnings.Do(func() { r.config.Log.Warn("cannot write to the cache", "error", err) })
	}
}
