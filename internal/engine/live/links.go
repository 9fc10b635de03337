package live

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// dialTimeout covers making a link and getting the first buffer map. A link that carries nothing goes after as long.
	dialTimeout = 8 * time.Second
	// A peer that refused or failed is left alone for a while, and one that lied for much longer.
	avoidFor, banFor = 20 * time.Second, time.Hour
	maxAvoided       = 1024
	// spareSeats are for the transmitter, and for a sender on trial.
	spareSeats = 2
	maxSeats   = 64
	// A link may bring so many messages a second that are answered or passed on with no limit of their own.
	chatterRate, chatterBurst = 20, 200
	// A viewer who has seen less than slowLink, in bit/s, opens only so many links in openingTime.
	slowLink, slowOpenings, openingTime = 1.5e6, 3, 2 * time.Second
)

type links struct {
	byID map[wire.PeerID]*link
	// all is in the order in which they were made, so that runs repeat.
	all, senders []*link
	// receivers is shared with actions, and so never changed in place.
	receivers []wire.PeerID
	avoided   map[wire.PeerID]avoidance
	// turn is the sender that is asked first.
	turn int
	// serving is set if some receiver may have a request that can start.
	serving bool
}

type avoidance struct {
	until time.Duration
	lied  bool
}

// link is a connection, over which either end may be the other's sender.
type link struct {
	id        wire.PeerID
	alone     []wire.PeerID
	connected bool
	// since is when the link was made, or last gained or lost a direction.
	made, since time.Duration
	// spent is when the link's allowance of chatter is whole again.
	spent time.Duration

	// sends is set from the peer's choosing it as a sender, and answered once it has agreed.
	sends, answered bool
	sender
	receives bool
	receiver
}

func (l *link) confirmed() bool { return l != nil && l.sends && l.answered }

func (l *link) allow(now time.Duration) bool {
	const cost = time.Second / chatterRate
	if l.spent > now+chatterBurst*cost {
		return false
	}
	l.spent = max(l.spent, now) + cost
	return true
}

// rouse has every sender's offers looked at again.
func (ls *links) rouse() {
	for _, l := range ls.senders {
		l.stale = true
	}
}

func (e *Engine) seats() int { return min(e.config.Senders+spareSeats, maxSeats) }

// Neighbours returns the number of peers that are connected.
func (e *Engine) Neighbours() (count int) {
	for _, l := range e.links.all {
		if l.connected && l.id != Transmitter {
			count++
		}
	}
	return count
}

// Senders lists those who have agreed to send, the transmitter too.
func (e *Engine) Senders() (peers []wire.PeerID) {
	for _, l := range e.links.senders {
		if l.answered {
			peers = append(peers, l.id)
		}
	}
	return peers
}

// Receivers returns the peer's out-degree.
func (e *Engine) Receivers() int { return len(e.links.receivers) }

func (e *Engine) addLink(now time.Duration, id wire.PeerID) *link {
	l := &link{id: id, alone: []wire.PeerID{id}, made: now, since: now}
	e.links.byID[id], e.links.all = l, append(e.links.all, l)
	return l
}

func (e *Engine) shares() bool { return e.config.Uplink > 0 && !e.config.Limits.Alone }

// openings is how many more links may be opened now. Each costs some kilobytes
// either way, and twenty at once would keep the video off a slow link for seconds.
func (e *Engine) openings(now time.Duration) int {
	if e.server.bytes == 0 || max(e.server.speed(), e.download.speed()) >= slowLink {
		return maxSeats
	}
	left := slowOpenings
	for _, l := range e.links.all {
		if l.id != Transmitter && now-l.made < openingTime {
			left--
		}
	}
	return left
}

// Accept reports whether to answer a peer's offer. The host then reports it as connected or disconnected.
func (e *Engine) Accept(now time.Duration, peer wire.PeerID) bool {
	if peer == Transmitter || peer == e.config.Self || e.links.avoided[peer].lied {
		return false
	}
	if e.links.byID[peer] != nil {
		return true // Both have dialled.
	}
	if !e.shares() || e.openings(now) <= 0 || e.config.Receivers > 0 && len(e.links.all)-len(e.links.senders) >= e.config.Receivers {
		return false
	}
	e.addLink(now, peer)
	return true
}

// Connected reports that a link is open.
func (e *Engine) Connected(peer wire.PeerID) {
	l := e.links.byID[peer]
	if l == nil || l.connected {
		return
	}
	switch l.connected = true; {
	case peer == Transmitter:
		e.openPush()
	case l.sends:
		e.send(l, wire.Subscription{Step: wire.Subscribe})
	}
}

// Disconnected reports that a link has closed, or could not be opened.
func (e *Engine) Disconnected(now time.Duration, peer wire.PeerID) {
	if l := e.links.byID[peer]; l != nil {
		e.forget(now, l)
		e.avoid(peer, avoidance{until: now + avoidFor})
	}
}

func (e *Engine) forget(now time.Duration, l *link) {
	l.connected = false
	e.endSending(now, l)
	e.endReceiving(now, l)
	delete(e.links.byID, l.id)
	e.links.all = slices.DeleteFunc(e.links.all, func(other *link) bool { return other == l })
	e.nextTick = 0
}

func (e *Engine) drop(now time.Duration, l *link) {
	e.forget(now, l)
	e.do(engine.Drop{Peer: l.id})
}

// punish is for a peer that sent what the ingest did not sign.
func (e *Engine) punish(now time.Duration, l *link) {
	e.counters.RejectedBlocks++
	e.drop(now, l)
	e.avoid(l.id, avoidance{until: now + banFor, lied: true})
}

func (e *Engine) avoid(peer wire.PeerID, a avoidance) {
	if e.gossip.view.Forget(peer); len(e.links.avoided) < maxAvoided && !e.links.avoided[peer].lied {
		e.links.avoided[peer] = a
	}
}

// Pardon forgets the peers that could not be reached, and reports whether there were any.
func (e *Engine) Pardon() bool {
	before := len(e.links.avoided)
	maps.DeleteFunc(e.links.avoided, func(_ wire.PeerID, a avoidance) bool { return !a.lied })
	return len(e.links.avoided) < before
}

// court asks a peer to be a sender, over the link that there is or a new one.
func (e *Engine) court(now time.Duration, peer wire.PeerID) {
	seat := 0
	for slices.ContainsFunc(e.links.senders, func(l *link) bool { return l.seat == seat }) {
		seat++
	}
	if seat >= e.seats() {
		return
	}
	l := e.links.byID[peer]
	if l == nil {
		l = e.addLink(now, peer)
		e.do(engine.Dial{Peer: peer})
	}
	l.sends, l.since, l.sender = true, now, sender{seat: seat, rate: math.NaN()}
	if e.links.senders = append(e.links.senders, l); l.connected {
		e.send(l, wire.Subscription{Step: wire.Subscribe})
	}
}

// askForMaps is for a window that has moved to pieces whose maps were passed over.
func (e *Engine) askForMaps() {
	for _, l := range e.links.senders {
		if l.connected && l.id != Transmitter {
			e.send(l, wire.Subscription{Step: wire.Subscribe})
		}
	}
}

// dismiss stops taking from a sender.
func (e *Engine) dismiss(now time.Duration, l *link) {
	if !l.receives {
		e.drop(now, l)
		return
	}
	e.endSending(now, l)
	e.send(l, wire.Subscription{Step: wire.Unsubscribe})
}

func (e *Engine) endSending(now time.Duration, l *link) {
	if !l.sends {
		return
	}
	if l.id == Transmitter {
		e.closePush(now, l)
	}
	e.cancel(l, func(request) bool { return true })
	for _, s := range e.window.slots {
		s.offers[l.seat], s.seal.holders = nil, s.seal.holders&^(1<<l.seat)
	}
	l.sends, l.answered, l.since = false, false, now
	e.links.senders = slices.DeleteFunc(e.links.senders, func(other *link) bool { return other == l })
}

func (e *Engine) endReceiving(now time.Duration, l *link) {
	if l.receives {
		l.receives, l.queue, l.since = false, nil, now
		e.links.receivers = slices.DeleteFunc(slices.Clone(e.links.receivers), func(id wire.PeerID) bool { return id == l.id })
	}
}

func (e *Engine) subscription(now time.Duration, l *link, step wire.SubscriptionStep) {
	full := e.config.Receivers > 0 && len(e.links.receivers) >= e.config.Receivers
	switch {
	case step == wire.Unsubscribe:
		e.endReceiving(now, l)
	case step == wire.Dismiss && l.sends:
		e.endSending(now, l)
		e.avoid(l.id, avoidance{until: now + avoidFor})
	case step != wire.Subscribe || l.id == Transmitter || !l.allow(now):
	case l.receives:
		e.sendBufferMap(l)
	case full || !e.shares():
		e.send(l, wire.Subscription{Step: wire.Dismiss})
	default:
		l.receives, e.links.receivers = true, append(slices.Clone(e.links.receivers), l.id)
		e.sendBufferMap(l)
		e.considerReceiver(now, l)
	}
}

func (e *Engine) tendLinks(now time.Duration) {
	maps.DeleteFunc(e.links.avoided, func(_ wire.PeerID, a avoidance) bool { return a.until <= now })
	for _, l := range slices.Backward(e.links.all) {
		if l.receives && !e.shares() {
			e.endReceiving(now, l)
			e.send(l, wire.Subscription{Step: wire.Dismiss})
		}
		switch age := now - l.since; {
		case e.config.Limits.Alone:
			e.drop(now, l)
		case l.sends && !l.answered && age >= dialTimeout:
			e.dismiss(now, l)
			e.avoid(l.id, avoidance{until: now + avoidFor})
		case l.sends:
			e.expire(now, l)
		case !l.receives && age >= dialTimeout:
			e.drop(now, l)
		}
	}
}
