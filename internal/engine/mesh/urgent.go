package mesh

import (
	"cmp"
	"math"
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
	// electionTime is the longest wait for another peer to fetch a block that no neighbour holds.
	electionTime = 3 * time.Second
	// electionOdds is the logarithm of the largest crowd in which about one peer wins.
	electionOdds = 7
	// Peers that wait for one block give up at different times within lastCall of the guard,
	// so that the first to do so can still serve the others.
	lastCall = 2 * time.Second
)

// gap is a piece of the urgent window that is not complete.
type gap struct {
	*piece
	number int
	wanted cellSet
	// slack is how much longer a server can be spared, and patience how long a peer may take.
	slack, patience time.Duration
	// pressing gaps are filled in order, before any other.
	pressing bool
}

// need is a block of a gap that a source can be found for.
type need struct {
	gap   *gap
	index int
	// order is lowest for the block that goes first.
	order float64
}

func (n need) id() wire.BlockID { return wire.BlockID{Piece: n.gap.number, Index: n.index} }

// survey plans the urgent window and lists its gaps. It returns false if part of it is not described.
func (e *Engine) survey(now time.Duration) bool {
	s := &e.server
	guard := min(firstGuard+(now-e.joined)/2, fullGuard)
	e.gaps, e.quality.overdue = e.gaps[:0], forever
	// backlog is what the server has to send before it can start on the next piece.
	backlog, speed := 0, 0.0
	// Pieces that are planned and whole need another look only when the layer changes.
	first := max(e.currentPiece(), min(e.inventory.bufferedUntil, e.inventory.plannedUntil))
	for number, end := first, e.urgentEnd(); number < end; number++ {
		p := e.described(number)
		if p == nil {
			return false
		}
		before := e.layerOf(p)
		if e.planLayer(now, number, p); p.plan.option != before {
			e.inventory.recheck(number)
		}
		e.inventory.plannedUntil = number + 1
		g := gap{piece: p, number: number, wanted: e.wantedOf(p)}
		bytes, underWay, largest := 0, 0, 0
		for index := range p.missing(g.wanted) {
			size := p.blocks[index].Size
			bytes, largest = bytes+size, max(largest, size)
			if p.state[index]&fetching != 0 {
				underWay += size
			}
		}
		if bytes == 0 {
			continue
		}
		if speed == 0 {
			speed = s.measure(now, s.speed)
		}
		lead := e.lead(number)
		if g.slack = lead - guard - engine.TransferTime(backlog+bytes, speed); g.slack < lastCall {
			// A player that stands still comes no nearer to the guard, and may need this piece to move again.
			g.slack -= max(0, now-e.moved-lastCall)
		}
		if g.slack <= 0 {
			underWay, e.quality.overdue = bytes, min(e.quality.overdue, lead)
		}
		// When the server has its hands full, peers get until the last moment, and when it is down, as long as they need.
		switch g.patience = g.slack; {
		case s.retryDelay > 0:
			g.patience = max(g.slack, fullGuard)
		case s.saturated(now):
			g.patience = max(g.slack, lead-firstGuard-engine.TransferTime(2*largest, speed))
		}
		g.pressing = g.slack <= 0 || lead < e.config.buffer()
		e.gaps, backlog = append(e.gaps, g), backlog+underWay
	}
	return true
}

func (e *Engine) priority(g *gap, index int) engine.Priority {
	window := int((e.config.UrgentWindow + e.title.PieceDuration - 1) / e.title.PieceDuration)
	return engine.PriorityOf(g.number-e.currentPiece(), window, e.title.Cells[g.blocks[index].Cell], e.top)
}

// fetchUrgent finds a source for the missing blocks of the urgent window, by falling priority.
func (e *Engine) fetchUrgent(now time.Duration) {
	if len(e.gaps) == 0 {
		return
	}
	e.pressRequests(now)
	e.seedAhead(now)
	willing, free := e.senders(now)
	room, serverRoom := e.requestRoom(now), e.server.hasRoom(now)
	// A fetch from a server that is failing may hang, and is no reason to spare a neighbour.
	forPeers := func(g *gap, index int) bool {
		return room > 0 && g.patience > 0 && g.state[index]&asked == 0 && g.holders[index]&free != 0 &&
			(g.state[index]&fetching == 0 || e.server.retryDelay > 0)
	}
	// An overdue request stays open beside the fetch, in case the server is the slower, or is still down.
	forServer := func(g *gap, index int) bool {
		return serverRoom && g.state[index]&fetching == 0 &&
			(g.patience <= 0 || g.state[index]&asked == 0 || g.slack <= 0 && e.server.retryDelay > 0) &&
			(g.slack <= 0 || g.holders[index]&willing == 0 && e.givesUpOnPeers(now, g, index))
	}
	if !serverRoom && (room <= 0 || free == 0) {
		return
	}

	hasSource := func(g *gap, index int) bool { return forPeers(g, index) || forServer(g, index) }
	e.listNeeds(hasSource)
	// Few are served in one step, so picking the least again and again beats sorting.
	for len(e.needs) > 0 && (serverRoom || room > 0 && free != 0) {
		n := slices.MinFunc(e.needs, func(a, b need) int { return cmp.Compare(a.order, b.order) })
		if forPeers(n.gap, n.index) {
			free &^= e.ask(now, e.pick(n.gap.holders[n.index]&free), wire.Request{Block: n.id(), Within: n.gap.patience, Urgent: true})
			room -= n.gap.blocks[n.index].Size
		} else {
			e.fetchNeed(now, n)
			serverRoom = e.server.hasRoom(now)
		}
		e.needs = slices.DeleteFunc(e.needs, func(other need) bool {
			return other == n || !hasSource(other.gap, other.index)
		})
	}
}

func (e *Engine) listNeeds(hasSource func(*gap, int) bool) {
	e.needs = e.needs[:0]
	for i := range e.gaps {
		g := &e.gaps[i]
		for index := range g.missing(g.wanted) {
			if hasSource(g, index) {
				n := need{gap: g, index: index, order: -e.priority(g, index).Score()}
				if g.pressing {
					n.order -= 2 * float64(len(e.gaps)-i)
				}
				e.needs = append(e.needs, n)
			}
		}
	}
}

// promised reports whether every block that the urgent window lacks is on its way, and none is due soon.
// From slow uplinks some block always is, so a whole window would be too much to wait for.
func (e *Engine) promised() bool {
	for i := range e.gaps {
		g := &e.gaps[i]
		for index := range g.missing(g.wanted) {
			if g.pressing || g.state[index]&(asked|fetching) == 0 {
				return false
			}
		}
	}
	return true
}

// pressRequests makes urgent the prefetches whose pieces have entered the window.
func (e *Engine) pressRequests(now time.Duration) {
	end := e.urgentEnd()
	for _, r := range slices.Backward(e.requests) {
		if r.urgent || r.block.Piece >= end {
			continue
		}
		if i := slices.IndexFunc(e.gaps, func(g gap) bool { return g.number == r.block.Piece }); i >= 0 && e.gaps[i].patience > 0 {
			e.ask(now, r.from, wire.Request{Block: r.block, Within: e.gaps[i].patience, Urgent: true})
		}
	}
}

func (e *Engine) fetchNeed(now time.Duration, n need) {
	e.fetch(now, n.id(), e.priority(n.gap, n.index))
	e.markExpected(n.id())
	e.demoteSendersWithout(now, n.gap.number, n.gap.holders[n.index])
}

// seedAhead gives one of the fetches from a server that has its hands full to a block that nobody has or expects,
// even while an earlier one waits. Otherwise a crowd at one position would all queue for the same blocks,
// and never have anything to pass on.
func (e *Engine) seedAhead(now time.Duration) {
	s := &e.server
	if !s.saturated(now) || e.Neighbours() == 0 || slices.Contains(s.fetching, s.seeding) || !s.hasRoom(now) {
		return
	}
	for i := range e.gaps {
		g := &e.gaps[i]
		for index := range g.missing(g.wanted) {
			if g.holders[index] != 0 || g.state[index]&(expected|fetching) != 0 {
				continue
			}
			if n := (need{gap: g, index: index}); g.slack <= 0 || e.givesUpOnPeers(now, g, index) {
				s.seeding = n.id()
				e.fetchNeed(now, n)
			}
			return
		}
	}
}

// givesUpOnPeers decides on a block that is not yet overdue, but that no neighbour will send now.
func (e *Engine) givesUpOnPeers(now time.Duration, g *gap, index int) bool {
	draw := func() float64 {
		return float64(rand.NewPCG(e.config.Seed, uint64(g.number)<<16|uint64(index)).Uint64()>>11+1) / (1 << 53)
	}
	waited := now - g.plan.entered
	switch {
	case g.holders[index] != 0 || g.state[index]&expected != 0:
		return g.slack < lastCall && g.slack < time.Duration(draw()*float64(min(lastCall, waited)))
	case now-e.joined < meetingTime && e.neighbours.meeting():
		return false
	case e.Neighbours() == 0:
		return true
	}
	// Few peers draw a short wait, and their word reaches the rest before theirs is over.
	return waited.Seconds() >= min(electionTime, (waited+g.slack)/3).Seconds()*(1+math.Log(draw())/electionOdds)
}
