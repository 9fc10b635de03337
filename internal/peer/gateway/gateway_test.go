package gateway

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/hls"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/testclip"
)

func start(t *testing.T, channelURL string) (*Gateway, string) {
	t.Helper()
	config := Config{ChannelURL: channelURL, Engine: mesh.DefaultConfig(), Log: swarmtest.Log(t)}
	config.Engine.Uplink = 10e6
	g, err := Open(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	server := httptest.NewServer(g)
	t.Cleanup(server.Close)
	t.Cleanup(g.Close)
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

func get(g *Gateway, path string) *httptest.ResponseRecorder {
	recorder := httptest.NewRecorder()
	g.ServeHTTP(recorder, httptest.NewRequest(http.MethodGet, "/"+path, nil))
	return recorder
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
