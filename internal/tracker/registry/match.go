package registry

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// Viewers are filed by position, in stretches of so many pieces. Those a little ahead of
	// a viewer are its best senders: they hold what it needs, and few others need them.
	stretchPieces = 8
	// A position is up to an announce old, so a peer that seems this far behind may not be.
	positionSlack = 3

	// How many are drawn from each kind of pool, before the most useful are picked.
	seederDraws, uploaderDraws, siteDraws, stretchDraws = 2, 10, 20, 12
	draws                                               = wire.MaxWanted
)

// swarm is the peers of one revision that have something to give.
type swarm struct {
	size               int
	seeders, uploaders pool
	// stretches is sorted, and has no empty one.
	stretches []*stretch
	sites     map[string]*pool
	// givers is all of them. digest is the exclusive or of their IDs, so it changes when one comes or goes.
	givers pool
	digest wire.PeerID
}

type stretch struct {
	number int
	pool
}

func (s *swarm) findStretch(p *peer) (int, bool) {
	return slices.BinarySearchFunc(s.stretches, p.piece/stretchPieces, func(st *stretch, number int) int { return st.number - number })
}

func (s *swarm) add(p *peer) {
	s.size++
	if p.uplink == 0 {
		return
	}
	s.givers.add(&p.inRows)
	s.digest ^= p.id
	switch {
	case p.seeder:
		s.seeders.add(&p.byRole)
	case p.role == wire.Uploader:
		s.uploaders.add(&p.byRole)
	default:
		i, found := s.findStretch(p)
		if !found {
			s.stretches = slices.Insert(s.stretches, i, &stretch{number: p.piece / stretchPieces})
		}
		s.stretches[i].add(&p.byRole)
	}
	if p.site != "" {
		if s.sites[p.site] == nil {
			s.sites[p.site] = new(pool)
		}
		s.sites[p.site].add(&p.bySite)
	}
}

func (s *swarm) remove(p *peer) {
	s.size--
	p.byRole.leave()
	p.bySite.leave()
	if p.inRows.pool != nil {
		p.inRows.leave()
		s.digest ^= p.id
	}
	if i, found := s.findStretch(p); found && len(s.stretches[i].pool) == 0 {
		s.stretches = slices.Delete(s.stretches, i, i+1)
	}
	if site := s.sites[p.site]; site != nil && len(*site) == 0 {
		delete(s.sites, p.site)
	}
}

// match picks up to want peers for one that is not in the swarm.
func (s *swarm) match(random *rand.Rand, asker *peer, want int, exclude []wire.PeerID) []wire.PeerID {
	if want == 0 {
		return nil
	}
	found := s.draw(random, asker, exclude)
	random.Shuffle(len(found), func(i, j int) { found[i], found[j] = found[j], found[i] })
	unless := func(condition bool) int {
		if condition {
			return 0
		}
		return 1
	}
	near := func(p *peer) bool { return p.site != "" && p.site == asker.site }
	behind := func(p *peer) int {
		return unless(p.seeder || p.role == wire.Uploader) * max(0, asker.piece-p.piece-positionSlack)
	}
	slices.SortStableFunc(found, func(a, b *peer) int {
		sharedA, sharedB := a.cells.Shared(asker.cells), b.cells.Shared(asker.cells)
		return cmp.Or(
			cmp.Compare(behind(a), behind(b)),
			cmp.Compare(sharedB, sharedA),
			cmp.Compare(unless(near(a)), unless(near(b))),
			cmp.Compare(unless(a.seeder), unless(b.seeder)),
		)
	})
	ids := make([]wire.PeerID, min(want, len(found)))
	for i := range ids {
		ids[i] = found[i].id
	}
	return ids
}

// draw returns a bounded random sample of the peers that may be of use.
func (s *swarm) draw(random *rand.Rand, asker *peer, exclude []wire.PeerID) (found []*peer) {
	seen := make(map[wire.PeerID]bool, len(exclude)+draws)
	for _, id := range exclude {
		seen[id] = true
	}
	from := func(l pool, count int) {
		for i, goal := 0, min(len(found)+count, draws); i < len(l) && len(found) < goal; i++ {
			l.swap(i, i+random.IntN(len(l)-i))
			if p := l[i].peer; !seen[p.id] {
				seen[p.id], found = true, append(found, p)
			}
		}
	}
	from(s.seeders, seederDraws)
	from(s.uploaders, uploaderDraws)
	if site := s.sites[asker.site]; site != nil {
		from(*site, siteDraws)
	}
	here, _ := s.findStretch(asker)
	for _, count := range []int{stretchDraws, draws} {
		for i := here; i < len(s.stretches) && len(found) < draws; i++ {
			from(s.stretches[i].pool, count)
		}
	}
	from(s.uploaders, draws)
	for i := here - 1; i >= 0 && len(found) < draws; i-- {
		from(s.stretches[i].pool, draws)
	}
	return found
}

// pool adds, removes and draws a peer in constant time.
type pool []*place

// place is a peer's membership of a pool.
type place struct {
	peer  *peer
	pool  *pool
	index int
}

func (l *pool) add(p *place) {
	p.pool, p.index = l, len(*l)
	*l = append(*l, p)
}

func (p *place) leave() {
	if l := p.pool; l != nil {
		last := len(*l) - 1
		l.swap(p.index, last)
		*l = slices.Delete(*l, last, last+1)
	}
}

func (l *pool) swap(i, j int) {
	places := *l
	places[i], places[j] = places[j], places[i]
	places[i].index, places[j].index = i, j
}
