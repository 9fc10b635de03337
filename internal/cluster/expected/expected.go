// Package expected says what a channel will ask of a Swarm: a live one before its publisher has come, and a title by its delivery mode.
package expected

import (
	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
	"github.com/shoalvideo/shoal/internal/units"
)

const soundRate = 128e3

// Bitrate is that of a ladder's highest layer with sound, in bit/s, if the publisher sends 16:9 video
// at 30 frames a second and at least as large as the ladder allows.
func Bitrate(given shoalv1.Ladder) (float64, error) {
	var spec ladder.Spec
	if len(given.Renditions) == 0 {
		spec.MaxHeight = int(given.MaxHeight)
	}
	for _, rendition := range given.Renditions {
		asked := ladder.Rendition{Height: int(rendition.Height)}
		if rendition.Bitrate != nil {
			asked.Rate = units.Rate(rendition.Bitrate.Value())
		}
		spec.Renditions = append(spec.Renditions, asked)
	}
	if err := spec.Check(); err != nil {
		return 0, err
	}
	thirty := ffmpeg.Ratio{Num: 30, Den: 1}
	plan, err := ladder.New(spec, &ffmpeg.Stream{Width: ladder.MaxHeight * 16 / 9, Height: ladder.MaxHeight, BaseRate: thirty, MeanRate: thirty})
	if err != nil {
		return 0, err
	}
	return float64(plan.Top.Rate) + soundRate, nil
}
