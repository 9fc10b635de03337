package mesh

import (
	"math"
	"time"

	"github.com/shoalvideo/shoal/internal/layer"
)

const (
	// A piece that is this near is played at whatever layer is whole, once the viewer has been given startGrace.
	lastMoment, startGrace = 300 * time.Millisecond, time.Second
	// A server that has been busy for this long is giving all that it can.
	saturatedAfter = time.Second
	// A measure of the server that is this old no longer argues against trying a better layer.
	staleAfter = 20 * time.Second
)

// quality is the choice of cells to fetch.
type quality struct {
	// adapter is nil for a title with no ladder.
	adapter *layer.Adapter
	// options are the layers that suit the device.
	options          []option
	current, ceiling *option

	// extra is what the host selected, such as a sound track.
	extra     cellSet
	extraRate float64
	// seeks voids the plans that were made before the last one.
	seeks int
	// overdue is the lead of the first piece that peers can no longer be left to deliver.
	overdue   time.Duration
	retreated time.Duration
}

type option struct {
	layer.Layer
	cells cellSet
}

// plan is the layer that a piece was given when it entered the urgent window.
type plan struct {
	*option
	seeks   int
	entered time.Duration
	// declined is set once a router has turned down a block of the piece, which is then not added to.
	declined bool
}

// noVideo stands in for the layer of a title with no ladder.
var noVideo = new(option)

func (e *Engine) startAdapting(now time.Duration) {
	q := &e.quality
	q.current, q.ceiling = noVideo, noVideo
	if e.config.Seeder {
		for cell := range e.title.Cells {
			q.extra.add(cell)
		}
		if len(e.title.Layers) > 0 {
			q.extraRate = layer.Bandwidth.Best(e.title.Layers).Rate
		}
	} else if len(e.title.Layers) > 0 {
		q.adapter = layer.NewAdapter(now, e.config.Adaptation, e.title.Layers, e.config.Device)
		e.SetDevice(now, e.config.Device)
	}
}

// SetDevice chooses the layer afresh, after a resize or on a new network.
func (e *Engine) SetDevice(now time.Duration, device layer.Device) {
	q := &e.quality
	if q.adapter == nil {
		return
	}
	e.config.Device = device
	if device.Downlink > 0 {
		device.Downlink = max(device.Downlink-q.extraRate, 1)
	}
	q.adapter.SetDevice(now, device)
	q.options = nil
	for _, l := range q.adapter.Playable() {
		q.options = append(q.options, option{l, cellsOf(l.Cells)})
	}
	q.current, q.ceiling = q.optionOf(q.adapter.Current()), q.optionOf(q.adapter.Ceiling())
	e.inventory.recheck(0)
}

// Replan forgets the layers that pieces were given, so that a viewer's own choice shows at once.
func (e *Engine) Replan() {
	for _, p := range e.inventory.pieces {
		if p != nil {
			p.plan = plan{}
		}
	}
	e.inventory.recheck(0)
	e.nextPlan = 0
}

// Select sets the cells to fetch beside those of the layer, and their rate in bit/s.
func (e *Engine) Select(cells []int, rate float64) {
	q := &e.quality
	first := q.extra == cellSet{}
	q.extra, q.extraRate, e.nextPlan = cellsOf(cells), rate, 0
	e.inventory.recheck(0)
	if first && e.config.Device.Downlink > 0 {
		e.SetDevice(e.joined, e.config.Device)
	}
}

// Layer returns the layer that a piece is to be played at. It is the zero Layer for a title with no ladder.
func (e *Engine) Layer(number int) layer.Layer {
	if p := e.inventory.pieces[number]; p != nil {
		return e.layerOf(p).Layer
	}
	return e.quality.current.Layer
}

// Ceiling returns the layer that the device would get if nothing were short.
func (e *Engine) Ceiling() layer.Layer { return e.quality.ceiling.Layer }

func (q *quality) optionOf(l layer.Layer) *option {
	for i := range q.options {
		if q.options[i].Position == l.Position {
			return &q.options[i]
		}
	}
	return noVideo
}

func (e *Engine) layerOf(p *piece) *option {
	if p.plan.option != nil {
		return p.plan.option
	}
	return e.quality.current
}

func (e *Engine) wantedOf(p *piece) cellSet { return e.layerOf(p).cells.with(e.quality.extra) }

func (e *Engine) selectedCells() cellSet { return e.quality.current.cells.with(e.quality.extra) }

func (e *Engine) ceilingRate() float64 { return e.quality.ceiling.Rate + e.quality.extraRate }

func (e *Engine) currentRate() float64 { return e.quality.current.Rate + e.quality.extraRate }

// planLayer settles which layer a piece in the urgent window is fetched at. A piece keeps its layer when the
// viewer's goes up, unless there is time to add to it, and drops with the viewer's unless it is whole.
func (e *Engine) planLayer(now time.Duration, number int, p *piece) {
	q := &e.quality
	fresh := p.plan.option == nil || p.plan.seeks != q.seeks
	if fresh && p.plan.option != nil && p.holds(p.plan.cells) && e.lead(number) <= e.config.buffer() {
		// The player has been told that it can play this, and there is no time to improve on it.
		p.plan.seeks, p.plan.entered = q.seeks, now
		return
	}
	if fresh {
		p.plan = plan{option: q.current, seeks: q.seeks, entered: now}
	}
	if q.adapter == nil || e.config.Adaptation.Fixed {
		return
	}
	lead, whole := e.lead(number), p.holds(p.plan.cells)
	switch {
	case !fresh && whole && (p.plan.option == q.current || p.plan.declined || lead <= e.config.buffer() || !p.plan.cells.within(q.current.cells)):
		return
	case whole && !fresh, q.current.Rate < p.plan.Rate:
		p.plan.option = q.current
	}
	if p.bytes == 0 {
		return
	}
	due := lead < lastMoment && now-e.joined >= startGrace
	if best := e.bestHeld(p); best != nil && (due || e.config.Adaptation.Decision.Compare(best.Layer, p.plan.Layer) > 0) {
		p.plan.option = best
	}
}

func (e *Engine) bestHeld(p *piece) (best *option) {
	for i := range e.quality.options {
		o := &e.quality.options[i]
		if p.holds(o.cells) && (best == nil || e.config.Adaptation.Decision.Compare(o.Layer, best.Layer) > 0) {
			best = o
		}
	}
	return best
}

// adapt runs progressive quality adaptation, and reports whether the layer changed.
func (e *Engine) adapt(now time.Duration) bool {
	q, s := &e.quality, &e.server
	if q.adapter == nil {
		return false
	}
	throughput := s.throughput(now)
	if e.uploads.load >= 1 && s.saturated(now) && !math.IsInf(throughput, 1) {
		// The whole Swarm is short, so what was measured will not last: below half a buffer, less and less of it is counted on.
		throughput *= min(1, 2*max(0, e.Buffered()-e.position+e.ahead).Seconds()/e.config.buffer().Seconds())
	}
	observe := func() layer.Conditions {
		return layer.Conditions{
			// Pieces that are left to peers by choice count as buffered: a server could bring them in time.
			Fill:       min(q.overdue.Seconds()/e.config.buffer().Seconds(), 1),
			Throughput: throughput - q.extraRate,
			Untested:   now-s.speed.lastActive > staleAfter,
			Available:  e.available,
		}
	}
	strained := s.retryDelay > 0 || s.saturated(now) && throughput < e.currentRate()
	if strained && q.overdue < e.config.UrgentWindow && now-q.retreated >= saturatedAfter/2 {
		q.retreated = now
		q.adapter.Retreat(now, observe())
	}
	q.adapter.Advance(now, observe)
	if q.adapter.Current().Position == q.current.Position {
		return false
	}
	q.current = q.optionOf(q.adapter.Current())
	e.inventory.recheck(0)
	return true
}

// available reports whether a layer's blocks in the urgent window can all be had. A server that answers has every one.
func (e *Engine) available(l layer.Layer) bool {
	if e.server.retryDelay == 0 {
		return true
	}
	cells := cellsOf(l.Cells)
	for _, p := range e.inventory.pieces[e.currentPiece():e.urgentEnd()] {
		if p == nil || p.holds(e.wantedOf(p)) {
			continue
		}
		for index := range p.missing(cells) {
			if p.holders[index] == 0 {
				return false
			}
		}
	}
	return true
}
