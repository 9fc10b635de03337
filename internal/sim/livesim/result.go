package livesim

import (
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/stats"
)

const timelinePoints = 300

// Result is the outcome of a run. Rates are in bit/s.
type Result struct {
	// Simulated is always true, and so is Live.
	Simulated bool   `json:"simulated"`
	Live      bool   `json:"live"`
	Scenario  string `json:"scenario"`
	Seed      uint64 `json:"seed"`
	Report

	SimulatedSeconds float64 `json:"simulatedSeconds"`
	PeakViewers      int     `json:"peakViewers"`
	Levels           int     `json:"levels"`
	// EgressBytes is all that the transmitters put on the wire. PushedBytes is that of the blocks that they pushed.
	EgressBytes int64 `json:"egressBytes"`
	PushedBytes int64 `json:"pushedBytes"`
	// EgressCost is at the scenario's price, and CostWithoutPeers that of every byte played.
	EgressCost       float64 `json:"egressCost"`
	CostWithoutPeers float64 `json:"costWithoutPeers"`

	// Events is the size of the run's work.
	Events uint64 `json:"-"`

	Classes  []Class `json:"classes"`
	Timeline []Point `json:"timeline"`
}

// Report sums some viewers' own counts, from each one's arrival. Bytes are those of blocks.
type Report struct {
	// Viewers counts all who came. Started are those who saw a picture.
	Viewers int `json:"viewers"`
	Started int `json:"started"`

	// BytesFromServers has the pushed blocks in it. BytesFromPeers leaves out blocks that were held already.
	BytesFromServers int64   `json:"bytesFromServers"`
	BytesFromPeers   int64   `json:"bytesFromPeers"`
	BytesDuplicate   int64   `json:"bytesDuplicate"`
	BytesUploaded    int64   `json:"bytesUploaded"`
	BytesPlayed      int64   `json:"bytesPlayed"`
	Offload          float64 `json:"offload"`
	// ControlShare is the part of what viewers received that was not a block's packets.
	ControlShare float64 `json:"controlShare"`

	StartupSecondsMedian float64 `json:"startupSecondsMedian"`
	Stalls               int     `json:"stalls"`
	StallSeconds         float64 `json:"stallSeconds"`
	PiecesPlayed         int     `json:"piecesPlayed"`
	PiecesSkipped        int     `json:"skippedPieces"`
	// DelaySeconds, from the ingest to the screen, and Level are means over the pieces played.
	DelaySeconds      float64 `json:"delaySeconds"`
	WorstDelaySeconds float64 `json:"delaySecondsMax"`
	Level             float64 `json:"levelMean"`
}

// Class is the outcome for one class of viewers.
type Class struct {
	Name string `json:"name"`
	Report
}

// Point is the state of a run at a moment. Its rates are of blocks, and are means since the point before.
type Point struct {
	Seconds float64 `json:"seconds"`
	Viewers int     `json:"viewers"`
	Stalled int     `json:"stalled"`
	// Level is the mean that viewers are fetching.
	Level    float64 `json:"level"`
	Pushed   float64 `json:"pushed"`
	Fetched  float64 `json:"fetched"`
	PeerRate float64 `json:"peerRate"`
}

type outcome struct {
	live.Outcome
	traffic           engine.Counters
	received, control int64
}

func (v *Viewer) outcome() outcome {
	return outcome{v.player.Outcome(v.world.clock.Now()), v.Engine.Counters(), v.Received, v.Control}
}

func summarize(outcomes []outcome) Report {
	r := Report{Viewers: len(outcomes)}
	var startups []time.Duration
	var received, control int64
	for _, o := range outcomes {
		if o.Started {
			startups = append(startups, o.Startup)
		}
		r.BytesFromServers += o.traffic.FromServers
		r.BytesFromPeers += o.traffic.FromPeers
		r.BytesDuplicate += o.traffic.Duplicate
		r.BytesUploaded += o.traffic.Uploaded
		r.BytesPlayed += o.Bytes
		r.Stalls += o.Stalls
		r.StallSeconds += o.Stalled.Seconds()
		r.PiecesPlayed += o.Pieces
		r.PiecesSkipped += o.Missed
		r.DelaySeconds += o.Delays.Seconds()
		r.WorstDelaySeconds = max(r.WorstDelaySeconds, o.WorstDelay.Seconds())
		r.Level += float64(o.Levels)
		received, control = received+o.received, control+o.control
	}
	if r.Started = len(startups); r.Started > 0 {
		slices.Sort(startups)
		r.StartupSecondsMedian = (startups[(r.Started-1)/2] + startups[r.Started/2]).Seconds() / 2
	}
	r.Offload, r.ControlShare = stats.Offload(r.BytesFromServers, r.BytesFromPeers), float64(control)/float64(max(received, 1))
	r.DelaySeconds /= float64(max(r.PiecesPlayed, 1))
	r.Level /= float64(max(r.PiecesPlayed, 1))
	return r
}

type recorder struct {
	every                  time.Duration
	timeline               []Point
	peakViewers            int
	pushed, fetched, peers int64
}

func (r *recorder) observe(w *world) {
	now := w.clock.Now()
	if r.peakViewers = max(r.peakViewers, len(w.viewers)); now%r.every != 0 {
		return
	}
	rate := func(bytes int64) float64 { return 8 * float64(bytes) / r.every.Seconds() }
	point := Point{
		Seconds: now.Seconds(), Viewers: len(w.viewers),
		Pushed: rate(w.pushedBytes - r.pushed), Fetched: rate(w.fetchedBytes - r.fetched), PeerRate: rate(w.peerBytes - r.peers),
	}
	for _, v := range w.viewers {
		if point.Level += float64(v.Engine.Target()); !v.player.Playing() && v.player.Outcome(now).Started {
			point.Stalled++
		}
	}
	point.Level /= float64(max(len(w.viewers), 1))
	r.timeline, r.pushed, r.fetched, r.peers = append(r.timeline, point), w.pushedBytes, w.fetchedBytes, w.peerBytes
}

func (w *world) result(r *recorder) *Result {
	for _, v := range w.viewers {
		w.outcomes[v.Class] = append(w.outcomes[v.Class], v.outcome())
	}
	s := w.Scenario
	result := &Result{
		Simulated: true, Live: true, Scenario: s.Name, Seed: w.Seed, Report: summarize(slices.Concat(w.outcomes...)),
		SimulatedSeconds: w.clock.Now().Seconds(), PeakViewers: r.peakViewers, Levels: len(w.Source.Levels),
		PushedBytes: w.pushedBytes, Timeline: r.timeline, Events: w.clock.Events(),
	}
	for _, t := range w.transmitters {
		result.EgressBytes += t.Sent
	}
	result.EgressCost = float64(result.EgressBytes) / 1e9 * s.PricePerGB
	result.CostWithoutPeers = float64(result.BytesPlayed) / 1e9 * s.PricePerGB
	for i, outcomes := range w.outcomes {
		result.Classes = append(result.Classes, Class{Name: s.Viewers[i].Name, Report: summarize(outcomes)})
	}
	return result
}
