package scheduled

import (
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/wire"
)

// inventory is what the peer knows of the title's blocks, and which of them it holds.
type inventory struct {
	// pieces has nil for those that are not described. No block is held outside those from low to before high.
	pieces    []*piece
	low, high int
	// The pieces from wholeFrom to before wholeTo are known to be whole.
	wholeFrom, wholeTo int
}

type piece struct {
	blocks []engine.Block
	state  []blockState
	// settled is the layer of an earlier room, if the piece was whole at that.
	settled *layer.Layer
}

// blockState is a set of flags.
type blockState uint8

const (
	held blockState = 1 << iota
	// expected is in a flow, so it can be promised to others.
	expected
	fetching
)

func (v *inventory) recheck()       { v.wholeTo = v.wholeFrom }
func (v *inventory) kept() []*piece { return v.pieces[v.low:v.high] }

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

// is reports whether a block exists and has any of the flags.
func (v *inventory) is(id wire.BlockID, flags blockState) bool {
	p := v.find(id)
	return p != nil && p.state[id.Index]&flags != 0
}

func (v *inventory) state(id wire.BlockID) *blockState { return &v.pieces[id.Piece].state[id.Index] }
func (v *inventory) block(id wire.BlockID) *engine.Block {
	return &v.pieces[id.Piece].blocks[id.Index]
}

func (p *piece) holds(cells []int) bool {
	for index, state := range p.state {
		if state&held == 0 && slices.Contains(cells, p.blocks[index].Cell) {
			return false
		}
	}
	return true
}

// Described gives the engine a piece's blocks, from the manifest. It keeps the list, and does not change it.
func (e *Engine) Described(number int, blocks []engine.Block) {
	if e.inventory.pieces[number] == nil {
		e.inventory.pieces[number], e.replan = &piece{blocks: blocks, state: make([]blockState, len(blocks))}, 0
	}
}

// Blocks returns a piece's blocks, or nil if it is not described.
func (e *Engine) Blocks(number int) []engine.Block {
	if p := e.inventory.pieces[number]; p != nil {
		return p.blocks
	}
	return nil
}

// Holds reports whether a piece can be played with the given cells. None can during the playout delay.
func (e *Engine) Holds(number int, cells []int) bool {
	p := e.inventory.pieces[number]
	return e.now >= e.start && p != nil && p.holds(cells)
}

// Buffered returns the position up to which the title can be played from the play position.
func (e *Engine) Buffered() time.Duration {
	if e.now < e.start {
		return e.title.Start(e.title.PieceAt(e.position))
	}
	return e.title.Start(e.wholeUntil())
}

// wholeUntil returns the first piece from the play position on that lacks a block.
func (e *Engine) wholeUntil() int {
	v, current := &e.inventory, e.title.PieceAt(e.position)
	if current < v.wholeFrom || current > v.wholeTo {
		v.wholeTo = current
	}
	for v.wholeFrom = current; v.wholeTo < len(v.pieces) && v.pieces[v.wholeTo] != nil; v.wholeTo++ {
		p := v.pieces[v.wholeTo]
		for index := range p.blocks {
			if e.lacks(p, index) {
				return v.wholeTo
			}
		}
	}
	return v.wholeTo
}

// lacks reports whether a block is needed for playing its piece, and is not held.
func (e *Engine) lacks(p *piece, index int) bool {
	if p.state[index]&held != 0 {
		return false
	}
	cell := p.blocks[index].Cell
	if p.settled != nil {
		return slices.Contains(p.settled.Cells, cell) || slices.Contains(e.room.sound, cell)
	}
	return e.room.cells.Has(cell)
}

// settle lets the pieces that are whole at the layer of the room that was left be played at that.
func (e *Engine) settle(left layer.Layer) {
	for _, p := range e.inventory.kept() {
		if p != nil && p.settled == nil && left.Position != e.room.layer.Position && p.holds(left.Cells) {
			p.settled = &left
		}
	}
	e.inventory.recheck()
}

// span returns the pieces of a segment for a peer that joined at the piece first.
func (e *Engine) span(segment int, first int64) (from, to int) {
	return max(segment*e.segmentPieces, int(first)), min((segment+1)*e.segmentPieces, e.title.Pieces)
}

// measureFor sizes this room's segments for a peer that joined at a piece. For this peer's own plan, it asks
// for the pieces that are not described. For another's it takes them to be of the mean size, rather than fetch the
// manifest of all that the other has played. A wrong guess costs a refusal.
func (e *Engine) measureFor(first int64, own bool) measure {
	return func(segment int) (bits, end int64, known bool) {
		from, to := e.span(segment, first)
		for i, p := range e.inventory.pieces[from:to] {
			if p == nil && own {
				e.do(engine.Describe{Piece: from + i})
				return 0, 0, false
			} else if p == nil {
				bits += int64(min(e.room.rate, wire.MaxRate) * e.title.PieceDuration.Seconds())
				continue
			}
			for index := range p.blocks {
				if block := &p.blocks[index]; e.room.cells.Has(block.Cell) {
					bits += 8 * int64(block.Size)
				}
			}
		}
		return bits, e.title.Start(to).Milliseconds(), true
	}
}

// keep takes in a block that matched its hash, and reports whether it was new.
func (e *Engine) keep(id wire.BlockID) bool {
	v := &e.inventory
	if v.is(id, held) {
		e.counters.Duplicate += int64(v.block(id).Size)
		return false
	}
	*v.state(id) |= held
	if v.low == v.high {
		v.low, v.high = id.Piece, id.Piece
	}
	v.low, v.high = min(v.low, id.Piece), max(v.high, id.Piece+1)
	return true
}

// Lost tells the engine that the host can no longer read a block that it held. It is fetched again when it is needed.
func (e *Engine) Lost(id wire.BlockID) {
	if v := &e.inventory; v.is(id, held) {
		*v.state(id) &^= held | expected
		v.recheck()
	}
}

// evictOutside frees all pieces but those from first to last.
func (e *Engine) evictOutside(first, last int) {
	v := &e.inventory
	evict := func(number int) {
		p := v.pieces[number]
		if p == nil || !slices.ContainsFunc(p.state, func(s blockState) bool { return s&held != 0 }) {
			return
		}
		for index := range p.state {
			p.state[index] &= fetching
		}
		p.settled = nil
		v.recheck()
		e.do(engine.Evict{Piece: number})
	}
	for ; v.low < min(first, v.high); v.low++ {
		evict(v.low)
	}
	for ; v.high > max(last+1, v.low); v.high-- {
		evict(v.high - 1)
	}
}

// dropExpired frees each segment H after its playback ended. That is a cushion later than its download did,
// which leaves the last receiver time to be late.
func (e *Engine) dropExpired(now time.Duration) {
	if v := &e.inventory; v.low < v.high {
		_, end := e.span(v.low/e.segmentPieces, 0)
		if e.due(now, e.self.origin+e.title.Start(end)+e.cushion()+e.self.hold()) {
			e.evictOutside(min(end, e.title.PieceAt(e.playhead())), e.title.Pieces)
		}
	}
}
