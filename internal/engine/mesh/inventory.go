package mesh

import (
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

// inventory is what the peer knows of the title's blocks, and which of them it holds.
type inventory struct {
	pieces map[int]*piece
	bytes  int64
	// changed lists the pieces of which neighbours have an old map.
	changed []int
	// wholeUntil spares a long title a scan from its start: no earlier piece lacks a wanted block.
	wholeUntil int
}

type piece struct {
	blocks []engine.Block
	held   wire.Bits
	bytes  int64
}

// Described gives the engine a piece's blocks, from the manifest.
func (e *Engine) Described(number int, blocks []engine.Block) {
	if e.inventory.pieces[number] == nil {
		e.inventory.pieces[number] = &piece{blocks: blocks}
	}
}

// Holds reports whether every block of the given cells of a piece is held.
func (e *Engine) Holds(number int, cells []int) bool {
	p := e.inventory.pieces[number]
	if p == nil {
		return false
	}
	for index, block := range p.blocks {
		if !p.held.Has(index) && slices.Contains(cells, block.Cell) {
			return false
		}
	}
	return true
}

// Buffered returns the position up to which the selected cells can be played from the play position.
func (e *Engine) Buffered() time.Duration {
	number, end := e.currentPiece(), e.prefetchEnd()
	for number < end && e.complete(number) {
		number++
	}
	return e.title.Start(number)
}

// missing yields the wanted blocks of a described piece that are not held.
func (e *Engine) missing(number int) iter.Seq2[wire.BlockID, engine.Block] {
	return func(yield func(wire.BlockID, engine.Block) bool) {
		p := e.inventory.pieces[number]
		for index, block := range p.blocks {
			if e.wanted[block.Cell] && !p.held.Has(index) && !yield(wire.BlockID{Piece: number, Index: index}, block) {
				return
			}
		}
	}
}

func (e *Engine) complete(number int) bool {
	if e.inventory.pieces[number] == nil {
		return false
	}
	for range e.missing(number) {
		return false
	}
	return true
}

func (e *Engine) firstIncomplete() int {
	for e.inventory.wholeUntil < e.title.Pieces && e.complete(e.inventory.wholeUntil) {
		e.inventory.wholeUntil++
	}
	return e.inventory.wholeUntil
}

// described asks the host for a piece's blocks if they are not known.
func (e *Engine) described(number int) bool {
	if e.inventory.pieces[number] == nil {
		e.do(engine.Describe{Piece: number})
		return false
	}
	return true
}

func (v *inventory) block(id wire.BlockID) (engine.Block, bool) {
	p := v.pieces[id.Piece]
	if p == nil || id.Index < 0 || id.Index >= len(p.blocks) {
		return engine.Block{}, false
	}
	return p.blocks[id.Index], true
}

func (v *inventory) holds(id wire.BlockID) bool {
	p := v.pieces[id.Piece]
	return p != nil && p.held.Has(id.Index)
}

// keep takes in a block that matched its hash, and reports whether it was new.
func (e *Engine) keep(id wire.BlockID, size int) bool {
	v := &e.inventory
	if v.holds(id) {
		e.counters.Duplicate += int64(size)
		return false
	}
	p := v.pieces[id.Piece]
	p.held.Add(id.Index)
	p.bytes += int64(size)
	v.bytes += int64(size)
	v.changed = append(v.changed, id.Piece)
	return true
}

// Lost tells the engine that the host can no longer read a block that it held.
func (e *Engine) Lost(id wire.BlockID) {
	v := &e.inventory
	if !v.holds(id) {
		return
	}
	p := v.pieces[id.Piece]
	p.held.Remove(id.Index)
	p.bytes -= int64(p.blocks[id.Index].Size)
	v.bytes -= int64(p.blocks[id.Index].Size)
	v.changed = append(v.changed, id.Piece)
	v.wholeUntil = min(v.wholeUntil, id.Piece)
}

// evict frees the pieces farthest from the play position, but none in the two windows.
func (e *Engine) evict() {
	v := &e.inventory
	current, end := e.currentPiece(), e.prefetchEnd()
	for v.bytes > e.config.CacheSize {
		victim, farthest := -1, 0
		for number, p := range v.pieces {
			distance := max(current-number, number-end+1)
			if p.bytes > 0 && (distance > farthest || distance == farthest && number < victim) {
				victim, farthest = number, distance
			}
		}
		if victim < 0 {
			return
		}
		for index := range v.pieces[victim].blocks {
			e.Lost(wire.BlockID{Piece: victim, Index: index})
		}
		e.do(engine.Evict{Piece: victim})
	}
}

// advertise tells every neighbour of the pieces that changed.
func (e *Engine) advertise() {
	changed := e.inventory.changed
	e.inventory.changed = nil
	if len(changed) == 0 || e.config.Uplink == 0 {
		return
	}
	slices.Sort(changed)
	for _, have := range e.inventory.maps(slices.Compact(changed)) {
		for _, n := range e.neighbours.list {
			if n.connected {
				e.send(n, have)
			}
		}
	}
}

// greet tells a new neighbour of all that is on offer.
func (e *Engine) greet(n *neighbour) {
	offered := slices.DeleteFunc(slices.Sorted(maps.Keys(e.inventory.pieces)), func(number int) bool {
		return e.config.Uplink == 0 || e.inventory.pieces[number].bytes == 0
	})
	for _, have := range e.inventory.maps(offered) {
		e.send(n, have)
	}
}

func (v *inventory) maps(numbers []int) []wire.Have {
	pieces := make([]wire.PieceMap, len(numbers))
	for i, number := range numbers {
		pieces[i] = wire.PieceMap{Piece: number, Blocks: slices.Clone(v.pieces[number].held)}
	}
	return wire.SplitHave(pieces)
}
