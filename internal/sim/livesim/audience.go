package livesim

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/sim/network"
	"github.com/shoalvideo/shoal/internal/sim/scenario"
	"github.com/shoalvideo/shoal/internal/titles"
	"github.com/shoalvideo/shoal/internal/wire"
)

// planAudience schedules the first arrival at each place. A place has a random source of its own,
// so the same people do the same things whatever the engine's settings.
func (w *world) planAudience(random *rand.Rand) {
	for index, class := range w.Scenario.Viewers {
		for i := range class.Count {
			at, own := class.Arrivals.Draw(random, i, class.Count), rand.New(rand.NewPCG(random.Uint64(), 3))
			if class.LeaveAt == 0 || at < class.LeaveAt {
				w.clock.After(at, func() { w.arrive(index, own) })
			}
		}
	}
}

func (w *world) arrive(classIndex int, random *rand.Rand) {
	class, now := &w.Scenario.Viewers[classIndex], w.clock.Now()
	config := w.config
	config.Self, config.Limits.Highest = wire.PeerID(random.Uint64()|1), w.highestLevel(class.Screen)
	// Otherwise it assumes what a browser does, until it has measured.
	if uplink := float64(class.Uplink); class.LinkKnown || uplink == 0 || uplink > config.Uplink {
		config.Uplink = uplink
	}
	v := &Viewer{
		Engine: live.New(now, config, w.stream.Stream), Class: classIndex, Joined: now,
		server: w.transmitters[random.IntN(len(w.transmitters))], fetches: map[wire.BlockID]*fetch{},
		unreachable: random.Float64() < class.Unreachable,
	}
	v.station = station{
		node: node{
			world: w, id: config.Self, delay: class.Delay,
			up: network.NewLink(float64(class.Uplink)), down: network.NewLink(float64(class.Downlink)),
		},
		stepper: network.Stepper{Clock: &w.clock, Step: v.step}, decider: v,
	}
	v.player = live.NewPlayer(now, v.Engine)
	if v.player.FixedLag = w.thesis(); w.OnPiece != nil {
		v.player.OnPiece = func(at time.Duration, piece, _ int) { w.OnPiece(v, at, piece) }
	}
	w.viewers, w.byID[v.id] = append(w.viewers, v), v
	if w.thesis() && now == 0 {
		w.registry.Announce(channel, v.id, "", v.Engine.Report(now))
	}

	// The manifest takes a round trip, and the tracker's WebSocket is opened after it.
	trip := 2 * v.delayTo(&v.server.node)
	w.clock.After(trip, v.event(func() { w.clock.After((socketTrips+1)*trip, v.event(v.announce)) }))
	w.planDeparture(v, random)
}

func (w *world) planDeparture(v *Viewer, random *rand.Rand) {
	class, now := &w.Scenario.Viewers[v.Class], w.clock.Now()
	crashes := random.Float64() < class.Crashes
	if churn := class.Churn; churn != nil {
		at := max(now, churn.Start) + time.Duration(random.ExpFloat64()*float64(churn.MeanGap(1)))
		if class.LeaveAt == 0 || at < class.LeaveAt {
			w.clock.After(at-now, func() {
				v.leave(crashes)
				w.arrive(v.Class, random)
			})
			return
		}
	}
	if class.LeaveAt > 0 {
		w.clock.After(class.LeaveAt-now, func() { v.leave(crashes) })
	}
}

// highestLevel returns the best level that suits a screen, or 0 for any.
func (w *world) highestLevel(screen scenario.Screen) (highest int) {
	if screen == (scenario.Screen{}) {
		return 0
	}
	suiting := titles.Of(w.Scenario.Manifest, titles.Main).Layers.Playable(layer.Device{Width: screen.Width, Height: screen.Height})
	for i, level := range w.Source.Levels {
		if i == 0 || slices.ContainsFunc(suiting, func(l layer.Layer) bool { return slices.Equal(l.Cells, level.Video) }) {
			highest = i + 1
		}
	}
	return highest
}
