package scheduled

import (
	"cmp"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// A server that has been busy for this long is giving all that it can.
	saturatedAfter = 3 * time.Second
	// headroom leaves some throughput for catching up, and for segments above the mean rate.
	headroom = 0.8
	// A layer that was given up is tried again after firstTrial, and then ever more seldom.
	firstTrial, longestTrial = time.Minute, 16 * time.Minute
)

// room is the choice of what to fetch. Only peers that agree on it can work out each other's plans.
type room struct {
	id uint32
	// cells are the layer's and the sound's, and rate is η.
	cells wire.Bits
	rate  float64

	layer, ceiling layer.Layer
	sound          []int
	soundRate      float64
	// limit, unless it is 0, is the rate that the servers were seen to sustain. It is lifted at liftAt.
	limit         float64
	liftAt, trial time.Duration
}

// chooseRoom has the peer rejoin if the device, the sound or the limit calls for other cells.
func (e *Engine) chooseRoom() {
	r, before := &e.room, e.room.layer
	if len(e.title.Layers) > 0 {
		device, decision := e.config.Device, e.config.Adaptation.Decision
		if device.Downlink > 0 {
			device.Downlink = max(device.Downlink-r.soundRate, 1)
		}
		playable := e.title.Layers.Playable(device)
		r.ceiling = decision.Best(playable)
		r.layer = decision.Best(playable.Keep(func(l layer.Layer) bool { return r.limit == 0 || l.Rate+r.soundRate <= r.limit }))
	}
	var cells wire.Bits
	for _, cell := range slices.Concat(r.layer.Cells, r.sound) {
		cells.Add(cell)
	}
	r.rate = max(r.layer.Rate+r.soundRate, 1)
	if r.id != 0 && slices.Equal(cells, r.cells) {
		return
	}
	// FNV-1a. Rooms that collided would only refuse each other's pulls.
	const basis, prime = 2166136261, 16777619
	id := (basis ^ uint32(e.segmentPieces)) * prime
	for _, b := range cells {
		id = (id ^ uint32(b)) * prime
	}
	r.id, r.cells, e.stale = max(id, 1), cells, true
	e.chain.table, e.protection.tried, e.protection.lost = nil, nil, nil
	e.settle(before)
}

// Select sets the cells to fetch beside those of the layer, and their rate in bit/s.
func (e *Engine) Select(cells []int, rate float64) {
	e.room.sound, e.room.soundRate = slices.Clone(cells), rate
	e.chooseRoom()
}

// SetDevice chooses the layer afresh, after a resize or on a new network.
func (e *Engine) SetDevice(_ time.Duration, device layer.Device) {
	e.config.Device, e.room.limit = device, 0
	e.chooseRoom()
}

// Replan gives up the pieces that are whole at an earlier layer, so that a viewer's own choice shows at once.
func (e *Engine) Replan() {
	for _, p := range e.inventory.kept() {
		if p != nil && p.settled != nil {
			p.settled, e.stale = nil, true
		}
	}
	e.inventory.recheck()
}

// Layer returns the layer that a piece is to be played at. It is the zero Layer for a title with no ladder.
func (e *Engine) Layer(number int) layer.Layer {
	if p := e.inventory.pieces[number]; p != nil && p.settled != nil {
		return *p.settled
	}
	return e.room.layer
}

// Ceiling returns the layer that the device would get if nothing were short.
func (e *Engine) Ceiling() layer.Layer { return e.room.ceiling }

// receiveRate is R_T. A room is chosen to fit it, and the lowest must be fetched even if it does not.
func (e *Engine) receiveRate() float64 {
	return max(e.room.rate, cmp.Or(e.room.limit, e.config.Receive, e.config.Device.Downlink, 2*e.room.rate))
}

func (e *Engine) canLower() bool {
	return len(e.title.Layers) > 0 && e.room.layer.Rate > e.title.Layers.Base().Rate
}

// adapt moves to a lower room when playback is running dry though the servers are giving all that they can.
func (e *Engine) adapt(now time.Duration) {
	r, s := &e.room, &e.server
	if e.config.Rescue == 0 || e.config.Adaptation.Fixed {
		return
	}
	if r.limit > 0 && now >= r.liftAt {
		r.limit = 0
		e.chooseRoom()
	}
	busy := now - s.busySince
	if len(s.fetching) == 0 || busy < saturatedAfter {
		return
	}
	// With nothing at all, the fault is not the layer's.
	throughput := 8 * float64(e.counters.FromServers+e.counters.FromPeers-s.bytesThen) / busy.Seconds()
	if throughput > 0 && throughput < r.rate && e.lead(now, e.wholeUntil()) <= e.config.Rescue && e.canLower() {
		r.trial = min(max(2*r.trial, firstTrial), longestTrial)
		r.limit, r.liftAt = headroom*throughput, now+r.trial
		e.chooseRoom()
	}
	if throughput > 0 {
		e.measureAfresh(now)
	}
}
