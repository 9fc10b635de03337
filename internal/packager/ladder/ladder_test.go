package ladder

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/packager/fault"
	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
)

func sizes(rungs []Rung) string {
	var names []string
	for _, r := range rungs {
		names = append(names, r.size())
	}
	return strings.Join(names, " ")
}

func TestRungs(t *testing.T) {
	turned := []ffmpeg.SideData{{Rotation: -90}}
	for _, c := range []struct {
		spec      Spec
		source    ffmpeg.Stream
		h264, vp9 string
	}{
		{Spec{}, ffmpeg.Stream{Width: 3840, Height: 2160}, "426x240 640x360 854x480 1280x720 1920x1080", ""},
		{Spec{MaxHeight: 480}, ffmpeg.Stream{Width: 1920, Height: 1080, SideData: turned}, "240x426 360x640 480x854", ""},
		{Spec{}, ffmpeg.Stream{Width: 768, Height: 432}, "426x240 768x432", ""},
		{Spec{}, ffmpeg.Stream{Width: 720, Height: 576, PixelAspect: ffmpeg.Ratio{Num: 64, Den: 45}}, "426x240 640x360 1024x576", ""},
		{Spec{Renditions: []Rendition{{Height: 2160}, {Height: 361}}}, ffmpeg.Stream{Width: 3840, Height: 2160}, "640x360 3840x2160", ""},
		{Spec{Renditions: []Rendition{{Height: 720}, {Height: 1080}}}, ffmpeg.Stream{Width: 640, Height: 360}, "640x360", ""},
		{Spec{Codec: manifest.CodecVP9SVC}, ffmpeg.Stream{Width: 1920, Height: 1080}, "1280x720", "480x270 960x540 1920x1080"},
		{Spec{Codec: manifest.CodecVP9SVC, Renditions: []Rendition{{Height: 360}, {Height: 720}}}, ffmpeg.Stream{Width: 1920, Height: 1080}, "640x360 1280x720", "320x180 640x360 1280x720"},
	} {
		p, err := New(c.spec, &c.source)
		if err != nil || sizes(p.H264) != c.h264 || sizes(p.VP9) != c.vp9 {
			t.Errorf("%+v of %dx%d: got %+v, %v", c.spec, c.source.Width, c.source.Height, p, err)
		}
	}
}

func TestFrameRate(t *testing.T) {
	for _, c := range [][3]string{
		{"30000/1001", "30000/1001", "30000/1001"},
		{"60/1", "810000/13487", "60/1"},
		{"120000/1001", "120000/1001", "60000/1001"},
		{"100/1", "100/1", "50/1"},
		{"1/5", "1/5", "10/1"},
		{"50/1", "25/1", "25/1"},     // fields
		{"30/1", "15/1", "30/1"},     // uneven, and only by chance like fields
		{"30/1", "40/3", "30/1"},     // slow motion
		{"1000/1", "7/1", "30/1"},    // a screen recording
		{"90000/1", "58/1", "60/1"},  // a game recording
		{"25/1", "0/0", "25/1"},      // MPEG-TS
		{"1000/1", "0/0", "30/1"},    // a browser's recording
		{"1000/1", "1000/1", "30/1"}, // the same
		{"0/0", "0/0", "30/1"},       // nothing known
		{"1000000/33333", "30/1", "30/1"},
	} {
		var source ffmpeg.Stream
		_, _ = source.BaseRate.UnmarshalText([]byte(c[0])), source.MeanRate.UnmarshalText([]byte(c[1]))
		if got := frameRate(&source).String(); got != c[2] {
			t.Errorf("base %s, mean %s: got %s, want %s", c[0], c[1], got, c[2])
		}
	}
}

func TestUntaggedColoursAreGuessedAsPlayersDo(t *testing.T) {
	for height, want := range map[int]string{480: BT601, 720: BT709} {
		if p, _ := New(Spec{}, &ffmpeg.Stream{Width: height * 16 / 9, Height: height, PixelFormat: "yuv420p"}); p.Colour.Matrix != want {
			t.Errorf("%d lines: %s", height, p.Colour.Matrix)
		}
	}
}

func TestDolbyVisionWithoutABaseLayerIsRefused(t *testing.T) {
	_, err := New(Spec{}, &ffmpeg.Stream{Width: 1920, Height: 1080, SideData: []ffmpeg.SideData{{DolbyVisionProfile: 5}}})
	if !fault.IsPermanent(err) || !strings.Contains(err.Error(), "profile 5") {
		t.Error(err)
	}
}

func TestBadSpecs(t *testing.T) {
	for want, spec := range map[string]Spec{
		"is not h264 or vp9-svc": {Codec: "av1"},
		"maximum height -1":      {MaxHeight: -1},
		"height 5000":            {Renditions: []Rendition{{Height: 5000}}},
		"rate 500 bit/s":         {Renditions: []Rendition{{Height: 360, Rate: 500}}},
		"twice":                  {Renditions: []Rendition{{Height: 360}, {Height: 360}}},
		"limit of 8":             {Renditions: make([]Rendition, 9)},
	} {
		if err := spec.Check(); !fault.IsPermanent(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestParseRendition(t *testing.T) {
	for text, want := range map[string]Rendition{"720": {720, 0}, "720p:2.5M": {720, 2.5e6}, "": {}, "720:": {}, "1280x720": {}, "720:0": {}} {
		if got, err := ParseRendition(text); got != want || (err != nil) != (want == Rendition{}) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}

func TestAnySourceGetsASoundPlan(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		ratio := func(name string) ffmpeg.Ratio {
			var r ffmpeg.Ratio
			_ = r.UnmarshalText(fmt.Appendf(nil, "%d/%d", rapid.Int32Min(0).Draw(t, name), rapid.Int32Min(0).Draw(t, name)))
			return r
		}
		side := rapid.IntRange(MinHeight, MaxSourceSide)
		source := ffmpeg.Stream{Width: side.Draw(t, "width"), Height: side.Draw(t, "height"), BaseRate: ratio("base"), MeanRate: ratio("mean")}
		spec := Spec{
			Codec:     rapid.SampledFrom([]string{manifest.CodecH264, manifest.CodecVP9SVC}).Draw(t, "codec"),
			MaxHeight: rapid.IntRange(MinHeight, MaxHeight).Draw(t, "maxHeight"),
		}
		p, err := New(spec, &source)
		if err != nil {
			t.Fatal(err)
		}
		_, step := p.Clock()
		if rate := p.FrameRate.Float(); rate < 9.8 || rate > 60 || math.Abs(p.Seconds(p.PieceFrames)-PieceSeconds) > 0.051 || step*int64(p.PieceFrames) > 1<<29 {
			t.Fatalf("%v frames a second, %d in a piece", p.FrameRate, p.PieceFrames)
		}
		for i, r := range p.H264 {
			shape := float64(source.Width) / float64(source.Height)
			skew := min(math.Abs(float64(r.Width)-shape*float64(r.Height)), math.Abs(float64(r.Height)-float64(r.Width)/shape))
			if r.Width > source.Width || r.Height > source.Height || r.Lines() > spec.MaxHeight || (r.Width|r.Height)&1 != 0 || skew > 2 ||
				i > 0 && r.Lines() <= p.H264[i-1].Lines() {
				t.Fatalf("rungs: %s", sizes(p.H264))
			}
		}
	})
}
