package watch

import (
	"context"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"golang.org/x/time/rate"

	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/engine/playback"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/testclip"
	"github.com/shoalvideo/shoal/internal/titles"
)

// serve makes the test parallel, once its clip is encoded: an encoder would starve the tests that play in real time.
func serve(t *testing.T, clip testclip.Clip) *swarmtest.Swarm {
	t.Helper()
	s, err := store.NewDir(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	testclip.Package(t, s, "film", clip)
	t.Parallel()
	return swarmtest.Start(t, s)
}

func join(t *testing.T, channelURL string) *Viewer {
	t.Helper()
	channel, err := peer.Open(t.Context(), channelURL)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(channel.Close)
	return newViewer(t.Context(), channel, Config{Engine: mesh.DefaultConfig(), Patience: swarmtest.Patience, Log: swarmtest.Log(t)}, time.Now())
}

// playInBackground plays until the test ends, which need not be the end of the title.
func playInBackground(t *testing.T, v *Viewer) {
	swarmtest.Background(t, func(ctx context.Context) error {
		if err := v.Play(ctx); ctx.Err() == nil {
			return err
		}
		return nil
	})
}

// hold starts a peer that has the whole title, and offers 10 Mbit/s whatever its uplink gives.
func hold(t *testing.T, swarm *swarmtest.Swarm, uplink float64) {
	t.Helper()
	channel, err := peer.Open(t.Context(), swarm.ChannelURL("film"))
	if err != nil {
		t.Fatal(err)
	}
	swarmtest.Background(t, peer.NewSession(channel, peer.Config{
		Title: titles.Of(channel.Manifest, titles.Main), Engine: mesh.SeederConfig(10e6), Uplink: peer.NewUplink(uplink), Log: swarmtest.Log(t),
	}).Run)
	NewWithT(t).Eventually(swarm.Tracker.Stats, swarmtest.Patience).Should(HaveField("Uploaders", 1))
}

func TestTheOnlyHolderTricklesAndPlaybackDoesNotStall(t *testing.T) {
	g := NewWithT(t)
	swarm := serve(t, testclip.Clip{Seconds: 24, Noise: true})
	hold(t, swarm, 8*1000)
	v := join(t, swarm.ChannelURL("film"))
	g.Expect(v.Play(t.Context())).To(Succeed())

	outcome := v.Outcome()
	g.Expect(outcome.Playback.Stalls).To(BeZero())
	g.Expect(outcome.Traffic.FromPeers).To(And(BeNumerically(">", 0), BeNumerically("<", outcome.Traffic.FromServers/2)))
}

func TestTwentyQuickSeeksEachResume(t *testing.T) {
	g := NewWithT(t)
	swarm := serve(t, testclip.Clip{Seconds: 200, FrameRate: 10})
	hold(t, swarm, 10e6)
	v := join(t, swarm.ChannelURL("film"))
	playInBackground(t, v)

	random := rand.New(rand.NewPCG(1, 1))
	for range 20 {
		// The first of each pair is left before it can play.
		v.Seek(time.Duration(random.Int64N(int64(130 * time.Second))))
		v.Seek(time.Duration(random.Int64N(int64(130 * time.Second))))
		played := v.Outcome().Playback.Played
		g.Eventually(v.Outcome, swarmtest.Patience).Should(And(
			HaveField("State", playback.Playing), HaveField("Playback.Played", BeNumerically(">", played))))
	}
	g.Expect(v.Outcome().Playback.Seeks).To(Equal(40))
}

type throttled struct {
	http.ResponseWriter
	request  *http.Request
	downlink *rate.Limiter
}

func (w throttled) Write(data []byte) (int, error) {
	for chunk := range slices.Chunk(data, w.downlink.Burst()) {
		if err := w.downlink.WaitN(w.request.Context(), len(chunk)); err != nil {
			return 0, err
		}
		if _, err := w.ResponseWriter.Write(chunk); err != nil {
			return 0, err
		}
	}
	return len(data), nil
}

func TestADownlinkCutToAThirdLowersQualityForAWhile(t *testing.T) {
	g := NewWithT(t)
	g.SetDefaultEventuallyTimeout(2 * swarmtest.Patience)
	handler := serve(t, testclip.Clip{Seconds: 110, Width: 480, Height: 360, FrameRate: 12, NoAudio: true}).Transmitter.Handler()
	downlink := rate.NewLimiter(rate.Inf, 2048)
	link := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(r.URL.Path, "/blocks/") {
			w = throttled{w, r, downlink}
		}
		handler.ServeHTTP(w, r)
	}))
	t.Cleanup(link.Close)

	v := join(t, link.URL+"/channels/film/")
	top := layer.QoE.Best(titles.Of(v.channel.Manifest, titles.Main).Layers)
	full := rate.Limit(2 * top.Rate / 8)
	downlink.SetLimit(full)
	playInBackground(t, v)
	atTop := HaveField("Quality.Latest", top.Position)

	g.Eventually(v.Outcome).Should(And(atTop, HaveField("Quality.Pieces", BeNumerically(">=", 5))))
	downlink.SetLimit(full / 3)
	g.Eventually(v.Outcome).ShouldNot(atTop)
	// Long enough for the top layer to have used up any buffer.
	lowered := v.Outcome().Quality.Pieces
	g.Eventually(v.Outcome).Should(HaveField("Quality.Pieces", BeNumerically(">=", lowered+6)))
	downlink.SetLimit(full)
	g.Eventually(v.Outcome).Should(atTop)
	g.Expect(v.Outcome().Playback.Stalls).To(BeZero())
}
