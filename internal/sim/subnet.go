package sim

import (
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/router/allocation"
	"github.com/shoalvideo/shoal/internal/sim/network"
	"github.com/shoalvideo/shoal/internal/sim/scenario"
	"github.com/shoalvideo/shoal/internal/wire"
)

// routerTick is how often a router shares out its link while blocks wait.
const routerTick = 10 * time.Millisecond

// subnet is a site. A nil one is the open internet.
type subnet struct {
	scenario.Subnet
	in, out *network.Link
	router  *router
}

func newSubnet(w *world, config scenario.Subnet) *subnet {
	s := &subnet{Subnet: config, in: network.NewLink(float64(config.Downlink)), out: network.NewLink(float64(config.Uplink))}
	if config.Router != nil {
		s.router = &router{
			world: w, subnet: s, link: allocation.NewLink(config.Router.Uplink.BytesPerSecond(), epoch),
			blocks: map[wire.BlockID]*routedBlock{}, waiting: map[*allocation.Transfer]*routedBlock{},
		}
	}
	return s
}

func (s *subnet) entrance() *network.Link {
	if s == nil {
		return nil
	}
	return s.in
}

func (s *subnet) exit() *network.Link {
	if s == nil {
		return nil
	}
	return s.out
}

// router fetches each block once, when its share of the link allows.
type router struct {
	world   *world
	subnet  *subnet
	link    *allocation.Link
	blocks  map[wire.BlockID]*routedBlock
	waiting map[*allocation.Transfer]*routedBlock
	ticking bool
}

type routedBlock struct {
	allocation.Transfer
	cached  bool
	waiters []func()
}

// get calls ready once the router has the block.
func (r *router) get(a engine.Fetch, ready func()) {
	b := r.blocks[a.Block]
	if b != nil && b.cached {
		ready()
		return
	}
	priority := allocation.Priority(r.subnet.Router.TemporalWeight, a.Priority.Temporal, a.Priority.Quality)
	if b != nil {
		b.Priority, b.waiters = max(b.Priority, priority), append(b.waiters, ready)
		return
	}
	b = &routedBlock{Transfer: allocation.Transfer{Priority: priority, Bytes: r.world.block(a.Block).Size}, waiters: []func(){ready}}
	r.blocks[a.Block], r.waiting[&b.Transfer] = b, b
	r.release(r.link.Add(r.world.date(), &b.Transfer))
}

func (r *router) release(granted []*allocation.Transfer) {
	w := r.world
	for _, transfer := range granted {
		b := r.waiting[transfer]
		delete(r.waiting, transfer)
		w.fleet.send(&network.Flow{Delay: 2 * w.Transmitters.Delay, Arrived: func() {
			for _, ready := range b.waiters {
				ready()
			}
			b.cached, b.waiters = true, nil
		}}, b.Bytes, r.subnet.in, nil)
	}
	if !r.ticking && r.link.Waiting() > 0 {
		r.ticking = true
		w.clock.After(routerTick, func() {
			r.ticking = false
			r.release(r.link.Advance(w.date()))
		})
	}
}
