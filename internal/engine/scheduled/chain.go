package scheduled

import (
	"cmp"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// walkEntries is the most that one peer passes on, and maxEntries the most that it keeps.
	walkEntries, maxEntries = 3 * wire.RoomEntries, 8 * wire.RoomEntries
	// dialsAtOnce is how many new peers a round of searching tries.
	dialsAtOnce = 4
)

// chain is Virtual Chaining: what the peer knows of those ahead of it, and its search for more.
type chain struct {
	// table is sorted, with the nearest first.
	table []entry
	// guide is the peer that is to give its table, and asked is set once it has been told to.
	guide      *link
	asked      bool
	guideUntil time.Duration
	// ended is set when a guide knew nobody older. fresh is set from a new profile until the tracker has answered it.
	ended, fresh bool
	// The next round of searching is at next, and the pause grows while rounds find nothing.
	next, pause time.Duration
}

type entry struct {
	id wire.PeerID
	profile
	// tried is when the peer was last dialled, and walked is set once it has been a guide.
	tried  time.Duration
	walked bool
}

func (c *chain) restart(now time.Duration) {
	c.guide, c.ended, c.fresh = nil, false, true
	c.hurry(now)
}

func (c *chain) hurry(now time.Duration) { c.next, c.pause = now, 0 }

func (c *chain) find(id wire.PeerID) *entry {
	for i := range c.table {
		if c.table[i].id == id {
			return &c.table[i]
		}
	}
	return nil
}

func (c *chain) learnSpare(id wire.PeerID, spare int64) {
	if known := c.find(id); known != nil {
		known.Spare = spare
	}
}

func (c *chain) forget(id wire.PeerID) {
	c.table = slices.DeleteFunc(c.table, func(known entry) bool { return known.id == id })
}

// note enters a peer that is ahead, and near enough to hold what this one needs. It reports whether the peer is new, or has more to spare.
func (e *Engine) note(id wire.PeerID, p profile) bool {
	c := &e.chain
	if id == 0 || !p.leads(e.self) {
		return false
	}
	noted, known := entry{id: id, profile: p, tried: -forever}, c.find(id)
	if known != nil {
		if (known.origin - p.origin).Abs() < tolerance {
			gained := p.Spare > known.Spare
			known.Spare = p.Spare
			return gained
		}
		c.forget(id) // It has rejoined.
	}
	at, _ := slices.BinarySearchFunc(c.table, p.origin, func(known entry, origin time.Duration) int { return cmp.Compare(origin, known.origin) })
	c.table = slices.Insert(c.table, at, noted)
	c.table = c.table[:min(len(c.table), maxEntries)]
	return at < maxEntries
}

// EnterRoom passes on the tracker's answer: the last joiners, and the loss rates.
func (e *Engine) EnterRoom(now time.Duration, room wire.Room) {
	if room.Room != e.room.id || !e.seated {
		return
	}
	e.learnLosses(now, room.Losses)
	c := &e.chain
	news := false
	for _, entry := range room.Entries[:min(len(room.Entries), wire.RoomEntries)] {
		news = e.plausible(entry.Profile) && e.note(entry.Peer, profileOf(now, entry.Profile)) || news
	}
	if c.fresh {
		// With fewer than n, the tracker has named all that there are.
		c.fresh, c.ended = false, len(room.Entries) < wire.RoomEntries
		c.hurry(now)
	} else if news {
		c.next = now
	}
}

// needs returns the least spare rate that would help a flow that a server carries, and the rate of the largest. Both are 0 if there is none.
func (e *Engine) needs(now time.Duration) (least, most int64) {
	for _, f := range e.flows {
		if f.orphan() && f.turns[len(f.turns)-1].ask > now {
			least, most = min(cmp.Or(least, f.rate), e.leastRate(f)), max(most, f.rate)
		}
	}
	return least, most
}

// search looks for further sources while a server carries some flow.
func (e *Engine) search(now time.Duration) {
	c := &e.chain
	e.tendGuide(now)
	least, most := e.needs(now)
	if least == 0 {
		c.pause = 0
	}
	if least == 0 || !e.due(now, c.next) {
		return
	}
	c.pause = min(max(2*c.pause, e.config.Delay), max(e.config.Segment/4, e.config.Delay))
	c.next, e.reseek = now+c.pause, true
	e.due(now, c.next)
	c.table = slices.DeleteFunc(c.table, func(known entry) bool { return !known.leads(e.self) || now > known.leaves(e.title) })
	for range dialsAtOnce {
		known := e.mostPromising(now, least, most)
		if known == nil {
			e.walk(now)
			return
		}
		if !e.makeRoom(now, least) {
			return
		}
		known.tried = now
		e.dial(now, known.id)
	}
}

// mostPromising returns the peer that could carry most when it was last heard of, of those that have not been tried lately.
func (e *Engine) mostPromising(now time.Duration, least, most int64) (best *entry) {
	c := &e.chain
	// From a random place, or newcomers would all dial the same peers.
	offset := e.random.IntN(len(c.table) + 1)
	for i := range c.table {
		known := &c.table[(i+offset)%len(c.table)]
		if known.Spare < least || known.tried > now-e.config.Segment || best != nil && min(known.Spare, most) <= best.Spare {
			continue
		}
		if e.links.avoided[known.id] <= now && e.links.find(known.id) == nil {
			best = known
		}
	}
	return best
}

// makeRoom reports whether another peer may be dialled. If need be, it drops the oldest link that is of no use now.
func (e *Engine) makeRoom(now time.Duration, needed int64) bool {
	if e.links.dialed() < e.config.MaxSources {
		return true
	}
	for _, l := range e.links.list {
		if l.dialed && l.room != 0 && l.idle() && l != e.chain.guide && (l.Spare < needed || !e.leadsHere(l) || now-l.opened > e.config.Segment) {
			e.drop(now, l)
			return true
		}
	}
	return false
}

// walk asks the oldest peer known for those that it knows. One that was silent is passed over for the next oldest.
func (e *Engine) walk(now time.Duration) {
	c := &e.chain
	if c.ended || c.guide != nil || len(c.table) >= maxEntries {
		return
	}
	for i := len(c.table) - 1; i >= 0; i-- {
		known := &c.table[i]
		l := e.links.find(known.id)
		if known.walked || l == nil && e.links.avoided[known.id] > now {
			continue
		}
		if l == nil && e.makeRoom(now, wire.MaxUplink) {
			known.tried, l = now, e.dial(now, known.id)
		}
		known.walked, c.guide, c.asked, c.guideUntil = l != nil, l, false, now+dialTimeout
		e.tendGuide(now)
		return
	}
}

func (e *Engine) tendGuide(now time.Duration) {
	switch c := &e.chain; {
	case c.guide == nil:
	case e.due(now, c.guideUntil) || e.links.find(c.guide.id) != c.guide:
		c.guide = nil
	case c.guide.connected && !c.asked:
		c.asked, c.guideUntil = true, now+e.config.Delay
		e.send(record(kindWalk), c.guide)
	}
}

func (e *Engine) answerWalk(now time.Duration, l *link) {
	if now < l.nextWalk {
		return
	}
	l.nextWalk = now + e.config.Delay
	known := e.chain.table[:min(len(e.chain.table), walkEntries)]
	numbers := append(make([]int64, 0, 1+entryNumbers*len(known)), int64(e.room.id))
	for _, entry := range known {
		numbers = appendProfile(append(numbers, int64(entry.id)), entry.at(now))
	}
	e.send(record(kindTable, numbers...), l)
}

// takeTable believes only a guide that was asked. Whoever it names is believed no further than to be dialled.
func (e *Engine) takeTable(now time.Duration, l *link, room int64, numbers []int64) {
	c := &e.chain
	if l != c.guide || !c.asked {
		return
	}
	if c.guide = nil; room != int64(e.room.id) {
		return
	}
	c.ended = true
	for n := numbers[:min(len(numbers), walkEntries*entryNumbers)]; len(n) >= entryNumbers; n = n[entryNumbers:] {
		id, p := wire.PeerID(n[0]), readProfile(n[1:])
		if e.plausible(p) && c.find(id) == nil && e.note(id, profileOf(now, p)) {
			c.ended = false
		}
	}
}
