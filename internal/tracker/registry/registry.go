// Package registry is a tracker's soft state: who watches what, whom to introduce to whom,
// and the demand that results. It is pure, and not safe for concurrent use.
package registry

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/wire"
)

// forgetAfter is how long a channel's own counts outlast its last peer.
const forgetAfter = 10 * time.Minute

// Registry holds the peers of the channels that one tracker serves.
type Registry struct {
	random   *rand.Rand
	channels map[string]*channel
	// forgotten sums the counts of the channels that are no longer listed.
	forgotten stats.Traffic
}

type channel struct {
	peers map[wire.PeerID]*peer
	// swarms is by swarmKey.
	swarms map[string]*swarm
	// seats and rooms are of the viewers in scheduled retrieval.
	seats  map[wire.PeerID]*seat
	rooms  map[roomKey]*room
	totals totals
	gate   gate

	traffic    stats.Traffic
	emptySince time.Time
}

type peer struct {
	id           wire.PeerID
	revision     string
	mode         string
	role         wire.Role
	seeder, live bool
	piece        int
	rate, uplink int64
	flow         *wire.Flow
	cells        wire.Bits
	site         string
	// apart marks a peer that meets nobody, by its own wish or because it was told not to share.
	apart bool

	byRole, bySite, inRows place
}

// New returns an empty registry whose matches follow from the seed.
func New(seed uint64) *Registry {
	return &Registry{random: rand.New(rand.NewPCG(seed, 0)), channels: map[string]*channel{}}
}

// Announce records a peer's report, in place of any earlier one, and returns the peers it should meet.
// Peers of the same site, unless that is empty, are near each other. Its cost does not grow with the swarm.
func (r *Registry) Announce(name string, id wire.PeerID, site string, a wire.Announce) []wire.PeerID {
	c := r.channel(name)
	c.remove(id)
	p := &peer{
		id: id, revision: a.Revision, mode: a.Mode, role: a.Role, seeder: a.Seeder, live: a.Live,
		piece: a.Piece, rate: int64(a.Rate), uplink: int64(a.Uplink), flow: a.Flow, cells: a.Cells, site: site,
	}
	p.byRole.peer, p.bySite.peer, p.inRows.peer = p, p, p
	if a.Seat != nil {
		a.Want, p.rate = 0, int64(a.Seat.Demand)
	}
	if !p.seeder {
		c.traffic.Add(trafficOf(a))
		c.gate.rise(c.totals.viewers + 1)
	}
	if a.Private || !c.gate.open() {
		p.apart, p.uplink, a.Want = true, 0, 0
		if p.role == wire.Uploader {
			p.role = wire.Filling
		}
	}
	s := c.swarms[p.swarmKey()]
	if s == nil {
		s = &swarm{sites: map[string]*pool{}}
		c.swarms[p.swarmKey()] = s
	}
	matches := s.match(r.random, p, a.Want, a.Exclude)
	s.add(p)
	c.peers[id] = p
	c.totals.add(p, +1)
	return matches
}

func (r *Registry) channel(name string) *channel {
	c := r.channels[name]
	if c == nil {
		c = &channel{peers: map[wire.PeerID]*peer{}, swarms: map[string]*swarm{}, seats: map[wire.PeerID]*seat{}, rooms: map[roomKey]*room{}}
		r.channels[name] = c
	}
	return c
}

func trafficOf(a wire.Announce) stats.Traffic {
	f := a.Failures
	return stats.Traffic{
		BytesFromServers: a.FromServers, BytesFromPeers: a.FromPeers,
		Stalls: int64(a.Stalls), StallSeconds: float64(a.StallMillis) / 1000,
		FailedConnections: stats.FailedConnections{
			Refused: int64(f.Refused), Timeout: int64(f.Timeout), ICE: int64(f.ICE), Negotiation: int64(f.Negotiation),
		},
	}
}

// Leave forgets a peer.
func (r *Registry) Leave(now time.Time, name string, id wire.PeerID) {
	if c := r.channels[name]; c != nil {
		c.remove(id)
		c.unseat(id)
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
	s := c.swarms[p.swarmKey()]
	s.remove(p)
	if s.size == 0 {
		delete(c.swarms, p.swarmKey())
	}
}

// Together reports whether two peers are in one swarm, and may meet.
func (r *Registry) Together(name string, a, b wire.PeerID) bool {
	if !r.Shares(name) || a == b {
		return false
	}
	first, second := r.channels[name].peers[a], r.channels[name].peers[b]
	return first != nil && second != nil && !first.apart && !second.apart && first.swarmKey() == second.swarmKey()
}

// Forgotten returns the counts of the channels that Channels no longer lists.
func (r *Registry) Forgotten() stats.Traffic { return r.forgotten }

// Channels returns each channel's figures, sorted by name. It is also what lets time pass: it stops
// the sharing of audiences that have fallen away, and forgets channels that have long been empty.
func (r *Registry) Channels(now time.Time) []stats.Channel {
	channels := make([]stats.Channel, 0, len(r.channels))
	for name, c := range r.channels {
		if len(c.peers) == 0 && now.Sub(c.emptySince) > forgetAfter {
			r.forgotten.Add(c.traffic)
			delete(r.channels, name)
			continue
		}
		traffic := c.traffic
		traffic.Viewers = c.totals.viewers
		c.gate.fall(now, traffic.Viewers)
		channels = append(channels, stats.Channel{
			Name: name, Sharing: c.gate.state(), Traffic: traffic, Demand: c.totals.demand(c.gate.open()), Flow: c.totals.flow(),
		})
	}
	slices.SortFunc(channels, func(a, b stats.Channel) int { return cmp.Compare(a.Name, b.Name) })
	return channels
}
