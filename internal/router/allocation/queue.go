package allocation

import (
	"cmp"
	"math"
	"slices"
	"time"
)

const (
	// highClassWithin is how soon a block of DiffServ's high class is due.
	highClassWithin = 7 * time.Second
	// rescueWithin is how near its deadline a block that a viewer cannot do without goes ahead of its turn.
	// It is the buffer that Weighted builds for every viewer before it spends the link on quality.
	rescueWithin = 10 * time.Second
	// rescueWeight multiplies the weight of such a block. A viewer that fetches for its
	// neighbours too would otherwise be held to one viewer's share while they all stall.
	rescueWeight = 2
	// pressureMemory is about how far back the share of pressing blocks is taken.
	pressureMemory = 2 * time.Second
	// strictPatience is the longest that Strict lets higher priorities pass a block.
	strictPatience = 5 * time.Second
)

// class is the first thing that orders waiters.
type class int

const (
	pressing class = iota
	ordinary
	background
)

// queue holds the waiters of the transfers that have not started. It shares the link among clients first,
// and then within each, so that asking for more at once gets a client no more.
type queue struct {
	policy Policy
	// clients has those that wait, and those that have had more than the rest.
	clients []*client
	byName  map[string]*client
	// level is the least that any waiting client has been served. One that was idle starts from here.
	level  float64
	length int
	// pressed is the share of the link that pressing blocks have had lately.
	pressed float64
}

type client struct {
	name string
	// waiters are in the order of their turns.
	waiters []*Waiter
	// served is in bytes, and under Weighted in bytes over their priority.
	served float64
	// clock is the tag of the last waiter to go.
	clock float64
}

func (q *queue) add(now time.Time, w *Waiter) {
	c := q.byName[w.Client]
	if c == nil {
		c = &client{name: w.Client}
		q.clients, q.byName[w.Client] = append(q.clients, c), c
	}
	c.served = max(c.served, q.level)
	w.class, w.tag = q.classOf(now, w), c.clock+q.cost(w)
	i, _ := slices.BinarySearchFunc(c.waiters, w, q.compare)
	c.waiters = slices.Insert(c.waiters, i, w)
	q.length++
}

func (q *queue) remove(w *Waiter) {
	c := q.byName[w.Client]
	i := slices.Index(c.waiters, w)
	c.waiters = slices.Delete(c.waiters, i, i+1)
	q.length--
}

// age moves up the waiters that have become pressing.
func (q *queue) age(now time.Time) {
	for _, c := range q.clients {
		for _, w := range c.waiters {
			w.class = q.classOf(now, w)
		}
		slices.SortFunc(c.waiters, q.compare)
	}
}

func (q *queue) classOf(now time.Time, w *Waiter) class {
	switch {
	case w.Background:
		return background
	case q.policy == DiffServ && w.deadline().Sub(now) < highClassWithin,
		q.policy == Weighted && !w.Optional && w.deadline().Sub(now) < rescueWithin,
		q.policy == Strict && now.Sub(w.arrived) >= strictPatience:
		return pressing
	}
	return ordinary
}

// cost is what sending a waiter's block counts against its client.
func (q *queue) cost(w *Waiter) float64 {
	bytes := float64(w.transfer.Bytes)
	switch {
	case q.policy != Weighted:
		return bytes
	case w.class == pressing:
		return bytes / (rescueWeight * w.priority)
	}
	return bytes / w.priority
}

// compare orders the waiters of one client.
func (q *queue) compare(a, b *Waiter) int { return q.compareTagged(a, b, a.tag, b.tag) }

// compareTagged is given when each waiter would finish if the link were shared in proportion to priority.
func (q *queue) compareTagged(a, b *Waiter, tagA, tagB float64) int {
	order := cmp.Compare(a.class, b.class)
	switch {
	case order != 0:
	case q.policy == Weighted && a.class == pressing:
		order = a.deadline().Compare(b.deadline())
	case q.policy == Weighted:
		order = cmp.Compare(tagA, tagB)
	case q.policy == Strict && a.class == ordinary:
		order = cmp.Compare(b.priority, a.priority)
	}
	return cmp.Or(order, cmp.Compare(a.number, b.number))
}

// next returns the client whose first waiter goes next, or nil, and the least that any waiting client has been served.
// Urgency takes a client at most allowance ahead of that, which is all that a false claim can gain.
func (q *queue) next(allowance float64) (best *client, least float64) {
	least = math.Inf(1)
	for _, c := range q.clients {
		if c.contends() {
			least = min(least, c.served)
		}
	}
	for _, c := range q.clients {
		if len(c.waiters) == 0 || q.policy.mediaAware() && c.served-least >= allowance {
			continue
		}
		if best == nil || q.goesBefore(c, best) {
			best = c
		}
	}
	return best, least
}

// goesBefore compares the first waiters of two clients.
func (q *queue) goesBefore(a, b *client) bool {
	return q.compareTagged(a.waiters[0], b.waiters[0], a.served+q.cost(a.waiters[0]), b.served+q.cost(b.waiters[0])) < 0
}

func (c *client) contends() bool { return len(c.waiters) > 0 && !c.waiters[0].Background }

// pop takes out the transfer whose turn it is, with all its waiters, and returns the one whose turn it was.
// The queue must not be empty.
func (q *queue) pop(allowance float64) *Waiter {
	c, least := q.next(allowance)
	w := c.waiters[0]
	if !w.Background {
		// A client that has had the link to itself has used up its allowance by the time another comes.
		if !slices.ContainsFunc(q.clients, func(other *client) bool { return other != c && other.contends() }) {
			least -= allowance
		}
		q.level = max(q.level, least)
		c.served, c.clock = c.served+q.cost(w), max(c.clock, w.tag)
	}
	for _, merged := range w.transfer.waiters {
		q.remove(merged)
	}
	return w
}

// observe notes how the link was used for a time.
func (q *queue) observe(d time.Duration, byPressing bool) {
	kept := math.Exp(-d.Seconds() / pressureMemory.Seconds())
	if q.pressed *= kept; byPressing {
		q.pressed += 1 - kept
	}
}

// forget drops the idle clients that owe nothing.
func (q *queue) forget() {
	q.clients = slices.DeleteFunc(q.clients, func(c *client) bool {
		if len(c.waiters) > 0 || c.served > q.level && q.length > 0 {
			return false
		}
		delete(q.byName, c.name)
		return true
	})
}
