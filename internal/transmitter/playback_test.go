package transmitter_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strconv"
	"strings"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/hls"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/packager"
	"github.com/shoalvideo/shoal/internal/testclip"
	"github.com/shoalvideo/shoal/internal/testtitle"
	"github.com/shoalvideo/shoal/internal/transmitter"
)

const clipSeconds = 5

// serveClip packages a clip and serves it behind a path prefix, which only relative URLs survive.
func serveClip(t *testing.T, source string) (channelURL string, m *manifest.Manifest) {
	t.Helper()
	s := testtitle.NewStore(t)
	m, err := packager.Run(t.Context(), packager.Options{Source: source, Store: s, Channel: "clip"})
	if err != nil {
		t.Fatal(err)
	}
	server := httptest.NewServer(http.StripPrefix("/proxy", transmitter.New(transmitter.Config{Store: s, Bandwidth: 1e9}).Handler()))
	t.Cleanup(server.Close)
	return server.URL + "/proxy/channels/clip/", m
}

func frames(t *testing.T, playlist string, stream int) int {
	t.Helper()
	return len(testclip.FFmpeg(t, "-i", playlist, "-map", "0:v:"+strconv.Itoa(stream), "-vsync", "passthrough",
		"-enc_time_base", "1:1000", "-s", "2x2", "-pix_fmt", "gray", "-f", "rawvideo", "-")) / 4
}

// sound decodes a stream, and returns its length in seconds and its pitch in hertz.
func sound(t *testing.T, playlist, stream string) (seconds, pitch float64) {
	t.Helper()
	samples := testclip.FFmpeg(t, "-i", playlist, "-map", stream, "-ac", "1", "-ar", "8000", "-f", "s8", "-")
	for i := 1; i < len(samples); i++ {
		if int8(samples[i-1]) < 0 && int8(samples[i]) >= 0 {
			pitch++
		}
	}
	seconds = float64(len(samples)) / 8000
	return seconds, pitch / seconds
}

func download(g *WithT, url string) string {
	response, err := http.Get(url)
	g.Expect(err).NotTo(HaveOccurred())
	defer response.Body.Close()
	g.Expect(response.StatusCode).To(Equal(http.StatusOK), url)
	body, err := io.ReadAll(response.Body)
	g.Expect(err).NotTo(HaveOccurred())
	return string(body)
}

func TestFFmpegPlaysEveryVariantAtItsDeclaredRate(t *testing.T) {
	t.Parallel()
	g := NewWithT(t)
	channel, m := serveClip(t, testclip.Make(t, testclip.Clip{Seconds: clipSeconds, Width: 640, Height: 360}))
	rates := func(track string) (mean, peak float64) {
		for piece := range m.Pieces {
			bits := 8 * float64(len(download(g, channel+hls.Dir(m.Revision)+track+"/"+strconv.Itoa(piece)+".m4s")))
			// A short last piece counts as a whole one, as it does in the manifest.
			mean, peak = mean+bits/m.Duration, max(peak, bits/m.PieceDuration)
		}
		return mean, peak
	}
	master := download(g, channel+"index.m3u8")
	audioMean, audioPeak := rates(regexp.MustCompile(`URI=".*/hls/(.*)/`).FindStringSubmatch(master)[1])
	variants := regexp.MustCompile(`:BANDWIDTH=(\d+),AVERAGE-BANDWIDTH=(\d+).*\n.*/hls/(.*)/`).FindAllStringSubmatch(master, -1)
	g.Expect(len(variants)).To(BeNumerically(">", 1))

	for i, variant := range variants {
		g.Expect(frames(t, channel+"index.m3u8", i)).To(Equal(25 * clipSeconds))
		mean, peak := rates(variant[3])
		mean, peak = mean+audioMean, peak+audioPeak
		g.Expect(strconv.ParseFloat(variant[1], 64)).To(And(BeNumerically(">=", peak), BeNumerically("<", 1.03*peak)))
		g.Expect(strconv.ParseFloat(variant[2], 64)).To(BeNumerically("~", mean, 0.02*mean))
	}
}

func TestFFmpegPlaysVideoWithNoSound(t *testing.T) {
	t.Parallel()
	channel, _ := serveClip(t, testclip.Make(t, testclip.Clip{Seconds: clipSeconds, NoAudio: true}))
	NewWithT(t).Expect(frames(t, channel+"index.m3u8", 0)).To(Equal(25 * clipSeconds))
}

func TestFFmpegPlaysEachLanguage(t *testing.T) {
	t.Parallel()
	const languages = "-f lavfi -i sine=400 -f lavfi -i sine=900 -f lavfi -i testsrc2=size=160x90 -t 5 -c:a flac -map 0 -map 1 " +
		"-metadata:s:a:0 language=eng -metadata:s:a:1 language=fra"
	for name, picture := range map[string]string{"with a picture": " -map 2", "alone": ""} {
		t.Run(name, func(t *testing.T) {
			g := NewWithT(t)
			args := append(strings.Fields(languages+picture), "-metadata:s:a:1", "title=a \"b\",URI=\"c\\\n#EXT-X-ENDLIST")
			channel, _ := serveClip(t, testclip.Encode(t, "clip.mkv", args...))
			for language, want := range map[string]float64{"en": 400, "fr": 900} {
				seconds, pitch := sound(t, channel+"index.m3u8", "0:a:m:language:"+language)
				g.Expect(seconds).To(BeNumerically("~", clipSeconds, 0.1), language)
				g.Expect(pitch).To(BeNumerically("~", want, 15), language)
			}
		})
	}
}
