package sim

import (
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine/viewer"
)

// Result is the outcome of a run. Rates are in bit/s.
type Result struct {
	// Simulated is always true. It tells these figures from those of real peers, which have the same keys.
	Simulated bool   `json:"simulated"`
	Scenario  string `json:"scenario"`
	Seed      uint64 `json:"seed"`
	viewer.Report

	SimulatedSeconds   float64 `json:"simulatedSeconds"`
	PeakViewers        int     `json:"peakViewers"`
	PeakTransmitters   int     `json:"peakTransmitters"`
	TransmitterSeconds int     `json:"transmitterSeconds"`
	// EgressBytes is all that the transmitters sent: to viewers, routers and peer pods.
	EgressBytes int64 `json:"egressBytes"`
	// EgressCost is at the scenario's price, and CostWithoutPeers that of every byte played.
	EgressCost       float64 `json:"egressCost"`
	CostWithoutPeers float64 `json:"costWithoutPeers"`

	// Events is the size of the run's work.
	Events uint64 `json:"-"`

	Classes  []Class `json:"classes"`
	Timeline []Point `json:"timeline"`
}

// Class is the outcome for one class of viewers.
type Class struct {
	Name string `json:"name"`
	viewer.Report
}

// Point is the state of a run at a moment. Its rates are means since the point before.
type Point struct {
	Seconds        float64  `json:"seconds"`
	Viewers        int      `json:"viewers"`
	Stalled        int      `json:"stalled"`
	Downloaders    int      `json:"downloaders"`
	MaxDownloaders *float64 `json:"maxDownloaders"`
	Load           float64  `json:"load"`
	// Transmitters counts those that are ready.
	Transmitters int `json:"transmitters"`
	// Starting counts those that are not.
	Starting int     `json:"starting"`
	Egress   float64 `json:"egress"`
	PeerRate float64 `json:"peerRate"`
}

type recorder struct {
	every                         time.Duration
	timeline                      []Point
	peakViewers, peakTransmitters int
	egressBytes, peerBytes        int64
}

func (r *recorder) observe(w *world) {
	viewers := len(w.peers) - w.Peers.Replicas
	r.peakViewers, r.peakTransmitters = max(r.peakViewers, viewers), max(r.peakTransmitters, len(w.fleet.transmitters))
	if w.clock.Now()%r.every != 0 {
		return
	}
	r.timeline = append(r.timeline, Point{
		Seconds: w.clock.Now().Seconds(), Viewers: viewers, Stalled: w.stalled(),
		Downloaders: w.swarm.Downloaders, MaxDownloaders: w.swarm.MaxDownloaders, Load: w.swarm.Load,
		Transmitters: w.swarm.Transmitters.Ready, Starting: len(w.fleet.transmitters) - len(w.fleet.ready()),
		Egress:   8 * float64(w.fleet.bytes-r.egressBytes) / r.every.Seconds(),
		PeerRate: 8 * float64(w.peerBytes-r.peerBytes) / r.every.Seconds(),
	})
	r.egressBytes, r.peerBytes = w.fleet.bytes, w.peerBytes
}

func (w *world) result(seed uint64, r *recorder) *Result {
	result := &Result{
		Simulated: true, Scenario: w.Name, Seed: seed, Report: viewer.Summarize(slices.Concat(w.outcomes...)),
		SimulatedSeconds: w.clock.Now().Seconds(), PeakViewers: r.peakViewers, PeakTransmitters: r.peakTransmitters,
		TransmitterSeconds: w.fleet.seconds, EgressBytes: w.fleet.bytes, Timeline: r.timeline, Events: w.clock.Events(),
	}
	result.EgressCost = float64(result.EgressBytes) / 1e9 * w.PricePerGB
	result.CostWithoutPeers = float64(result.BytesPlayed) / 1e9 * w.PricePerGB
	for i, outcomes := range w.outcomes {
		result.Classes = append(result.Classes, Class{Name: w.Viewers[i].Name, Report: viewer.Summarize(outcomes)})
	}
	return result
}
