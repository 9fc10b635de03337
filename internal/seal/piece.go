// Package seal describes one piece of a live stream under the ingest's signature, so that
// a peer can take the description from anyone. It is pure. docs/live-mesh.md has the format.
package seal

import (
	"crypto/sha256"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/segment"
)

// Piece is what a seal says.
type Piece struct {
	Number int
	// At is when the first frame reached the ingest, as Unix time in milliseconds.
	At int64
	// Filler marks a piece that the ingest made up while the publisher was away.
	Filler bool
	// Cells has an entry for each of the manifest's cells.
	Cells []manifest.CellData
	// KeyFrames is the GOP map: for each cell, how many of its first bytes a decoder needs for the key frame.
	KeyFrames []int
	// Coded is the SHA-256 of each block of the descriptions, end to end.
	Coded []byte
}

// Describe gives the sizes, hashes and GOP map of a piece. cells has the stored form of each of the
// manifest's cells, and coded is what mdc.Encode made of them. The caller sets Number, At and Filler.
func Describe(m *manifest.Manifest, cells [][]byte, coded []byte) (Piece, error) {
	p := Piece{KeyFrames: make([]int, len(cells))}
	for i, data := range cells {
		p.Cells = append(p.Cells, manifest.Describe(data, m.BlockSize))
		cell, err := segment.DecodeCell(data)
		if err != nil {
			return Piece{}, err
		}
		if track, _ := m.Track(m.Cells[i].Track); track.Kind == manifest.Video && len(data) > 0 && cell.Samples[0].Sync {
			p.KeyFrames[i] = len(data)
			for _, later := range cell.Samples[1:] {
				p.KeyFrames[i] -= len(later.Data)
			}
		}
	}
	p.Coded = manifest.Describe(coded, p.Stripes(m).BlockSize).Hashes
	return p, nil
}

// Blocks lists the blocks of the cells, and then those of the descriptions, stripe by stripe.
func (p Piece) Blocks(m *manifest.Manifest) []manifest.Block {
	blocks, size := m.Blocks(manifest.Piece{Cells: p.Cells}), p.Stripes(m).BlockSize
	for i := range len(p.Coded) / sha256.Size {
		blocks = append(blocks, manifest.Block{
			Cell: manifest.Coded, Offset: i * size, Size: size, Hash: [sha256.Size]byte(p.Coded[i*sha256.Size:]),
		})
	}
	return blocks
}

// Sizes returns the size of each cell.
func (p Piece) Sizes() []int {
	sizes := make([]int, len(p.Cells))
	for i, cell := range p.Cells {
		sizes[i] = cell.Size
	}
	return sizes
}

// Stripes says how the piece's descriptions are cut.
func (p Piece) Stripes(m *manifest.Manifest) Stripes { return StripesOf(m, p.Sizes()) }

// Stripes is the shape of a piece's descriptions. Each stripe has one block for each description, and is
// coded by itself: any j of its blocks give its share of level j, and so any m give the first m levels.
type Stripes struct {
	Count int
	// Shards has the bytes that each level takes of a block. BlockSize is their sum.
	Shards    []int
	BlockSize int
}

// StripesOf returns the fewest stripes whose blocks fit the manifest's size, given the size of each cell.
// A stream without descriptions has none.
func StripesOf(m *manifest.Manifest, sizes []int) Stripes {
	levels := m.DescribedCells()
	shares, total := make([]int, len(levels)), 0
	for level, cells := range levels {
		for _, cell := range cells {
			shares[level] += sizes[cell]
		}
		shares[level] = divideUp(shares[level], level+1)
		total += shares[level]
	}
	if total == 0 {
		return Stripes{}
	}
	// Rounding adds less than a byte to each level's shard.
	s := Stripes{Count: divideUp(total, m.BlockSize-len(levels)+1)}
	for _, share := range shares {
		shard := divideUp(share, s.Count)
		s.Shards, s.BlockSize = append(s.Shards, shard), s.BlockSize+shard
	}
	return s
}

func divideUp(n, by int) int { return (n + by - 1) / by }
