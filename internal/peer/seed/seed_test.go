package seed

import (
	"context"
	"net/http/httptest"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/blockcache"
	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/directive"
	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/stream/streamtest"
	"github.com/shoalvideo/shoal/internal/testclip"
	"github.com/shoalvideo/shoal/internal/testtitle"
	"github.com/shoalvideo/shoal/internal/titles"
	"github.com/shoalvideo/shoal/internal/transmitter"
)

func TestASeederHoldsTheTitleThatIsShortOfSupply(t *testing.T) {
	t.Parallel()
	g := NewWithT(t)
	g.SetDefaultEventuallyTimeout(swarmtest.Patience)
	s := testclip.Packaged(t, "rich", 20)
	size := sizeOf(testclip.Package(t, s, "poor", testclip.Clip{Seconds: 20}))
	swarm := swarmtest.Start(t, s)

	// A paused viewer fills its urgent window from the server, and can get the rest only from a peer.
	pause := func(name string, uplink float64) *peer.Session {
		channel, err := peer.Open(t.Context(), swarm.ChannelURL(name))
		g.Expect(err).NotTo(HaveOccurred())
		config := mesh.DefaultConfig()
		config.Uplink = uplink
		session := peer.NewSession(channel, peer.Config{Title: titles.Of(channel.Manifest, titles.Main), Engine: config, Log: swarmtest.Log(t)})
		swarmtest.Background(t, session.Run)
		return session
	}
	pause("rich", 50e6)
	viewer := pause("poor", 1e3)
	g.Eventually(swarm.Tracker.Stats).Should(HaveField("Downloaders", 2))

	base, err := peer.ParseBaseURL(swarm.URL)
	g.Expect(err).NotTo(HaveOccurred())
	cache, err := blockcache.Open(t.TempDir(), 10*size)
	g.Expect(err).NotTo(HaveOccurred())
	swarmtest.Background(t, func(ctx context.Context) error {
		New(Config{Swarm: base, Uplink: 20e6, Cache: cache, Space: size * 3 / 2, Interval: 200 * time.Millisecond, Log: swarmtest.Log(t)}).Run(ctx)
		return nil
	})
	supply := func() map[string]float64 {
		byName := map[string]float64{}
		for _, c := range swarm.Tracker.Stats().Channels {
			byName[c.Name] = c.UploaderSupply
		}
		return byName
	}
	g.Eventually(supply).Should(HaveKeyWithValue("poor", BeNumerically(">=", 20e6)))
	g.Expect(supply()).To(HaveKeyWithValue("rich", 0.0))
	g.Eventually(func() (fromPeers int64) {
		viewer.Update(func(_ time.Duration, state peer.State) { fromPeers = state.Counters().FromPeers })
		return fromPeers
	}).Should(BeNumerically(">", 0))

	g.Expect(catalog.Delete(t.Context(), s, "poor")).To(Succeed())
	g.Eventually(supply).Should(HaveKeyWithValue("rich", BeNumerically(">=", 20e6)))
}

func TestASeederNeedsNoDashboardAndPassesOverChannelsThatDoNotShare(t *testing.T) {
	t.Parallel()
	g := NewWithT(t)
	g.SetDefaultEventuallyTimeout(swarmtest.Patience)
	s := testclip.Packaged(t, "open", 20)
	size := sizeOf(testclip.Package(t, s, "closed", testclip.Clip{Seconds: 20}))
	g.Expect(catalog.WriteSettings(t.Context(), s, "closed", manifest.Settings{Sharing: manifest.Sharing{Disabled: true}})).To(Succeed())
	swarm := swarmtest.Start(t, s)
	hidden := httptest.NewServer(transmitter.New(transmitter.Config{Store: s, Tracker: swarm.Tracker.Handler(), NoDashboard: true}).Handler())
	t.Cleanup(hidden.Close)
	for _, name := range []string{"open", "closed"} {
		channel, err := peer.Open(t.Context(), swarm.ChannelURL(name))
		g.Expect(err).NotTo(HaveOccurred())
		config := peer.Config{Title: titles.Of(channel.Manifest, titles.Main), Engine: mesh.DefaultConfig(), Log: swarmtest.Log(t)}
		swarmtest.Background(t, peer.NewSession(channel, config).Run)
	}
	g.Eventually(swarm.Tracker.Stats).Should(HaveField("Downloaders", 2))

	base, err := peer.ParseBaseURL(hidden.URL)
	g.Expect(err).NotTo(HaveOccurred())
	cache, err := blockcache.Open(t.TempDir(), 10*size)
	g.Expect(err).NotTo(HaveOccurred())
	// There is room for one, and the closed channel is the one that is short of supply.
	swarmtest.Background(t, func(ctx context.Context) error {
		New(Config{Swarm: base, StatsURL: swarm.URL + stats.SwarmPath, Uplink: 20e6, Cache: cache, Space: size * 3 / 2, Log: swarmtest.Log(t)}).Run(ctx)
		return nil
	})
	g.Eventually(swarm.Tracker.Stats).Should(HaveField("Channels", ContainElement(And(
		HaveField("Name", "open"), HaveField("UploaderSupply", BeNumerically(">=", 20e6))))))
}

func TestASeederTakesAPremiereBeforeItHasAViewer(t *testing.T) {
	t.Parallel()
	g := NewWithT(t)
	g.SetDefaultEventuallyTimeout(swarmtest.Patience)
	s := testclip.Packaged(t, "watched", 20)
	size := sizeOf(testclip.Package(t, s, "premiere", testclip.Clip{Seconds: 20}))
	swarm := swarmtest.Start(t, s)
	internal := httptest.NewServer(swarm.Transmitter.InternalHandler())
	t.Cleanup(internal.Close)
	join := func(name string) {
		channel, err := peer.Open(t.Context(), swarm.ChannelURL(name))
		g.Expect(err).NotTo(HaveOccurred())
		config := mesh.DefaultConfig()
		config.Uplink = 1e3
		session := peer.NewSession(channel, peer.Config{Title: titles.Of(channel.Manifest, titles.Main), Engine: config, Log: swarmtest.Log(t)})
		swarmtest.Background(t, session.Run)
	}
	join("watched")

	base, err := peer.ParseBaseURL(swarm.URL)
	g.Expect(err).NotTo(HaveOccurred())
	cache, err := blockcache.Open(t.TempDir(), 10*size)
	g.Expect(err).NotTo(HaveOccurred())
	// There is room for one.
	seeder := New(Config{
		Swarm: base, TransmitterURL: internal.URL, Uplink: 20e6, Cache: cache, Space: size * 3 / 2, Interval: 200 * time.Millisecond, Log: swarmtest.Log(t),
	})
	swarmtest.Background(t, func(ctx context.Context) error { seeder.Run(ctx); return nil })
	g.Eventually(seeder.Account).Should(And(HaveField("Complete", 1), HaveField("Premieres", 0)))

	encoded, err := directive.Encode(directive.Premieres{{Channel: "premiere", Until: time.Now().Add(time.Hour), Viewers: 100}})
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(directive.Write(t.Context(), s, directive.Preload, encoded)).To(Succeed())
	g.Eventually(seeder.Account).Should(And(HaveField("Titles", 1), HaveField("Premieres", 1), HaveField("Preloaded", 1)))
	before := seeder.Account()
	g.Expect(before.BytesFetched).To(BeNumerically("~", 2*size, size/5))

	join("premiere")
	g.Eventually(swarm.Tracker.Stats).Should(HaveField("Channels", ContainElement(And(
		HaveField("Name", "premiere"), HaveField("UploaderSupply", BeNumerically(">=", 20e6)), HaveField("BytesFromPeers", BeNumerically(">", 0))))))
	g.Eventually(seeder.Account).Should(HaveField("BytesUploaded", BeNumerically(">", before.BytesUploaded)))
}

func TestASeederLeavesLiveChannelsAlone(t *testing.T) {
	t.Parallel()
	g := NewWithT(t)
	s := testtitle.NewStore(t)
	streamtest.OffAir(t, s, "later")
	streamtest.Start(t, s, "news", streamtest.Options{Backlog: 1, Paused: true})
	testtitle.Publish(t, s, "film", "one", 1)
	base, err := peer.ParseBaseURL(swarmtest.Start(t, s).URL)
	g.Expect(err).NotTo(HaveOccurred())

	expected := map[string]int{"later": 100, "news": 100, "film": 100}
	options, _ := New(Config{Swarm: base, Space: 1e9, Log: swarmtest.Log(t)}).survey(t.Context(), nil, expected)
	g.Expect(options).To(ConsistOf(HaveField("Name", "film")))
	g.Expect(expected).To(Equal(map[string]int{"film": 100}))
}
