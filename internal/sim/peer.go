package sim

import (
	"strconv"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/engine/viewer"
	"github.com/shoalvideo/shoal/internal/sim/network"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	announceInterval = 5 * time.Second
	// A crash is noticed by neighbours and by the tracker when they time out.
	linkTimeout, trackerTimeout = 8 * time.Second, 15 * time.Second
)

// peer is the simulator's host for one engine.
type peer struct {
	mail []letter
	// waiting is what the engine said after its last step.
	waiting bool

	world *world
	id    wire.PeerID
	// engine is nil once the peer has left. viewer is nil for a seeder.
	engine *mesh.Engine
	viewer *viewer.Viewer
	// watch is called after each step of a viewer, to see whether it leaves.
	watch func()

	up, down    *network.Link
	delay       time.Duration
	subnet      *subnet
	unreachable bool

	links       links
	fetches     map[wire.BlockID]*fetch
	loading     int
	fromRouters int64

	stepper network.Stepper
}

func (w *world) join(p *peer) {
	p.world, p.fetches, p.loading = w, map[wire.BlockID]*fetch{}, -1
	p.stepper = network.Stepper{Clock: &w.clock, Step: p.step}
	w.peers[p.id] = p
	// Opening the WebSocket takes two round trips.
	w.clock.After(4*p.toServer(), p.announce)
	if !w.Sharing.Enabled {
		p.engine.TrackerLost()
	}
	p.wake()
}

func (p *peer) leave(crashed bool) {
	w := p.world
	noticed := p.toServer()
	if crashed {
		noticed = trackerTimeout
	}
	w.clock.After(noticed, func() { w.registry.Leave(w.date(), p.channel(), p.id) })
	p.closeLinks(crashed)
	for _, f := range p.fetches {
		f.cancel()
	}
	delete(w.peers, p.id)
	p.engine, p.viewer, p.fetches, p.mail = nil, nil, nil, nil
}

// title says which of the scenario's titles the peer has.
func (p *peer) title() int { return int(p.id) % p.world.Title.Count }

func (p *peer) channel() string {
	if p.title() == 0 {
		return channel
	}
	return channel + strconv.Itoa(p.title())
}

func (p *peer) toServer() time.Duration { return p.delay + p.world.Transmitters.Delay }

func (p *peer) announce() {
	if p.engine == nil {
		return
	}
	w := p.world
	report := p.engine.Report(w.clock.Now())
	if !w.Sharing.Enabled {
		report.Want = 0
	}
	peers, load := w.registry.Announce(p.channel(), p.id, p.subnet.site(), report), w.swarm.Load
	w.clock.After(2*p.toServer(), func() {
		if p.engine != nil {
			p.engine.Introduce(peers, load)
			p.wake()
		}
	})
	w.clock.After(announceInterval, p.announce)
}

func (p *peer) wake() { p.stepper.Wake() }

func (p *peer) step() {
	if p.engine == nil {
		return
	}
	now := p.world.clock.Now()
	p.readMail()
	if p.viewer != nil {
		p.viewer.Drive(now)
		p.watch()
	}
	for _, action := range p.engine.Step(now) {
		switch a := action.(type) {
		case engine.Describe:
			p.describe(a.Piece)
		case engine.Fetch:
			p.fetch(a)
		case engine.Abort:
			p.fetches[a.Block].cancel()
			delete(p.fetches, a.Block)
		case engine.Dial:
			p.dial(a.Peer)
		case engine.Drop:
			p.closeLink(a.Peer, 0)
		case engine.Send:
			p.send(a)
		case engine.Upload:
			p.upload(a)
		}
	}
	p.stepper.Rest(p.engine.Pause(now))
	p.waiting = p.engine.Waiting()
}

func (p *peer) describe(piece int) {
	media := p.world.Media
	part := piece / media.PiecesPerPart
	if p.loading == part {
		return
	}
	p.loading = part
	p.world.clock.After(2*p.toServer(), func() {
		if p.engine == nil {
			return
		}
		for number := part * media.PiecesPerPart; number < min((part+1)*media.PiecesPerPart, media.Pieces); number++ {
			p.engine.Described(number, media.Blocks[number])
		}
		p.wake()
	})
}

func (w *world) block(id wire.BlockID) *engine.Block { return &w.Media.Blocks[id.Piece][id.Index] }

// fetch is a block on its way from a transmitter or a router.
type fetch struct {
	network.Flow
	// leave is set while it waits at a router.
	leave func()
}

func (f *fetch) cancel() {
	if f.Cancel(); f.leave != nil {
		f.leave()
	}
}

func (p *peer) fetch(a engine.Fetch) {
	w, block := p.world, p.world.block(a.Block)
	routed := p.subnet != nil && p.subnet.router != nil
	f := &fetch{Flow: network.Flow{Delay: p.toServer(), Arrived: func() {
		delete(p.fetches, a.Block)
		p.engine.Fetched(w.clock.Now(), a.Block, block.Hash)
		if routed {
			p.fromRouters += int64(block.Size)
		}
		p.wake()
	}}}
	p.fetches[a.Block] = f
	if !routed {
		w.clock.After(p.toServer(), func() { w.fleet.send(&f.Flow, block.Size, p.subnet.entrance(), p.down) })
		return
	}
	f.Delay = siteDelay
	f.leave = p.subnet.router.get(p, a, func(declined bool) {
		if f.leave = nil; !declined {
			w.network.Start(&f.Flow, block.Size, p.down)
			return
		}
		delete(p.fetches, a.Block)
		p.engine.FetchDeclined(w.clock.Now(), a.Block)
		p.wake()
	})
}
