package livesim

import (
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/sim/network"
	"github.com/shoalvideo/shoal/internal/wire"
)

// linkTimeout is how long it takes to notice that the other end has crashed.
const linkTimeout = 8 * time.Second

// decider is what a viewer and a transmitter both take from their links.
type decider interface {
	// receive reports whether the message calls for a step.
	receive(from wire.PeerID, m wire.Message) bool
	uploaded(to wire.PeerID, bytes int)
	disconnected(peer wire.PeerID)
}

// station is a node that has links.
type station struct {
	node
	stepper network.Stepper
	decider decider
	// peers and ends are a small map with a fixed order.
	peers []wire.PeerID
	ends  []*end
}

// end is one end of a data channel, or of a transmitter's WebSocket.
type end struct {
	at    *station
	other *end
	// dialling is set at the caller's end until the answer comes.
	open, dialling bool
	upload         *network.Flow
}

func (s *station) end(peer wire.PeerID) *end {
	if i := slices.Index(s.peers, peer); i >= 0 {
		return s.ends[i]
	}
	return nil
}

// add makes an end, in place of any that the station has for that peer.
func (s *station) add(peer wire.PeerID) *end {
	s.close(peer, 0)
	e := &end{at: s}
	s.peers, s.ends = append(s.peers, peer), append(s.ends, e)
	return e
}

// join opens a link, unless either end has been closed.
func join(a, b *end) bool {
	if !a.current() || !b.current() || a.open || b.open {
		return false
	}
	a.other, b.other, a.open, b.open = b, a, true, true
	return true
}

// current reports whether the end has not been closed.
func (e *end) current() bool { return slices.Contains(e.at.ends, e) }

// close closes a link from this end. The other notices when word reaches it, or after the given time if that is longer.
func (s *station) close(peer wire.PeerID, noticed time.Duration) {
	i := slices.Index(s.peers, peer)
	if i < 0 {
		return
	}
	e := s.ends[i]
	s.peers, s.ends = slices.Delete(s.peers, i, i+1), slices.Delete(s.ends, i, i+1)
	if e.upload != nil {
		e.upload.Cancel()
	}
	if e.open {
		e.open = false
		clock := &s.world.clock
		clock.At(max(s.carry(&e.other.at.node, 0), clock.Now()+noticed), network.Func(e.other.lose))
	}
}

// lose tells of a link that ended without this station's wish.
func (e *end) lose() {
	s := e.at
	if i := slices.Index(s.ends, e); i >= 0 {
		peer := s.peers[i]
		e.open = false
		s.close(peer, 0)
		s.decider.disconnected(peer)
		s.stepper.Wake()
	}
}

// letter is a message on its way over a link.
type letter struct {
	to      *end
	from    wire.PeerID
	message wire.Message
}

func (l *letter) Fire() {
	s := l.to.at
	if l.to.open && s.decider.receive(l.from, l.message) {
		s.stepper.Wake()
	}
	s.world.spare = append(s.world.spare, l)
}

func (s *station) send(a engine.Send) {
	w, size := s.world, len(wire.Encode(a.Message))
	for _, peer := range a.Peers {
		e := s.end(peer)
		if e == nil || !e.open {
			continue
		}
		// Letters are most of a run's events, so they are used again.
		if len(w.spare) == 0 {
			w.spare = append(w.spare, new(letter))
		}
		l := w.spare[len(w.spare)-1]
		w.spare, *l = w.spare[:len(w.spare)-1], letter{e.other, s.id, a.Message}
		w.clock.At(s.carry(&e.other.at.node, size), l)
	}
}

func (s *station) upload(a engine.Upload) {
	e := s.end(a.Peer)
	if e == nil || !e.open {
		return
	}
	const chunkHeader = 12
	w, to, block := s.world, e.other.at, s.world.block(a.Block)
	e.upload = s.transfer(&to.node, block.Size+chunkHeader, func() {
		s.decider.uploaded(a.Peer, block.Size)
		s.stepper.Wake()
	}, func() {
		if e.other.open {
			to.decider.(*Viewer).Engine.Delivered(w.clock.Now(), s.id, a.Block, block.Hash)
			to.stepper.Wake()
		}
	})
}
