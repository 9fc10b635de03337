package sim

import (
	"math/rand/v2"
	"time"

	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/engine/playback"
	"github.com/shoalvideo/shoal/internal/engine/viewer"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/sim/network"
	"github.com/shoalvideo/shoal/internal/sim/scenario"
	"github.com/shoalvideo/shoal/internal/wire"
)

const meanPause = 30 * time.Second

// planAudience schedules every arrival. Each viewer has a random source of its own,
// so the same people do the same things whatever the engine's settings.
func (w *world) planAudience(random *rand.Rand) {
	for i := range w.Peers.Replicas {
		w.startSeeder(wire.PeerID(scenario.MaxViewers+i), uint64(i))
	}
	for index := range w.Viewers {
		class := &w.Viewers[index]
		for i := range class.Count {
			id, at, seed := wire.PeerID(w.remaining), class.Arrivals.Draw(random, i, class.Count), random.Uint64()
			w.remaining++
			w.lastArrival = max(w.lastArrival, at)
			w.clock.After(at, func() { w.startViewer(id, index, seed) })
		}
	}
}

func scaled(d time.Duration, factor float64) time.Duration { return time.Duration(float64(d) * factor) }

func (w *world) startSeeder(id wire.PeerID, seed uint64) {
	config := mesh.SeederConfig(float64(w.Peers.Uplink))
	config.Seed = seed
	p := &peer{id: id, delay: w.Transmitters.Delay, up: network.NewLink(config.Uplink), engine: mesh.New(0, config, w.Media.Title)}
	w.join(p)
}

func (w *world) engineConfig(class *scenario.Class, seed uint64) mesh.Config {
	config := mesh.DefaultConfig()
	config.Seed, config.Uplink = seed, float64(class.Uplink)
	config.Device = layer.Device{Width: class.Screen.Width, Height: class.Screen.Height}
	if class.LinkKnown {
		config.Device.Downlink = float64(class.Downlink)
	} else if class.Uplink > 0 {
		// It assumes what shoal peer does, until it has measured.
		config.Uplink = max(config.Uplink, mesh.DefaultConfig().Uplink)
	}
	a := w.Adaptation
	config.Adaptation = layer.Policy{Decision: a.Decision, Switching: a.Switching, Interval: a.Interval, Fixed: a.Mode != scenario.Progressive}
	if a.Mode == scenario.None {
		config.Device = layer.Device{}
	}
	config.PrefetchWindow, config.Bias = w.Sharing.PrefetchWindow, w.Sharing.Bias
	config.Prefetch = map[string]mesh.Prefetch{scenario.RarestFirst: mesh.RarestFirst, scenario.InOrder: mesh.InOrder}[w.Sharing.Prefetch]
	if !w.Sharing.Enabled {
		config.Uplink, config.MaxSenders, config.MaxReceivers = 0, 0, 0
	}
	return config
}

func (w *world) startViewer(id wire.PeerID, classIndex int, seed uint64) {
	class, random := &w.Viewers[classIndex], rand.New(rand.NewPCG(seed, 2))
	p := &peer{
		id: id, delay: class.Delay, subnet: w.subnets[class.Subnet], unreachable: random.Float64() < class.Unreachable,
		up: network.NewLink(float64(class.Uplink)), down: network.NewLink(float64(class.Downlink)),
	}
	crashes, linger := random.Float64() < class.Crashes, scaled(class.Linger, random.Float64())
	// Seeking back could keep a viewer for ever, so nobody plays more than twice the title.
	stays, exitsAt := 2*w.Media.Duration, random.Float64()
	if random.Float64() < class.EarlyExits {
		stays = scaled(w.Media.Duration, exitsAt)
	}
	leaving := false
	leave := func() {
		if p.engine == nil {
			return
		}
		outcome := p.viewer.Outcome()
		outcome.FromRouters = p.fromRouters
		w.outcomes[classIndex] = append(w.outcomes[classIndex], outcome)
		w.remaining--
		p.leave(crashes)
	}
	p.watch = func() {
		switch metrics := p.viewer.Metrics(); {
		case leaving:
		case p.viewer.State() == playback.Ended:
			leaving = true
			w.clock.After(linger, leave)
		case metrics.Played >= stays || metrics.TotalDelay()+metrics.Seeking >= class.Patience:
			leaving = true
			w.clock.After(0, leave)
		}
	}

	arrived := w.clock.Now()
	// The manifest takes a round trip.
	w.clock.After(2*(class.Delay+w.Transmitters.Delay), func() {
		p.engine = mesh.New(w.clock.Now(), w.engineConfig(class, seed), w.Media.Title)
		p.viewer = viewer.New(arrived, p.engine, w.Media.Title, w.Media.Sound, w.Media.SoundRate)
		w.join(p)
		if class.LeaveAt > 0 {
			w.clock.After(max(0, class.LeaveAt-w.clock.Now()), leave)
		}
		w.nowAndThen(p, rand.New(rand.NewPCG(seed, 3)), class.Seeks, func(random *rand.Rand) {
			p.viewer.Jump(w.clock.Now(), scaled(w.Media.Duration, random.Float64()))
		})
		w.nowAndThen(p, rand.New(rand.NewPCG(seed, 4)), class.Pauses, func(random *rand.Rand) {
			p.setPaused(true)
			w.clock.After(scaled(meanPause, random.ExpFloat64()), func() { p.setPaused(false) })
		})
	})
}

// nowAndThen has a viewer do something at random, so many times on average in the title's length.
func (w *world) nowAndThen(p *peer, random *rand.Rand, times float64, act func(*rand.Rand)) {
	if times == 0 {
		return
	}
	w.clock.After(scaled(w.Media.Duration, min(random.ExpFloat64()/times, 1000)), func() {
		if p.engine != nil && p.viewer.State() != playback.Ended {
			act(random)
			p.wake()
			w.nowAndThen(p, random, times, act)
		}
	})
}

func (p *peer) setPaused(paused bool) {
	if p.engine != nil {
		p.viewer.Drive(p.world.clock.Now())
		p.viewer.SetPaused(paused)
	}
}
