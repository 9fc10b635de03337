package scheduledsim

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/playback"
	"github.com/shoalvideo/shoal/internal/engine/scheduled"
	"github.com/shoalvideo/shoal/internal/sim/network"
	"github.com/shoalvideo/shoal/internal/tracker/registry"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	channel = "simulated"
	latency = 20 * time.Millisecond
)

// swarm joins shipped engines to each other, to the shipped registry and to a server with no limit.
type swarm struct {
	clock    network.Clock
	title    engine.Title
	blocks   func(piece int) []engine.Block
	registry *registry.Registry
	// interval is the time between a peer's announces.
	interval time.Duration
	// peers is indexed by ID less one.
	peers []*peer
	// served is told of each block that the server sends, and carried of each span in which it carried flows of some rate for a peer.
	served  func(bytes int)
	carried func(from, to time.Duration, rate float64)
}

// peer is a viewer, who plays as soon as there is anything to play.
type peer struct {
	swarm   *swarm
	id      wire.PeerID
	engine  *scheduled.Engine
	player  *playback.Player
	stepper network.Stepper
	// uplink and downlink are nil where there is no limit. The downlink carries only the server's blocks.
	uplink, downlink *network.Link
	links            map[*peer]bool
	gone             bool
	// demand is the rate of the flows that the server has carried for the peer since the last step.
	demand  float64
	stepped time.Duration
	// losses counts the sources lost, by batch and segment.
	losses map[time.Duration]map[int]int
}

func (s *swarm) join(config scheduled.Config) *peer {
	now := s.clock.Now()
	p := &peer{swarm: s, id: wire.PeerID(len(s.peers) + 1), links: map[*peer]bool{}, losses: map[time.Duration]map[int]int{}}
	config.Seed += uint64(p.id)
	p.engine, p.player = scheduled.New(now, config, s.title), playback.New(now, s.title.Duration, 1, 1)
	p.stepper = network.Stepper{Clock: &s.clock, Step: p.step}
	if !config.Fluid {
		p.uplink = network.NewLink(config.Uplink)
	}
	s.peers = append(s.peers, p)
	p.stepper.Wake()
	var announce func()
	announce = func() {
		if !p.gone {
			p.announce()
			s.clock.After(s.interval, announce)
		}
	}
	s.clock.After(s.interval, announce)
	return p
}

// leave ends a peer without a word. The others notice after a time.
func (p *peer) leave(noticed time.Duration) {
	if p.gone {
		return
	}
	s := p.swarm
	p.gone = true
	p.account(s.clock.Now())
	p.player.Advance(s.clock.Now(), p.engine.Buffered())
	s.registry.Leave(s.wallTime(), channel, p.id)
	// In the order of their IDs, so that a seed gives one result.
	for _, other := range sortedPeers(p.links) {
		s.clock.After(noticed, func() { other.lose(p) })
	}
}

func (p *peer) lose(other *peer) {
	if !p.gone && p.links[other] {
		delete(p.links, other)
		p.engine.Disconnected(p.swarm.clock.Now(), other.id)
		p.stepper.Wake()
	}
}

func (s *swarm) wallTime() time.Time { return time.Unix(0, int64(s.clock.Now())) }

func (p *peer) step() {
	if p.gone {
		return
	}
	now := p.swarm.clock.Now()
	p.player.Advance(now, p.engine.Buffered())
	p.engine.Play(now, p.player.Position(), 0)
	for _, action := range p.engine.Step(now) {
		p.act(now, action)
	}
	p.player.Advance(now, p.engine.Buffered())
	p.stepper.Rest(p.engine.Pause(now))
	p.account(now)
}

func (p *peer) account(now time.Duration) {
	if p.demand > 0 {
		p.swarm.carried(p.stepped, now, p.demand)
	}
	p.demand, p.stepped = p.engine.Demand(), now
}

// later delivers an event to a peer that is still there. The event says whether a step must follow.
func (p *peer) later(at time.Duration, event func(now time.Duration) bool) {
	p.swarm.clock.At(at, network.Func(func() {
		if !p.gone && event(at) {
			p.stepper.Wake()
		}
	}))
}

func (p *peer) act(now time.Duration, action engine.Action) {
	s := p.swarm
	switch a := action.(type) {
	case engine.Describe:
		p.later(now, func(time.Duration) bool {
			const piecesPerPart = 32
			for piece := a.Piece; piece < min(a.Piece+piecesPerPart, s.title.Pieces); piece++ {
				p.engine.Described(piece, s.blocks(piece))
			}
			return true
		})
	case engine.Fetch:
		block := s.blocks(a.Block.Piece)[a.Block.Index]
		s.served(block.Size)
		p.later(p.downlink.Carry(now, block.Size)+latency, func(now time.Duration) bool {
			p.engine.Fetched(now, a.Block, block.Hash)
			return true
		})
	case engine.Dial:
		p.dial(now, s.peers[a.Peer-1])
	case engine.Drop:
		other := s.peers[a.Peer-1]
		delete(p.links, other)
		s.clock.After(latency, func() { other.lose(p) })
	case engine.Send:
		s.clock.After(latency, func() { p.deliver(a) })
	case engine.Upload:
		p.upload(now, s.peers[a.Peer-1], a.Block)
	case scheduled.Announce:
		p.announce()
	case scheduled.SourceLost:
		if p.losses[a.Batch] == nil {
			p.losses[a.Batch] = map[int]int{}
		}
		p.losses[a.Batch][a.Segment]++
	}
}

// dial takes as long as an offer and its answer through the tracker, and a handshake.
func (p *peer) dial(now time.Duration, other *peer) {
	p.later(now+10*latency, func(now time.Duration) bool {
		if other.gone || !other.engine.Accept(now, p.id) {
			p.engine.Disconnected(now, other.id)
			return true
		}
		p.links[other], other.links[p] = true, true
		p.engine.Connected(other.id)
		other.engine.Connected(p.id)
		other.stepper.Wake()
		return true
	})
}

func (p *peer) deliver(a engine.Send) {
	for _, id := range a.Peers {
		if to := p.swarm.peers[id-1]; !to.gone && to.engine.Receive(p.swarm.clock.Now(), p.id, a.Message) {
			to.stepper.Wake()
		}
	}
}

func (p *peer) upload(now time.Duration, to *peer, id wire.BlockID) {
	block := p.swarm.blocks(id.Piece)[id.Index]
	p.later(p.uplink.Carry(now, block.Size), func(now time.Duration) bool {
		to.later(now+latency, func(now time.Duration) bool { return to.engine.Delivered(now, p.id, id, block.Hash) })
		return p.engine.Uploaded(now, to.id, true)
	})
}

func (p *peer) announce() {
	s := p.swarm
	a := p.engine.Report(s.clock.Now())
	s.registry.Announce(channel, p.id, "", a)
	if room := s.registry.Seat(s.wallTime(), channel, p.id, a); room != nil && (a.Want > 0 || room.Losses != nil) {
		p.later(s.clock.Now()+2*latency, func(now time.Duration) bool {
			p.engine.EnterRoom(now, *room)
			return true
		})
	}
}

func sortedPeers(set map[*peer]bool) []*peer {
	return slices.SortedFunc(maps.Keys(set), func(a, b *peer) int { return cmp.Compare(a.id, b.id) })
}
