package mesh

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// The guard is the lead, beyond the time that a server needs, at which peers are no longer waited for.
	// It starts short and grows with the buffer, or a new viewer could take little from peers.
	firstGuard, fullGuard = time.Second, 3 * time.Second
	// meetingTime bounds the wait for neighbours' block maps after a start or a seek.
	meetingTime = 1500 * time.Millisecond

	maxPrefetches   = 8
	prefetchTimeout = 10 * time.Second
)

// need is a missing block in the urgent window.
type need struct {
	id       wire.BlockID
	priority engine.Priority
	// slack is how much longer peers can be waited for.
	slack time.Duration
}

// fetchUrgent finds a source for each missing block of the urgent window, and reports whether none was missing.
func (e *Engine) fetchUrgent(now time.Duration) bool {
	needs, known := e.urgentNeeds(now)
	for _, n := range needs {
		if !e.server.fetching[n.id] && !e.leaveToPeers(now, n) && e.server.hasRoom(now, maxFetches) {
			e.fetch(now, n.id, n.priority)
			e.demoteSendersWithout(n.id)
		}
	}
	return known && len(needs) == 0
}

// urgentNeeds lists the missing blocks, the most pressing first. known is false if part of the window is not described.
func (e *Engine) urgentNeeds(now time.Duration) (needs []need, known bool) {
	guard := min(firstGuard+(now-e.joined)/2, fullGuard)
	current, end := e.currentPiece(), e.urgentEnd()
	window := int((e.config.UrgentWindow + e.title.PieceDuration - 1) / e.title.PieceDuration)
	// backlog is what the server has to send before it can start on the next piece.
	backlog := 0
	number := current
	for ; number < end && e.described(number); number++ {
		first, bytes, fetching := len(needs), 0, 0
		for id, block := range e.missing(number) {
			needs = append(needs, need{id: id, priority: engine.PriorityOf(number-current, window, e.title.Cells[block.Cell], e.top)})
			bytes += block.Size
			if e.server.fetching[id] {
				fetching += block.Size
			}
		}
		slack := e.lead(number) - guard - e.server.timeFor(backlog+bytes)
		for i := first; i < len(needs); i++ {
			needs[i].slack = slack
		}
		if slack <= 0 {
			fetching = bytes
		}
		backlog += fetching
	}
	// Playback waits for every selected cell, so what is about to be late goes first, whatever its layer.
	lateness := func(n need) int {
		if n.slack <= 0 || e.lead(n.id.Piece) < e.config.UrgentWindow/2 {
			return n.id.Piece
		}
		return end
	}
	slices.SortStableFunc(needs, func(a, b need) int {
		return cmp.Or(cmp.Compare(lateness(a), lateness(b)), cmp.Compare(b.priority.Score(), a.priority.Score()))
	})
	return needs, number == end
}

// leaveToPeers asks a neighbour for a block where it can, and reports whether the server can be spared for now.
func (e *Engine) leaveToPeers(now time.Duration, n need) bool {
	r := e.requests[n.id]
	if r != nil {
		if !r.urgent && n.slack > 0 {
			e.ask(now, r.from, n.id, n.slack, true)
		}
		// An overdue request stays open beside the fetch, in case the server is the slower.
		return n.slack > 0
	}
	pick, count, willing := e.holders(now, n.id)
	lead := e.lead(n.id.Piece)
	switch {
	case n.slack <= 0:
		if pick != nil && !e.server.hasRoom(now, maxFetches) {
			// The server is down or has its hands full, so even a late peer helps.
			e.ask(now, pick, n.id, max(lead, fullGuard), true)
		}
		return false
	case pick != nil:
		e.ask(now, pick, n.id, n.slack, true)
		return true
	case willing:
		return true
	case count > 0:
		// Its holders are busy. Try them again until the buffer is at stake.
		return lead > e.config.UrgentWindow/2
	case now-e.joined < meetingTime && e.neighbours.meeting():
		return true
	default:
		return e.Neighbours() > 0 && lead > e.turn(n.id.Piece)
	}
}

// turn is the lead at which this peer fetches a piece that no neighbour holds. Each peer draws its own
// from the far half of the window, so that in a crowd the first fetches it and the rest get it from there.
func (e *Engine) turn(piece int) time.Duration {
	half := e.config.UrgentWindow / 2
	draw := rand.NewPCG(e.config.Seed, uint64(piece)+1).Uint64()
	return half + time.Duration(draw%uint64(half))
}

// demoteSendersWithout marks down senders that lack a piece which had to come from a server, once a piece.
func (e *Engine) demoteSendersWithout(id wire.BlockID) {
	if len(e.neighbours.candidates) == 0 {
		return
	}
	for _, n := range e.neighbours.list {
		if n.sender && n.introduced && !n.holds(id) && n.lacked != id.Piece {
			n.lacked = id.Piece
			e.demote(n)
		}
	}
}

// prefetch asks neighbours for blocks beyond the urgent window, the rarest first.
func (e *Engine) prefetch(now time.Duration) {
	room := maxPrefetches - len(e.requests)
	if room <= 0 {
		return
	}
	type offer struct {
		id      wire.BlockID
		holders int
	}
	var offers []offer
	for number, end := e.urgentEnd(), e.prefetchEnd(); number < end && e.described(number); number++ {
		for id := range e.missing(number) {
			if e.requests[id] != nil || e.server.fetching[id] {
				continue
			}
			if pick, count, _ := e.holders(now, id); pick != nil {
				offers = append(offers, offer{id, count})
			}
		}
	}
	slices.SortStableFunc(offers, func(a, b offer) int { return cmp.Compare(a.holders, b.holders) })
	for _, o := range offers {
		if pick, _, _ := e.holders(now, o.id); pick != nil {
			e.ask(now, pick, o.id, prefetchTimeout, false)
			if room--; room == 0 {
				return
			}
		}
	}
}
