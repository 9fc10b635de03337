// Package ladder decides, from what a source is, the sizes, rates and colours to encode,
// and spells them as arguments for the encoders. It is pure.
package ladder

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/packager/fault"
	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
	"github.com/shoalvideo/shoal/internal/units"
)

// Limits. A height is always that of the shorter side, so a portrait video gets the same ladder.
const (
	DefaultMaxHeight = 1080
	MinHeight        = 16
	MaxHeight        = 4320
	MaxSourceSide    = 8192
	MaxRenditions    = 8
	MinRate          = units.Rate(10e3)
	MaxRate          = units.Rate(100e6)
	// MaxDecodedPixels leaves room for the padding that decoders add.
	MaxDecodedPixels = (MaxSourceSide + 128) * (MaxSourceSide + 128)
)

// The cube's dimensions. H.264 has as many temporal layers.
const (
	SpatialLayers  = 3
	TemporalLayers = 3
)

const (
	fallbackHeight = 720
	// A rung that is closer than this to the one above would split the swarm for little gain.
	largestStep = 0.8
)

var usualHeights = []int{2160, 1440, 1080, 720, 480, 360, 240}

// Rendition asks for one resolution.
type Rendition struct {
	Height int
	// Rate is the mean to aim for. Zero means constant quality under a cap that suits the size.
	Rate units.Rate
}

// ParseRendition reads HEIGHT[:RATE], such as "720" or "720:2.5M".
func ParseRendition(text string) (Rendition, error) {
	heightText, rateText, hasRate := strings.Cut(text, ":")
	height, err := strconv.Atoi(strings.TrimSuffix(heightText, "p"))
	if err != nil {
		return Rendition{}, fault.Permanentf("rendition %q is not HEIGHT or HEIGHT:RATE, such as 720 or 720:2.5M", text)
	}
	rendition := Rendition{Height: height}
	if hasRate {
		if err := rendition.Rate.Set(rateText); err != nil {
			return Rendition{}, fault.Permanentf("rendition %q: %w", text, err)
		}
		if rendition.Rate == 0 {
			return Rendition{}, fault.Permanentf("rendition %q has a rate of 0: leave the rate out to have it chosen", text)
		}
	}
	return rendition, nil
}

// Spec is what the user asks for. Its zero value is the default ladder.
type Spec struct {
	Codec string
	// MaxHeight defaults to DefaultMaxHeight, or to no cap if there are Renditions.
	MaxHeight  int
	Renditions []Rendition
}

// Check refuses a spec that no source could meet.
func (s Spec) Check() error {
	switch {
	case s.Codec != "" && s.Codec != manifest.CodecH264 && s.Codec != manifest.CodecVP9SVC:
		return fault.Permanentf("codec %q is not %s or %s", s.Codec, manifest.CodecH264, manifest.CodecVP9SVC)
	case s.MaxHeight != 0 && (s.MaxHeight < MinHeight || s.MaxHeight > MaxHeight):
		return fault.Permanentf("maximum height %d is outside %d to %d", s.MaxHeight, MinHeight, MaxHeight)
	case len(s.Renditions) > MaxRenditions:
		return fault.Permanentf("%d renditions is above the limit of %d", len(s.Renditions), MaxRenditions)
	}
	for i, r := range s.Renditions {
		switch {
		case r.Height < MinHeight || r.Height > MaxHeight:
			return fault.Permanentf("rendition height %d is outside %d to %d", r.Height, MinHeight, MaxHeight)
		case r.Rate != 0 && (r.Rate < MinRate || r.Rate > MaxRate):
			return fault.Permanentf("rendition rate %v is outside %v to %v", r.Rate, MinRate, MaxRate)
		case slices.ContainsFunc(s.Renditions[:i], func(other Rendition) bool { return other.Height == r.Height }):
			return fault.Permanentf("rendition height %d is given twice", r.Height)
		}
	}
	return nil
}

// Rung is one resolution to encode.
type Rung struct {
	Width, Height int
	// Rate is a mean if Fixed, and otherwise a cap.
	Rate  units.Rate
	Fixed bool
}

// Lines is the shorter side, which names the rung.
func (r Rung) Lines() int { return min(r.Width, r.Height) }

// FrameSize is the number of bytes in a raw 4:2:0 frame.
func (r Rung) FrameSize() int { return r.Width * r.Height * 3 / 2 }

// Plan is how one source's video is encoded.
type Plan struct {
	Codec string
	// Top is the size of the frames that the encoders are given.
	Top Rung
	// H264 and VP9 are in rising order. If there is VP9, the H.264 is its fallback.
	H264, VP9 []Rung
	FrameRate ffmpeg.Ratio
	// PieceFrames is the number of frames in every piece but the last.
	PieceFrames int
	Colour      Colour
	// Filter turns the source's upright frames into those for the encoders.
	Filter string
	// Live is set if the encoders must hold few frames back, and keep every piece near its rate.
	Live bool
}

// CheckSource refuses a video that no ladder can be made from.
func CheckSource(source *ffmpeg.Stream) error {
	if max(source.Width, source.Height) > MaxSourceSide {
		return fault.Permanentf("the picture is %dx%d, above the limit of %d on a side", source.Width, source.Height, MaxSourceSide)
	}
	width, height := displaySize(source)
	if min(width, height) < MinHeight {
		return fault.Permanentf("the picture is %.0fx%.0f, below the limit of %d on a side", width, height, MinHeight)
	}
	if slices.ContainsFunc(source.SideData, func(d ffmpeg.SideData) bool { return d.DolbyVisionProfile == 5 }) {
		return fault.Permanentf("the video is Dolby Vision profile 5, whose colours cannot be converted: use an HDR10, HLG or SDR version")
	}
	return nil
}

// New plans a spec that passed Check.
func New(spec Spec, source *ffmpeg.Stream) (*Plan, error) {
	if err := CheckSource(source); err != nil {
		return nil, err
	}
	width, height := displaySize(source)
	p := &Plan{Codec: cmp.Or(spec.Codec, manifest.CodecH264), FrameRate: frameRate(source)}
	p.PieceFrames = int(math.Round(PieceSeconds * p.FrameRate.Float()))

	for _, rendition := range renditions(spec, int(min(width, height))) {
		rung := Rung{Width: rendition.Height, Height: rendition.Height, Rate: rendition.Rate, Fixed: rendition.Rate > 0}
		long := min(2*int(math.Round(float64(rendition.Height)*max(width/height, height/width)/2)), even(int(max(width, height))))
		if width > height {
			rung.Width = long
		} else {
			rung.Height = long
		}
		if !rung.Fixed {
			rung.Rate = rateCap(rung, p.FrameRate.Float())
		}
		p.H264 = append(p.H264, rung)
	}
	p.Top = p.H264[len(p.H264)-1]
	if p.Codec == manifest.CodecVP9SVC {
		p.VP9 = cube(p.Top)
		if len(spec.Renditions) == 0 {
			p.H264 = slices.DeleteFunc(p.H264, func(r Rung) bool { return r.Lines() > fallbackHeight })
			p.H264 = p.H264[len(p.H264)-1:]
		}
	}
	p.Filter, p.Colour = filter(source, p, width/height)
	return p, nil
}

// displaySize is the size of the upright picture in square pixels.
func displaySize(source *ffmpeg.Stream) (width, height float64) {
	width, height = float64(source.Width), float64(source.Height)
	if aspect := source.PixelAspect.Float(); aspect > 0 {
		width = math.Round(width * aspect)
	}
	if width > MaxSourceSide {
		width, height = MaxSourceSide, height*MaxSourceSide/width
	}
	if source.Sideways() {
		return height, width
	}
	return width, height
}

// renditions returns even heights in rising order, none above the source's.
func renditions(spec Spec, sourceLines int) []Rendition {
	if len(spec.Renditions) == 0 {
		chosen := []Rendition{{Height: even(min(sourceLines, cmp.Or(spec.MaxHeight, DefaultMaxHeight)))}}
		for _, height := range usualHeights {
			if float64(height) <= largestStep*float64(chosen[0].Height) {
				chosen = slices.Insert(chosen, 0, Rendition{Height: height})
			}
		}
		return chosen
	}
	chosen := slices.SortedFunc(slices.Values(spec.Renditions), func(a, b Rendition) int { return a.Height - b.Height })
	for i := range chosen {
		chosen[i].Height = even(min(chosen[i].Height, sourceLines, cmp.Or(spec.MaxHeight, MaxHeight)))
	}
	return slices.CompactFunc(chosen, func(a, b Rendition) bool { return a.Height == b.Height })
}

// rateCap is 5 Mbit/s at 1080p30. Larger and faster pictures need fewer bits for each pixel.
func rateCap(r Rung, frameRate float64) units.Rate {
	rate := 5e6 * math.Pow(float64(r.Width*r.Height)/(1920*1080), 0.75) * math.Sqrt(frameRate/30)
	return min(max(units.Rate(math.Round(rate/1e3)*1e3), 5*MinRate), MaxRate)
}

// cube halves the top twice, rounding as libvpx does. Each rate includes the layers below.
func cube(top Rung) []Rung {
	rungs := make([]Rung, SpatialLayers)
	for d, share := range [SpatialLayers]units.Rate{0.125, 0.375, 1} {
		shift := SpatialLayers - 1 - d
		rungs[d] = Rung{Width: even(top.Width>>shift + 1), Height: even(top.Height>>shift + 1), Rate: top.Rate * share}
	}
	return rungs
}

func even(n int) int { return n &^ 1 }

func (r Rung) size() string { return fmt.Sprintf("%dx%d", r.Width, r.Height) }
