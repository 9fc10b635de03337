package peer_test

import (
	"context"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/coder/websocket/wsjson"
	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/wire"
)

func TestLinksCloseWhenSharingIsTurnedOff(t *testing.T) {
	t.Parallel()
	g := NewWithT(t)
	s := film(t)
	swarm := swarmtest.Start(t, s)
	first, second := join(t, swarm.ChannelURL("film"), nil), join(t, swarm.ChannelURL("film"), nil)
	first.want(0)
	g.Eventually(first.whole).Should(BeTrue())
	g.Eventually(second.neighbours).Should(Equal(1))

	g.Expect(catalog.WriteSettings(t.Context(), s, "film", manifest.Settings{Sharing: manifest.Sharing{Disabled: true}})).To(Succeed())
	g.Eventually(func() int { return first.neighbours() + second.neighbours() }).Should(BeZero())
	second.want(0)
	g.Eventually(second.whole).Should(BeTrue())
	g.Expect(second.counters().FromPeers).To(BeZero())
	g.Eventually(swarm.Tracker.Stats).Should(And(HaveField("Viewers", 2), HaveField("Uploaders", 0), HaveField("FailedConnections.ICE", BeZero())))
}

func TestLinksOpenWhenTheAudienceIsLargeEnough(t *testing.T) {
	t.Parallel()
	g := NewWithT(t)
	s := film(t)
	g.Expect(catalog.WriteSettings(t.Context(), s, "film", manifest.Settings{Sharing: manifest.Sharing{MinViewers: 3}})).To(Succeed())
	swarm := swarmtest.Start(t, s)
	first := join(t, swarm.ChannelURL("film"), nil)
	join(t, swarm.ChannelURL("film"), nil)
	g.Eventually(swarm.Tracker.Stats).Should(HaveField("Viewers", 2))
	g.Consistently(first.neighbours, time.Second).Should(BeZero())

	join(t, swarm.ChannelURL("film"), nil)
	g.Eventually(first.neighbours).Should(Equal(2))
}

func TestStallsAreReportedOnce(t *testing.T) {
	t.Parallel()
	swarm := swarmtest.Start(t, film(t))
	p := join(t, swarm.ChannelURL("film"), nil)
	for _, count := range []int{2, 3} {
		p.Update(func(_ time.Duration, state peer.State) { state.SetStalls(count, time.Duration(count)*time.Second) })
		NewWithT(t).Eventually(swarm.Tracker.Stats).Should(And(HaveField("Stalls", int64(count)), HaveField("StallSeconds", float64(count))))
	}
}

// impostor is listed by the tracker, and meets every offer with the given signal, or with none.
func impostor(t *testing.T, swarm *swarmtest.Swarm, revision string, response *wire.Signal) {
	socket, _, err := websocket.Dial(t.Context(), swarm.URL+wire.TrackerPath+"film", nil) //nolint:bodyclose // Dial closes it.
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	announce := &wire.Announce{Key: "a key of sixteen bytes", Revision: revision, Role: wire.Uploader, Uplink: 1e6}
	swarmtest.Background(t, func(ctx context.Context) error {
		defer func() { _ = socket.CloseNow() }()
		for next := (wire.ToTracker{Version: wire.Version, Announce: announce}); wsjson.Write(ctx, socket, next) == nil; {
			var m wire.FromTracker
			for m.Reply == nil && wsjson.Read(ctx, socket, &m) == nil {
				if m.Signal != nil && response != nil {
					signal := wire.Signal{Peer: m.Signal.Peer, Kind: response.Kind, SDP: response.SDP}
					_ = wsjson.Write(ctx, socket, wire.ToTracker{Version: wire.Version, Signal: &signal})
				}
				m.Signal = nil
			}
			time.Sleep(100 * time.Millisecond)
		}
		return nil
	})
}

// A link that finds no route is tested behind real NATs, in package nat.
func TestFailedLinksAreCountedByCause(t *testing.T) {
	t.Parallel()
	for want, response := range map[stats.FailedConnections]*wire.Signal{
		{Refused: 1}:     {Kind: wire.Refusal},
		{Negotiation: 1}: {Kind: wire.Answer, SDP: "not SDP"},
		{Timeout: 1}:     nil,
	} {
		swarm := swarmtest.Start(t, film(t))
		p := newPeer(t, swarm.ChannelURL("film"), nil)
		impostor(t, swarm, p.channel.Manifest.Revision, response)
		swarmtest.Background(t, p.Run)
		NewWithT(t).Eventually(swarm.Tracker.Stats).Should(HaveField("FailedConnections", want))
	}
}
