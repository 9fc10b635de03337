package broadcast

import (
	"iter"
	"slices"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

// buffer is what the peer knows of the title's blocks, and which of them it holds.
type buffer struct {
	pieces []piece
	chunks []chunk
	// capacity is K, and used counts the chunks that are allocated.
	capacity, used int
}

// piece has no blocks until it is described.
type piece struct {
	described bool
	blocks    []engine.Block
	held      wire.Bits
}

type chunk struct {
	rank int
	// undescribed counts pieces, and lacking the looped blocks of the others that are not held.
	undescribed, lacking int
	allocated            bool
	// missed is set if an airing has left the chunk incomplete.
	missed bool
	// forgoneFor is the ticket of the download for which an airing was let pass, or 0.
	forgoneFor int64
	// adverts starts with the most stable. While it is full, leastStable is the standing of its last.
	leastStable int32
	adverts     []advert
}

func (c *chunk) injected() bool { return c.undescribed == 0 && c.lacking == 0 }

func newBuffer(l *Layout, config Config) buffer {
	b := buffer{pieces: make([]piece, l.Title.Pieces), chunks: make([]chunk, l.Chunks())}
	for number := range b.pieces {
		b.chunks[l.ChunkOf(number)].undescribed++
	}
	fits := 8 * float64(config.CacheSize) / max(l.Rate*l.SlotLength().Seconds(), 1)
	// Half of the buffer is behind the player, and normal play needs a whole loop ahead of it.
	b.capacity = max(int(min(float64(config.Buffer/l.SlotLength()), fits)), 2*l.longestPeriod()+2)
	return b
}

func (l *Layout) longestPeriod() int { return slices.Max(l.Sizes) }

func (e *Engine) firstClass(number int) bool { return e.chunks[number].rank < e.capacity }

// Described gives the engine a piece's blocks, from the manifest. It keeps the list, and does not change it.
func (e *Engine) Described(number int, blocks []engine.Block) {
	if e.pieces[number].described {
		return
	}
	e.pieces[number], e.reseek = piece{described: true, blocks: blocks}, true
	c := &e.chunks[e.layout.ChunkOf(number)]
	c.undescribed--
	for _, block := range blocks {
		if e.layout.Looped(block.Cell) {
			c.lacking++
		}
	}
}

// describe asks for what is not known of a chunk, and reports whether all is.
func (e *Engine) describe(number int) bool {
	if e.chunks[number].undescribed == 0 {
		return true
	}
	for from, to := e.layout.Pieces(number); from < to; from++ {
		if !e.pieces[from].described {
			e.do(engine.Describe{Piece: from})
		}
	}
	return false
}

// describeBest asks early for the chunks that the loaders will come to, since their airings do not wait.
func (e *Engine) describeBest() {
	for _, number := range e.order[:min(len(e.order), (e.config.Loaders+1)*e.layout.longestPeriod())] {
		e.describe(number)
	}
}

// Blocks returns a piece's blocks, or nil if it is not described.
func (e *Engine) Blocks(number int) []engine.Block { return e.pieces[number].blocks }

// find returns a block that is described, or nil.
func (e *Engine) find(id wire.BlockID) *engine.Block {
	if id.Piece < 0 || id.Piece >= len(e.pieces) || id.Index < 0 || id.Index >= len(e.pieces[id.Piece].blocks) {
		return nil
	}
	return &e.pieces[id.Piece].blocks[id.Index]
}

func (e *Engine) has(id wire.BlockID) bool { return e.pieces[id.Piece].held.Has(id.Index) }

// blocksOf numbers the looped blocks of a described chunk.
func (e *Engine) blocksOf(number int) iter.Seq2[int, wire.BlockID] {
	return func(yield func(int, wire.BlockID) bool) {
		place := 0
		for from, to := e.layout.Pieces(number); from < to; from++ {
			for index, block := range e.pieces[from].blocks {
				if !e.layout.Looped(block.Cell) {
					continue
				}
				if !yield(place, wire.BlockID{Piece: from, Index: index}) {
					return
				}
				place++
			}
		}
	}
}

func (p *piece) holds(cells []int) bool {
	for index := range p.blocks {
		if !p.held.Has(index) && slices.Contains(cells, p.blocks[index].Cell) {
			return false
		}
	}
	return p.described
}

// admitted returns how many of the best chunks the buffer would take: all while it has room, and then those down to its worst.
func (e *Engine) admitted() int {
	count := len(e.order)
	for e.used >= e.capacity && !e.chunks[e.order[count-1]].allocated {
		count--
	}
	return count
}

// allocate holds space for a chunk, unless that would displace a better one.
func (e *Engine) allocate(number int) bool {
	c := &e.chunks[number]
	if c.allocated {
		return true
	}
	if e.used >= e.capacity {
		worst := e.admitted() - 1
		if worst < c.rank {
			return false
		}
		e.evict(e.order[worst])
	}
	c.allocated = true
	e.used++
	return true
}

// release gives back the space of a chunk that a transfer has left empty.
func (e *Engine) release(number int) {
	from, to := e.layout.Pieces(number)
	empty := !slices.ContainsFunc(e.pieces[from:to], func(p piece) bool { return len(p.held) > 0 })
	if c := &e.chunks[number]; c.allocated && empty && e.tuner.loading(number) == nil && !e.downloading(number) {
		c.allocated, e.reseek = false, true
		e.used--
	}
}

func (e *Engine) evict(number int) {
	c := &e.chunks[number]
	c.allocated, c.missed, c.forgoneFor = false, false, 0
	e.used--
	e.stopTransfers(number)
	e.endTasks(func(t *task) bool { return t.chunk == number })
	c.lacking = 0
	for range e.blocksOf(number) {
		c.lacking++
	}
	for from, to := e.layout.Pieces(number); from < to; from++ {
		if len(e.pieces[from].held) > 0 {
			e.pieces[from].held = nil
			e.do(engine.Evict{Piece: from})
		}
	}
}

func (e *Engine) stopTransfers(number int) {
	if l := e.tuner.loading(number); l != nil {
		e.tuneOut(l)
	}
	if e.downloading(number) {
		e.cancelDownload()
	}
}

// keep takes in a block that matched its hash, and reports whether it was new and has a place.
// If it completes its chunk, it is counted in completed.
func (e *Engine) keep(id wire.BlockID, completed *int) bool {
	block, number := e.find(id), e.layout.ChunkOf(id.Piece)
	if e.has(id) {
		e.counters.Duplicate += int64(block.Size)
		return false
	}
	if !e.allocate(number) {
		return false
	}
	e.pieces[id.Piece].held.Add(id.Index)
	if c := &e.chunks[number]; e.layout.Looped(block.Cell) {
		if c.lacking--; c.injected() {
			*completed++
			c.missed, c.adverts, e.readvertise = false, c.adverts[:0], e.readvertise || e.config.Eager
			e.stopTransfers(number)
		}
	}
	return true
}

// Lost tells the engine that the host can no longer read a block that it held. It is got again like one that an airing left out.
func (e *Engine) Lost(id wire.BlockID) {
	block := e.find(id)
	if block == nil || !e.has(id) {
		return
	}
	e.pieces[id.Piece].held.Remove(id.Index)
	if number := e.layout.ChunkOf(id.Piece); e.layout.Looped(block.Cell) {
		e.chunks[number].lacking++
		e.chunks[number].missed, e.reseek, e.readvertise = true, true, true
	}
}
