package ladder

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
)

func TestALiveRateIsTheNearestUsualOne(t *testing.T) {
	for _, c := range []struct{ base, mean, want string }{
		{"30/1", "989/33", "30000/1001"}, {"1000/1", "30/1", "30/1"}, {"359/12", "30/1", "30/1"}, {"50/1", "25/1", "25/1"},
		{"25/1", "0/0", "25/1"}, {"120/1", "120/1", "60/1"}, {"1000/1", "0/0", "30/1"}, {"1/1", "1/1", "10/1"},
	} {
		source := &ffmpeg.Stream{Width: 640, Height: 360}
		_, _ = source.BaseRate.UnmarshalText([]byte(c.base)), source.MeanRate.UnmarshalText([]byte(c.mean))
		canvas, err := CanvasFor(Spec{}, source)
		if got := liveRate(canvas.FrameRate).String(); err != nil || got != c.want {
			t.Errorf("%+v: got %s, %v", c, got, err)
		}
	}
}

func TestALivePlanShowsItsCanvasAndOrdersItsLayers(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		spec := Spec{Codec: rapid.SampledFrom([]string{manifest.CodecH264, manifest.CodecVP9SVC}).Draw(t, "codec")}
		for _, height := range rapid.SliceOfNDistinct(rapid.IntRange(MinHeight, 1200), 0, 3, rapid.ID).Draw(t, "heights") {
			spec.Renditions = append(spec.Renditions, Rendition{Height: height})
		}
		side := rapid.IntRange(MinHeight, 4000)
		canvas, err := CanvasFor(spec, &ffmpeg.Stream{Width: side.Draw(t, "width"), Height: side.Draw(t, "height"),
			MeanRate: ffmpeg.Ratio{Num: rapid.Int64Range(1, 200_000).Draw(t, "rate"), Den: 1001}})
		if err != nil {
			t.Fatal(err)
		}
		p, err := NewLive(spec, canvas)
		if err != nil {
			t.Fatal(err)
		}
		if shown := (Canvas{p.Top.Width, p.Top.Height, p.LayerFrameRate(TemporalLayers - 1)}); shown != canvas {
			t.Fatalf("the plan for %+v shows %+v", canvas, shown)
		}
		for _, rung := range slices.Concat(p.VP9, p.H264) {
			for layer := 1; layer < TemporalLayers; layer++ {
				lowRate, lowRating := p.Nominal(rung, layer-1)
				if rate, rating := p.Nominal(rung, layer); rate <= lowRate || rating >= lowRating || rating <= 0 || lowRating > 1 {
					t.Fatalf("%+v: t%d has %d and %g, after %d and %g", rung, layer, rate, rating, lowRate, lowRating)
				}
			}
		}
	})
}
