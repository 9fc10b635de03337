package ladder

import (
	"cmp"
	"math"
	"slices"

	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
)

// LivePieceSeconds is the length that a live piece comes nearest to in whole frames.
const LivePieceSeconds = 1

const maxLiveThreads = 4

// ntscRates are the only frame rates of a live stream that are not whole numbers.
var ntscRates = []ffmpeg.Ratio{{Num: 24000, Den: 1001}, {Num: 30000, Den: 1001}, {Num: 60000, Den: 1001}}

// temporalShare is the part of a resolution's rate that each temporal layer has with those below it.
var temporalShare = [TemporalLayers]float64{0.75, 0.9, 1}

// Canvas is all that a live plan takes from its first publisher. A manifest shows it, so an ingest
// that restarts can make the same plan with no publisher.
type Canvas struct {
	Width, Height int
	FrameRate     float64
}

// CanvasFor returns the canvas that suits a publisher's video.
func CanvasFor(spec Spec, source *ffmpeg.Stream) (Canvas, error) {
	// The base rate is a guess from a second of rounded timestamps. The mean is what the encoder declares.
	declared := *source
	if mean := source.MeanRate.Float(); mean > 0 && mean < millisecondClock {
		declared.BaseRate = source.MeanRate
	}
	p, err := New(spec, &declared)
	if err != nil {
		return Canvas{}, err
	}
	return Canvas{Width: p.Top.Width, Height: p.Top.Height, FrameRate: liveRate(p.FrameRate.Float()).Float()}, nil
}

// liveRate returns the nearest whole or NTSC rate.
func liveRate(rate float64) ffmpeg.Ratio {
	return slices.MinFunc(append([]ffmpeg.Ratio{{Num: int64(math.Round(rate)), Den: 1}}, ntscRates...), func(a, b ffmpeg.Ratio) int {
		return cmp.Compare(math.Abs(a.Float()-rate), math.Abs(b.Float()-rate))
	})
}

// NewLive plans a live stream. It has no Filter: each publisher gets its own from FilterFor.
func NewLive(spec Spec, canvas Canvas) (*Plan, error) {
	p, err := New(spec, &ffmpeg.Stream{Width: canvas.Width, Height: canvas.Height, BaseRate: liveRate(canvas.FrameRate)})
	if err != nil {
		return nil, err
	}
	p.Live, p.Filter, p.Colour, p.PieceFrames = true, "", Colour{BT709, BT709}, p.Frames(LivePieceSeconds)
	return p, nil
}

// FilterFor turns a publisher's frames, whatever their size and rate, into those for a live plan's encoders.
func (p *Plan) FilterFor(source *ffmpeg.Stream) string {
	chain, _ := filter(source, p, float64(p.Top.Width)/float64(p.Top.Height))
	return chain
}

// Nominal estimates what the packager would measure of a rung at temporal layer t: its rate, and its
// rating for ordinary footage.
func (p *Plan) Nominal(r Rung, t int) (rate int64, rating float64) {
	const coding, perHalving, perTemporalLayer = 0.15, 0.2, 0.17
	blur := perHalving * math.Log2(float64(p.Top.Lines())/float64(r.Lines()))
	jerk := perTemporalLayer * float64(TemporalLayers-1-t)
	// Squared errors add up, and the rating levels off below 1.
	rating = math.Sqrt(1 - math.Exp(-coding*coding-blur*blur-jerk*jerk))
	return int64(float64(r.Rate) * temporalShare[t]), math.Round(rating*1e4) / 1e4
}
