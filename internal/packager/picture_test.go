package packager_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"image/jpeg"
	"math"
	"slices"
	"testing"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/testclip"
)

func TestShapeIsKept(t *testing.T) {
	type shape struct {
		filter        string
		width, height int
	}
	each(t, map[string]shape{
		"odd size":      {"scale=1165:767,setsar=1,format=yuv444p", 1164, 766},
		"odd 4:2:0":     {"scale=131:73,setsar=1", 130, 72},
		"tiny":          {"scale=64:48,setsar=1", 64, 48},
		"wide pixels":   {"scale=96:72,setsar=4/3", 128, 72},
		"narrow pixels": {"scale=144:96,setsar=8/9", 128, 96},
	}, func(t *testing.T, c shape) {
		source := clip(t, "clip.mkv", "-c:v ffv1 -colorspace smpte170m -vf "+c.filter, card("25", 0.2))
		packaged(t, source).play(0.2).sized(c.width, c.height).shows(upright, 6)
	})
}

// rotated sets an MP4's display matrix, for which ffmpeg's options differ from version to version.
func rotated(t *testing.T, path string, quarters int) string {
	data := readFile(t, path)
	matrix := data[bytes.Index(data, []byte("tkhd"))+44:]
	sin, cos := math.Sincos(float64(quarters) * math.Pi / 2)
	for at, value := range map[int]float64{0: cos, 4: sin, 12: -sin, 16: cos} {
		binary.BigEndian.PutUint32(matrix[at:], uint32(int32(math.Round(value))<<16))
	}
	return writeFile(t, path, data)
}

func TestRotationGivesUprightPixels(t *testing.T) {
	each(t, map[string]int{"90": 1, "180": 2, "270": 3}, func(t *testing.T, quarters int) {
		width, height := 72, 128
		if quarters == 2 {
			width, height = height, width
		}
		turned := [4]rgb(slices.Concat(upright[4-quarters:], upright[:4-quarters]))
		packaged(t, rotated(t, clip(t, "clip.mp4", "", card("25", 0.2)), quarters)).play(0.2).sized(width, height).shows(turned, 6)
	})
}

func TestInterlacedBecomesProgressive(t *testing.T) {
	// Upright bars that move sideways differ from line to line only where fields are woven.
	bars := []string{"-f", "lavfi", "-i", "pal75bars=size=128x96:rate=50:duration=1,scroll=horizontal=0.04"}
	combing := func(t *testing.T, source string) float64 {
		luma := testclip.FFmpeg(t, "-i", source, "-vf", "select=eq(n\\,10),format=gray", "-frames:v", "1", "-f", "rawvideo", "-")
		var sum float64
		for i := 128; i < len(luma); i++ {
			sum += math.Abs(float64(luma[i]) - float64(luma[i-128]))
		}
		return sum / float64(len(luma))
	}
	each(t, map[string]string{"MPEG-2": "-c:v mpeg2video -q:v 2", "H.264": "-c:v libx264"}, func(t *testing.T, codec string) {
		source := clip(t, "clip.ts", "-vf interlace=lowpass=0,setsar=1 -flags +ildct+ilme "+codec, bars)
		p := packaged(t, source).play(1).sized(128, 96)
		if before, after := combing(t, source), combing(t, p.url); before < 5 || after > before/10 || p.frameRate() != 25 {
			t.Errorf("combing went from %.1f to %.1f, at %g frames a second", before, after, p.frameRate())
		}
	})
}

func TestColoursAreRight(t *testing.T) {
	// The card's RGB is taken for BT.709, with white at HDR's reference level.
	convert := func(transfer, primaries, matrix string) string {
		return fmt.Sprintf("-vf format=gbrp,setparams=range=pc:colorspace=gbr:color_trc=bt709:color_primaries=bt709,zscale=t=linear,format=gbrpf32le,"+
			"zscale=t=%[1]s:p=%[2]s:m=%[3]s:r=tv:npl=203,format=yuv420p10le -color_trc %[1]s -color_primaries %[2]s -colorspace %[3]s",
			transfer, primaries, matrix)
	}
	type colours struct{ options, matrix string }
	each(t, map[string]colours{
		"HLG":            {convert("arib-std-b67", "bt2020", "bt2020nc"), "bt709"},
		"PQ":             {convert("smpte2084", "bt2020", "bt2020nc"), "bt709"},
		"wide gamut":     {convert("bt709", "bt2020", "bt2020nc"), "bt709"},
		"10-bit BT.709":  {convert("bt709", "bt709", "bt709"), "bt709"},
		"4:4:4":          {"-pix_fmt yuv444p", "smpte170m"},
		"RGB":            {"-c:v png -pix_fmt rgb24", "bt709"},
		"full range":     {"-vf scale=out_range=pc -color_range pc", "smpte170m"},
		"full range VP9": {"-vf scale=out_range=pc -color_range pc -c:v libvpx-vp9 -lossless 1", "smpte170m"},
		"Motion JPEG":    {"-c:v mjpeg -q:v 2 -pix_fmt yuvj422p", "smpte170m"},
	}, func(t *testing.T, c colours) {
		p := packaged(t, clip(t, "clip.mkv", c.options, card("25", 0.2))).play(0.2).shows(upright, 8)
		p.sameColour("black", pixel(p.thumbnails[0], 8, 8), rgb{}, 8)
		if p.video.Matrix != c.matrix || p.video.Primaries != "bt709" {
			t.Errorf("the matrix is %s and the primaries %s", p.video.Matrix, p.video.Primaries)
		}
		p.posterCornerIs(upright[0])
	})
}

func (c *channel) posterCornerIs(want rgb) {
	c.Helper()
	poster, err := jpeg.Decode(bytes.NewReader(c.object(layout.Poster(c.manifest.Revision))))
	if err != nil || !c.manifest.Poster {
		c.Fatalf("poster: %v, %v", c.manifest.Poster, err)
	}
	r, g, b, _ := poster.At(8, 8).RGBA()
	c.sameColour("the poster's corner", rgb{byte(r >> 8), byte(g >> 8), byte(b >> 8)}, want, 8)
}

func TestPosterPassesOverABlankOpening(t *testing.T) {
	t.Parallel()
	packaged(t, clip(t, "clip.mp4", "-vf drawbox=c=black:t=fill:enable=lt(t\\,2)", card("10", 5))).posterCornerIs(upright[0])
}

func TestPictureThatChangesSizePartWay(t *testing.T) {
	t.Parallel()
	first := clip(t, "1.ts", "", card("25", 1.2), tone(1.2))
	second := clip(t, "2.ts", "-vf scale=256:144 -ac 2 -output_ts_offset 1.28", cardWithCue("25", 1.2, 0), toneWithCue(1.2, 0))
	source := tempFile(t, "both.ts", append(readFile(t, first), readFile(t, second)...))
	packaged(t, source).play(2.44).cued(cueAt).shows(upright, 6)
}

func TestPictureThatChangesShapePartWayGetsBars(t *testing.T) {
	type shape struct {
		size    string
		bar, in [2]int
	}
	each(t, map[string]shape{
		"narrower": {"72:72", [2]int{1, 2}, [2]int{5, 2}},
		"wider":    {"256:72", [2]int{2, 1}, [2]int{2, 5}},
	}, func(t *testing.T, c shape) {
		first := clip(t, "1.h264", "-bf 0", card("25", 0.6))
		second := clip(t, "2.h264", "-bf 0 -vf scale="+c.size+",setsar=1", card("25", 0.4))
		both := clip(t, "both.mp4", "-c:v copy", input(tempFile(t, "both.h264", append(readFile(t, first), readFile(t, second)...))))
		p := packaged(t, both).play(1).sized(128, 72)
		last := p.thumbnails[len(p.thumbnails)-1]
		p.sameColour("the first frame's corner", pixel(p.thumbnails[0], 0, 0), upright[0], 8)
		p.sameColour("the bar", pixel(last, c.bar[0], c.bar[1]), rgb{}, 8)
		p.sameColour("the picture", pixel(last, c.in[0], c.in[1]), upright[0], 8)
	})
}
