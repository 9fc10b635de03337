package packager

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
	"github.com/shoalvideo/shoal/internal/packager/rating"
	"github.com/shoalvideo/shoal/internal/segment"
)

// rateLayers compares, on the samples, each source frame with what each layer shows at that time.
func (j *job) rateLayers(ctx context.Context, kept *stills) error {
	for _, track := range j.manifest.Tracks {
		if track.Kind != manifest.Video {
			continue
		}
		if err := j.rateTrack(ctx, track, kept); err != nil {
			return fmt.Errorf("rating track %s: %w", track.ID, err)
		}
	}
	return nil
}

// rateTrack decodes only the top temporal layer: the lower ones have the very same frames, but fewer.
func (j *job) rateTrack(ctx context.Context, track manifest.Track, kept *stills) error {
	excerpt := kept.path + ".mp4"
	layers, err := j.writeExcerpt(ctx, excerpt, track, kept.samples)
	if err != nil {
		return err
	}
	references, err := os.Open(kept.path)
	if err != nil {
		return err
	}
	defer references.Close()

	top := j.title.plan.Top
	args := []string{"-threads", "1"}
	if strings.HasPrefix(track.Codecs, "vp09") {
		// ffmpeg's own decoder would put out every spatial layer as a picture.
		args = append(args, "-c:v", "libvpx-vp9")
	}
	decoder, err := ffmpeg.Start(ctx, ffmpeg.FFmpeg, 1, append(args, "-f", "mp4", "-i", "file:"+excerpt,
		"-vf", fmt.Sprintf("scale=w=%d:h=%d:flags=bilinear", top.Width, top.Height), "-fps_mode", "passthrough",
		"-threads", "1", "-avioflags", "direct", "-f", "rawvideo", ffmpeg.Pipe(0))...)
	if err != nil {
		return err
	}
	meters, err := compare(references, decoder.Outputs[0], top, kept.samples, layers)
	if err := errors.Join(decoder.Wait(), err); err != nil {
		return err
	}
	for i, cell := range j.manifest.Cells {
		if cell.Track == track.ID {
			j.manifest.Cells[i].Rating = meters[cell.T].Rating()
		}
	}
	return nil
}

// writeExcerpt makes an MP4 of the start of each sampled piece. For each of those it returns
// the temporal layer of every frame, in the order of showing.
func (j *job) writeExcerpt(ctx context.Context, path string, track manifest.Track, samples []sample) ([][]int, error) {
	// B-frames at the end of a sample need the frame after it.
	const needed = sampleFrames + 1
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if _, err := file.Write(track.Init); err != nil {
		return nil, err
	}
	m, top := j.manifest, j.manifest.TopCell(track.ID)
	var layers [][]int
	for _, s := range samples {
		cells, err := ReadLayer(ctx, j.opts.Store, j.opts.Channel, m, top, s.piece)
		if err != nil {
			return nil, err
		}
		layerAt, frames := make([]int, needed), 0
		for i, index := range m.Layer(top) {
			cell, err := segment.DecodeCell(cells[i])
			if err != nil {
				return nil, err
			}
			cell.Samples = slices.DeleteFunc(cell.Samples, func(s segment.Sample) bool { return s.Time >= needed })
			for _, frame := range cell.Samples {
				layerAt[frame.Time], frames = m.Cells[index].T, max(frames, frame.Time+1)
			}
			cells[i] = segment.EncodeCell(cell)
		}
		joined, err := segment.Join(track, s.piece, cells)
		if err != nil {
			return nil, err
		}
		if _, err := file.Write(joined); err != nil {
			return nil, err
		}
		layers = append(layers, layerAt[:frames])
	}
	return layers, file.Close()
}

func compare(references, decoded io.Reader, size ladder.Rung, samples []sample, layers [][]int) (meters [ladder.TemporalLayers]rating.Meter, err error) {
	reference, frame := make([]byte, size.Width*size.Height), make([]byte, size.FrameSize())
	// showing is the picture on screen in each temporal layer.
	var showing [ladder.TemporalLayers][]byte
	for i, s := range samples {
		for number, layer := range layers[i] {
			if _, err := io.ReadFull(decoded, frame); err != nil {
				return meters, fmt.Errorf("reading a decoded frame: %w", err)
			}
			if number >= s.frames {
				continue
			}
			if _, err := io.ReadFull(references, reference); err != nil {
				return meters, fmt.Errorf("reading a sample: %w", err)
			}
			fresh := rating.SSIM(reference, frame, size.Width, size.Height)
			for t := range meters {
				if layer <= t {
					showing[t] = append(showing[t][:0], frame[:len(reference)]...)
					meters[t].Add(fresh)
				} else {
					meters[t].Add(rating.SSIM(reference, showing[t], size.Width, size.Height))
				}
			}
		}
	}
	return meters, nil
}
