package sim

import (
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

// letter is a message on its way to a peer.
type letter struct {
	arrives time.Duration
	link    *link
	from    wire.PeerID
	message wire.Message
}

// mailEvent is the arrival of a letter that may call for a step.
type mailEvent peer

func (e *mailEvent) Fire() {
	if p := (*peer)(e); p.engine != nil && p.readMail() {
		p.wake()
	}
}

// send gives block maps and votes no event of their own unless the receiver is waiting for blocks. It reads them
// before its next step instead, to the same effect. Most of a large run's time would otherwise go on fetching
// one peer after another from memory.
func (p *peer) send(a engine.Send) {
	clock := &p.world.clock
	_, isMap := a.Message.(wire.Have)
	_, isVotes := a.Message.(wire.Votes)
	for _, id := range a.Peers {
		l := p.links.get(id)
		if l == nil || !l.open {
			continue
		}
		to, arrives := l.other(p), clock.Now()+l.delay
		to.mail = append(to.mail, letter{arrives, l, p.id, a.Message})
		if !isVotes && (!isMap || to.waiting) {
			clock.At(arrives, (*mailEvent)(to))
		}
	}
}

// readMail gives the engine the letters that have arrived, and reports whether they call for a step.
func (p *peer) readMail() (pressing bool) {
	now := p.world.clock.Now()
	p.mail = slices.DeleteFunc(p.mail, func(l letter) bool {
		if l.arrives <= now && l.link.open && p.engine.Receive(now, l.from, l.message) {
			pressing = true
		}
		return l.arrives <= now
	})
	return pressing
}
