package gateway

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/hls"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/stream/streamtest"
	"github.com/shoalvideo/shoal/internal/testtitle"
)

// openLive keeps to the best level, which is what ffmpeg takes from a transmitter.
func openLive(t *testing.T, channelURL string) *Gateway {
	t.Helper()
	config := Config{ChannelURL: channelURL, Engine: mesh.DefaultConfig(), Live: live.DefaultConfig(), Log: swarmtest.Log(t)}
	config.Live.Limits.Lowest = 2
	g, err := Open(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(g.Close)
	return g
}

func TestFFmpegPlaysALiveStreamToItsEnd(t *testing.T) {
	t.Parallel()
	for name, descriptions := range map[string]bool{"layers": false, "descriptions": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g, s := NewWithT(t), testtitle.NewStore(t)
			stream := streamtest.Start(t, s, "news", streamtest.Options{Backlog: 8, Descriptions: descriptions})
			channelURL := swarmtest.Start(t, s).ChannelURL("news")
			gateway := openLive(t, channelURL)
			server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if gateway.ServeHTTP(w, r); strings.HasSuffix(r.URL.Path, "h264-180p/4.m4s") {
					stream.End()
				}
			}))
			defer server.Close()

			pictures := []string{"-an", "-fps_mode", "passthrough"}
			got := frameSums(decode(t, append([]string{"-live_start_index", "0", "-i", server.URL + "/index.m3u8"}, pictures...)...))
			g.Expect(got).To(HaveLen(stream.Next() * streamtest.FramesPerPiece))
			g.Expect(got).To(Equal(frameSums(decode(t, append([]string{"-i", channelURL + "index.m3u8"}, pictures...)...))))
		})
	}
}

func TestTheGatewayFollowsALiveChannelFromStreamToStream(t *testing.T) {
	t.Parallel()
	g, s := NewWithT(t), testtitle.NewStore(t)
	g.SetDefaultEventuallyTimeout(swarmtest.Patience)
	g.SetDefaultEventuallyPollingInterval(followInterval / 10)
	streamtest.OffAir(t, s, "news")
	gateway := openLive(t, swarmtest.Start(t, s).ChannelURL("news"))
	offAir := And(HaveHTTPStatus(http.StatusNotFound), HaveHTTPBody(ContainSubstring("off air")))
	g.Expect(get(gateway, "index.m3u8")).To(offAir)

	for range 2 {
		before := gateway.Counters().FromServers
		stream := streamtest.Start(t, s, "news", streamtest.Options{Backlog: 7})
		track := hls.Dir(stream.Manifest.Revision) + "h264-180p/"
		g.Eventually(gateway.Counters).Should(HaveField("FromServers", BeNumerically(">", before)), "it joins with no player")
		g.Expect(get(gateway, "index.m3u8")).To(HaveHTTPBody(ContainSubstring(track)))
		g.Expect(get(gateway, track+"100000.m4s")).To(HaveHTTPStatus(http.StatusNotFound))

		stream.End()
		g.Expect(get(gateway, fmt.Sprint(track, stream.Next()-1, ".m4s"))).To(HaveHTTPStatus(http.StatusOK))
		g.Eventually(get).WithArguments(gateway, "index.m3u8").Should(offAir)
		g.Eventually(get).WithArguments(gateway, track+"index.m3u8").Should(HaveHTTPBody(HaveSuffix("#EXT-X-ENDLIST\n")))
	}
}
