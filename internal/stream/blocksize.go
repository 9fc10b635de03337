package stream

import (
	"crypto/sha256"
	"math"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/seal"
	"github.com/shoalvideo/shoal/internal/titles"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// burst is how far above its rate a piece may be. An encoder with a buffer of 2 s can reach 3.25.
	burst = 4
	// Beside its hashes, a seal has a header and a signature, and two sizes for each cell.
	sealOverhead, cellOverhead = 96, 8
)

// BlockSize is the fewest whole chunks at which the seal of the largest likely piece fits one message.
// Small blocks spread sooner, since a peer passes on only what it has checked.
func BlockSize(m *manifest.Manifest) int {
	rate := titles.Rate(m, titles.Outermost(m))
	descriptions := len(m.Live.Descriptions)
	for level, top := range m.Live.Descriptions {
		tops := []int{top}
		if level == 0 {
			tops = append(tops, titles.Sound(m)...)
		}
		rate += titles.Rate(m, tops) * float64(descriptions) / float64(level+1)
	}
	// The last block of each cell and of each description may be all but empty.
	blocks := (seal.MaxSize-sealOverhead-cellOverhead*len(m.Cells))/sha256.Size - len(m.Cells) - descriptions
	chunks := math.Ceil(burst * rate / 8 * max(m.PieceDuration, 1) / float64(blocks) / wire.MaxChunkData)
	return int(min(max(chunks, 1), manifest.MaxBlockSize/wire.MaxChunkData)) * wire.MaxChunkData
}
