package ladder

import (
	"math"

	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
)

// PieceSeconds is the length that a piece comes nearest to in whole frames.
const PieceSeconds = 2

const (
	maxFrameRate = 60
	// Slower video has its frames repeated, so that a piece has all temporal layers.
	minFrameRate = 10
	// Uneven frames are moved to the nearest tick, which at this rate is at most 21 ms away.
	minUnevenFrameRate = 24
	// A rate this high is the container's clock: the video states none of its own.
	millisecondClock = 1000
)

// Uneven reports whether a stream's frames come at irregular times.
func Uneven(source *ffmpeg.Stream) bool {
	base, mean := source.BaseRate.Float(), source.MeanRate.Float()
	return base >= millisecondClock || mean > 0 && !near(base, mean) && !countsFields(source)
}

// countsFields reports whether the base rate is that of an interlaced video's fields.
func countsFields(source *ffmpeg.Stream) bool {
	return near(source.BaseRate.Float(), 2*source.MeanRate.Float())
}

func near(a, b float64) bool { return math.Abs(a-b) <= 0.01*b }

// frameRate keeps the source's rate where it can, or else a whole multiple or fraction of it,
// so that motion stays even.
func frameRate(source *ffmpeg.Stream) ffmpeg.Ratio {
	rate, floor := source.BaseRate, float64(minFrameRate)
	switch {
	case countsFields(source) && rate.Num > 0 && !Uneven(source):
		rate.Den *= 2
		floor = minUnevenFrameRate
	case Uneven(source) && rate.Num > 0 && rate.Float() <= maxFrameRate:
		floor = minUnevenFrameRate
	case Uneven(source) && source.MeanRate.Float() > 31 && source.MeanRate.Float() < millisecondClock:
		rate = ffmpeg.Ratio{Num: maxFrameRate, Den: 1}
	case Uneven(source) || rate.Num == 0:
		rate = ffmpeg.Ratio{Num: 30, Den: 1}
	}
	switch value := rate.Float(); {
	case value > maxFrameRate && near(value, maxFrameRate):
		rate = ffmpeg.Ratio{Num: maxFrameRate, Den: 1}
	case value > maxFrameRate:
		rate.Den *= int64(math.Ceil(value / maxFrameRate))
	case value < floor && !near(value, floor):
		rate.Num *= int64(math.Ceil(floor / value))
	}
	if rate = reduce(rate); rate.Num > 120_000 {
		// The numerator becomes a time scale, in which a piece must fit 30 bits.
		rate = reduce(ffmpeg.Ratio{Num: int64(math.Round(rate.Float() * 1000)), Den: 1000})
	}
	return rate
}

func reduce(r ffmpeg.Ratio) ffmpeg.Ratio {
	a, b := r.Num, r.Den
	for b != 0 {
		a, b = b, a%b
	}
	return ffmpeg.Ratio{Num: r.Num / a, Den: r.Den / a}
}

// Clock returns the video tracks' ticks per second and per frame.
func (p *Plan) Clock() (timeScale, step int64) {
	factor := max(90_000/p.FrameRate.Num, 1)
	return p.FrameRate.Num * factor, p.FrameRate.Den * factor
}

// Seconds returns the length of a number of frames.
func (p *Plan) Seconds(frames int) float64 {
	return float64(int64(frames)*p.FrameRate.Den) / float64(p.FrameRate.Num)
}

// Frames returns the number of frames that is nearest to a length.
func (p *Plan) Frames(seconds float64) int { return int(math.Round(seconds * p.FrameRate.Float())) }

// LayerFrameRate is the frame rate of temporal layer t.
func (p *Plan) LayerFrameRate(t int) float64 {
	return p.FrameRate.Float() / float64(int(1)<<(TemporalLayers-1-t))
}
