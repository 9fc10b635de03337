package scheduled

import (
	"cmp"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
)

const (
	// A source that has failed a flow is left alone for so many times Config.Delay.
	restDelays = 5
	// A flow may be given to a source that would bring a block this much after it is due.
	tolerance = 500 * time.Millisecond
	// No share of a flow is worth less than one part in so many of the room's rate.
	smallestShare = 16
	// maxFlows bounds the sharing out of flows.
	maxFlows = 2 * maxBatch
)

// findSources gives the flows that a server carries to peers, as far as those have the rate to spare.
func (e *Engine) findSources(now time.Duration) {
	// What a source cannot take becomes a further flow, which is looked at in its turn.
	for i := 0; i < len(e.flows) && len(e.flows) < maxFlows; i++ {
		if f := e.flows[i]; f.orphan() {
			if l := e.choose(now, f); l != nil {
				e.assign(now, i, l)
			}
		}
	}
	if e.reseek = false; e.config.Yield && e.yield(now) {
		e.findSources(now)
	}
}

// yield takes up the budget of a peer ahead whose spare uplink goes unused because this one has overtaken its plan.
// It reports whether it did. The budget falls by a quarter or to η, so no peer can make that happen often.
func (e *Engine) yield(now time.Duration) bool {
	least := int64(e.room.rate)
	for _, f := range e.flows {
		if !f.orphan() || f.segment <= e.plan.epoch || e.self.Budget <= least {
			continue
		}
		for _, l := range e.links.list {
			if l.Budget < e.self.Budget && l.Spare >= e.leastRate(f) && e.leadsHere(l) && int(l.First) <= f.turns[0].block.Piece && !e.prospective(now, l, f) {
				e.setBudget(now, max(min(l.Budget, e.self.Budget/4*3), least))
				return true
			}
		}
	}
	return false
}

// choose prefers a source that can carry the whole flow, and of those the first to leave: its uplink would be lost soonest.
func (e *Engine) choose(now time.Duration, f *flow) *link {
	var able []*link
	var roomiest *link
	for _, l := range e.links.list {
		switch {
		case l.Spare < e.leastRate(f) || now < l.restUntil || !e.prospective(now, l, f):
		case l.Spare >= f.rate:
			able = append(able, l)
		case roomiest == nil || l.Spare > roomiest.Spare:
			roomiest = l
		}
	}
	if len(able) == 0 {
		return roomiest
	}
	slices.SortFunc(able, func(a, b *link) int {
		return cmp.Or(cmp.Compare(a.leaves(e.title), b.leaves(e.title)), cmp.Compare(a.id, b.id))
	})
	if e.config.Mobility != nil && e.motion != nil {
		return cmp.Or(e.bestPlaced(now, f.end, able), able[0])
	}
	return able[0]
}

// leastRate is what a source must have to spare to be of use to a flow.
func (e *Engine) leastRate(f *flow) int64 {
	if e.config.Split {
		return min(f.rate, int64(e.room.rate)/smallestShare+1)
	}
	return f.rate
}

func (e *Engine) leadsHere(l *link) bool { return l.room == int64(e.room.id) && l.leads(e.self) }

// prospective reports whether a peer's own plan has it begin a flow's segment first, and hold it for long enough.
func (e *Engine) prospective(now time.Duration, l *link, f *flow) bool {
	if !e.leadsHere(l) || int64(f.turns[len(f.turns)-1].block.Piece) < l.First {
		return false
	}
	// No plan begins a segment after its own epoch.
	from, _ := e.span(f.segment, l.First)
	if l.origin+e.title.Start(from) < f.began || from == int(l.First) {
		return true
	}
	l.plan.advance((now - l.origin).Milliseconds(), epochsAtOnce, e.measureFor(l.First, false), nil)
	start, begun := l.plan.begunBy(f.segment)
	return begun && l.origin+millis(start) < f.began
}

// assign reserves a source for those blocks of a flow that it can bring in time. The others stay with the server.
func (e *Engine) assign(now time.Duration, index int, l *link) {
	f := e.flows[index]
	rate := min(f.rate, l.Spare)
	var taken, left []turn
	free, leftBytes := now, 0
	for _, t := range f.turns {
		takes := engine.TransferTime(t.size, float64(rate))
		// It may be asked for a turn early, which lets a slower source fill the gaps between its blocks.
		ask := max(free, t.due-2*takes)
		late := ask+takes > t.due+tolerance && !e.config.Fluid
		if late || int64(t.block.Piece) < l.First || e.inventory.is(t.block, held|fetching) {
			if left = append(left, t); t.ask > now {
				leftBytes += t.size
			}
			continue
		}
		if free = ask + takes; !e.config.Fluid {
			t.ask = ask
		}
		taken = append(taken, t)
	}
	if len(taken) == 0 {
		return
	}
	if len(left) > 0 {
		rest := *f
		rest.turns, rest.rate = left, max(f.rate-rate, fraction{8000 * int64(leftBytes), max((f.end - now).Milliseconds(), 1)}.ceil(), 1)
		rest.sampled = false
		e.flows = slices.Insert(e.flows, index+1, &rest)
	}
	e.lastFlow++
	f.turns, f.rate, f.source, f.id = taken, rate, l, e.lastFlow
	l.Spare -= rate
	l.flows++
	e.countTry(f)
	e.send(record(kindReserve, f.id, rate, max(f.end-now, 0).Milliseconds()), l)
}

// refused is no loss: it is known within a round trip.
func (e *Engine) refused(now time.Duration, l *link, id, spare int64) {
	l.Spare = spare
	for _, f := range e.flows {
		if f.source == l && f.id == id {
			if e.detach(f); spare >= f.rate {
				l.restUntil = now + e.config.Delay // It had another reason, and would refuse again.
			}
		}
	}
}

func (e *Engine) hearSpare(l *link, spare int64) {
	helped := func(f *flow) bool { return f.orphan() && spare >= e.leastRate(f) }
	e.reseek = e.reseek || spare > l.Spare && slices.ContainsFunc(e.flows, helped)
	l.Spare = spare
}
