package gateway

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/hls"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/testclip"
)

// open keeps the layer from following the machine's load.
func open(t *testing.T, channelURL string, config mesh.Config) *Gateway {
	t.Helper()
	config.Adaptation.Fixed = true
	g, err := Open(t.Context(), Config{ChannelURL: channelURL, Engine: config, Log: swarmtest.Log(t)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(g.Close)
	return g
}

func start(t *testing.T, channelURL string) (*Gateway, string) {
	t.Helper()
	g := open(t, channelURL, mesh.DefaultConfig())
	server := httptest.NewServer(g)
	t.Cleanup(server.Close)
	return g, server.URL + "/index.m3u8"
}

func decode(t *testing.T, input ...string) string {
	t.Helper()
	return string(testclip.FFmpeg(t, append(input, "-f", "framemd5", "-")...))
}

func TestFFmpegGetsTheSameFramesAsFromTheTransmitter(t *testing.T) {
	g := NewWithT(t)
	swarm := swarmtest.Start(t, testclip.Packaged(t, "film", 40))
	want := decode(t, "-i", swarm.ChannelURL("film")+"index.m3u8")
	g.Expect(strings.Count(want, "\n0,")).To(Equal(40 * 25))

	_, playlist := start(t, swarm.ChannelURL("film"))
	g.Expect(decode(t, "-i", playlist)).To(Equal(want))

	second, playlist := start(t, swarm.ChannelURL("film"))
	g.Eventually(second.Counters, swarmtest.Patience).Should(HaveField("FromPeers", BeNumerically(">", 0)))
	g.Expect(decode(t, "-i", playlist)).To(Equal(want))
}

func TestOneStreamStaysValidThroughEveryChangeOfLayer(t *testing.T) {
	g := NewWithT(t)
	s := testclip.Packaged(t, "other", 1)
	m := testclip.Package(t, s, "film", testclip.Clip{Seconds: 14, Width: 640, Height: 360, FrameRate: 24})
	config := mesh.DefaultConfig()
	config.UrgentWindow = 2 * time.Second
	gateway := open(t, swarmtest.Start(t, s).ChannelURL("film"), config)
	session := gateway.revisionFor("").session

	// The engine has planned one piece ahead, so a device set at one request shows in the next.
	layers := []layer.Position{{D: 0, T: 0}, {D: 1, T: 1}, {D: 0, T: 2}, {D: 1, T: 0}, {D: 0, T: 1}, {D: 1, T: 2}}
	var mu sync.Mutex
	served := map[int]layer.Layer{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		piece, err := strconv.Atoi(strings.TrimSuffix(path.Base(r.URL.Path), ".m4s"))
		if err == nil && strings.Contains(r.URL.Path, "h264") {
			g.Eventually(func() (held bool) {
				session.Update(func(now time.Duration, state peer.State) {
					mu.Lock()
					defer mu.Unlock()
					if served[piece] = state.Layer(piece); state.Holds(piece, served[piece].Cells) {
						next := layers[piece%len(layers)]
						state.SetDevice(now, layer.Device{Lowest: next, Highest: &next})
						held = true
					}
				})
				return held
			}, swarmtest.Patience).Should(BeTrue())
		}
		gateway.ServeHTTP(w, r)
	}))
	defer server.Close()

	frames := decode(t, "-i", server.URL+"/index.m3u8", "-an", "-autoscale", "0", "-fps_mode", "passthrough")
	want := map[string]int{}
	for piece := range m.Pieces {
		l := served[piece]
		g.Expect(piece == 0 || l.Position == layers[piece-1]).To(BeTrue(), "piece %d was served at %v", piece, l.Position)
		source := testclip.Layer(t, s, "film", l.Cells[len(l.Cells)-1])
		file := filepath.Join(t.TempDir(), "layer.mp4")
		g.Expect(os.WriteFile(file, source, 0o600)).To(Succeed())
		alone := decode(t, "-i", file, "-fps_mode", "passthrough", "-vf", fmt.Sprintf("trim=%d:%d", 2*piece, 2*piece+2))
		for _, sum := range frameSums(alone) {
			want[sum]++
		}
	}
	got := map[string]int{}
	for _, sum := range frameSums(frames) {
		got[sum]++
	}
	g.Expect(got).To(Equal(want))
	g.Expect(len(got)).To(BeNumerically(">", 100))
}

func frameSums(listing string) []string {
	return regexp.MustCompile(`(?m)[0-9a-f]{32}$`).FindAllString(listing, -1)
}

func get(g *Gateway, path string) *httptest.ResponseRecorder {
	recorder := httptest.NewRecorder()
	g.ServeHTTP(recorder, httptest.NewRequest(http.MethodGet, "/"+path, nil))
	return recorder
}

func TestANewPlayerRejoinsASwarmThatWasLeft(t *testing.T) {
	g := NewWithT(t)
	gateway, playlist := start(t, swarmtest.Start(t, testclip.Packaged(t, "film", 2)).ChannelURL("film"))
	left := gateway.revisionFor("")
	left.stop()
	<-left.ended
	g.Expect(frameSums(decode(t, "-i", playlist, "-an"))).To(HaveLen(50))
}

func TestANewPlayerGetsTheNewRevisionWhileTheOldPlaysOn(t *testing.T) {
	g := NewWithT(t)
	s := testclip.Packaged(t, "film", 30)
	gateway, _ := start(t, swarmtest.Start(t, s).ChannelURL("film"))
	old := gateway.revisionFor("").channel.Manifest

	fresh := testclip.Package(t, s, "film", testclip.Clip{})
	g.Eventually(func() string { return get(gateway, "index.m3u8").Body.String() }, swarmtest.Patience).Should(ContainSubstring(fresh.Revision))
	g.Expect(get(gateway, hls.Dir(old.Revision)+old.Tracks[0].ID+"/14.m4s").Code).To(Equal(200))
}
