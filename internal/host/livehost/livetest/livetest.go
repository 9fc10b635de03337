// Package livetest is a signed live stream of made-up bytes, on a clock that a test moves.
// It is for the pure packages; streamtest has real video in real time.
package livetest

import (
	"bytes"
	"crypto/ed25519"
	"fmt"
	"time"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/seal"
)

// The stream's cells. Each is one block, with the same index.
const (
	Small = iota
	Large
	Sound
)

const (
	// Backlog is how many pieces exist at time 0. They last a second each.
	Backlog = 100
	// Rewind is how many can be fetched.
	Rewind = 60
	// began is the Unix time of piece 0, in milliseconds.
	began = 1e12
)

var key = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))

// Manifest returns the stream's.
func Manifest() *manifest.Manifest {
	return &manifest.Manifest{
		Version: manifest.LiveVersion, Revision: "one", Codec: manifest.CodecH264, PieceDuration: 1, BlockSize: 1 << 16,
		Live:   &manifest.Live{PublicKey: key.Public().(ed25519.PublicKey)},
		Tracks: []manifest.Track{{ID: "small", Kind: manifest.Video}, {ID: "large", Kind: manifest.Video}, {ID: "sound", Kind: manifest.Audio}},
		Cells:  []manifest.Cell{{Track: "small", Rate: 8e3}, {Track: "large", D: 1, Rate: 16e3}, {Track: "sound", Rate: 8e3}},
	}
}

// Cell returns a cell's bytes in a piece.
func Cell(piece, cell int) []byte {
	return bytes.Repeat(fmt.Appendf(nil, "%6d %2d ", piece, cell), 100)
}

// Seal returns a piece's.
func Seal(piece int) []byte {
	m := Manifest()
	p := seal.Piece{Number: piece, At: began + 1000*int64(piece), KeyFrames: make([]int, len(m.Cells))}
	for cell := range m.Cells {
		p.Cells = append(p.Cells, manifest.Describe(Cell(piece, cell), m.BlockSize))
	}
	sealed, err := seal.Sign(key, m, p)
	if err != nil {
		panic(err)
	}
	return sealed
}

// Head returns what a server says at a time, of a stream that ends before the given piece, or never if that is 0.
func Head(now time.Duration, end int) manifest.Head {
	head := manifest.Head{Version: manifest.Version, State: manifest.OnAir, Next: int(Backlog + now.Seconds())}
	if end > 0 && head.Next >= end {
		head.State, head.Next = manifest.Ended, end
	}
	head.First, head.NextAt, head.Now = max(head.Next-Rewind, 0), began+1000*int64(head.Next), began+1000*Backlog+now.Milliseconds()
	return head
}
