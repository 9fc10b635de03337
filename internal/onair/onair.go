// Package onair turns a live manifest and its seals into what the engine needs of them,
// and the engine's blocks back into cells. It is pure.
package onair

import (
	"errors"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/mdc"
	"github.com/shoalvideo/shoal/internal/seal"
	"github.com/shoalvideo/shoal/internal/titles"
	"github.com/shoalvideo/shoal/internal/wire"
)

// ErrNotHeld is for a piece that cannot be played yet, or any more.
var ErrNotHeld = errors.New("the piece is not whole at any level")

// Stream gives the engine's view of a live manifest that is not off air.
func Stream(m *manifest.Manifest, ladder titles.Ladder) live.Stream {
	stream := live.Stream{
		PieceDuration: time.Duration(m.PieceDuration * float64(time.Second)),
		Open:          func(sealed []byte) (*live.Piece, error) { return Piece(m, sealed) },
	}
	tops, sound := m.Levels(false), titles.Sound(m)
	fallback := m.Levels(true)
	switch {
	case ladder == titles.Ordinary && len(fallback) > 0:
		tops = fallback
	case len(m.Live.Descriptions) > 0:
		for i, top := range m.Live.Descriptions {
			stream.Levels = append(stream.Levels, live.Level{
				Demand: wire.Demand{Descriptions: i + 1}, Rate: float64(i+1) * DescriptionRate(m), Video: m.Layer(top), Sound: sound,
			})
		}
		return stream
	}
	for _, top := range tops {
		stream.Levels = append(stream.Levels, layered(m, m.Layer(top), sound, top))
	}
	if len(tops) == 0 {
		stream.Levels = append(stream.Levels, layered(m, nil, sound))
	}
	return stream
}

func layered(m *manifest.Manifest, video, sound []int, top ...int) live.Level {
	level := live.Level{Rate: titles.Rate(m, slices.Concat(sound, top)), Video: video, Sound: sound}
	for _, cell := range slices.Concat(video, sound) {
		level.Cells.Add(cell)
	}
	return level
}

// DescriptionRate is the nominal rate of one description, in bit/s.
func DescriptionRate(m *manifest.Manifest) (rate float64) {
	// A cell's rate is its layer's, so its own is what is left after the cells that it needs.
	own := make([]float64, len(m.Cells))
	for i, cell := range m.Cells {
		own[i] = float64(cell.Rate)
		for _, need := range cell.Needs {
			own[i] -= own[need]
		}
	}
	for level, cells := range m.DescribedCells() {
		for _, cell := range cells {
			rate += own[cell] / float64(level+1)
		}
	}
	return max(rate, 0)
}

// Piece checks a seal, and gives the engine's view of it.
func Piece(m *manifest.Manifest, sealed []byte) (*live.Piece, error) {
	opened, err := seal.Open(m, sealed)
	if err != nil {
		return nil, err
	}
	p := &live.Piece{
		Number: opened.Number, At: time.Duration(opened.At) * time.Millisecond, Filler: opened.Filler,
		Descriptions: len(m.Live.Descriptions), Sizes: opened.Sizes(), Sealed: sealed,
	}
	keyBytes := slices.Clone(opened.KeyFrames)
	for index, block := range opened.Blocks(m) {
		p.Blocks = append(p.Blocks, engine.Block{Cell: block.Cell, Size: block.Size, Hash: block.Hash})
		if block.Cell == manifest.Coded {
			p.Coded++
		} else if keyBytes[block.Cell] > 0 {
			p.Keys.Add(index)
			keyBytes[block.Cell] -= block.Size
		}
	}
	return p, nil
}

// Cells returns the best level at which the engine holds a piece, and the bytes of that level's
// Video and Sound, indexed like the manifest's cells. A block that read has lost is reported to the engine.
func Cells(m *manifest.Manifest, stream live.Stream, e *live.Engine, piece int, read func(wire.BlockID, engine.Hash) ([]byte, bool)) (int, [][]byte, error) {
	level := e.Level(piece)
	if level == 0 {
		return 0, nil, ErrNotHeld
	}
	p, demand := e.Piece(piece), stream.Levels[level-1].Demand
	cells, coded := make([][]byte, len(m.Cells)), make([][]byte, p.Coded)
	for index, block := range p.Blocks {
		id := wire.BlockID{Piece: piece, Index: index}
		isCoded := block.Cell == manifest.Coded && demand.Descriptions > 0
		if !e.Holds(id) || !isCoded && !demand.Cells.Has(block.Cell) {
			continue
		}
		switch data, held := read(id, block.Hash); {
		case !held:
			e.Lost(id)
			return 0, nil, ErrNotHeld
		case isCoded:
			coded[index-len(p.Blocks)+p.Coded] = data
		default:
			cells[block.Cell] = append(cells[block.Cell], data...)
		}
	}
	if demand.Descriptions == 0 {
		return level, cells, nil
	}
	cells, err := mdc.Decode(m, p.Sizes, coded, demand.Descriptions)
	return level, cells, err
}
