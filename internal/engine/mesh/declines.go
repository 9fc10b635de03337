package mesh

import (
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/wire"
)

// fallbackTime is how long before it is played an optional block is due, so that a lower layer can still be had.
const fallbackTime = 3 * time.Second

// terms returns the Fetch of a block, with what a router needs to know of it.
func (e *Engine) terms(now time.Duration, id wire.BlockID, priority engine.Priority) engine.Fetch {
	f := engine.Fetch{Block: id, Priority: priority, Due: e.lead(id.Piece)}
	if f.Optional = e.fallback(id) != nil; f.Optional {
		// A new viewer has no lead to spare, and would rather wait a moment than start on the lowest layer.
		f.Due = max(0, f.Due-min(now-e.joined-startGrace, fallbackTime))
	}
	return f
}

// fallback returns the lower layer that is soonest whole without a block, or nil if the piece cannot do without it.
func (e *Engine) fallback(id wire.BlockID) (best *option) {
	q, p := &e.quality, e.inventory.pieces[id.Piece]
	cell, planned := p.blocks[id.Index].Cell, e.layerOf(p)
	if e.config.Adaptation.Fixed || q.extra.has(cell) || !planned.cells.has(cell) {
		return nil
	}
	least := 0
	for i := range q.options {
		o := &q.options[i]
		if o.cells.has(cell) || o.Rate >= planned.Rate {
			continue
		}
		bytes := 0
		for index := range p.missing(o.cells) {
			bytes += p.blocks[index].Size
		}
		if best == nil || bytes < least || bytes == least && e.config.Adaptation.Decision.Compare(o.Layer, best.Layer) > 0 {
			best, least = o, bytes
		}
	}
	return best
}

// FetchDeclined reports that a router cannot bring a block before it is due. Its piece, and the viewer, drop to a lower layer.
// The lowest is never optional, so a stalled viewer soon asks for what no router declines.
func (e *Engine) FetchDeclined(now time.Duration, id wire.BlockID) {
	if p := e.inventory.find(id); p == nil || p.state[id.Index]&fetching == 0 {
		return
	}
	lower := e.fallback(id)
	if lower == nil && e.wants(id, e.urgentEnd()) {
		e.FetchFailed(now, id)
		return
	}
	e.endFetch(now, id)
	e.server.retryDelay = 0
	if lower == nil {
		return
	}
	p, q := e.inventory.pieces[id.Piece], &e.quality
	if e.layerOf(p).Rate <= q.current.Rate {
		// The next pieces would fare no better, and each would waste the blocks that came before its decline.
		q.adapter.Retreat(now, layer.Conditions{Throughput: q.current.Rate, Available: e.available})
	}
	p.plan.option, p.plan.declined = lower, true
	e.inventory.recheck(id.Piece)
}
