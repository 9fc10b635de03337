package tracker

import (
	"context"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/httpjson"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/membership"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/testtitle"
	"github.com/shoalvideo/shoal/internal/transmitter"
	"github.com/shoalvideo/shoal/internal/wire"
)

func (c *client) expectOfferRefused(to *client) {
	c.write(wire.ToTracker{Signal: &wire.Signal{Peer: to.id(), Kind: wire.Offer, SDP: "sdp"}})
	c.f.Expect(c.read().Signal).To(Equal(&wire.Signal{Peer: to.id(), Kind: wire.Refusal}))
}

func TestTrackersFollowAChannelsStoredRule(t *testing.T) {
	s := testtitle.NewStore(t)
	serving, gone := httptest.NewServer(transmitter.New(transmitter.Config{Store: s}).InternalHandler()), httptest.NewServer(nil)
	defer serving.Close()
	gone.Close()
	transmitters := membership.NewGroup(gone.Listener.Addr().String() + "," + serving.Listener.Addr().String())
	f := startFleet(t, 2, func(c *Config) { c.Sharing, c.ICEServers.STUNPort = AskTransmitters(transmitters.Members), 3478 })
	store := func(rule manifest.Sharing) {
		f.Expect(catalog.WriteSettings(t.Context(), s, "film", manifest.Settings{Sharing: rule})).To(Succeed())
	}
	store(manifest.Sharing{Disabled: true})

	a, b := f.dial(f.proxy.URL, "film", "a", nil), f.dial(f.replicas[1].public.URL, "film", "b", nil)
	both := func() []wire.Reply { return []wire.Reply{a.ask(), b.ask()} }
	apart := HaveEach(And(HaveField("Shares()", false), HaveField("Peers", BeEmpty()), HaveField("ICEServers", BeEmpty())))
	together := HaveEach(And(HaveField("Sharing", BeNil()), HaveField("Peers", HaveLen(1)),
		HaveField("ICEServers", Equal([]wire.ICEServer{{URLs: []string{"stun:127.0.0.1:3478"}}}))))
	expectFigures := func(state stats.Sharing, shortfall float64) {
		for _, r := range f.replicas {
			f.Eventually(func() []stats.Channel { both(); return r.Stats().Channels }).WithPolling(100 * time.Millisecond).Should(
				ConsistOf(And(HaveField("Sharing", state), HaveField("Viewers", 2), HaveField("Shortfall", BeNumerically("~", shortfall, 1e-6)))))
		}
	}
	f.Expect(both()).To(apart)
	a.expectOfferRefused(b)
	expectFigures(stats.SharingOff, 2*512)

	store(manifest.Sharing{MinViewers: 3})
	expectFigures(stats.SharingWaiting, 2*512)
	f.Expect(both()).To(apart)

	store(manifest.Sharing{MinViewers: 2})
	expectFigures(stats.SharingOn, 2*(512-0.8*256))
	f.Expect(both()).To(together)

	// A rule that was never read allows nothing, but one that was read outlasts the transmitters.
	f.Expect(s.Put(t.Context(), layout.ChannelKey("damaged")+layout.Settings, []byte("<html>"))).To(Succeed())
	f.Expect(f.dial(f.proxy.URL, "damaged", "c", nil).ask().Shares()).To(BeFalse())
	serving.Close()
	f.Consistently(both, 500*time.Millisecond, 50*time.Millisecond).Should(together)
}

func TestNothingIsRelayedToOrFromAPrivateViewer(t *testing.T) {
	f := startFleet(t, 1, func(c *Config) { c.ICEServers.STUNPort = 3478 })
	private, other := f.dial(f.proxy.URL, "film", "a", nil), f.dial(f.proxy.URL, "film", "b", nil)
	private.announce.Private = true
	private.ask()
	f.Expect(other.ask().Peers).To(BeEmpty())
	f.Expect(private.ask()).To(And(HaveField("Peers", BeEmpty()), HaveField("ICEServers", BeEmpty()), HaveField("Shares()", true)))
	other.expectOfferRefused(private)
	private.expectOfferRefused(other)
	f.Eventually(downloaders(f.replicas[0], private, other)).Should(Equal(2))

	_, _ = private.socket.CloseNow(), other.socket.CloseNow()
	f.Eventually(func() int {
		f.replicas[0].mu.Lock()
		defer f.replicas[0].mu.Unlock()
		return len(f.replicas[0].rules)
	}).Should(BeZero())
}

func TestANewTrackerInheritsThePast(t *testing.T) {
	f := startFleet(t, 1)
	history := func(base, query string) ([]stats.Sample, error) {
		h, err := httpjson.Get[stats.History](t.Context(), f.proxy.Client(), base+stats.HistoryPath+query)
		return h.Samples, err
	}
	c := f.dial(f.proxy.URL, "film", "a", nil)
	c.announce.FromPeers = 1000
	watched := ContainElement(And(HaveField("Viewers", 1), HaveField("Transmitters", 1), HaveField("BytesFromPeers", BeNumerically(">=", 1000))))
	f.Eventually(func() ([]stats.Sample, error) { c.ask(); return history(f.proxy.URL, "") }).Should(watched)
	f.Expect(history(f.proxy.URL, "?after=9999999999999")).To(BeEmpty())
	_, err := history(f.proxy.URL, "?after=noon")
	f.Expect(err).To(MatchError(ContainSubstring("400")))

	// It has no transmitter, so it cannot have taken such a sample itself.
	config := f.replicas[0].config
	config.Self, config.Transmitters = "127.0.0.1:1", func(context.Context) ([]stats.Transmitter, bool) { return nil, true }
	young := New(config)
	server := httptest.NewServer(young.Handler())
	defer server.Close()
	var running sync.WaitGroup
	running.Go(func() { young.Run(t.Context()) })
	t.Cleanup(running.Wait)
	f.Eventually(history).WithArguments(server.URL, "").Should(watched)
}
