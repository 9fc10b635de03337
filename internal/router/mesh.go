package router

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"sync/atomic"

	"golang.org/x/sync/singleflight"

	"github.com/shoalvideo/shoal/internal/delivery"
	"github.com/shoalvideo/shoal/internal/router/allocation"
	"github.com/shoalvideo/shoal/internal/router/neighbors"
	"github.com/shoalvideo/shoal/internal/router/plan"
	"github.com/shoalvideo/shoal/internal/router/sitepeers"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/wire"
)

// nearby is where a router looks before it spends its link.
type nearby struct {
	mesh *neighbors.Mesh
	site *sitepeers.Site
	// broadcasts has a block come from the feed once, for this router and for all that it feeds.
	broadcasts singleflight.Group
	// holding is nil until FollowPlans runs.
	holding atomic.Pointer[holding]

	neighborHits, peerHits, bytesPreloaded atomic.Int64
}

func (r *Router) setUpNearby() {
	c := r.config
	hop := cmp.Or(c.HopTimeout, neighbors.DefaultHopTimeout)
	upstream, _ := url.Parse(c.Upstream) // New has checked it.
	client := &http.Client{Transport: &http.Transport{
		Proxy: http.ProxyFromEnvironment, MaxIdleConnsPerHost: maxUpstreams, IdleConnTimeout: upstreamTimeout,
	}}
	r.mesh = neighbors.New(neighbors.Config{Name: c.Name, Token: c.Token, Local: local{r}, Client: client, HopTimeout: hop, Log: c.Log})
	r.site = sitepeers.New(sitepeers.Config{Upstream: upstream, Router: c.Name, Token: c.Token, Within: 4 * hop, Log: c.Log})
}

func meshBlock(b delivery.Block) neighbors.Block {
	return neighbors.Block{
		Title: plan.Title{Channel: b.Title.Channel, Revision: b.Title.Manifest.Revision},
		Piece: b.Piece, Index: b.Index, Size: b.Size, Hash: b.Hash, Live: b.Title.Manifest.Live != nil,
	}
}

// fromNearby asks the site's viewers, and then the mesh. Pre-loading leaves the viewers alone.
func (r *Router) fromNearby(ctx context.Context, b neighbors.Block, forViewer *atomic.Bool) ([]byte, bool) {
	if l := (local{r}); forViewer.Load() && l.AtClient(b) {
		finish := r.mesh.Expect(b)
		if data, err := finish(l.Borrow(ctx, b)); err == nil {
			r.peerHits.Add(1)
			return data, true
		}
	}
	data, err := r.mesh.Fetch(ctx, b, !forViewer.Load())
	if err == nil && forViewer.Load() {
		r.neighborHits.Add(1)
	}
	return data, err == nil
}

// preload gets a block with what the viewers leave of the links.
func (r *Router) preload(ctx context.Context, b delivery.Block) ([]byte, error) {
	return r.obtain(ctx, b, allocation.Waiter{Background: true})
}

// fromBroadcast is preload for a block that comes down the tree of feeds, if this router has one.
func (r *Router) fromBroadcast(ctx context.Context, b delivery.Block) ([]byte, error) {
	fed := r.broadcasts.DoChan(string(b.Hash[:]), func() (any, error) {
		if data, ok := r.cache.Get(b.Hash); ok {
			return data, nil
		}
		return r.mesh.FromFeed(context.WithoutCancel(ctx), meshBlock(b))
	})
	select {
	case result := <-fed:
		if result.Err == nil {
			return result.Val.([]byte), nil
		}
		return r.preload(ctx, b)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (r *Router) meshStats() stats.Mesh {
	s := stats.Mesh{
		NeighborHits: r.neighborHits.Load(), PeerHits: r.peerHits.Load(), BytesPreloaded: r.bytesPreloaded.Load(),
		Unreachable: r.mesh.Unreachable(),
	}
	s.BytesFromNeighbors, s.BytesToNeighbors = r.mesh.Traffic()
	if h := r.holding.Load(); h != nil {
		s.Shares, s.Held, s.Problem = h.shares, h.held, h.problem
	}
	return s
}

// local is the router as its mesh sees it.
type local struct{ *Router }

func (l local) Stored(b neighbors.Block) bool { return l.cache.Has(b.Hash) }

func (l local) Read(b neighbors.Block) ([]byte, bool) { return l.cache.Get(b.Hash) }

func (l local) Keep(b neighbors.Block, data []byte) {
	put := l.cache.Put
	if b.Live {
		put = l.cache.PutBrief
	}
	l.warnOfCache(put(b.Hash, data))
}

func (l local) AtClient(b neighbors.Block) bool {
	return l.site.Has(b.Title, wire.BlockID{Piece: b.Piece, Index: b.Index})
}

func (l local) Borrow(ctx context.Context, b neighbors.Block) ([]byte, error) {
	return l.site.Borrow(ctx, b.Title, wire.BlockID{Piece: b.Piece, Index: b.Index}, b.Hash)
}

func (l local) Broadcast(ctx context.Context, b neighbors.Block) ([]byte, error) {
	if data, ok := l.Read(b); ok {
		return data, nil
	}
	title, err := l.library.Revision(ctx, b.Channel, b.Revision)
	if err != nil {
		return nil, err
	}
	if b.Piece >= title.Manifest.Pieces {
		return nil, store.ErrNotFound
	}
	blocks, err := title.Blocks(ctx, b.Piece)
	if err != nil {
		return nil, err
	}
	if b.Index >= len(blocks) {
		return nil, store.ErrNotFound
	}
	return l.fromBroadcast(ctx, delivery.Block{Title: title, Piece: b.Piece, Index: b.Index, Block: blocks[b.Index]})
}
