package live

import (
	"bytes"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// A viewer that the transmitter turned away waits, twice as long each time, before it asks again.
	firstPushRest, longestPushRest = 2 * time.Second, 4 * time.Minute
	// pushTrial is how long a viewer with no receivers may keep a place that is meant for feeding the mesh.
	pushTrial = 10 * time.Second
)

// pushed is the receiver's end of the transmitter's push.
type pushed struct {
	// link is nil unless the connection is open.
	link *link
	// told is the last wish, if any has been sent. changed has the slots whose maps are owed.
	told    *wire.Wish
	changed []*slot

	// missed is set if a server has had to be asked since the last try.
	missed       bool
	dialAt, rest time.Duration
	// useful is when the peer last had a receiver.
	useful time.Duration
}

func (p *pushed) note(s *slot) {
	if p.link != nil && !slices.Contains(p.changed, s) {
		p.changed = append(p.changed, s)
	}
}

func (e *Engine) openPush() {
	e.pushed.link, e.pushed.told = e.links.byID[Transmitter], nil
	for _, s := range e.window.ahead() {
		if len(s.taken) > 0 {
			e.pushed.note(s)
		}
	}
}

func (e *Engine) closePush(now time.Duration, l *link) {
	p := &e.pushed
	if l.answered {
		p.rest = 0
	}
	p.rest = min(max(2*p.rest, firstPushRest), longestPushRest)
	p.link, p.changed, p.missed, p.dialAt = nil, nil, l.answered, now+p.rest/4+e.within(p.rest)
}

// tendPush makes the transmitter the first partner, and asks it again whenever the mesh has fallen short.
func (e *Engine) tendPush(now time.Duration) {
	p := &e.pushed
	if !e.config.backed() {
		return
	}
	if p.rest == 0 && e.links.byID[Transmitter] == nil || len(e.links.receivers) > 0 {
		p.useful = now
	}
	// One that cannot pass on its share of the only copies would starve the rest.
	able := e.shares() && e.uplink() >= e.level(e.quality.target).Rate/2 && now-p.useful < pushTrial
	suits := able && !e.config.Limits.Routed && !e.schedule.ended() && !e.paused(now)
	switch l := e.links.byID[Transmitter]; {
	case l != nil && !suits:
		e.drop(now, l)
	case l == nil && suits && e.usesServers(now) && now >= p.dialAt && (p.missed || p.rest == 0):
		e.court(now, Transmitter)
	}
}

// wish keeps the transmitter told of what the peer has taken, and wants.
func (e *Engine) wish() {
	p := &e.pushed
	if p.link == nil || !e.window.placed {
		return
	}
	var maps []wire.PieceMap
	for _, s := range p.changed {
		maps = append(maps, wire.PieceMap{Piece: s.number, Blocks: slices.Clone(s.taken)})
	}
	if p.changed = p.changed[:0]; len(maps) > 0 {
		for _, have := range wire.SplitHave(maps) {
			e.send(p.link, have)
		}
	}
	wish := wire.Wish{From: e.window.play, Target: e.level(e.quality.target).Demand}
	if e.quality.probing {
		wish.Probe = e.level(e.quality.target + 1).Demand
	}
	if told := p.told; told == nil || told.From != wish.From || !same(told.Target, wish.Target) || !same(told.Probe, wish.Probe) {
		p.told = new(wish)
		e.send(p.link, wish)
	}
}

func same(a, b wire.Demand) bool {
	return a.Descriptions == b.Descriptions && bytes.Equal(a.Cells, b.Cells)
}
