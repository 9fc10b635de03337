package decode_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/ingest/decode"
	"github.com/shoalvideo/shoal/internal/ingest/input"
	"github.com/shoalvideo/shoal/internal/packager/encode"
	"github.com/shoalvideo/shoal/internal/packager/flv"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
	"github.com/shoalvideo/shoal/internal/testclip"
)

var canvas = ladder.Canvas{Width: 96, Height: 54, FrameRate: 25}

// clip is two seconds of one colour, with a tone.
func clip(t *testing.T, picture string, output ...string) []byte {
	return testclip.FFmpeg(t, slices.Concat([]string{"-f", "lavfi", "-i", "color=" + picture + "[out0];sine[out1]", "-t", "2",
		"-c:v", "libx264", "-preset", "ultrafast", "-c:a", "aac"}, output, []string{"-"})...)
}

// probe sends bytes as a live source would, but all at once.
func probe(t *testing.T, data []byte) (*decode.Source, error) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.Write(data) }))
	defer server.Close()
	remote, err := input.NewRemote(server.URL, nil)
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	var feed *input.Feed
	NewWithT(t).Expect(remote.Pull(t.Context(), func(f *input.Feed) { feed = f })).To(MatchError(input.ErrLeft))
	return decode.Probe(t.Context(), feed)
}

// decodeAll returns each frame's luma at its left edge and in its middle, and the seconds of sound.
func decodeAll(t *testing.T, data []byte) (frames [][2]byte, seconds float64) {
	g := NewWithT(t)
	source, err := probe(t, data)
	g.Expect(err).NotTo(HaveOccurred())
	plan, err := ladder.NewLive(ladder.Spec{}, canvas)
	g.Expect(err).NotTo(HaveOccurred())
	decoder, err := decode.Start(t.Context(), source, plan)
	g.Expect(err).NotTo(HaveOccurred())
	defer func() { g.Expect(decoder.Stop()).To(MatchError(input.ErrLeft)) }()
	for frame := range decoder.Frames {
		row := frame[canvas.Width*canvas.Height/2:]
		frames = append(frames, [2]byte{row[0], row[canvas.Width/2]})
		decoder.Recycle(frame)
		g.Expect(len(frames)).To(BeNumerically("<", 1000))
	}
	for at := range encode.AudioFrames(10) {
		if decoder.Sound.Frame(context.Background(), at) != nil {
			seconds += encode.AudioFrameSeconds
		}
	}
	return frames, seconds
}

func TestAChangeOfSizeRateAndTimestampsPartWayIsFittedToTheCanvas(t *testing.T) {
	t.Parallel()
	g := NewWithT(t)
	for format, header := range map[string]int{"mpegts": 0, "flv": len(flv.Header)} {
		frames, seconds := decodeAll(t, slices.Concat(
			clip(t, "white:size=160x90:rate=30", "-output_ts_offset", "5000", "-f", format),
			clip(t, "white:size=48x64:rate=15", "-ar", "22050", "-f", format)[header:]))
		g.Expect(len(frames)).To(BeNumerically("~", 100, 8), format)
		g.Expect(seconds).To(BeNumerically("~", 4, 0.3), format)
		g.Expect(slices.Compact(frames)).To(Equal([][2]byte{{235, 235}, {16, 235}}), format)
	}
}

func TestTimestampsMayWrap(t *testing.T) {
	t.Parallel()
	for format, wrap := range map[string]float64{"flv": 1 << 31 / 1e3, "mpegts": 1<<33/9e4 - 1.4} {
		frames, seconds := decodeAll(t, clip(t, "white:size=96x54", "-output_ts_offset", fmt.Sprintf("%.3f", wrap-1.5), "-f", format))
		NewWithT(t).Expect(len(frames)).To(BeNumerically("~", 50, 3), format)
		NewWithT(t).Expect(seconds).To(BeNumerically("~", 2, 0.15), format)
	}
}

func TestStandardDefinitionColoursAreConverted(t *testing.T) {
	t.Parallel()
	frames, _ := decodeAll(t, clip(t, "red:size=96x54", "-f", "flv"))
	NewWithT(t).Expect(frames[0][1]).To(BeNumerically("~", 63, 2), "red is 81 in BT.601, and 63 in BT.709")
}

func TestAFeedWithNoVideoIsRefused(t *testing.T) {
	t.Parallel()
	_, err := probe(t, clip(t, "red:size=96x54", "-vn", "-f", "mpegts"))
	NewWithT(t).Expect(err).To(MatchError("it sends no video"))
	_, err = probe(t, make([]byte, 5000))
	NewWithT(t).Expect(err).To(MatchError(ContainSubstring("cannot be read as video")))
}
