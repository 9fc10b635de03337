package registry

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/shoalvideo/shoal/internal/capacity"
	"github.com/shoalvideo/shoal/internal/stats"
)

// Merge joins the channels of several trackers, keyed by tracker. A channel's audience is taken from
// its owner alone, so that a peer on its way from one tracker to another is never counted twice.
func Merge(byTracker map[string][]stats.Channel, owner func(channel string) string) []stats.Channel {
	merged := map[string]stats.Channel{}
	for tracker, channels := range byTracker {
		for _, c := range channels {
			sum := merged[c.Name]
			sum.Name = c.Name
			sum.Add(c.Traffic)
			sum.Sharing = cmp.Or(sum.Sharing, c.Sharing)
			if owner(c.Name) == tracker {
				sum.Viewers, sum.Demand, sum.Flow, sum.Sharing = c.Viewers, c.Demand, c.Flow, c.Sharing
			}
			merged[c.Name] = sum
		}
	}
	return slices.SortedFunc(maps.Values(merged), func(a, b stats.Channel) int { return cmp.Compare(a.Name, b.Name) })
}

// Summarize applies the capacity model to a Swarm's channels and its ready transmitters.
func Summarize(model capacity.Model, channels []stats.Channel, transmitters []stats.Transmitter) stats.Swarm {
	swarm := stats.Swarm{Channels: make([]stats.Channel, len(channels))}
	for _, t := range transmitters {
		sum := &swarm.Transmitters
		if !t.Draining {
			sum.Ready++
			sum.Bandwidth += t.Bandwidth
		}
		sum.Egress += t.Egress
		sum.BlockBytes += t.BlockBytes
		sum.BlockRequests += t.BlockRequests
		sum.HLSBytes += t.HLSBytes
	}
	var titles []capacity.Demand
	pressed := false
	for i, c := range channels {
		c.Offload = stats.Offload(c.BytesFromServers, c.BytesFromPeers)
		title := capacity.Corrected(capacity.Demand(c.Demand), capacity.Flow(c.Flow), swarm.Transmitters.Full())
		titles, pressed = append(titles, title), pressed || title.Utilization > 0
		c.Demand, c.Shortfall = stats.Demand(title), model.Shortfall(1, title)
		swarm.Channels[i] = c
		swarm.Viewers += c.Viewers
		swarm.Add(c.Traffic)
		swarm.Downloaders += c.Downloaders
		swarm.Uploaders += c.Uploaders
	}
	capacity.Doubt(titles)
	swarm.Load = model.Load(swarm.Transmitters.Bandwidth, titles...)
	limit := model.MaxDownloaders(swarm.Transmitters.Bandwidth, titles...)
	if pressed && swarm.Transmitters.Full() {
		// Whatever the model leaves over has gone to players and routers that it does not see.
		swarm.Load, limit = 1, min(limit, float64(swarm.Downloaders))
	}
	if !math.IsInf(limit, 1) {
		swarm.MaxDownloaders = &limit
	}
	return swarm
}
