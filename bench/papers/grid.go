package main

import (
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/shoalvideo/shoal/internal/router/discovery"
	"github.com/shoalvideo/shoal/internal/router/placement"
)

const (
	gridSide    = 20
	gridRouters = gridSide * gridSide
	filmLength  = 2 * time.Hour
	// counted is the number of arrivals that are judged, after a film's length in which the mesh fills.
	counted = 600
)

// grid is one set-up of the thesis's mesh. It runs the placement and discovery that routers run.
type grid struct {
	blocks, channels int
	// rate is the arrivals a second, over the whole mesh.
	rate float64
	// first and last count the blocks that are broadcast, at either end of the film.
	first, last int
	// clientBlocks is how many of its newest blocks a viewer keeps.
	clientBlocks int
	timeShifting bool

	// These two depart from the thesis's rules, to find out why a result differs. No claim is judged with them.
	// extraHops lets each request go so much farther than its block is placed.
	extraHops int
	// fewCopies gives no block more copies than the lower bound, and lets it be as far away as that takes.
	fewCopies bool
}

func (g grid) blockLength() time.Duration { return filmLength / time.Duration(g.blocks) }

// covers has, for each number of hops, the routers whose copies put a block that near to all.
var covers = sync.OnceValue(func() []placement.Part {
	const parts = 2 * gridSide
	routers := slices.Repeat([]placement.Router{{Space: parts, MaxHops: parts}}, gridRouters)
	return placement.Place(placement.Grid(gridSide, gridSide), routers, []placement.Title{{Sizes: slices.Repeat([]int64{1}, parts)}})[0]
})

// hops returns how far away a block may be. Blocks are numbered from the first that is not broadcast.
func (g grid) hops(block int) int {
	hops := block
	for g.fewCopies && len(covers()[hops].Holders) > placement.LowerBound(gridRouters, block) {
		hops++
	}
	return hops
}

type gridRouter struct {
	grid   *grid
	stored []bool
	// viewers has the times at which its viewers began.
	viewers []time.Duration
}

func (r *gridRouter) Stored(request discovery.Request[int]) bool { return r.stored[request.Block] }

// AtClient looks at what the viewers will have when the block is to be sent, counting the one that is arriving.
func (r *gridRouter) AtClient(request discovery.Request[int]) bool {
	return slices.ContainsFunc(r.viewers, func(began time.Duration) bool {
		age := request.At - began - time.Duration(r.grid.first+request.Block)*request.Length
		return age >= 0 && age < time.Duration(r.grid.clientBlocks)*request.Length
	})
}

// gridRun is a mesh with viewers arriving.
type gridRun struct {
	grid
	network  discovery.Network[int]
	routers  []*gridRouter
	requests uint64
}

// blocking returns the percentage of viewers that are turned away.
func (g grid) blocking(seed uint64) float64 {
	run := &gridRun{grid: g, network: discovery.Network[int]{Links: placement.Grid(gridSide, gridSide)}}
	for i := range gridRouters {
		router := &gridRouter{grid: &run.grid}
		for block := range g.blocks - g.first - g.last {
			router.stored = append(router.stored, slices.Contains(covers()[g.hops(block)].Holders, i))
		}
		// Each block that is broadcast takes a channel at every router, for good.
		config := discovery.Config{Channels: g.channels - g.first - g.last, Timeout: time.Millisecond, TimeShifting: g.timeShifting}
		run.routers = append(run.routers, router)
		run.network.Holdings = append(run.network.Holdings, router)
		run.network.Nodes = append(run.network.Nodes, discovery.NewNode[int](config))
	}

	random := rand.New(rand.NewPCG(seed, 0))
	var now time.Duration
	blocked := 0
	for arrivals := 0; arrivals < counted; {
		now += time.Duration(random.ExpFloat64() / g.rate * float64(time.Second))
		admitted := run.admit(now, random.IntN(gridRouters))
		if now >= filmLength {
			if arrivals++; !admitted {
				blocked++
			}
		}
	}
	return 100 * float64(blocked) / counted
}

// admit books every block for a new viewer, or none.
func (g *gridRun) admit(now time.Duration, router int) bool {
	var requests []discovery.Request[int]
	var responses []discovery.Response[int]
	for block := range g.routers[router].stored {
		g.requests++
		request := discovery.Request[int]{
			ID: g.requests, Block: block, TTL: g.hops(block) + g.extraHops,
			At: now + time.Duration(g.first+block)*g.blockLength(), Length: g.blockLength(),
		}
		response, found := g.network.Seek(now, router, request)
		if !found || !g.network.Acknowledge(now, request, response) {
			for i := range requests {
				g.network.Release(requests[i], responses[i])
			}
			return false
		}
		requests, responses = append(requests, request), append(responses, response)
	}
	for i := range requests {
		g.network.Carry(now, router, requests[i], responses[i])
	}
	if g.clientBlocks > 0 {
		g.routers[router].viewers = append(g.routers[router].viewers, now)
	}
	return true
}
