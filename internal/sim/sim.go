// Package sim plays a scenario as discrete events. The peers' engine, the tracker's matching, the router's
// allocation and the scaling decision are the ones that ship; this package stands in for the clock and the network.
// A run depends on its scenario and seed alone.
package sim

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/shoalvideo/shoal/internal/capacity"
	"github.com/shoalvideo/shoal/internal/engine/playback"
	"github.com/shoalvideo/shoal/internal/engine/viewer"
	"github.com/shoalvideo/shoal/internal/sim/network"
	"github.com/shoalvideo/shoal/internal/sim/scenario"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/tracker/registry"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	channel = "title"
	// A chunk takes this long on the slowest link, within these sizes.
	chunkTime                  = 100 * time.Millisecond
	minChunkSize, maxChunkSize = 2 << 10, 16 << 10
	timelinePoints             = 300
)

// epoch is the start of a run, for the packages that take a date.
var epoch = time.Unix(0, 0)

type world struct {
	*scenario.Scenario
	clock   network.Clock
	network network.Network
	model   capacity.Model

	registry *registry.Registry
	swarm    stats.Swarm
	fleet    fleet
	subnets  map[string]*subnet
	peers    map[wire.PeerID]*peer

	// outcomes has one list for each class.
	outcomes [][]viewer.Outcome
	// remaining counts the viewers who have yet to leave, and lastArrival is when the last joins.
	remaining   int
	lastArrival time.Duration
	peerBytes   int64
}

// Run plays a scenario until every viewer has left. progress, if set, is given a fraction that rises to 1.
func Run(ctx context.Context, s *scenario.Scenario, seed uint64, progress func(float64)) (*Result, error) {
	return Trial{Scenario: s, Seed: seed, Progress: progress}.Run(ctx)
}

// Trial is a run that may be set up to compare ways of scaling.
type Trial struct {
	Scenario *scenario.Scenario
	Seed     uint64
	Progress func(float64)
	// Scaler, if set, stands in for the shipped one.
	Scaler Scaler
	// AtLeast keeps the run going after the last viewer has left, so that runs are charged for the same time.
	AtLeast time.Duration
}

// Run plays the trial.
func (t Trial) Run(ctx context.Context) (*Result, error) {
	s, seed, progress := t.Scenario, t.Seed, t.Progress
	w := &world{
		Scenario: s,
		model:    capacity.Model{PrefetchFactor: s.Capacity.PrefetchFactor, UploadUtilization: s.Capacity.UploadUtilization},
		registry: registry.New(seed),
		subnets:  map[string]*subnet{},
		peers:    map[wire.PeerID]*peer{},
		outcomes: make([][]viewer.Outcome, len(s.Viewers)),
	}
	w.network = network.Network{Clock: &w.clock, ChunkSize: chunkSize(s)}
	for _, n := range s.Subnets {
		w.subnets[n.Name] = newSubnet(w, n)
	}
	w.startFleet(t.Scaler)
	w.planAudience(rand.New(rand.NewPCG(seed, 1)))

	expected := w.lastArrival + s.Media.Duration
	record := recorder{every: max(time.Second, (expected / timelinePoints).Round(time.Second))}
	for now := time.Duration(0); w.remaining > 0 || now < t.AtLeast; now += time.Second {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		w.clock.RunUntil(now)
		w.swarm = registry.Summarize(w.model, w.registry.Channels(w.date()), w.fleet.usage())
		w.swarm.Complete = true
		w.fleet.tick()
		record.observe(w)
		if progress != nil {
			progress(min(now.Seconds()/expected.Seconds(), 0.99))
		}
	}
	if progress != nil {
		progress(1)
	}
	return w.result(seed, &record), nil
}

func (w *world) date() time.Time { return epoch.Add(w.clock.Now()) }

// stalled counts the viewers who are waiting in the middle of the title.
func (w *world) stalled() (count int) {
	for _, p := range w.peers {
		if p.viewer != nil && p.viewer.State() == playback.Stalled {
			count++
		}
	}
	return count
}

func chunkSize(s *scenario.Scenario) int {
	size := float64(maxChunkSize)
	for _, class := range s.Viewers {
		size = min(size, class.Downlink.BytesPerSecond()*chunkTime.Seconds())
		if class.Uplink > 0 {
			size = min(size, class.Uplink.BytesPerSecond()*chunkTime.Seconds())
		}
	}
	return max(int(size), minChunkSize)
}
