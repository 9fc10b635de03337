package mesh

import (
	"math/bits"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	maxPrefetches   = 8
	prefetchTimeout = 10 * time.Second
	// firstPrefetchWindow is open from the start.
	firstPrefetchWindow = 4 * time.Second

	// Every voteInterval a peer votes for its next votesPerPeer missing blocks.
	votesPerPeer = 20
	voteInterval = 5 * time.Second
)

type prefetcher struct {
	// worthLooking is cleared by a look, and set by anything that could make the next one find more.
	worthLooking bool
	looked       time.Duration
	offers       []offer

	// tally is V, the sum of the neighbours' votes for each block.
	tally    map[wire.BlockID]float64
	recount  bool
	counted  time.Duration
	nextVote time.Duration
}

// offer is a missing block that a neighbour could be asked for.
type offer struct {
	id      wire.BlockID
	holders uint64
	// weight is V·α (4.6).
	weight float64
}

// voteFor is a peer's vote for the j-th of its m next missing blocks (4.3).
func voteFor(j, m, piece, playing int) float64 { return float64(m-j) / float64(max(1, piece-playing)) }

// scarcity is α (4.5).
func scarcity(replicas, neighbours int) float64 { return 1 - float64(replicas)/float64(neighbours) }

func (f *prefetcher) hear(n *neighbour, votes wire.Votes) {
	votes.Missing = votes.Missing[:min(len(votes.Missing), votesPerPeer)]
	n.votes, f.recount = votes, true
}

// vote tells the neighbours which blocks the peer needs next.
func (e *Engine) vote(now time.Duration) {
	f := &e.prefetch
	if now < f.nextVote || e.config.Prefetch != SoonMostNeeded {
		return
	}
	f.nextVote = now + voteInterval
	votes := wire.Votes{Playing: e.currentPiece()}
	for number, end := votes.Playing, e.prefetchEnd(); number < end && len(votes.Missing) < votesPerPeer; number++ {
		if p := e.inventory.pieces[number]; p != nil {
			for index := range p.missing(e.wantedOf(p)) {
				votes.Missing = append(votes.Missing, wire.BlockID{Piece: number, Index: index})
			}
		}
	}
	if votes.Missing != nil {
		votes.Missing = votes.Missing[:min(len(votes.Missing), votesPerPeer)]
		// A neighbour that holds the first is further on, and has nothing to prefetch for this peer.
		first := votes.Missing[0]
		e.broadcast(votes, e.inventory.pieces[first.Piece].holders[first.Index])
	}
}

// count sums the votes for blocks from the given piece on (4.4).
func (e *Engine) count(from, end int) {
	f := &e.prefetch
	if f.tally == nil {
		f.tally = map[wire.BlockID]float64{}
	}
	clear(f.tally)
	for _, n := range e.neighbours.list {
		for j, id := range n.votes.Missing {
			if id.Piece >= from && id.Piece < end && !e.inventory.holds(id) {
				f.tally[id] += voteFor(j, votesPerPeer, id.Piece, n.votes.Playing)
			}
		}
	}
	f.recount = false
}

// fetchAhead asks neighbours for blocks beyond the urgent window: those of the current layer and,
// when there are no more of them, those that would raise it to the device's ceiling.
func (e *Engine) fetchAhead(now time.Duration) {
	f, q := &e.prefetch, &e.quality
	if len(e.requests) > maxPrefetches/2 || !f.worthLooking && now-f.looked < idlePause || now-f.looked < busyPause && len(e.requests) > 0 {
		return
	}
	f.worthLooking, f.looked = false, now
	_, free := e.senders(now)
	if e.findOffers(now, e.selectedCells(), free); len(f.offers) == 0 && q.current != q.ceiling && q.current.cells.within(q.ceiling.cells) {
		e.findOffers(now, q.ceiling.cells, free)
	}
	for room := e.requestRoom(now); room > 0 && len(f.offers) > 0 && len(e.requests) < maxPrefetches && free != 0; {
		i := e.chooseOffer()
		o := f.offers[i]
		f.offers = slices.Delete(f.offers, i, i+1)
		if o.holders&free != 0 {
			room -= e.inventory.pieces[o.id.Piece].blocks[o.id.Index].Size
			free &^= e.ask(now, e.pick(o.holders&free), wire.Request{Block: o.id, Within: prefetchTimeout, Score: int(1000 * o.weight)})
		}
	}
}

func (e *Engine) findOffers(now time.Duration, cells cellSet, free uint64) {
	f := &e.prefetch
	f.offers = f.offers[:0]
	from, end := e.urgentEnd(), e.windowEnd(e.config.UrgentWindow+min(e.config.PrefetchWindow, firstPrefetchWindow+now-e.joined))
	for number := from; number < end && free != 0; number++ {
		p := e.described(number)
		if p == nil {
			break
		}
		for index := range p.missing(cells) {
			if holders := p.holders[index]; holders&free != 0 && p.state[index]&(asked|fetching) == 0 {
				f.offers = append(f.offers, offer{id: wire.BlockID{Piece: number, Index: index}, holders: holders})
			}
		}
	}
	if len(f.offers) == 0 || e.config.Prefetch != SoonMostNeeded {
		return
	}
	if f.recount && now-f.counted >= time.Second {
		f.counted = now
		e.count(from, e.prefetchEnd())
	}
	if len(f.tally) > 0 {
		neighbours := e.Neighbours()
		for i, o := range f.offers {
			f.offers[i].weight = f.tally[o.id] * scarcity(bits.OnesCount64(o.holders), neighbours)
		}
	}
}

// chooseOffer draws by weight. If nothing has any, it takes the rarest block, or the first.
func (e *Engine) chooseOffer() int {
	offers := e.prefetch.offers
	var total float64
	rarest := 0
	for i, o := range offers {
		total += o.weight
		if e.config.Prefetch != InOrder && bits.OnesCount64(o.holders) < bits.OnesCount64(offers[rarest].holders) {
			rarest = i
		}
	}
	if total > 0 {
		draw := total * e.random.Float64()
		for i, o := range offers {
			if draw -= o.weight; draw < 0 {
				return i
			}
		}
	}
	return rarest
}
