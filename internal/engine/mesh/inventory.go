package mesh

import (
	"iter"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

// inventory is what the peer knows of the title's blocks, and which of them it holds.
type inventory struct {
	// pieces has nil for those that are not described.
	pieces []*piece
	bytes  int64
	// changed lists the pieces of which neighbours have an old map, and told is when they last got one.
	changed []int
	told    time.Duration
	// pressing is set if a neighbour may be waiting for that news.
	pressing bool
	// rumoured lists the pieces with blocks that are newly expected.
	rumoured []int
	// wholeUntil spares a long title a scan from its start: no earlier piece lacks a wanted block.
	wholeUntil int
	// From the play position on, pieces are whole before bufferedUntil, and have their layer before plannedUntil.
	bufferedUntil int
	plannedUntil  int
	// grown is set when bufferedUntil may be short of the truth.
	grown bool
}

// recheck voids what is known of which pieces are complete.
func (v *inventory) recheck(from int) {
	v.wholeUntil, v.bufferedUntil = min(v.wholeUntil, from), min(v.bufferedUntil, from)
	v.plannedUntil, v.grown = min(v.plannedUntil, from), true
}

type piece struct {
	blocks []engine.Block
	state  []blockState
	// holders has, for each block, the bits of the neighbours that hold it.
	holders []uint64
	// lacking has the cells of which some block is not held.
	lacking cellSet
	bytes   int64
	plan    plan
}

// blockState is a set of flags.
type blockState uint8

const (
	held blockState = 1 << iota
	// untold is held, and neighbours do not know it yet.
	untold
	asked
	fetching
	// expected is on its way to some peer nearby. rumoured is that, and not passed on yet.
	expected
	rumoured
)

func (p *piece) holds(cells cellSet) bool {
	l := &p.lacking
	return cells[0]&l[0]|cells[1]&l[1]|cells[2]&l[2]|cells[3]&l[3] == 0
}

// missing yields the indices of the blocks of some cells that are not held.
func (p *piece) missing(cells cellSet) iter.Seq[int] {
	return func(yield func(int) bool) {
		if p.holds(cells) {
			return
		}
		for index, state := range p.state {
			if state&held == 0 && cells.has(p.blocks[index].Cell) && !yield(index) {
				return
			}
		}
	}
}

func (p *piece) bits(flag blockState) (bits wire.Bits) {
	for index, state := range slices.Backward(p.state) {
		if state&flag != 0 {
			bits.Add(index)
		}
	}
	return bits
}

// Described gives the engine a piece's blocks, from the manifest. It keeps the list, and does not change it.
func (e *Engine) Described(number int, blocks []engine.Block) {
	if e.inventory.pieces[number] != nil {
		return
	}
	p := &piece{blocks: blocks, state: make([]blockState, len(blocks)), holders: make([]uint64, len(blocks))}
	for _, block := range blocks {
		p.lacking.add(block.Cell)
	}
	e.inventory.pieces[number], e.inventory.grown, e.nextPlan = p, true, 0
	for _, n := range e.neighbours.list {
		if bits, ok := n.undescribed[number]; ok {
			p.learn(n, bits)
			delete(n.undescribed, number)
		}
	}
}

// Blocks returns a piece's blocks, or nil if it is not described.
func (e *Engine) Blocks(number int) []engine.Block {
	if p := e.inventory.pieces[number]; p != nil {
		return p.blocks
	}
	return nil
}

// Holds reports whether every block of the given cells of a piece is held.
func (e *Engine) Holds(number int, cells []int) bool {
	p := e.inventory.pieces[number]
	return p != nil && p.holds(cellsOf(cells))
}

// Buffered returns the position up to which the title can be played from the play position.
func (e *Engine) Buffered() time.Duration {
	v := &e.inventory
	if current := e.currentPiece(); v.grown || v.bufferedUntil <= current {
		v.bufferedUntil, v.grown = max(v.bufferedUntil, current), false
		for v.bufferedUntil < e.title.Pieces && e.complete(v.bufferedUntil) {
			v.bufferedUntil++
		}
	}
	return e.title.Start(v.bufferedUntil)
}

func (e *Engine) complete(number int) bool {
	p := e.inventory.pieces[number]
	return p != nil && p.holds(e.wantedOf(p))
}

func (e *Engine) firstIncomplete() int {
	for e.inventory.wholeUntil < e.title.Pieces && e.complete(e.inventory.wholeUntil) {
		e.inventory.wholeUntil++
	}
	return e.inventory.wholeUntil
}

// described returns a piece, or asks the host for its blocks and returns nil.
func (e *Engine) described(number int) *piece {
	p := e.inventory.pieces[number]
	if p == nil {
		e.do(engine.Describe{Piece: number})
	}
	return p
}

// find returns the piece of a block that exists, or nil.
func (v *inventory) find(id wire.BlockID) *piece {
	if id.Piece < 0 || id.Piece >= len(v.pieces) {
		return nil
	}
	if p := v.pieces[id.Piece]; p != nil && id.Index >= 0 && id.Index < len(p.blocks) {
		return p
	}
	return nil
}

func (v *inventory) holds(id wire.BlockID) bool {
	p := v.find(id)
	return p != nil && p.state[id.Index]&held != 0
}

func (v *inventory) touch(number int) {
	if !slices.Contains(v.changed, number) {
		v.changed = append(v.changed, number)
	}
}

// keep takes in a block that matched its hash, and reports whether it was new.
func (e *Engine) keep(id wire.BlockID) bool {
	v := &e.inventory
	p := v.pieces[id.Piece]
	block := p.blocks[id.Index]
	if v.holds(id) {
		e.counters.Duplicate += int64(block.Size)
		return false
	}
	p.state[id.Index] |= held | untold
	p.bytes += int64(block.Size)
	v.bytes += int64(block.Size)
	v.touch(id.Piece)
	v.pressing = v.pressing || id.Piece < e.urgentEnd()
	for range p.missing(cellsOf([]int{block.Cell})) {
		return true
	}
	p.lacking.remove(block.Cell)
	v.grown = v.grown || id.Piece == v.bufferedUntil
	return true
}

// Lost tells the engine that the host can no longer read a block that it held.
func (e *Engine) Lost(id wire.BlockID) {
	v := &e.inventory
	if !v.holds(id) {
		return
	}
	p := v.pieces[id.Piece]
	block := p.blocks[id.Index]
	p.state[id.Index] = p.state[id.Index]&^(held|expected) | untold
	p.lacking.add(block.Cell)
	p.bytes -= int64(block.Size)
	v.bytes -= int64(block.Size)
	v.touch(id.Piece)
	v.recheck(id.Piece)
	e.decline(e.uploads.remove(func(item upload) bool { return item.block == id }), wire.Missing)
}

// evict frees the pieces farthest from the play position, but none in the two windows.
func (e *Engine) evict() {
	v := &e.inventory
	current, end := e.currentPiece(), e.prefetchEnd()
	for first, last := 0, len(v.pieces)-1; v.bytes > e.config.CacheSize && (first < current || last >= end); {
		victim := last
		if current-first > last-end {
			victim = first
			first++
		} else {
			last--
		}
		if p := v.pieces[victim]; p != nil && p.bytes > 0 {
			for index := range p.blocks {
				e.Lost(wire.BlockID{Piece: victim, Index: index})
			}
			e.do(engine.Evict{Piece: victim})
		}
	}
}
