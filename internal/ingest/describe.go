package ingest

import (
	"bytes"
	"context"
	"slices"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/packager/encode"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
	"github.com/shoalvideo/shoal/internal/segment"
)

// peakFactor is how far above its rate a piece can be: the encoders' buffer holds one piece.
const peakFactor = 2

// describe returns the tracks and cells that a plan will make. It encodes one frame to learn their init segments.
// There is always an audio track, since any later publisher may have sound.
func describe(ctx context.Context, plan *ladder.Plan) (*manifest.Manifest, error) {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	encoder := encode.NewVideo(plan, 0, func(int, int, []segment.Cell) {}, fail)
	defer encoder.Drain()
	err := encoder.Start(ctx)
	if err == nil {
		err = encoder.Encode(black(plan.Top))
	}
	if err == nil {
		err = encoder.Finish()
	}
	if err != nil {
		fail(err)
		return nil, context.Cause(ctx)
	}

	m := &manifest.Manifest{Codec: plan.Codec, PieceDuration: plan.Seconds(plan.PieceFrames)}
	rungs := slices.Concat(plan.VP9, plan.H264)
	for i, track := range encoder.Tracks() {
		m.Tracks = append(m.Tracks, track.Track)
		for _, cell := range track.Cells {
			cell.Rate, cell.Rating = plan.Nominal(rungs[i], cell.T)
			cell.PeakRate = peakFactor * cell.Rate
			m.Cells = append(m.Cells, cell)
		}
	}
	sound := encode.AudioTrack(0)
	sound.Default = true
	sound.Init, err = encode.AudioInit()
	m.Tracks = append(m.Tracks, sound)
	m.Cells = append(m.Cells, manifest.Cell{Track: sound.ID, Rate: ladder.AudioRate, PeakRate: ladder.AudioRate * 5 / 4})
	return m, err
}

// canvasOf returns the canvas that a stream was planned for.
func canvasOf(m *manifest.Manifest) (canvas ladder.Canvas) {
	for _, track := range m.Tracks {
		if track.Width*track.Height > canvas.Width*canvas.Height {
			canvas = ladder.Canvas{Width: track.Width, Height: track.Height, FrameRate: m.Cells[m.TopCell(track.ID)].FrameRate}
		}
	}
	return canvas
}

// sameLadder reports whether one ladder's pieces can follow the other's.
func sameLadder(a, b *manifest.Manifest) bool {
	return a.PieceDuration == b.PieceDuration &&
		slices.EqualFunc(a.Tracks, b.Tracks, func(a, b manifest.Track) bool { return a.ID == b.ID && bytes.Equal(a.Init, b.Init) }) &&
		slices.EqualFunc(a.Cells, b.Cells, func(a, b manifest.Cell) bool { return a.Rate == b.Rate })
}

func black(size ladder.Rung) []byte {
	const luma, chroma = 16, 128
	frame := bytes.Repeat([]byte{chroma}, size.FrameSize())
	for i := range size.Width * size.Height {
		frame[i] = luma
	}
	return frame
}
