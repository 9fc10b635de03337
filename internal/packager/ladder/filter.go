package ladder

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
)

// The colour standards that the output uses, as ffmpeg and x264 name them.
const (
	BT709 = "bt709"
	BT601 = "smpte170m"
)

// Colour is how the output is tagged. Its transfer is always BT.709's and its range limited.
type Colour struct{ Matrix, Primaries string }

// referenceWhite is the level, in cd/m², of diffuse white in HDR (ITU-R BT.2408).
const referenceWhite = 203

// hdrPeak is the level that is mapped to full white, by transfer.
var hdrPeak = map[string]float64{"arib-std-b67": 1000, "smpte2084": 2000}

// filter stretches a picture to the top size if its shape is about aspect, and else pads it.
func filter(source *ffmpeg.Stream, p *Plan, aspect float64) (string, Colour) {
	var chain []string
	switch source.FieldOrder {
	case "tt", "bb", "tb", "bt":
		chain = append(chain, "bwdif=mode=send_frame")
	default:
		// Broadcasts switch between the two, so even a progressive start proves nothing.
		if slices.Contains([]string{"h264", "mpeg2video", "vc1", "dvvideo"}, source.Codec) && strings.HasPrefix(source.PixelFormat, "yuv") {
			chain = append(chain, "bwdif=mode=send_frame:deint=interlaced")
		}
	}
	picture, colour := pictureFilter(source, fittedSize(aspect, p.Top))
	if p.Live && colour.Matrix == BT601 {
		// A stream's tags must hold for every publisher.
		picture, colour = picture+",colormatrix=src=bt601:dst=bt709", p.Colour
	}
	picture += fmt.Sprintf(",pad=%d:%d:(ow-iw)/2:(oh-ih)/2", p.Top.Width, p.Top.Height)
	// Frames are dropped before the costly steps, and repeated after them.
	if fps := "fps=" + p.FrameRate.String(); cmp.Or(source.MeanRate, source.BaseRate).Float() > p.FrameRate.Float() {
		chain = append(chain, fps, picture)
	} else {
		chain = append(chain, picture, fps)
	}
	return strings.Join(chain, ","), colour
}

// pictureFilter scales to 8-bit 4:2:0 in limited range. BT.601 and BT.709 stay as they are,
// since players know both and converting would lose precision.
func pictureFilter(source *ffmpeg.Stream, size string) (string, Colour) {
	yuv := !isRGB(source)
	peak, hdr := hdrPeak[source.Transfer]
	if wide := slices.Contains([]string{"bt2020", "smpte431", "smpte432"}, source.Primaries); hdr || wide {
		// zscale refuses odd sizes and unknown tags, so scale goes first and every tag is stated.
		transfer, toneMap := BT709, ""
		if hdr {
			transfer, toneMap = source.Transfer, fmt.Sprintf("tonemap=mobius:param=0.5:desat=0:peak=%.2f,", peak/referenceWhite)
		}
		primaries, matrix := "bt2020", "bt2020nc"
		if wide || source.Primaries == BT709 {
			primaries = source.Primaries
		}
		if yuv && slices.Contains([]string{BT709, BT601, "bt470bg"}, source.Matrix) {
			matrix = source.Matrix
		}
		return fmt.Sprintf("scale=%s:out_range=tv%s,format=yuv420p10le,"+
			"setparams=range=tv:colorspace=%s:color_primaries=%s:color_trc=%s,"+
			"zscale=t=linear:npl=%d,format=gbrpf32le,zscale=p=bt709,%szscale=t=bt709:m=bt709:r=tv,format=yuv420p",
			size, when(!yuv, ":out_color_matrix=bt2020"), matrix, primaries, transfer, referenceWhite, toneMap), Colour{BT709, BT709}
	}

	colour, convert := Colour{BT709, BT709}, ""
	switch untagged := source.Matrix == "" || source.Matrix == "unknown" || source.Matrix == "reserved"; {
	case yuv && source.Matrix == BT709:
	case yuv && (source.Matrix == BT601 || source.Matrix == "bt470bg"):
		colour.Matrix = BT601
	case yuv && untagged:
		// Players guess by size. A tag keeps them from guessing differently for each rung.
		if source.Width < 1280 && source.Height <= 576 {
			colour.Matrix = BT601
		}
	default:
		convert = ":out_color_matrix=bt709"
	}
	if colour.Matrix == BT601 && (source.Primaries == BT601 || source.Primaries == "bt470bg") {
		colour.Primaries = source.Primaries
	}
	return "scale=" + size + when(source.Range == "pc", ":in_range=pc") + ":out_range=tv" + convert + ",format=yuv420p", colour
}

// fittedSize is the top size, as options of scale. Where the picture takes another shape part-way,
// as when a phone is turned during a call, it is the largest of that shape that fits within.
func fittedSize(aspect float64, top Rung) string {
	const tolerance = 1.05
	return fmt.Sprintf("w='if(lt(dar,%[3]f),min(%[1]d,2*ceil(%[2]d*dar/2)),%[1]d)':h='if(gt(dar,%[4]f),min(%[2]d,2*ceil(%[1]d/dar/2)),%[2]d)'",
		top.Width, top.Height, aspect/tolerance, aspect*tolerance)
}

func isRGB(source *ffmpeg.Stream) bool {
	return slices.ContainsFunc([]string{"rgb", "bgr", "gbr", "pal", "bayer"},
		func(part string) bool { return strings.Contains(source.PixelFormat, part) })
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}
