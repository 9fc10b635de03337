package scheduled

import (
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

// epochsAtOnce bounds the work on any one plan in a step.
const epochsAtOnce = 64

// flow is a segment's download, or the share of it that one source carries.
type flow struct {
	segment int
	// began is A_k, and end is when the last block is due. The rate is in bit/s.
	began, end time.Duration
	rate       int64
	// turns has the blocks in order, from the first that is not held.
	turns []turn

	// source is nil while a server stands in. It knows the flow by its id, and has been asked for so many turns.
	source *link
	id     int64
	pulled int
	// lapsed is set once the reservation has run out, and sampled if the flow's fate goes to the tracker.
	lapsed, sampled bool
}

// turn is a block's share of a flow's time.
type turn struct {
	block    wire.BlockID
	size     int
	ask, due time.Duration
}

func (f *flow) orphan() bool { return f.source == nil && len(f.turns) > 0 }

// beginBatch starts the downloads of the epoch.
func (e *Engine) beginBatch(now time.Duration) {
	if !e.seated {
		return
	}
	e.dropExpired(now)
	if !e.due(now, e.replan) {
		return
	}
	p, epoch, asked := &e.plan, e.plan.epoch, len(e.actions)
	p.advance((now - e.self.origin).Milliseconds(), epochsAtOnce, e.measureFor(e.self.First, true), e.begin)
	switch {
	case len(e.actions) > asked, len(p.open) == 0 && p.next < p.segments:
		e.replan = now + watchPause // It waits for sizes, or for its first epoch.
	case len(p.open) > 0:
		e.replan = max(e.self.origin+millis(p.open[0].end), now+time.Millisecond)
	default:
		e.replan = forever
	}
	if e.due(now, e.replan); p.epoch != epoch {
		e.tellMotion(now, e.links.list...)
		e.reseek = true
	}
}

func (e *Engine) begin(planned download) {
	d := e.expedite(planned)
	f := &flow{segment: d.segment, began: e.self.origin + millis(d.start), end: e.self.origin + millis(d.end), rate: max(d.rate().ceil(), 1)}
	from, to := e.span(d.segment, e.self.First)
	bits, due := 0, f.began
	for number := from; number < to; number++ {
		p := e.inventory.pieces[number]
		for index, block := range p.blocks {
			if !e.room.cells.Has(block.Cell) {
				continue
			}
			bits += 8 * block.Size
			t := turn{block: wire.BlockID{Piece: number, Index: index}, size: block.Size, ask: due}
			due = f.began + time.Duration(float64(f.end-f.began)*(float64(bits)/float64(max(d.bits, 1))))
			if t.due = due; e.config.Fluid {
				t.ask = due
			}
			if e.lacks(p, index) {
				p.state[index] |= expected
				f.turns = append(f.turns, t)
			}
		}
	}
	e.flows, e.reseek = append(e.flows, f), true
}

// tendFlows pulls the blocks whose turn has come, watches for late ones, and ends the flows that are over.
func (e *Engine) tendFlows(now time.Duration) {
	e.flows = slices.DeleteFunc(e.flows, func(f *flow) (over bool) {
		for len(f.turns) > 0 && *e.inventory.state(f.turns[0].block)&(held|expected) != expected {
			f.turns, f.pulled = f.turns[1:], max(f.pulled-1, 0)
		}
		if f.source != nil {
			e.pull(now, f)
			e.monitor(now, f)
		}
		if f.source != nil && !f.lapsed && e.due(now, f.end) {
			// The source keeps this rate for a moment for the same receiver, and tells nobody.
			f.source.Spare, f.lapsed, e.reseek = f.source.Spare+f.rate, true, true
		}
		if over = len(f.turns) == 0 && (f.source == nil || f.lapsed); over {
			e.detach(f)
		}
		return over
	})
}

func (e *Engine) pull(now time.Duration, f *flow) {
	for ; f.pulled < len(f.turns) && e.due(now, f.turns[f.pulled].ask); f.pulled++ {
		// A source is not to blame for time in which this peer did not run.
		t := &f.turns[f.pulled]
		t.due = max(t.due, now)
		if id := t.block; !e.inventory.is(id, held|fetching) {
			e.send(record(kindPull, f.id, int64(id.Piece), int64(id.Index)), f.source)
		}
	}
}

// monitor is the delay monitor. A flow is pulled at its own rate, so the thesis's leaky bucket
// never holds more than the block that is on its way, and is empty when that block is D_P late.
func (e *Engine) monitor(now time.Duration, f *flow) {
	for _, t := range f.turns[:f.pulled] {
		if e.inventory.is(t.block, held|fetching) {
			continue
		}
		if l := f.source; e.due(now, t.due+e.config.Delay) {
			e.send(record(kindRelease, f.id), l)
			l.restUntil = now + restDelays*e.config.Delay
			e.lose(f)
		}
		return
	}
}

// lose takes a flow from a source that has failed it. The flow goes on from the block that it had reached.
func (e *Engine) lose(f *flow) {
	if e.detach(f); len(f.turns) == 0 {
		return
	}
	if e.countLoss(f); e.config.Rescue == 0 {
		f.end += e.config.Delay
		for i := range f.turns {
			f.turns[i].ask += e.config.Delay
			f.turns[i].due += e.config.Delay
		}
	}
}

func (e *Engine) detach(f *flow) {
	if f.source != nil {
		f.source.flows--
		f.source, f.pulled, f.lapsed, e.reseek = nil, 0, false, true
	}
}

// release gives a flow's rate back to its source.
func (e *Engine) release(f *flow) {
	if l := f.source; l != nil {
		if e.send(record(kindRelease, f.id), l); !f.lapsed {
			l.Spare += f.rate
		}
		e.detach(f)
	}
}

// endFlows gives up the flows of a segment and all later ones.
func (e *Engine) endFlows(from int) {
	e.flows = slices.DeleteFunc(e.flows, func(f *flow) (ended bool) {
		if f.segment < from {
			return false
		}
		e.release(f)
		for _, t := range f.turns {
			*e.inventory.state(t.block) &^= expected
		}
		return true
	})
}

// setBudget changes to the plan that the peer would have had with another budget. The segment that is playing goes on as it is.
func (e *Engine) setBudget(now time.Duration, budget int64) {
	epoch, start := e.plan.epoch, e.plan.start
	e.endFlows(epoch + 1)
	e.self.Budget = budget
	e.plan, e.replan = e.planOf(e.self.Profile), 0
	e.plan.advance(start, e.segments, e.measureFor(e.self.First, true), nil)
	for _, d := range e.plan.open {
		if d.segment > epoch {
			e.begin(d)
		}
	}
	e.due(now, now+time.Millisecond)
	e.tellProfile(now, e.links.list...)
}

// Delivered reports a block from a peer, with its hash. It returns whether the host should keep the bytes.
func (e *Engine) Delivered(now time.Duration, from wire.PeerID, id wire.BlockID, hash engine.Hash) bool {
	l, v := e.links.find(from), &e.inventory
	switch {
	case l == nil:
		return false
	case v.find(id) == nil || v.block(id).Hash != hash:
		e.counters.RejectedBlocks++
		e.ban(now, l)
		return false
	case !v.is(id, held|expected) || !e.keep(id):
		return false
	}
	size := int64(v.block(id).Size)
	if e.counters.FromPeers += size; id.Piece/e.segmentPieces > e.plan.epoch {
		e.counters.Prefetched += size
	}
	return true
}
