package live

import (
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

// Stream is what the engine needs of a live manifest.
type Stream struct {
	PieceDuration time.Duration
	// Levels has at least one, and the lowest first. Everywhere else, levels count from 1.
	Levels []Level
	// Open checks a seal's signature, and reads it.
	Open func(sealed []byte) (*Piece, error)
}

// Level is one quality at which a stream can be played.
type Level struct {
	wire.Demand
	// Rate is what fetching it takes, in bit/s.
	Rate float64
	// Video and Sound are the cells that are played. The engine does not look at them.
	Video, Sound []int
}

// builtOn reports whether all that a lower level takes is of use to this one.
func (l Level) builtOn(lower Level) bool {
	return l.Cells.Shared(lower.Cells) == lower.Cells.Shared(lower.Cells) && l.Descriptions >= lower.Descriptions
}

// Piece is what a seal says. It never changes, so engines may share one.
type Piece struct {
	Number int
	// At is when the first frame reached the ingest, on the servers' clock.
	At     time.Duration
	Filler bool
	Blocks []engine.Block
	// Keys is the GOP map: the blocks that hold part of a key frame.
	Keys wire.Bits
	// The last Coded of the blocks are stripes, each with one block of each of so many Descriptions.
	Coded, Descriptions int
	// Sizes has the size of each cell. The engine does not look at it.
	Sizes  []int
	Sealed []byte
}

// lacking finds the blocks that would bring a set nearer to a demand, and the bytes that it is short of.
// Of a stripe that is short, any block will do. The result overwrites reuse.
func (p *Piece) lacking(demand wire.Demand, has, reuse wire.Bits) (useful wire.Bits, bytes int) {
	useful = reuse[:0]
	plain := len(p.Blocks) - p.Coded
	for index, block := range p.Blocks[:plain] {
		if demand.Cells.Has(block.Cell) && !has.Has(index) {
			useful.Add(index)
			bytes += block.Size
		}
	}
	for stripe := plain; stripe < len(p.Blocks) && demand.Descriptions > 0; stripe += p.Descriptions {
		short := min(demand.Descriptions, p.Descriptions)
		for index := stripe; index < stripe+p.Descriptions; index++ {
			if has.Has(index) {
				short--
			}
		}
		for index := stripe; short > 0 && index < stripe+p.Descriptions; index++ {
			if !has.Has(index) {
				useful.Add(index)
			}
		}
		bytes += max(short, 0) * p.Blocks[stripe].Size
	}
	return useful, bytes
}
