package sim

import (
	"strconv"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/router/allocation"
	"github.com/shoalvideo/shoal/internal/sim/network"
	"github.com/shoalvideo/shoal/internal/wire"
)

// router fetches each block once, when its turn on the link comes.
type router struct {
	world  *world
	subnet *subnet
	link   *allocation.Link
	blocks map[titleBlock]*routedBlock
	// queued has the blocks that have not started, and answers the requests that are open.
	queued  map[*allocation.Transfer]*routedBlock
	answers map[*allocation.Waiter]func(declined bool)
	timerAt time.Duration
}

type titleBlock struct {
	title int
	wire.BlockID
}

type routedBlock struct {
	allocation.Transfer
	cached  bool
	waiters []*allocation.Waiter
}

func newRouter(w *world, s *subnet) *router {
	config := allocation.Config{BytesPerSecond: s.Router.Uplink.BytesPerSecond(), Policy: s.Router.Policy, TemporalWeight: s.Router.TemporalWeight}
	return &router{
		world: w, subnet: s, link: allocation.NewLink(config, epoch), blocks: map[titleBlock]*routedBlock{},
		queued: map[*allocation.Transfer]*routedBlock{}, answers: map[*allocation.Waiter]func(bool){},
	}
}

// get calls answer once the router has the block or has declined it, unless leave is called first.
func (r *router) get(p *peer, a engine.Fetch, answer func(declined bool)) (leave func()) {
	key, now := titleBlock{p.title(), a.Block}, r.world.date()
	b := r.blocks[key]
	if b == nil {
		b = &routedBlock{Transfer: allocation.Transfer{Bytes: r.world.block(a.Block).Size}}
		r.blocks[key], r.queued[&b.Transfer] = b, b
		r.link.Queue(now, &b.Transfer)
	}
	if b.cached {
		answer(false)
		return nil
	}
	waiter := &allocation.Waiter{Client: strconv.Itoa(int(p.id)), Urgency: a.Urgency()}
	b.waiters, r.answers[waiter] = append(b.waiters, waiter), answer
	r.link.Join(now, &b.Transfer, waiter)
	r.advanceAt(r.world.clock.Now())
	return func() {
		delete(r.answers, waiter)
		r.link.Leave(waiter)
	}
}

func (r *router) answer(waiters []*allocation.Waiter, declined bool) {
	for _, waiter := range waiters {
		if answer := r.answers[waiter]; answer != nil {
			delete(r.answers, waiter)
			answer(declined)
		}
	}
}

// advanceAt replaces the timer.
func (r *router) advanceAt(at time.Duration) {
	r.timerAt = at
	r.world.clock.At(at, r)
}

// Fire does what the link decides.
func (r *router) Fire() {
	w := r.world
	if w.clock.Now() != r.timerAt {
		return
	}
	started, declined := r.link.Advance(w.date())
	r.answer(declined, true)
	for _, transfer := range started {
		b := r.queued[transfer]
		delete(r.queued, transfer)
		w.fleet.send(&network.Flow{Delay: 2 * w.Transmitters.Delay, Arrived: func() {
			r.link.Arrived(w.date(), transfer)
			r.answer(b.waiters, false)
			*b = routedBlock{cached: true}
			r.advanceAt(w.clock.Now())
		}}, b.Bytes, r.subnet.in, nil)
	}
	if pause, waiting := r.link.Pause(); waiting {
		r.advanceAt(w.clock.Now() + pause)
	}
}
