package router

import (
	"context"
	"errors"
	"slices"

	"github.com/shoalvideo/shoal/internal/delivery"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/router/allocation"
)

// fetch gets one block for all who want it at the time.
type fetch struct {
	transfer allocation.Transfer
	// priorities has an entry for each waiter.
	priorities []float64
	// abandon gives up the fetch's place on the link, if it is still waiting there.
	abandon context.CancelFunc

	done chan struct{}
	data []byte
	err  error
}

var errAbandoned = errors.New("nobody waited for the block")

// block returns a block from the cache, from a fetch that is under way, or from a new one.
func (r *Router) block(ctx context.Context, b delivery.Block) ([]byte, error) {
	r.requests.Add(1)
	data, ok := r.cache.Get(b.Hash)
	for !ok {
		var err error
		// A request may join a fetch just as its last waiter leaves. It then starts another.
		data, err = r.awaitFetch(ctx, b, r.priorityOf(ctx))
		if ok = err == nil; !ok && !errors.Is(err, errAbandoned) {
			return nil, err
		}
	}
	r.bytesServed.Add(int64(len(data)))
	return data, nil
}

func (r *Router) awaitFetch(ctx context.Context, b delivery.Block, priority float64) ([]byte, error) {
	f := r.join(ctx, b, priority)
	select {
	case <-f.done:
		return f.data, f.err
	case <-ctx.Done():
		r.leave(f, priority)
		return nil, ctx.Err()
	}
}

func (r *Router) join(ctx context.Context, b delivery.Block, priority float64) *fetch {
	r.mu.Lock()
	defer r.mu.Unlock()
	f := r.fetching[b.Hash]
	if f == nil {
		wanted, abandon := context.WithCancel(context.WithoutCancel(ctx))
		f = &fetch{transfer: allocation.Transfer{Bytes: b.Size, Priority: priority}, abandon: abandon, done: make(chan struct{})}
		r.fetching[b.Hash] = f
		go func() {
			defer abandon()
			f.data, f.err = r.fetchBlock(wanted, b, &f.transfer)
			r.mu.Lock()
			defer r.mu.Unlock()
			delete(r.fetching, b.Hash)
			close(f.done)
		}()
	}
	f.priorities = append(f.priorities, priority)
	r.shaper.setPriority(&f.transfer, slices.Max(f.priorities))
	return f
}

func (r *Router) leave(f *fetch, priority float64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	i := slices.Index(f.priorities, priority)
	if f.priorities = slices.Delete(f.priorities, i, i+1); len(f.priorities) == 0 {
		f.abandon()
	} else {
		r.shaper.setPriority(&f.transfer, slices.Max(f.priorities))
	}
}

func (r *Router) fetchBlock(wanted context.Context, b delivery.Block, transfer *allocation.Transfer) ([]byte, error) {
	// An earlier fetch may have ended since the caller looked.
	if data, ok := r.cache.Get(b.Hash); ok {
		return data, nil
	}
	if r.shaper.await(wanted, transfer) != nil {
		return nil, errAbandoned
	}
	// Once the link has been spent on it, the block is worth having even if nobody waits.
	path := layout.Block(b.Title.Manifest.Revision, b.Piece, b.Index)
	data, err := r.get(context.WithoutCancel(wanted), b.Title.Channel, path, b.Size)
	if err != nil {
		return nil, err
	}
	r.fetches.Add(1)
	r.bytesFetched.Add(int64(len(data)))
	if err := b.Title.Check(b.Piece, b.Index, b.Block, data); err != nil {
		return nil, err
	}
	if err := r.cache.Put(b.Hash, data); err != nil {
		r.cacheWarnings.Do(func() { r.config.Log.Warn("cannot cache a block", "error", err) })
	}
	return data, nil
}
