package registry

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// sampleSize viewers are drawn at random, and the most useful of them introduced.
	sampleSize = wire.MaxWanted
	// seedersPerMatch keeps a few seeders findable among any number of viewers.
	seedersPerMatch = 2
)

// swarm is the peers of one revision.
type swarm struct {
	viewers, seeders pool
	// takers have no uplink, so nobody is sent to them.
	takers pool
}

func (s *swarm) poolOf(p *peer) *pool {
	switch {
	case p.uplink == 0:
		return &s.takers
	case p.seeder:
		return &s.seeders
	default:
		return &s.viewers
	}
}

func (s *swarm) empty() bool { return len(s.viewers)+len(s.seeders)+len(s.takers) == 0 }

// match picks up to want peers for one that is not in the swarm's pools.
func (s *swarm) match(random *rand.Rand, asker *peer, want int, exclude []wire.PeerID) []wire.PeerID {
	if want == 0 {
		return nil
	}
	excluded := make(map[wire.PeerID]bool, len(exclude))
	for _, id := range exclude {
		excluded[id] = true
	}
	// A peer that is further on has played, and likely holds, what the asker needs next.
	behind := func(p *peer) int {
		if p.role == wire.Uploader {
			return 0
		}
		return max(0, asker.piece-p.piece)
	}
	viewers := s.viewers.sample(random, sampleSize, excluded)
	slices.SortStableFunc(viewers, func(a, b *peer) int { return cmp.Compare(behind(a), behind(b)) })

	found := append(s.seeders.sample(random, seedersPerMatch, excluded), viewers...)
	ids := make([]wire.PeerID, min(want, len(found)))
	for i := range ids {
		ids[i] = found[i].id
	}
	return ids
}

// pool adds, removes and draws a peer in constant time.
type pool []*peer

func (l *pool) add(p *peer) {
	p.slot = len(*l)
	*l = append(*l, p)
}

func (l *pool) remove(p *peer) {
	last := len(*l) - 1
	l.swap(p.slot, last)
	(*l)[last] = nil
	*l = (*l)[:last]
}

func (l *pool) swap(i, j int) {
	peers := *l
	peers[i], peers[j] = peers[j], peers[i]
	peers[i].slot, peers[j].slot = i, j
}

// sample draws without replacement, by shuffling only as much of the pool as it needs.
func (l *pool) sample(random *rand.Rand, count int, excluded map[wire.PeerID]bool) []*peer {
	var drawn []*peer
	for i := 0; i < len(*l) && len(drawn) < count; i++ {
		l.swap(i, i+random.IntN(len(*l)-i))
		if p := (*l)[i]; !excluded[p.id] {
			drawn = append(drawn, p)
		}
	}
	return drawn
}
