package packager

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
	"github.com/shoalvideo/shoal/internal/segment"
)

// videoEncoders gives each raw frame to x264 and, for a VP9 ladder, to the helper.
type videoEncoders struct {
	job       *job
	h264, vp9 []*videoTrack
	stills    *stills
	// frame is the latest one, and frames their number.
	frame  []byte
	frames int

	processes []*ffmpeg.Process
	running   sync.WaitGroup
	ctx       context.Context
}

func (j *job) addVideoTracks() *videoEncoders {
	plan := j.title.plan
	v := &videoEncoders{job: j, frame: make([]byte, plan.Top.FrameSize())}
	for d, rung := range plan.VP9 {
		v.vp9 = append(v.vp9, j.addVideoTrack(manifest.Track{ID: fmt.Sprintf("vp9-%dp", rung.Lines())}, rung, d, d, 0))
	}
	for d, rung := range plan.H264 {
		track := manifest.Track{ID: fmt.Sprintf("h264-%dp", rung.Lines()), Fallback: plan.VP9 != nil}
		v.h264 = append(v.h264, j.addVideoTrack(track, rung, d, 0, ladder.H264Delay))
	}
	return v
}

// addVideoTrack adds a track at spatial layer d. Its cells need those of the given number of
// tracks before it, and it is decoded delay frames ahead.
func (j *job) addVideoTrack(track manifest.Track, rung ladder.Rung, d, below, delay int) *videoTrack {
	plan := j.title.plan
	track.Kind, track.Width, track.Height = manifest.Video, rung.Width, rung.Height
	cells := make([]manifest.Cell, ladder.TemporalLayers)
	first := len(j.manifest.Cells)
	for t := range cells {
		cells[t] = manifest.Cell{D: d, T: t, FrameRate: plan.LayerFrameRate(t)}
		for cell := first - below*ladder.TemporalLayers; cell < first+t; cell++ {
			if cell%ladder.TemporalLayers <= t {
				cells[t].Needs = append(cells[t].Needs, cell)
			}
		}
	}
	return &videoTrack{job: j, track: j.writer.addTrack(track, cells...), delay: delay}
}

func (v *videoEncoders) start(ctx context.Context) error {
	v.ctx = ctx
	v.stills = newStills(v.job)
	if v.vp9 != nil {
		if err := v.startVP9(ctx); err != nil {
			return err
		}
	}
	return v.startH264(ctx)
}

// run starts an encoder, and a reader for each of its outputs.
func (v *videoEncoders) run(ctx context.Context, program string, args []string, outputs int, read func(p *ffmpeg.Process, output int) error) error {
	process, err := ffmpeg.Start(ctx, program, outputs, args...)
	if err != nil {
		return err
	}
	v.processes = append(v.processes, process)
	v.running.Go(func() {
		var readers sync.WaitGroup
		for output := range outputs {
			readers.Go(func() { v.job.check(read(process, output)) })
		}
		readers.Wait()
		if err := process.Wait(); err != nil {
			v.job.fail(fmt.Errorf("encoding: %w", err))
		}
	})
	return nil
}

func (v *videoEncoders) encodeFrame() error {
	for _, process := range v.processes {
		if _, err := process.Input.Write(v.frame); err != nil {
			// The encoder's own account is the better one.
			v.drain()
			return fmt.Errorf("encoding: %w", err)
		}
	}
	if err := v.stills.offer(v.frames, v.frame); err != nil {
		return err
	}
	v.frames++
	return v.job.reached(v.job.title.plan.Seconds(v.frames))
}

// drain lets the encoders put out what they hold, and waits for them.
func (v *videoEncoders) drain() {
	for _, process := range v.processes {
		_ = process.Input.Close()
	}
	v.running.Wait()
}

// finish holds the last frame until the title's end, and stores the last pieces.
func (v *videoEncoders) finish(seconds float64) error {
	for v.frames < v.job.title.plan.Frames(seconds) {
		if err := v.encodeFrame(); err != nil {
			return err
		}
	}
	v.drain()
	if v.ctx.Err() != nil {
		return context.Cause(v.ctx)
	}
	for _, track := range append(v.vp9, v.h264...) {
		if track.frames != v.frames {
			return fmt.Errorf("encoding: %d frames went in and %d came out", v.frames, track.frames)
		}
		track.store()
	}
	return nil
}

// abandon frees what finish did not. It may be called at any point.
func (v *videoEncoders) abandon() {
	v.drain()
	if v.stills != nil {
		v.stills.close()
	}
}

// videoTrack sorts one resolution's frames into pieces and temporal layers.
type videoTrack struct {
	job   *job
	track int
	delay int
	// frames counts all so far; open holds those of the latest piece.
	frames int
	open   [ladder.TemporalLayers][]segment.Sample
}

// add takes the next frame in decoding order. shown is its number in the title.
func (v *videoTrack) add(shown, layer int, key bool, data []byte) error {
	perPiece := v.job.title.plan.PieceFrames
	order := v.frames % perPiece
	if order == 0 && v.frames > 0 {
		v.store()
	}
	if shown < 0 || shown/perPiece != v.frames/perPiece || key != (order == 0) || layer >= ladder.TemporalLayers {
		return errors.New("encoding: the encoder did not keep to the pattern of frames that it was given")
	}
	v.open[layer] = append(v.open[layer], segment.Sample{Order: order, Time: shown % perPiece, Sync: key, Data: data})
	v.frames++
	return nil
}

func (v *videoTrack) store() {
	plan := v.job.title.plan
	piece := (v.frames - 1) / plan.PieceFrames
	first := piece * plan.PieceFrames
	_, step := plan.Clock()
	timing := segment.Timing{Start: int64(first) * step, Length: int64(v.frames-first) * step, Step: step, Delay: int64(v.delay) * step}
	cells := make([]segment.Cell, len(v.open))
	for t := range cells {
		cells[t], v.open[t] = segment.Cell{Timing: timing, Samples: v.open[t]}, nil
	}
	v.job.writer.putPiece(v.track, piece, cells)
}
