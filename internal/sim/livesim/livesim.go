// Package livesim plays a live scenario as discrete events. The viewers' engine and player, the transmitters' push and
// the tracker's matching are the ones that ship. Every message is charged to the links, with its headers.
// A run depends on its scenario and seed alone.
package livesim

import (
	"cmp"
	"context"
	"math/rand/v2"
	"time"

	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/sim/network"
	"github.com/shoalvideo/shoal/internal/sim/scenario"
	"github.com/shoalvideo/shoal/internal/tracker/registry"
	"github.com/shoalvideo/shoal/internal/wire"
)

// Trial is a run. With only its first three fields set, it has the product's own settings.
type Trial struct {
	Scenario *scenario.Live
	Seed     uint64
	// Progress, if set, is given a fraction that rises to 1.
	Progress func(float64)

	// Source stands in for the scenario's layers, and Transport for WebRTC.
	Source    *Source
	Transport *Transport
	// Config stands in for live.DefaultConfig. If it has no Rescue, the mesh is a thesis's: its players keep a fixed lag,
	// the transmitter is a member like any other, and those who start at time 0 know each other at random.
	Config *live.Config
	// Push stands in for the settings that follow from the audience.
	Push *live.PushConfig
	// Observe is shown the audience every second, and OnPiece each piece as its turn comes for a viewer.
	Observe func(now time.Duration, viewers []*Viewer)
	OnPiece func(v *Viewer, at time.Duration, piece int)
}

type world struct {
	Trial
	clock     network.Clock
	network   network.Network
	transport Transport
	config    live.Config

	stream       stream
	tracker      node
	registry     *registry.Registry
	transmitters []*transmitter
	// viewers are those who are there, in the order that they came.
	viewers []*Viewer
	byID    map[wire.PeerID]*Viewer
	spare   []*letter

	// outcomes has one list for each class.
	outcomes [][]outcome
	// These count the bytes of blocks as they are sent.
	pushedBytes, fetchedBytes, peerBytes int64
}

// Run plays the trial for the scenario's duration.
func (t Trial) Run(ctx context.Context) (*Result, error) {
	s := t.Scenario
	w := &world{
		Trial: t, transport: WebRTC, config: live.DefaultConfig(), registry: registry.New(t.Seed),
		byID: map[wire.PeerID]*Viewer{}, outcomes: make([][]outcome, len(s.Viewers)),
	}
	if w.config.Delay = s.Stream.Delay; t.Config != nil {
		w.config = *t.Config
	}
	if t.Transport != nil {
		w.transport = *t.Transport
	}
	if t.Source == nil {
		w.Source = ingest(s, t.Seed)
	}
	w.network = network.Network{Clock: &w.clock, ChunkSize: w.transport.Burst}
	w.startTransmitters()
	w.startStream()
	w.startTracker()
	w.planAudience(rand.New(rand.NewPCG(t.Seed, 1)))

	record := recorder{every: max(time.Second, (s.Stream.Duration / timelinePoints).Round(time.Second))}
	for now := time.Duration(0); now < s.Stream.Duration; {
		now = min(now+time.Second, s.Stream.Duration)
		w.countAudience()
		if w.clock.RunUntil(now); ctx.Err() != nil || w.stream.failure != nil {
			return nil, cmp.Or(ctx.Err(), w.stream.failure)
		}
		if record.observe(w); t.Observe != nil {
			t.Observe(now, w.viewers)
		}
		if t.Progress != nil {
			t.Progress(now.Seconds() / s.Stream.Duration.Seconds())
		}
	}
	return w.result(&record), nil
}

func (w *world) thesis() bool { return w.config.Rescue == 0 }
