package hls_test

import (
	"context"
	"net/http"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/hls"
	"github.com/shoalvideo/shoal/internal/manifest"
)

const livePlaylist = "/r/one/hls/v720/index.m3u8"

var noon = time.Date(2030, 1, 2, 12, 0, 0, 0, time.UTC).UnixMilli()

func liveHandler(head manifest.Head, delay time.Duration) hls.Handler {
	m := film()
	m.Live, m.Pieces, m.Duration, m.PieceDuration, m.Subtitles = new(manifest.Live), 0, 0, 1.001, nil
	window := func(context.Context) (hls.Window, error) { return hls.Window{Head: head, Delay: delay}, nil }
	return hls.Handler{Manifest: m, Tracks: m.Tracks, Source: source{}, Window: window}
}

func TestSlidingPlaylist(t *testing.T) {
	g, h := NewWithT(t), liveHandler(manifest.Head{First: 7, Next: 9, NextAt: noon}, 8*time.Second)
	got := get(h, livePlaylist)
	g.Expect(got).To(HaveHTTPHeaderWithValue("Cache-Control", "public, max-age=1"))
	g.Expect(strings.Split(got.Body.String(), "\n")).To(Equal([]string{
		"#EXTM3U", "#EXT-X-VERSION:6", "#EXT-X-TARGETDURATION:1", "#EXT-X-SERVER-CONTROL:HOLD-BACK=6.999,CAN-SKIP-UNTIL=12",
		"#EXT-X-START:TIME-OFFSET=-6.999", "#EXT-X-MEDIA-SEQUENCE:7", `#EXT-X-MAP:URI="init.mp4"`,
		"#EXT-X-PROGRAM-DATE-TIME:2030-01-02T11:59:57.998Z", "#EXTINF:1.001,", "7.m4s", "#EXTINF:1.001,", "8.m4s", "",
	}))
	g.Expect(get(h, "/r/one/hls/v720/8.m4s")).To(HaveHTTPBody(HaveSuffix("<piece 8 cell 1>")))
	g.Expect(get(h, "/index.m3u8")).To(HaveHTTPBody(ContainSubstring("BANDWIDTH=1016073,AVERAGE-BANDWIDTH=806073,")))
}

func TestPlayersKeepThreePiecesFromTheEnd(t *testing.T) {
	NewWithT(t).Expect(get(liveHandler(manifest.Head{Next: 9}, 0), livePlaylist)).To(
		HaveHTTPBody(And(ContainSubstring("HOLD-BACK=3.000,"), ContainSubstring("TIME-OFFSET=-3.000\n"))))
}

func TestADeltaIsShortHoweverLongTheWindow(t *testing.T) {
	g, h := NewWithT(t), liveHandler(manifest.Head{First: 100, Next: 7300, NextAt: noon}, 0)
	g.Expect(strings.Count(get(h, livePlaylist).Body.String(), "#EXTINF")).To(Equal(7200))
	delta := get(h, livePlaylist+"?_HLS_skip=YES").Body.String()
	g.Expect(strings.Count(delta, "#EXTINF")).To(Equal(12))
	g.Expect(delta).To(And(ContainSubstring("VERSION:9\n"), HaveSuffix("\n7299.m4s\n"),
		ContainSubstring("SEQUENCE:100\n#EXT-X-SKIP:SKIPPED-SEGMENTS=7188\n"), ContainSubstring("T11:59:47.988Z\n#EXTINF:1.001,\n7288.m4s\n")))
	g.Expect(get(liveHandler(manifest.Head{Next: 12}, 0), livePlaylist+"?_HLS_skip=YES")).NotTo(HaveHTTPBody(ContainSubstring("SKIPPED")))
}

func TestAnEndedStreamIsListedWhole(t *testing.T) {
	NewWithT(t).Expect(get(liveHandler(manifest.Head{State: manifest.Ended, Next: 30}, 0), livePlaylist+"?_HLS_skip=YES")).To(
		HaveHTTPBody(And(ContainSubstring("\n0.m4s\n"), HaveSuffix("\n29.m4s\n#EXT-X-ENDLIST\n"), Not(ContainSubstring("EXT-X-START")))))
}

func TestNothingToPlayIsOffAir(t *testing.T) {
	g := NewWithT(t)
	offAir := And(HaveHTTPStatus(http.StatusNotFound), HaveHTTPHeaderWithValue("Cache-Control", "no-store"), HaveHTTPBody("the channel is off air\n"))
	g.Expect(get(hls.Handler{Manifest: &manifest.Manifest{Live: new(manifest.Live)}}, "/index.m3u8")).To(offAir)
	g.Expect(get(liveHandler(manifest.Head{First: 3, Next: 3}, 0), livePlaylist)).To(offAir)
}
