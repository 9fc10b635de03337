package registry

import (
	"cmp"
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// sampleSize is several rows' worth, so that those who ask at one moment do not all dial the same peers.
	sampleSize = 64
	// A revision is a peer's own word, so a channel may have any number of swarms. Only the largest are sampled.
	maxSampledSwarms = 256
)

// Sample is some of a channel's peers that have something to give, for each of its Mesh swarms.
// Any tracker can make rows from it. It is not changed once it is made.
type Sample map[string]Drawn

// Drawn is the part of a Sample that is from one swarm.
type Drawn struct {
	Version string        `json:"version"`
	Peers   []wire.PeerID `json:"peers"`
}

// Sample draws uniformly from a channel, unless its peers must not share. It records nothing,
// and its cost does not grow with the audience.
func (r *Registry) Sample(name string) Sample {
	sample := Sample{}
	if !r.Shares(name) {
		return sample
	}
	swarms := r.channels[name].swarms
	keys := slices.SortedFunc(maps.Keys(swarms), func(a, b string) int {
		return cmp.Or(cmp.Compare(len(swarms[b].givers), len(swarms[a].givers)), cmp.Compare(a, b))
	})
	keys = slices.DeleteFunc(keys, func(key string) bool { return len(swarms[key].givers) == 0 || swarms[key].givers[0].peer.mode != "" })
	for _, key := range keys[:min(len(keys), maxSampledSwarms)] {
		s := swarms[key]
		peers := make([]wire.PeerID, min(len(s.givers), sampleSize))
		for i := range peers {
			s.givers.swap(i, i+r.random.IntN(len(s.givers)-i))
			peers[i] = s.givers[i].peer.id
		}
		sample[key] = Drawn{Version: s.digest.String(), Peers: peers}
	}
	return sample
}

// Row picks peers that a viewer at a site may meet. It reports false if the row that the viewer holds is current.
func (s Sample) Row(random *rand.Rand, site string, name wire.RowName) (wire.Row, bool) {
	drawn := s[swarmKey(site, name.Revision)]
	if drawn.Version == name.Version {
		return wire.Row{}, false
	}
	row := wire.Row{Channel: name.Channel, Version: drawn.Version}
	// The peers are in random order, so any run of them is a uniform draw.
	start := random.IntN(max(len(drawn.Peers), 1))
	for i := range min(len(drawn.Peers), wire.RowLength) {
		row.Peers = append(row.Peers, drawn.Peers[(start+i)%len(drawn.Peers)])
	}
	return row, true
}
