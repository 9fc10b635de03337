package metrics

import (
	"cmp"
	"math"
	"slices"

	"github.com/shoalvideo/shoal/internal/stats"
)

// TopChannels is how many channels have series of their own: those with most viewers.
const TopChannels = 20

// Tracker adds a tracker's view of the whole Swarm, of which every tracker has a copy,
// and the traffic of its own viewers, which adds up over the trackers.
func (r *Registry) Tracker(swarm func() stats.Swarm, own func() stats.Traffic) {
	top := func() []stats.Channel { return mostWatched(swarm().Channels) }
	r.registry.MustRegister(Table(swarm, swarmMetrics()...), Table(top, channelMetrics()...), Table(own, trafficMetrics()...))
}

func swarmMetrics() []Metric[stats.Swarm] {
	type s = stats.Swarm
	return []Metric[s]{
		single("shoal_swarm_complete", "1 if this tracker hears all the others, so that no viewers are missing.", func(s s) float64 { return Flag(s.Complete) }),
		single("shoal_swarm_trackers", "Trackers that answer.", func(s s) int { return s.Trackers }),
		single("shoal_swarm_routers", "Routers that report.", func(s s) int { return len(s.Routers) }),
		single("shoal_swarm_channels", "Channels that had a viewer lately.", func(s s) int { return len(s.Channels) }),
		single("shoal_swarm_viewers", "Viewers of all channels.", func(s s) int { return s.Viewers }),
		single("shoal_swarm_downloaders", "D, the peers that are still fetching.", func(s s) int { return s.Downloaders }),
		single("shoal_swarm_uploaders", "U, the peers that hold a whole title.", func(s s) int { return s.Uploaders }),
		single("shoal_swarm_load_ratio", "p, the share of the downloaders' usable uplink that is needed.", func(s s) float64 { return s.Load }),
		single("shoal_swarm_max_downloaders", "D_max, the audience that the ready transmitters could carry.", func(s s) float64 {
			if s.MaxDownloaders == nil {
				return math.Inf(1)
			}
			return *s.MaxDownloaders
		}),
	}
}

func mostWatched(channels []stats.Channel) []stats.Channel {
	ranked := slices.SortedStableFunc(slices.Values(channels), func(a, b stats.Channel) int { return cmp.Compare(b.Viewers, a.Viewers) })
	return ranked[:min(len(ranked), TopChannels)]
}

func channelMetrics() []Metric[[]stats.Channel] {
	each := func(name, help string, read func(stats.Channel) float64) Metric[[]stats.Channel] {
		return Labelled(name, help, []string{"channel"}, func(channels []stats.Channel, emit Emit) {
			for _, c := range channels {
				emit(read(c), c.Name)
			}
		})
	}
	return []Metric[[]stats.Channel]{
		each("shoal_channel_viewers", "Viewers of each of the most watched channels.", func(c stats.Channel) float64 { return float64(c.Viewers) }),
		each("shoal_channel_shortfall_bytes_per_second", "What such a channel's peers could not supply even at a load of 1.",
			func(c stats.Channel) float64 { return Bytes(c.Shortfall) }),
	}
}

func trafficMetrics() []Metric[stats.Traffic] {
	type t = stats.Traffic
	return []Metric[t]{
		single("shoal_tracker_viewers", "Viewers of the channels that this tracker owns.", func(t t) int { return t.Viewers }),
		Labelled("shoal_tracker_viewer_bytes_total", "What those viewers have received.", []string{"source"}, func(t t, emit Emit) {
			emit(float64(t.BytesFromServers), "servers")
			emit(float64(t.BytesFromPeers), "peers")
		}),
		single("shoal_tracker_stalls_total", "Stalls of those viewers.", func(t t) int64 { return t.Stalls }),
		single("shoal_tracker_stall_seconds_total", "Time for which those viewers have stalled.", func(t t) float64 { return t.StallSeconds }),
		Labelled("shoal_tracker_failed_connections_total", "Links between peers that did not open.", []string{"cause"}, func(t t, emit Emit) {
			emit(float64(t.FailedConnections.Refused), "refused")
			emit(float64(t.FailedConnections.Timeout), "timeout")
			emit(float64(t.FailedConnections.ICE), "ice")
			emit(float64(t.FailedConnections.Negotiation), "negotiation")
		}),
	}
}
