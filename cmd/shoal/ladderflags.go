package main

import (
	"github.com/spf13/cobra"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
)

// ladderFlags say what to encode.
type ladderFlags struct {
	codec      string
	maxHeight  int
	renditions []string
}

func (f *ladderFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.codec, "codec", manifest.CodecH264, "the ladder: h264 or vp9-svc")
	flags.IntVar(&f.maxHeight, "max-height", 0, "the most lines on the picture's shorter side (default 1080, or the highest --rendition)")
	flags.StringArrayVar(&f.renditions, "rendition", nil, "a resolution to make, as `HEIGHT[:RATE]`; repeat for each (default: chosen from the source)")
}

func (f *ladderFlags) spec() (ladder.Spec, error) {
	spec := ladder.Spec{Codec: f.codec, MaxHeight: f.maxHeight}
	for _, text := range f.renditions {
		rendition, err := ladder.ParseRendition(text)
		if err != nil {
			return spec, err
		}
		spec.Renditions = append(spec.Renditions, rendition)
	}
	return spec, nil
}
