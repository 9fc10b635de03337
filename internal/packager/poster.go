package packager

import (
	"bytes"
	"context"
	"errors"
	"image"
	"image/jpeg"
	"slices"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
)

// storePoster stores a frame of the video, or else the cover art, if there is any.
func (j *job) storePoster(ctx context.Context, kept *stills) error {
	var picture []byte
	var err error
	switch {
	case kept != nil:
		picture, err = encodePoster(kept.poster, j.title.plan)
	case j.title.cover != nil:
		picture, err = j.extractCover(ctx)
		if exit := (*ffmpeg.ExitError)(nil); errors.As(err, &exit) {
			j.log.Warn("leaving out cover art that cannot be decoded", "error", err)
			return nil
		}
	}
	if err != nil || len(picture) == 0 {
		return err
	}
	j.manifest.Poster = true
	return j.put(ctx, layout.Poster(j.manifest.Revision), picture)
}

// extractCover encodes the picture anew, which leaves its EXIF tags behind.
func (j *job) extractCover(ctx context.Context) ([]byte, error) {
	return ffmpeg.Output(ctx, 16<<20, ffmpeg.FFmpeg, slices.Concat(j.source.Input(), []string{
		"-map", j.title.cover.Specifier(), "-frames:v", "1", "-map_metadata", "-1",
		"-vf", "scale=w=min(iw\\,1080):h=min(ih\\,1080):force_original_aspect_ratio=decrease:out_range=pc,format=yuvj420p",
		"-q:v", "3", "-f", "mjpeg", ffmpeg.Pipe(0),
	})...)
}

// encodePoster goes through RGB, since JPEG has a matrix and range of its own.
func encodePoster(frame []byte, plan *ladder.Plan) ([]byte, error) {
	width, height := plan.Top.Width, plan.Top.Height
	kr, kb := 0.2126, 0.0722
	if plan.Colour.Matrix == ladder.BT601 {
		kr, kb = 0.299, 0.114
	}
	cb, cr := frame[width*height:], frame[width*height*5/4:]
	picture := image.NewRGBA(image.Rect(0, 0, width, height))
	for row := range height {
		for column := range width {
			at, chromaAt := row*width+column, row/2*(width/2)+column/2
			y := (float64(frame[at]) - 16) * (255.0 / 219)
			r := y + (float64(cr[chromaAt])-128)*(255.0/112)*(1-kr)
			b := y + (float64(cb[chromaAt])-128)*(255.0/112)*(1-kb)
			g := (y - kr*r - kb*b) / (1 - kr - kb)
			pixel := picture.Pix[4*at : 4*at+4]
			pixel[0], pixel[1], pixel[2], pixel[3] = clampByte(r), clampByte(g), clampByte(b), 255
		}
	}
	var out bytes.Buffer
	err := jpeg.Encode(&out, picture, &jpeg.Options{Quality: 85})
	return out.Bytes(), err
}

func clampByte(value float64) byte { return byte(min(max(int(value+0.5), 0), 255)) }
