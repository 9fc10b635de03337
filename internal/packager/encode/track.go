package encode

import (
	"errors"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
	"github.com/shoalvideo/shoal/internal/segment"
)

// videoTrack sorts one resolution's frames into pieces and temporal layers.
type videoTrack struct {
	manifest.Track
	cells []manifest.Cell
	plan  *ladder.Plan
	delay int
	put   func(piece int, cells []segment.Cell)
	// frames counts all so far; open holds those of piece.
	frames int
	piece  int
	open   [ladder.TemporalLayers][]segment.Sample
}

// add takes the next frame in decoding order. shown is its number since the encoder started.
func (v *videoTrack) add(shown, layer int, key bool, data []byte) error {
	perPiece := v.plan.PieceFrames
	order := v.frames % perPiece
	if shown < 0 || shown/perPiece != v.frames/perPiece || key != (order == 0) || layer >= ladder.TemporalLayers {
		return errors.New("encoding: the encoder did not keep to the pattern of frames that it was given")
	}
	v.open[layer] = append(v.open[layer], segment.Sample{Order: order, Time: shown % perPiece, Sync: key, Data: data})
	if v.frames++; order == perPiece-1 {
		v.cut(perPiece)
	}
	return nil
}

// cut puts out the open piece, which has the given number of frames.
func (v *videoTrack) cut(frames int) {
	_, step := v.plan.Clock()
	timing := segment.Timing{
		Start: int64(v.piece) * int64(v.plan.PieceFrames) * step, Length: int64(frames) * step, Step: step, Delay: int64(v.delay) * step,
	}
	cells := make([]segment.Cell, len(v.open))
	for t := range cells {
		cells[t], v.open[t] = segment.Cell{Timing: timing, Samples: v.open[t]}, nil
	}
	v.put(v.piece, cells)
	v.piece++
}
