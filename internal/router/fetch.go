package router

import (
	"context"
	"errors"

	"github.com/shoalvideo/shoal/internal/delivery"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/respond"
	"github.com/shoalvideo/shoal/internal/router/allocation"
)

// fetch gets one block for all who want it at the time.
type fetch struct {
	transfer allocation.Transfer
	waiters  int
	// abandon gives up the fetch's place on the link, if it is still waiting there.
	abandon context.CancelFunc

	done chan struct{}
	data []byte
	err  error
}

var errAbandoned = errors.New("nobody waited for the block")

// block answers a viewer's request for a block.
func (r *Router) block(ctx context.Context, b delivery.Block) ([]byte, error) {
	data, err := r.obtain(ctx, b, r.waiterFor(ctx, b))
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
	f := r.join(ctx, b)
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

func (r *Router) join(ctx context.Context, b delivery.Block) *fetch {
	r.mu.Lock()
	defer r.mu.Unlock()
	f := r.fetching[b.Hash]
	if f == nil {
		wanted, abandon := context.WithCancel(context.WithoutCancel(ctx))
		f = &fetch{transfer: allocation.Transfer{Bytes: b.Size}, abandon: abandon, done: make(chan struct{})}
		r.fetching[b.Hash] = f
		go func() {
			f.data, f.err = r.fill(wanted, b, &f.transfer)
			r.mu.Lock()
			defer r.mu.Unlock()
			delete(r.fetching, b.Hash)
			close(f.done)
		}()
	}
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
func (r *Router) fill(wanted context.Context, b delivery.Block, transfer *allocation.Transfer) ([]byte, error) {
	// An earlier fetch may have ended since the caller looked.
	if data, ok := r.cache.Get(b.Hash); ok {
		return data, nil
	}
	data, err := r.miss(wanted, b, transfer)
	if err == nil {
		r.warnOfCache(r.cache.Put(b.Hash, data))
	}
	return data, err
}

// miss gets and checks a block that the cache lacks, once for all its waiters.
func (r *Router) miss(wanted context.Context, b delivery.Block, transfer *allocation.Transfer) ([]byte, error) {
	data, err := r.shaper.carry(wanted, transfer, func() ([]byte, error) {
		// Once the link has been spent on it, the block is worth having even if nobody waits.
		return r.get(context.WithoutCancel(wanted), b.Title.Channel, layout.Block(b.Title.Manifest.Revision, b.Piece, b.Index), b.Size)
	})
	if err != nil {
		return nil, err
	}
	r.fetches.Add(1)
	r.bytesFetched.Add(int64(len(data)))
	if err := b.Title.Check(b.Piece, b.Index, b.Block, data); err != nil {
		return nil, err
	}
	return data, nil
}

func (r *Router) warnOfCache(err error) {
	if err != nil {
		r.cacheWarnings.Do(func() { r.config.Log.Warn("cannot write to the cache", "error", err) })
	}
}
