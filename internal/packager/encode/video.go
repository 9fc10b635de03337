// Package encode runs the encoders of a ladder, and cuts what they make into cells.
// The packager and the ingest share it.
package encode

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
	"github.com/shoalvideo/shoal/internal/segment"
)

// Threads is how many each encoder is given. ffmpeg would count the node's cores, not the pod's.
func Threads() int { return min(runtime.GOMAXPROCS(0)*3/2, 16) }

// Sink takes one piece of one track. Each track's come in order, and different tracks' at once.
type Sink func(track, piece int, cells []segment.Cell)

// Track is a video track with its cells. Their Needs hold in a manifest that lists the video first.
type Track struct {
	manifest.Track
	Cells []manifest.Cell
}

// Video gives each raw frame to x264 and, for a VP9 ladder, to the helper.
type Video struct {
	plan      *ladder.Plan
	fail      func(error)
	h264, vp9 []*videoTrack
	frames    int

	processes []*ffmpeg.Process
	running   sync.WaitGroup
	ctx       context.Context
}

// NewVideo numbers and times its pieces from firstPiece on. fail must end the context that Start is given.
func NewVideo(plan *ladder.Plan, firstPiece int, sink Sink, fail func(error)) *Video {
	v := &Video{plan: plan, fail: fail}
	tracks := 0
	// The track is at spatial layer d. Its cells need those of the given number of tracks
	// before it, and it is decoded delay frames ahead.
	newTrack := func(track manifest.Track, rung ladder.Rung, d, below, delay int) *videoTrack {
		track.Kind, track.Width, track.Height = manifest.Video, rung.Width, rung.Height
		cells := make([]manifest.Cell, ladder.TemporalLayers)
		index, first := tracks, tracks*ladder.TemporalLayers
		for t := range cells {
			cells[t] = manifest.Cell{Track: track.ID, D: d, T: t, FrameRate: plan.LayerFrameRate(t)}
			for cell := first - below*ladder.TemporalLayers; cell < first+t; cell++ {
				if cell%ladder.TemporalLayers <= t {
					cells[t].Needs = append(cells[t].Needs, cell)
				}
			}
		}
		tracks++
		return &videoTrack{Track: track, cells: cells, plan: plan, delay: delay, piece: firstPiece,
			put: func(piece int, cells []segment.Cell) { sink(index, piece, cells) }}
	}
	for d, rung := range plan.VP9 {
		v.vp9 = append(v.vp9, newTrack(manifest.Track{ID: fmt.Sprintf("vp9-%dp", rung.Lines())}, rung, d, d, 0))
	}
	for d, rung := range plan.H264 {
		track := manifest.Track{ID: fmt.Sprintf("h264-%dp", rung.Lines()), Fallback: plan.VP9 != nil}
		v.h264 = append(v.h264, newTrack(track, rung, d, 0, ladder.H264Delay))
	}
	return v
}

// Tracks may be called before Start or after Finish. Only then do they have their Codecs and Init.
func (v *Video) Tracks() []Track {
	var tracks []Track
	for _, track := range slices.Concat(v.vp9, v.h264) {
		tracks = append(tracks, Track{track.Track, track.cells})
	}
	return tracks
}

// Start runs the encoders until Finish or Drain, or the end of ctx.
func (v *Video) Start(ctx context.Context) error {
	v.ctx = ctx
	if v.vp9 != nil {
		if err := v.startVP9(ctx); err != nil {
			return err
		}
	}
	return v.startH264(ctx)
}

// run starts an encoder, and a reader for each of its outputs.
func (v *Video) run(ctx context.Context, program string, args []string, outputs int, read func(p *ffmpeg.Process, output int) error) error {
	process, err := ffmpeg.Start(ctx, program, outputs, args...)
	if err != nil {
		return err
	}
	v.processes = append(v.processes, process)
	v.running.Go(func() {
		var readers sync.WaitGroup
		for output := range outputs {
			readers.Go(func() {
				if err := read(process, output); err != nil {
					v.fail(err)
				}
			})
		}
		readers.Wait()
		if err := process.Wait(); err != nil {
			v.fail(fmt.Errorf("encoding: %w", err))
		}
	})
	return nil
}

// Encode takes the next frame, of the plan's top size.
func (v *Video) Encode(frame []byte) error {
	for _, process := range v.processes {
		if _, err := process.Input.Write(frame); err != nil {
			// The encoder's own account is the better one.
			v.Drain()
			return fmt.Errorf("encoding: %w", err)
		}
	}
	v.frames++
	return nil
}

// Drain lets the encoders put out what they hold, and waits for them. It may be called at any point.
func (v *Video) Drain() {
	for _, process := range v.processes {
		_ = process.Input.Close()
	}
	v.running.Wait()
}

// Finish drains the encoders, and puts out the last piece even if it is short.
func (v *Video) Finish() error {
	v.Drain()
	if v.ctx.Err() != nil {
		return context.Cause(v.ctx)
	}
	for _, track := range slices.Concat(v.vp9, v.h264) {
		if track.frames != v.frames {
			return fmt.Errorf("encoding: %d frames went in and %d came out", v.frames, track.frames)
		}
		if rest := track.frames % v.plan.PieceFrames; rest > 0 {
			track.cut(rest)
		}
	}
	return nil
}
