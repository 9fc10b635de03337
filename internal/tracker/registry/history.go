package registry

import (
	"cmp"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/stats"
)

// MaxSamples is an hour, at one sample every 5 s.
const MaxSamples = 720

// History keeps the latest samples of a Swarm's figures.
type History struct {
	samples []stats.Sample
	// last is the traffic as of the latest sample, if the next can be measured from it.
	last *stats.Traffic
}

// Record adds a sample, and drops the oldest if there are too many.
func (h *History) Record(now time.Time, swarm stats.Swarm) {
	sample := stats.Sample{
		TimeMillis: now.UnixMilli(), Viewers: swarm.Viewers, Downloaders: swarm.Downloaders, MaxDownloaders: swarm.MaxDownloaders,
		Load: swarm.Load, Transmitters: swarm.Transmitters.Ready, Egress: swarm.Transmitters.Egress,
	}
	if h.last != nil {
		// Counts fall when a tracker restarts.
		sample.BytesFromServers = max(0, swarm.BytesFromServers-h.last.BytesFromServers)
		sample.BytesFromPeers = max(0, swarm.BytesFromPeers-h.last.BytesFromPeers)
		sample.Stalls = max(0, swarm.Stalls-h.last.Stalls)
	}
	h.last = new(swarm.Traffic)
	// A clock that was set back must not leave the samples out of order.
	h.keep(append(h.samples[:h.search(sample.TimeMillis)], sample))
}

// Rebase says that the counts now cover other trackers, so their next change is not traffic.
func (h *History) Rebase() { h.last = nil }

// Inherit takes from another tracker's history the samples that are older than any here.
func (h *History) Inherit(samples []stats.Sample) {
	older := History{samples: samples}
	if len(h.samples) > 0 {
		samples = samples[:older.search(h.samples[0].TimeMillis)]
	}
	h.keep(slices.Concat(samples, h.samples))
}

// After returns a copy of the samples that are later than a time.
func (h *History) After(timeMillis int64) []stats.Sample {
	first := h.search(timeMillis)
	if first < len(h.samples) && h.samples[first].TimeMillis == timeMillis {
		first++
	}
	return append([]stats.Sample{}, h.samples[first:]...)
}

func (h *History) keep(samples []stats.Sample) { h.samples = samples[max(0, len(samples)-MaxSamples):] }

func (h *History) search(timeMillis int64) int {
	i, _ := slices.BinarySearchFunc(h.samples, timeMillis, func(s stats.Sample, t int64) int { return cmp.Compare(s.TimeMillis, t) })
	return i
}
