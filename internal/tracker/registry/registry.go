// Package registry is a tracker's soft state: who watches what, whom to introduce to whom,
// and the demand that results. It is pure, and not safe for concurrent use.
package registry

import (
	"cmp"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/wire"
)

// forgetAfter is how long a channel's byte counts outlast its last peer.
const forgetAfter = 10 * time.Minute

// Registry holds the peers of the channels that one tracker serves.
type Registry struct {
	random   *rand.Rand
	channels map[string]*channel
}

type channel struct {
	peers map[wire.PeerID]*peer
	// Only peers of one revision can trade blocks.
	swarms map[string]*swarm
	totals totals

	fromServers, fromPeers int64
	emptySince             time.Time
}

type peer struct {
	id           wire.PeerID
	revision     string
	role         wire.Role
	seeder       bool
	piece        int
	rate, uplink int64
	cells        wire.Bits
	site         string

	byRole, bySite place
}

// totals are kept up to date peer by peer, in integers so that they do not drift.
type totals struct {
	viewers, downloaders, uploaders int
	rate, uplink, uploaderSupply    int64
}

func (t *totals) add(p *peer, sign int) {
	if !p.seeder {
		t.viewers += sign
	}
	switch p.role {
	case wire.Downloader:
		t.downloaders += sign
		t.rate += int64(sign) * p.rate
		t.uplink += int64(sign) * p.uplink
	case wire.Uploader:
		t.uploaders += sign
		t.uploaderSupply += int64(sign) * p.uplink
		t.uplink += int64(sign) * p.uplink
	case wire.Filling:
	}
}

// New returns an empty registry whose matches follow from the seed.
func New(seed uint64) *Registry {
	return &Registry{random: rand.New(rand.NewPCG(seed, 0)), channels: map[string]*channel{}}
}

// Announce records a peer's report, in place of any earlier one, and returns the peers it should meet.
// Peers of the same site, unless that is empty, are near each other. Its cost does not grow with the swarm.
func (r *Registry) Announce(name string, id wire.PeerID, site string, a wire.Announce) []wire.PeerID {
	c := r.channels[name]
	if c == nil {
		c = &channel{peers: map[wire.PeerID]*peer{}, swarms: map[string]*swarm{}}
		r.channels[name] = c
	}
	c.remove(id)
	p := &peer{
		id: id, revision: a.Revision, role: a.Role, seeder: a.Seeder,
		piece: a.Piece, rate: int64(a.Rate), uplink: int64(a.Uplink), cells: a.Cells, site: site,
	}
	p.byRole.peer, p.bySite.peer = p, p
	if !p.seeder {
		c.fromServers += a.FromServers
		c.fromPeers += a.FromPeers
	}
	s := c.swarms[p.revision]
	if s == nil {
		s = &swarm{sites: map[string]*pool{}}
		c.swarms[p.revision] = s
	}
	matches := s.match(r.random, p, a.Want, a.Exclude)
	s.add(p)
	c.peers[id] = p
	c.totals.add(p, +1)
	return matches
}

// Leave forgets a peer.
func (r *Registry) Leave(now time.Time, name string, id wire.PeerID) {
	if c := r.channels[name]; c != nil {
		c.remove(id)
		c.emptySince = now
	}
}

func (c *channel) remove(id wire.PeerID) {
	p := c.peers[id]
	if p == nil {
		return
	}
	delete(c.peers, id)
	c.totals.add(p, -1)
	s := c.swarms[p.revision]
	s.remove(p)
	if s.size == 0 {
		delete(c.swarms, p.revision)
	}
}

// Together reports whether two peers are in one swarm.
func (r *Registry) Together(name string, a, b wire.PeerID) bool {
	c := r.channels[name]
	return c != nil && a != b && c.peers[a] != nil && c.peers[b] != nil && c.peers[a].revision == c.peers[b].revision
}

// Channels returns each channel's figures, sorted by name, and forgets those that have long been empty.
func (r *Registry) Channels(now time.Time) []stats.Channel {
	maps.DeleteFunc(r.channels, func(_ string, c *channel) bool {
		return len(c.peers) == 0 && now.Sub(c.emptySince) > forgetAfter
	})
	channels := make([]stats.Channel, 0, len(r.channels))
	for name, c := range r.channels {
		t := c.totals
		channels = append(channels, stats.Channel{
			Name:    name,
			Traffic: stats.Traffic{Viewers: t.viewers, BytesFromServers: c.fromServers, BytesFromPeers: c.fromPeers},
			Demand: stats.Demand{
				Downloaders:    t.downloaders,
				Uploaders:      t.uploaders,
				Rate:           float64(t.rate) / float64(max(1, t.downloaders)),
				Uplink:         float64(t.uplink) / float64(max(1, t.downloaders+t.uploaders)),
				UploaderSupply: float64(t.uploaderSupply),
			},
		})
	}
	slices.SortFunc(channels, func(a, b stats.Channel) int { return cmp.Compare(a.Name, b.Name) })
	return channels
}
