package watch

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/testclip"
)

func TestMain(m *testing.M) {
	swarmtest.RunAtOnce(16)
	m.Run()
}

func TestViewersPlayToTheEndAndTheTransmitterAgrees(t *testing.T) {
	g := NewWithT(t)
	// It outlasts the urgent window, so some is left to share however long the links take to open.
	swarm := serve(t, testclip.Clip{Seconds: 24})
	audience := New(Config{
		ChannelURL: swarm.ChannelURL("film"), Viewers: 3, JoinEvery: time.Second, Engine: mesh.DefaultConfig(),
		Patience: swarmtest.Patience, Log: swarmtest.Log(t),
	})
	g.Expect(audience.Run(t.Context())).To(Succeed())

	r := audience.Report()
	g.Expect(r.Completed).To(Equal(3))
	g.Expect(r.BytesFromPeers).To(BeNumerically(">", 0))
	g.Expect(r.BytesFromServers).To(Equal(swarm.Transmitter.Usage().BlockBytes))
	g.Expect(r.BytesPlayed).To(BeNumerically("~", r.BytesFromServers+r.BytesFromPeers, r.BytesPlayed/5))
	g.Eventually(swarm.Tracker.Stats, swarmtest.Patience).Should(HaveField("Offload", r.Offload))
}

func TestAViewerThatGetsNoPictureGivesUpAndSaysWhy(t *testing.T) {
	t.Parallel()
	g := NewWithT(t)
	working := swarmtest.Start(t, testclip.Packaged(t, "film", 2)).Transmitter.Handler()
	broken := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(r.URL.Path, "/blocks/") {
			w.WriteHeader(http.StatusBadGateway)
			return
		}
		working.ServeHTTP(w, r)
	}))
	defer broken.Close()
	audience := New(Config{ChannelURL: broken.URL + "/channels/film/", Viewers: 1, Engine: mesh.DefaultConfig(), Patience: 5 * time.Second, Log: swarmtest.Log(t)})
	g.Expect(audience.Run(t.Context())).To(MatchError(And(ContainSubstring("1 of 1 viewers did not finish"), ContainSubstring("502 Bad Gateway"))))
	g.Expect(audience.Report()).To(And(HaveField("Viewers", 1), HaveField("Completed", 0), HaveField("BytesPlayed", BeZero())))
	g.Expect(audience.Report().FailedRequests).To(BeNumerically(">", 0))
}
