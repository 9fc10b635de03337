package router

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/shoalvideo/shoal/internal/blockcache"
	"github.com/shoalvideo/shoal/internal/delivery"
	"github.com/shoalvideo/shoal/internal/library"
	"github.com/shoalvideo/shoal/internal/router/placement"
	"github.com/shoalvideo/shoal/internal/router/plan"
)

const (
	// roundInterval is the time between two looks for what is missing of the replicas.
	roundInterval    = 10 * time.Second
	parallelPreloads = 4
	maxProblemLength = 300
)

var (
	errNoRoom     = errors.New("the cache has no room for it")
	errUnwritable = errors.New("the cache cannot be written")
)

// holding is how much of a plan's shares is on disk. It is never changed.
type holding struct {
	shares  string
	held    []uint32
	problem string
}

// part names one part of a title.
type part struct {
	plan.Title
	number int
}

// replica is a part whose blocks are pinned in the cache, whether or not they are there yet.
type replica struct {
	title  *library.Title
	hashes []blockcache.Hash
	whole  bool
}

// keeper has the cache hold the router's share. One goroutine uses it at a time.
type keeper struct {
	*Router
	replicas map[part]*replica

	plan     plan.Plan
	sharesID string
	problem  string
	// crowdedOut has the parts that did not fit. Only another plan can make room.
	crowdedOut map[part]bool
}

// keep lets go of what the plan no longer has, and then gets and looks after the rest until ctx ends.
// What it lets go stays in the cache until its room is needed: the next holder may yet ask for it.
func (k *keeper) keep(ctx context.Context, p plan.Plan) {
	k.plan, k.sharesID, k.problem, k.crowdedOut = p, p.SharesID(), "", map[part]bool{}
	var parts []part
	wanted := map[part]bool{}
	for _, share := range p.Shares {
		for _, number := range share.Parts.List() {
			parts, wanted[part{share.Title, number}] = append(parts, part{share.Title, number}), true
		}
	}
	slices.SortStableFunc(parts, func(a, b part) int { return a.number - b.number })
	k.letGo(wanted)
	for k.publish(); ctx.Err() == nil; {
		k.round(ctx, parts)
		select {
		case <-ctx.Done():
		case <-time.After(roundInterval):
		}
	}
}

func (k *keeper) letGo(except map[part]bool) {
	for name, r := range k.replicas {
		if !except[name] {
			k.unpin(r)
			delete(k.replicas, name)
		}
	}
}

// round pins everything before it loads anything, so that what an earlier run left on disk is safe at once.
func (k *keeper) round(ctx context.Context, parts []part) {
	var problem string
	for _, step := range []func(context.Context, part) error{k.survey, k.load} {
		for _, p := range parts {
			err := step(ctx, p)
			if ctx.Err() != nil {
				return
			}
			if err != nil {
				problem = cmp.Or(problem, fmt.Sprintf("part %d of %s: %.*s", p.number+1, p.Channel, maxProblemLength, err))
			}
			if errors.Is(err, errUnwritable) {
				break // Going on would spend the link on blocks that cannot be kept.
			}
		}
		k.publish()
	}
	if problem != "" && k.problem == "" {
		k.config.Log.Warn("cannot pre-load all of this router's share; trying again", "error", problem)
	}
	k.problem = problem
	k.publish()
}

func (k *keeper) survey(ctx context.Context, p part) error {
	if k.crowdedOut[p] {
		return errNoRoom
	}
	r := k.replicas[p]
	if r == nil {
		var err error
		if r, err = k.pin(ctx, p); err != nil {
			k.crowdedOut[p] = errors.Is(err, errNoRoom)
			return err
		}
		k.replicas[p] = r
	}
	r.whole = !slices.ContainsFunc(r.hashes, func(hash blockcache.Hash) bool { return !k.cache.Has(hash) })
	m := r.title.Manifest
	first, end := placement.Pieces(m.Pieces, p.number)
	for number := m.PartOf(first); number <= m.PartOf(end-1); number++ {
		k.keepDocuments(delivery.Block{Title: r.title, Piece: number * m.PiecesPerPart})
	}
	return nil
}

func (k *keeper) pin(ctx context.Context, p part) (*replica, error) {
	title, err := k.preloadTitle(ctx, p.Title)
	if err != nil {
		return nil, err
	}
	if p.number >= placement.PartsOf(title.Manifest.Pieces) {
		return nil, errors.New("the title has no such part")
	}
	r := &replica{title: title}
	err = k.eachBlock(ctx, title, p.number, func(b delivery.Block) error {
		if !k.cache.Pin(b.Hash, b.Size) {
			return errNoRoom
		}
		r.hashes = append(r.hashes, b.Hash)
		return nil
	})
	if err != nil {
		k.unpin(r)
		return nil, err
	}
	return r, nil
}

func (k *keeper) unpin(r *replica) {
	for _, hash := range r.hashes {
		k.cache.Unpin(hash)
	}
}

func (k *keeper) load(ctx context.Context, p part) error {
	r := k.replicas[p]
	if r == nil || r.whole {
		return nil
	}
	get := k.preload
	if p.number < k.plan.Broadcast {
		get = k.fromBroadcast
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelPreloads)
	listErr := k.eachBlock(ctx, r.title, p.number, func(b delivery.Block) error {
		if !k.cache.Has(b.Hash) {
			group.Go(func() error {
				_, err := get(ctx, b)
				if err == nil && !k.cache.Has(b.Hash) {
					return errUnwritable
				}
				return err
			})
		}
		return ctx.Err()
	})
	err := cmp.Or(group.Wait(), listErr)
	if r.whole = err == nil; r.whole {
		k.publish()
	}
	return err
}

func (k *keeper) eachBlock(ctx context.Context, title *library.Title, part int, do func(delivery.Block) error) error {
	first, end := placement.Pieces(title.Manifest.Pieces, part)
	for piece := first; piece < end; piece++ {
		blocks, err := k.preloadBlocks(ctx, title, piece)
		if err != nil {
			return err
		}
		for index, block := range blocks {
			if err := do(delivery.Block{Title: title, Piece: piece, Index: index, Block: block}); err != nil {
				return err
			}
		}
	}
	return nil
}

func (k *keeper) publish() {
	h := &holding{shares: k.sharesID, problem: k.problem}
	for _, share := range k.plan.Shares {
		var held plan.Parts
		for _, number := range share.Parts.List() {
			if r := k.replicas[part{share.Title, number}]; r != nil && r.whole {
				held = held.With(number)
			}
		}
		h.held = append(h.held, uint32(held))
	}
	k.holding.Store(h)
}
