// Package discovery finds the nearest router of a mesh that has a block, and books the way there.
//
// A request spreads from neighbour to neighbour for a limited number of hops. Each router that
// takes it reserves a channel, and a holder answers. The asker acknowledges the nearest answer;
// every other reservation lapses. The protocol is from Sze Kwok Tung, "Providing Robust and
// Cost-effective Large-scale Video-on-demand Services in Networks".
//
// A Node is one router's part in it. The host carries the messages, and passes in the time as a
// duration since any fixed moment.
package discovery

import (
	"slices"
	"time"
)

// Config sets up a Node.
type Config struct {
	// Channels is the number of transfers that the router carries at once.
	Channels int
	// Timeout is how long a reservation waits for its acknowledgement, and a request is remembered.
	Timeout time.Duration
	// TimeShifting answers a request from a transfer of the same block that passes through.
	TimeShifting bool
	// KeepsHead lets such a transfer be joined after it has begun.
	KeepsHead bool
}

// Request asks for a block of type B.
type Request[B comparable] struct {
	// ID is the same in every copy of one request.
	ID    uint64
	Block B
	// TTL is the number of hops that are left, counting the one that brought it here.
	TTL int
	// The transfer takes a channel for Length, from At or up to Slack later.
	At, Slack, Length time.Duration
}

// Holdings tells a Node what its router has. Each question is asked only if it has to be.
type Holdings[B comparable] interface {
	Stored(Request[B]) bool
	// AtClient reports whether one of the router's own viewers has the block.
	AtClient(Request[B]) bool
}

// Source is where a router would get a block.
type Source int

// Sources, from the cheapest.
const (
	Nowhere Source = iota
	Storage
	// Passing is a transfer that is booked through the router already.
	Passing
	Client
)

// Offer is a router's own answer to a request.
type Offer struct {
	Source Source
	// Start is when the block can be sent. Time-shifting may bring it before the request's time.
	Start time.Duration
	// Depth is that of the transfer which is joined, if one is.
	Depth int
}

// Outcome is what a router does with a request.
type Outcome int

// Outcomes. A router holds a reservation after Answer and Relay only.
const (
	Answer Outcome = iota
	// Relay passes the request, with one hop less, to every neighbour but the sender.
	Relay
	// Repeated drops a request that came by another way before.
	Repeated
	// Full drops a request for which no channel is free.
	Full
	// Spent drops a request that may go no farther.
	Spent
)

// Transfer is a block on its way through a router.
type Transfer struct {
	Start, Length time.Duration
	// Depth is the number of hops that it travels before it gets here.
	Depth int
}

// Node is not safe for concurrent use.
type Node[B comparable] struct {
	config   Config
	schedule schedule
	// seen has the most hops that each recent request had left. lapses has them in order of arrival.
	seen    map[uint64]int
	lapses  []lapse
	passing map[B][]Transfer
}

type lapse struct {
	id uint64
	at time.Duration
}

// NewNode returns a Node with nothing booked.
func NewNode[B comparable](config Config) *Node[B] {
	return &Node[B]{config: config, schedule: schedule{channels: config.Channels}, seen: map[uint64]int{}, passing: map[B][]Transfer{}}
}

// Ask notes a request that this router is about to send, so that it is dropped if a cycle brings it back.
func (n *Node[B]) Ask(now time.Duration, r Request[B]) {
	n.expire(now)
	n.remember(now, r)
}

// Receive decides on a neighbour's request.
func (n *Node[B]) Receive(now time.Duration, r Request[B], holdings Holdings[B]) (Outcome, Offer) {
	n.expire(now)
	// A copy that came a longer way may have overtaken this one, and must not hide what only this one can reach.
	ttl, repeated := n.seen[r.ID]
	if repeated && ttl >= r.TTL {
		return Repeated, Offer{}
	}
	n.remember(now, r)
	start, booked := time.Duration(0), false
	if repeated {
		start, booked = n.schedule.startOf(r.ID)
	}
	if !booked {
		var free bool
		if start, free = n.schedule.firstFree(r.At, r.At+r.Slack, r.Length); !free {
			return Full, Offer{}
		}
	}
	r.At = start
	outcome, offer := Answer, n.Find(now, r, holdings)
	if offer.Source == Nowhere {
		if r.TTL <= 1 {
			return Spent, Offer{}
		}
		outcome = Relay
	}
	if !booked {
		n.schedule.add(booking{id: r.ID, start: start, end: start + r.Length, lapses: now + n.config.Timeout})
	}
	return outcome, offer
}

// Find looks for a block at this router alone. Its own viewers' requests start here, and reserve nothing.
func (n *Node[B]) Find(now time.Duration, r Request[B], holdings Holdings[B]) Offer {
	if holdings.Stored(r) {
		return Offer{Source: Storage, Start: r.At}
	}
	for _, t := range n.passing[r.Block] {
		if t.Start <= r.At && r.At <= t.Start+t.Length && (now <= t.Start || n.config.KeepsHead) {
			return Offer{Source: Passing, Start: t.Start, Depth: t.Depth}
		}
	}
	if holdings.AtClient(r) {
		return Offer{Source: Client, Start: r.At}
	}
	return Offer{Start: r.At}
}

// Acknowledge makes a reservation firm, and returns its start. It fails for one that has lapsed or is firm already.
func (n *Node[B]) Acknowledge(now time.Duration, id uint64) (start time.Duration, ok bool) {
	n.expire(now)
	return n.schedule.confirm(id)
}

// Shift moves a reservation to the start of the transfer that it joins. If no channel is free then, it is lost.
func (n *Node[B]) Shift(id uint64, start time.Duration) bool { return n.schedule.move(id, start) }

// Release frees a reservation, firm or not.
func (n *Node[B]) Release(id uint64) { n.schedule.remove(id) }

// Withdraw frees the reservation of a relayed request to which no response came,
// unless a copy with more hops left has taken it over.
func (n *Node[B]) Withdraw(r Request[B]) {
	if n.seen[r.ID] == r.TTL {
		n.schedule.remove(r.ID)
	}
}

// Book makes a firm reservation, for a transfer that needs no discovery, and returns its start.
func (n *Node[B]) Book(now time.Duration, r Request[B]) (start time.Duration, ok bool) {
	n.expire(now)
	if start, ok = n.schedule.firstFree(r.At, r.At+r.Slack, r.Length); ok {
		n.schedule.add(booking{id: r.ID, start: start, end: start + r.Length, lapses: firm})
	}
	return start, ok
}

// Reserved returns the number of reservations that have neither lapsed nor run their course.
func (n *Node[B]) Reserved(now time.Duration) int {
	n.expire(now)
	return len(n.schedule.bookings)
}

// Carry enters a transfer in the table for time-shifting. It stays until Forget, or until it
// is over and another of its block is entered.
func (n *Node[B]) Carry(now time.Duration, block B, t Transfer) {
	if n.config.TimeShifting {
		n.passing[block] = append(slices.DeleteFunc(n.passing[block], func(old Transfer) bool { return old.Start+old.Length < now }), t)
	}
}

// Forget takes a transfer out of that table.
func (n *Node[B]) Forget(block B, t Transfer) {
	transfers := n.passing[block]
	if i := slices.Index(transfers, t); i >= 0 && len(transfers) > 1 {
		n.passing[block] = slices.Delete(transfers, i, i+1)
	} else if i >= 0 {
		delete(n.passing, block)
	}
}

func (n *Node[B]) remember(now time.Duration, r Request[B]) {
	n.seen[r.ID] = r.TTL
	n.lapses = append(n.lapses, lapse{id: r.ID, at: now + n.config.Timeout})
}

func (n *Node[B]) expire(now time.Duration) {
	n.schedule.expire(now)
	over := 0
	for ; over < len(n.lapses) && n.lapses[over].at <= now; over++ {
		delete(n.seen, n.lapses[over].id)
	}
	n.lapses = slices.Delete(n.lapses, 0, over)
}

// Response is an offer on its way back to the asker, by routers named with type R.
type Response[R any] struct {
	Offer
	// Path runs from the asker's neighbour to the holder.
	Path []R
}

// Hops is how far the block would travel.
func (r Response[R]) Hops() int { return len(r.Path) + r.Depth }

// Nearest returns the response to acknowledge: the first of those with the shortest path.
// There must be at least one.
func Nearest[R any](responses []Response[R]) Response[R] {
	return slices.MinFunc(responses, func(a, b Response[R]) int { return len(a.Path) - len(b.Path) })
}
