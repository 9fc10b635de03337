package packager_test

import "testing"

func TestChoiceAmongVideoTracks(t *testing.T) {
	type choice struct {
		dispositions  string
		width, height int
	}
	each(t, map[string]choice{
		"the default":      {"-disposition:v:0 default -disposition:v:1 0", 128, 72},
		"else the largest": {"-disposition:v:0 default -disposition:v:1 default", 256, 144},
	}, func(t *testing.T, c choice) {
		source := clip(t, "clip.mkv", "-map 0 -map 0 -s:v:1 256x144 "+c.dispositions, card("25", 0.2))
		packaged(t, source).play(0.2).sized(c.width, c.height)
	})
}
