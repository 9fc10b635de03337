package broadcast

import (
	"maps"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	dialTimeout = 10 * time.Second
	// avoidFor is how long a peer that was of no use is not dialled.
	avoidFor   = 30 * time.Second
	maxAvoided = 1024
)

// links stand in for the thesis's advert group. The tracker introduces only peers of the viewer's own site.
type links struct {
	list, ungreeted []*link
	byID            map[wire.PeerID]*link
	// opening counts the links that are not connected yet.
	opening    int
	candidates []wire.PeerID
	// avoided holds until when. It is forever for a peer that lied.
	avoided map[wire.PeerID]time.Duration
}

type link struct {
	// These are of the peer's last advert. noted lists the chunks for which it was kept, and near is set
	// if it had one at or just ahead of the player.
	noted        []int32
	advertLapses time.Duration
	speed        Speed
	near         bool

	id                wire.PeerID
	dialed, connected bool
	opened            time.Duration
	// unicast is set if the peer's multicast did not arrive.
	unicast bool
}

// Neighbours returns the number of open links.
func (e *Engine) Neighbours() int { return len(e.links.list) - e.links.opening }

func (e *Engine) send(m wire.Record, to ...*link) {
	peers := make([]wire.PeerID, 0, len(to))
	for _, l := range to {
		if l.connected {
			peers = append(peers, l.id)
		}
	}
	if len(peers) > 0 {
		e.do(engine.Send{Peers: peers, Message: m})
	}
}

// Introduce takes the peers that the tracker named.
func (e *Engine) Introduce(peers []wire.PeerID, _ float64) {
	e.links.candidates = slices.Clone(peers[:min(len(peers), wire.MaxWanted)])
}

// TrackerLost forgets them, since no link can be made without it.
func (e *Engine) TrackerLost() { e.links.candidates = nil }

// spare returns how many more links may be dialled.
func (e *Engine) spare() int {
	dialed := 0
	for _, l := range e.links.list {
		dialed += int(flag(l.dialed))
	}
	return max(min(e.config.MaxDialed-dialed, e.config.MaxLinks-len(e.links.list)), 0)
}

// useless lists the links that a viewer who is short of data would trade for others.
func (e *Engine) useless(now time.Duration) (list []*link) {
	for _, l := range e.links.list {
		busy := e.download != nil && e.download.source == l
		if (e.waiting || e.tuner.deaf) && l.dialed && !busy && now-l.opened >= dialTimeout && (!l.near || now >= l.advertLapses) {
			list = append(list, l)
		}
	}
	return list
}

// wanted returns how many peers to ask the tracker for, and which it should leave out.
func (e *Engine) wanted(now time.Duration) (count int, exclude []wire.PeerID) {
	if count = min(e.spare()+len(e.useless(now)), wire.MaxWanted); count == 0 {
		return 0, nil
	}
	for _, l := range e.links.list {
		exclude = append(exclude, l.id)
	}
	for _, id := range slices.Sorted(maps.Keys(e.links.avoided)) {
		if now < e.links.avoided[id] {
			exclude = append(exclude, id)
		}
	}
	return count, exclude[:min(len(exclude), wire.MaxExcluded)]
}

func (e *Engine) tendLinks(now time.Duration) {
	ls := &e.links
	for _, id := range ls.candidates {
		if ls.byID[id] != nil || now < ls.avoided[id] {
			continue
		}
		if useless := e.useless(now); e.spare() == 0 && len(useless) > 0 {
			e.drop(useless[0], now+avoidFor)
		}
		if e.spare() > 0 {
			e.addLink(now, id).dialed = true
			e.do(engine.Dial{Peer: id})
		}
	}
	if ls.candidates = nil; ls.opening == 0 {
		return
	}
	for _, l := range slices.Clone(ls.list) {
		if !l.connected && e.due(now, l.opened+dialTimeout) {
			e.drop(l, now+avoidFor)
		}
	}
}

func (e *Engine) addLink(now time.Duration, id wire.PeerID) *link {
	ls, l := &e.links, &link{id: id, opened: now}
	ls.list, ls.byID[id] = append(ls.list, l), l
	ls.opening++
	return l
}

// Accept decides on a peer's offer of a link. If it says yes, the host goes on as after a Dial.
func (e *Engine) Accept(now time.Duration, id wire.PeerID) bool {
	ls := &e.links
	if ls.byID[id] == nil && ls.avoided[id] != forever && len(ls.list) < e.config.MaxLinks {
		e.addLink(now, id)
	}
	return ls.byID[id] != nil
}

// Connected reports that a dialled or accepted link is open.
func (e *Engine) Connected(id wire.PeerID) {
	if ls, l := &e.links, e.links.byID[id]; l != nil && !l.connected {
		l.connected = true
		if ls.opening--; e.config.Eager {
			ls.ungreeted = append(ls.ungreeted, l)
		}
	}
}

// Disconnected reports that a link closed, or could not be opened.
func (e *Engine) Disconnected(now time.Duration, id wire.PeerID) {
	if l := e.links.byID[id]; l != nil {
		e.forget(l)
		if l.dialed {
			e.avoid(id, now+avoidFor)
		}
	}
}

func (e *Engine) drop(l *link, avoidUntil time.Duration) {
	e.forget(l)
	e.avoid(l.id, avoidUntil)
	e.do(engine.Drop{Peer: l.id})
}

func (e *Engine) avoid(id wire.PeerID, until time.Duration) {
	if avoided := e.links.avoided; len(avoided) >= maxAvoided && (!e.Pardon() || len(avoided) > maxAvoided/2) {
		clear(avoided)
	}
	e.links.avoided[id] = until
}

func (e *Engine) forget(l *link) {
	ls := &e.links
	ls.list = slices.DeleteFunc(ls.list, func(other *link) bool { return other == l })
	delete(ls.byID, l.id)
	ls.opening -= int(flag(!l.connected))
	l.connected = false
	e.withdraw(l)
	e.dismiss(func(c client) bool { return c.link == l })
	if s := e.uploads.sending; s != nil && s.to == l {
		e.endSending(false)
	}
	if e.download != nil && e.download.source == l {
		e.endDownload()
	}
}

// Pardon forgets which peers are avoided, but for those that lied. It reports whether there were any.
func (e *Engine) Pardon() bool {
	before := len(e.links.avoided)
	maps.DeleteFunc(e.links.avoided, func(_ wire.PeerID, until time.Duration) bool { return until != forever })
	return len(e.links.avoided) < before
}
