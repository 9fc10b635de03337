package scheduled

import (
	"maps"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	dialTimeout = 10 * time.Second
	// A peer whose link was lost or given up is not dialled for so many times Config.Delay.
	avoidDelays = 15
	maxAvoided  = 1024
)

type links struct {
	list, ungreeted []*link
	// avoided holds until when. nextTending is when links are next looked over.
	avoided     map[wire.PeerID]time.Duration
	nextTending time.Duration
}

// link is a peer that is connected, or about to be. To be connected to a peer that is ahead is to subscribe to it.
type link struct {
	id                wire.PeerID
	dialed, connected bool
	// opened is when it was dialled or accepted, and used when the peer was last served.
	opened, used time.Duration

	// room is 0 until the peer has sent its profile. plan is the peer's, as far as it has been worked out.
	room int64
	profile
	plan   plan
	motion *sighting

	// These are of the peer as a source.
	flows     int
	restUntil time.Duration
	// These are of the peer as a receiver.
	reservations, pulls int
	sending             pull
	nextWalk            time.Duration
}

func (l *link) idle() bool {
	return l.flows+l.reservations+l.pulls == 0 && l.sending.reservation == nil
}

func (ls *links) find(id wire.PeerID) *link {
	for _, l := range ls.list {
		if l.id == id {
			return l
		}
	}
	return nil
}

func (ls *links) count(counts func(*link) bool) (n int) {
	for _, l := range ls.list {
		if counts(l) {
			n++
		}
	}
	return n
}

func (ls *links) dialed() int { return ls.count(func(l *link) bool { return l.dialed }) }

// Neighbours returns the number of open links.
func (e *Engine) Neighbours() int { return e.links.count(func(l *link) bool { return l.connected }) }

func (e *Engine) send(m wire.Record, to ...*link) {
	e.sendWhere(m, to, func(*link) bool { return true })
}

func (e *Engine) sendWhere(m wire.Record, to []*link, chosen func(*link) bool) {
	peers := make([]wire.PeerID, 0, len(to))
	for _, l := range to {
		if l.connected && chosen(l) {
			peers = append(peers, l.id)
		}
	}
	if len(peers) > 0 {
		e.do(engine.Send{Peers: peers, Message: m})
	}
}

func (e *Engine) tellProfile(now time.Duration, to ...*link) {
	e.send(record(kindProfile, appendProfile([]int64{int64(e.room.id)}, e.profileAt(now))...), to...)
}

func (e *Engine) addLink(now time.Duration, id wire.PeerID, dialed bool) *link {
	l := &link{id: id, dialed: dialed, opened: now, used: now}
	e.links.list, e.links.nextTending = append(e.links.list, l), min(e.links.nextTending, now+dialTimeout)
	return l
}

func (e *Engine) dial(now time.Duration, id wire.PeerID) *link {
	e.do(engine.Dial{Peer: id})
	return e.addLink(now, id, true)
}

// Accept decides on a peer's offer of a link. If it says yes, the host goes on as after a Dial.
// With no link free, the subscriber that has gone unserved for longest makes way.
func (e *Engine) Accept(now time.Duration, id wire.PeerID) bool {
	ls := &e.links
	if ls.find(id) != nil {
		return true
	}
	if ls.avoided[id] == forever || e.capacity() == 0 {
		return false
	}
	if len(ls.list)-ls.dialed() >= e.config.MaxReceivers {
		var idlest *link
		for _, l := range ls.list {
			if !l.dialed && l.idle() && now-l.used >= dialTimeout && (idlest == nil || l.used < idlest.used) {
				idlest = l
			}
		}
		if idlest == nil {
			return false
		}
		e.drop(now, idlest)
	}
	e.addLink(now, id, false)
	return true
}

// Connected reports that a dialled or accepted link is open. The next Step greets the peer.
func (e *Engine) Connected(id wire.PeerID) {
	if l := e.links.find(id); l != nil && !l.connected {
		l.connected, e.links.ungreeted = true, append(e.links.ungreeted, l)
	}
}

// greet sends profiles, which hold an age and so cannot be made without the time.
func (e *Engine) greet(now time.Duration) {
	if ls := &e.links; len(ls.ungreeted) > 0 {
		e.tellProfile(now, ls.ungreeted...)
		e.tellMotion(now, ls.ungreeted...)
		ls.ungreeted = nil
	}
}

// introduced takes a peer's profile, in place of any earlier one.
func (e *Engine) introduced(now time.Duration, l *link, room int64, p wire.Profile) {
	l.room, l.profile, l.plan, e.reseek = room, profileOf(now, p), e.planOf(p), true
	if e.leadsHere(l) {
		e.note(l.id, l.profile)
		return
	}
	e.chain.forget(l.id)
	for _, f := range e.flows {
		if f.source == l {
			e.release(f)
		}
	}
}

// Disconnected reports that a link closed, or could not be opened.
func (e *Engine) Disconnected(now time.Duration, id wire.PeerID) {
	if l := e.links.find(id); l != nil {
		e.forget(now, l)
	}
}

func (e *Engine) drop(now time.Duration, l *link) {
	e.forget(now, l)
	e.do(engine.Drop{Peer: l.id})
}

func (e *Engine) ban(now time.Duration, l *link) {
	e.drop(now, l)
	e.links.avoided[l.id] = forever
}

func (e *Engine) forget(now time.Duration, l *link) {
	ls := &e.links
	ls.list, l.connected = slices.DeleteFunc(ls.list, func(other *link) bool { return other == l }), false
	if len(ls.avoided) >= maxAvoided {
		maps.DeleteFunc(ls.avoided, func(_ wire.PeerID, until time.Duration) bool { return until <= now })
		if len(ls.avoided) > maxAvoided/2 {
			clear(ls.avoided)
		}
	}
	if l.dialed {
		ls.avoided[l.id] = now + avoidDelays*e.config.Delay
		e.chain.learnSpare(l.id, l.Spare)
	}
	e.uploads.cancel(func(r *reservation) bool { return r.to == l })
	for _, f := range e.flows {
		if f.source == l {
			e.lose(f)
			e.chain.hurry(now)
		}
	}
}

// Pardon forgets which peers are avoided, but for those that lied. It reports whether there were any.
func (e *Engine) Pardon() bool {
	before := len(e.links.avoided)
	maps.DeleteFunc(e.links.avoided, func(_ wire.PeerID, until time.Duration) bool { return until != forever })
	return len(e.links.avoided) < before
}

// tendLinks gives up the links that never led to a profile.
func (e *Engine) tendLinks(now time.Duration) {
	ls := &e.links
	if !e.due(now, ls.nextTending) {
		return
	}
	ls.nextTending = forever
	for _, l := range slices.Clone(ls.list) {
		switch {
		case l.room != 0:
		case e.due(now, l.opened+dialTimeout):
			e.drop(now, l)
		default:
			ls.nextTending = min(ls.nextTending, l.opened+dialTimeout)
		}
	}
}
