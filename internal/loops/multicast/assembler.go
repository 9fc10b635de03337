package multicast

import (
	"slices"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/shoalvideo/shoal/internal/loops/airing"
)

// A sender finishes one block before it starts the next, so few are open at once. The least recent give way.
const (
	maxOpenBlocks = 64
	maxOpenBytes  = 4 << 20
	// maxClosedBlocks are remembered, so that their spare datagrams open nothing.
	maxClosedBlocks = 256
)

// Counts are a receiver's account since its start.
type Counts struct {
	// Datagrams are all that came. Ignored are those that were malformed, or of another channel or revision.
	Datagrams, Ignored int64
	// Blocks were delivered. Repaired are those of them that needed parity.
	Blocks, Repaired int64
	// Damaged blocks had enough datagrams, but not all were their sender's.
	Damaged int64
}

// assembler makes blocks of datagrams, in bounded memory.
type assembler struct {
	tag       Tag
	open      *simplelru.LRU[sending, *assembly]
	openBytes int
	closed    *simplelru.LRU[sending, struct{}]
	counts    Counts
}

type assembly struct {
	code
	// shards and held, their number, are by stripe.
	shards   [][][]byte
	held     []int
	total    int
	repaired bool
}

func newAssembler(tag Tag) *assembler {
	a := &assembler{tag: tag}
	// NewLRU fails only for a count that is not positive.
	a.open, _ = simplelru.NewLRU(maxOpenBlocks, func(_ sending, b *assembly) { a.openBytes -= b.total * b.shardSize })
	a.closed, _ = simplelru.NewLRU[sending, struct{}](maxClosedBlocks, nil)
	return a
}

// add returns the block that a datagram completes, if any. It does not keep the caller's bytes.
func (a *assembler) add(datagram []byte) (airing.Block, bool) {
	a.counts.Datagrams++
	s, number, shard, ok := parse(datagram)
	if !ok || s.tag != a.tag {
		a.counts.Ignored++
		return airing.Block{}, false
	}
	if a.closed.Contains(s) {
		return airing.Block{}, false
	}
	b, ok := a.open.Get(s)
	if !ok {
		b = newAssembly(codeFor(int(s.size)))
		a.open.Add(s, b)
	}
	a.openBytes += b.keep(number, shard)
	for a.openBytes > maxOpenBytes {
		a.open.RemoveOldest()
	}
	if b.total < b.stripes*b.data {
		return airing.Block{}, false
	}

	a.open.Remove(s)
	a.closed.Add(s, struct{}{})
	data, ok := b.decode(s, b.shards)
	if !ok {
		a.counts.Damaged++
		return airing.Block{}, false
	}
	if a.counts.Blocks++; b.repaired {
		a.counts.Repaired++
	}
	return airing.Block{Piece: int(s.piece), Index: int(s.index), Data: data}, true
}

func newAssembly(c code) *assembly {
	b := &assembly{code: c, held: make([]int, c.stripes)}
	for range c.stripes {
		b.shards = append(b.shards, make([][]byte, c.data+c.parity))
	}
	return b
}

// keep returns how many bytes it kept: none of a shard that is not needed.
func (b *assembly) keep(number int, shard []byte) int {
	stripe, position := number%b.stripes, number/b.stripes
	if b.held[stripe] == b.data || b.shards[stripe][position] != nil {
		return 0
	}
	b.shards[stripe][position] = slices.Clone(shard)
	b.held[stripe]++
	b.total++
	b.repaired = b.repaired || position >= b.data
	return len(shard)
}
