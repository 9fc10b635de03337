package wire

import (
	"errors"
	"iter"
)

// Chunks cuts a block into messages of at most size bytes of data each.
func Chunks(block BlockID, data []byte, size int) iter.Seq[Chunk] {
	return func(yield func(Chunk) bool) {
		for offset := 0; offset < len(data); offset += size {
			if !yield(Chunk{Block: block, Offset: offset, Size: len(data), Data: data[offset:min(offset+size, len(data))]}) {
				return
			}
		}
	}
}

// ErrBadChunk is for a chunk that does not continue its block, or whose block is too large.
var ErrBadChunk = errors.New("chunk is out of order or over the block size")

// Assembler joins the chunks that arrive on one link.
type Assembler struct {
	// BlockSize is the largest block that is accepted.
	BlockSize int

	block BlockID
	data  []byte
}

// Add returns the whole block once it has its last chunk, and nil until then.
// A first chunk gives up any block that was under way.
func (a *Assembler) Add(c Chunk) ([]byte, error) {
	if c.Size > a.BlockSize || len(c.Data) == 0 || len(c.Data) > c.Size-c.Offset {
		return nil, ErrBadChunk
	}
	if c.Offset == 0 {
		a.block, a.data = c.Block, make([]byte, 0, c.Size)
	}
	if c.Block != a.block || c.Offset != len(a.data) || c.Size != cap(a.data) {
		return nil, ErrBadChunk
	}
	a.data = append(a.data, c.Data...)
	if len(a.data) < c.Size {
		return nil, nil
	}
	whole := a.data
	a.data = nil
	return whole, nil
}
