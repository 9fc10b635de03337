package peer_test

import (
	"context"
	"crypto/sha256"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"go.uber.org/goleak"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/testclip"
	"github.com/shoalvideo/shoal/internal/testtitle"
	"github.com/shoalvideo/shoal/internal/titles"
	"github.com/shoalvideo/shoal/internal/transmitter"
	"github.com/shoalvideo/shoal/internal/wire"
)

func TestMain(m *testing.M) {
	SetDefaultEventuallyTimeout(swarmtest.Patience)
	swarmtest.RunAtOnce(8)
	goleak.VerifyTestMain(m)
}

// film is for tests that play nothing, and spares them the encoder.
func film(t *testing.T) store.Store {
	s := testtitle.NewStore(t)
	testtitle.Publish(t, s, "film", "r1", 2)
	return s
}

// testPeer wants nothing until it is told to, so a test can first let it meet its neighbours.
type testPeer struct {
	*peer.Session
	channel *peer.Channel
	stop    func()
}

func newPeer(t *testing.T, channelURL string, blocks peer.Blocks) *testPeer {
	t.Helper()
	channel, err := peer.Open(t.Context(), channelURL)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(channel.Close)
	title := titles.Of(channel.Manifest, titles.Main)
	title.Layers = nil
	return &testPeer{Session: peer.NewSession(channel, peer.Config{Title: title, Engine: mesh.DefaultConfig(), Blocks: blocks, Log: swarmtest.Log(t)}), channel: channel}
}

func join(t *testing.T, channelURL string, blocks peer.Blocks) *testPeer {
	t.Helper()
	p := newPeer(t, channelURL, blocks)
	p.stop = swarmtest.Background(t, p.Run)
	return p
}

// want asks for the whole title, which is due after the given time.
func (p *testPeer) want(due time.Duration) {
	m := p.channel.Manifest
	p.Update(func(now time.Duration, state peer.State) {
		state.Select(append(m.Layer(m.TopCell(m.Tracks[0].ID)), titles.Sound(m)...), 1e6)
		state.Play(now, 0, due)
	})
}

func read[T any](p *testPeer, get func(peer.State) T) (value T) {
	p.Update(func(_ time.Duration, state peer.State) { value = get(state) })
	return value
}

func (p *testPeer) whole() bool {
	return read(p, peer.State.Buffered) == titles.Of(p.channel.Manifest, titles.Main).Duration
}

func (p *testPeer) neighbours() int           { return read(p, peer.State.Neighbours) }
func (p *testPeer) counters() engine.Counters { return read(p, peer.State.Counters) }

// unhurried is so far off that a peer with neighbours never turns to a server.
const unhurried = time.Minute

func TestBlocksPassFromPeerToPeer(t *testing.T) {
	t.Parallel()
	g := NewWithT(t)
	swarm := swarmtest.Start(t, testclip.Packaged(t, "film", 6))
	first := join(t, swarm.ChannelURL("film"), nil)
	first.want(0)
	g.Eventually(first.whole).Should(BeTrue())
	size := first.counters().FromServers

	second := join(t, swarm.ChannelURL("film"), nil)
	g.Eventually(second.neighbours).Should(Equal(1))
	second.want(unhurried)
	g.Eventually(second.whole).Should(BeTrue())

	g.Expect(second.counters()).To(Equal(engine.Counters{FromPeers: size}))
	g.Eventually(first.counters).Should(Equal(engine.Counters{FromServers: size, Uploaded: size}))
	g.Expect(swarm.Transmitter.Usage().BlockBytes).To(Equal(size))
	g.Eventually(swarm.Tracker.Stats).Should(And(HaveField("Offload", 0.5), HaveField("Uploaders", 2), HaveField("Viewers", 2)))

	first.stop()
	g.Eventually(second.neighbours).Should(BeZero())
	g.Eventually(swarm.Tracker.Stats).Should(HaveField("Viewers", 1))
}

func TestPeersThatStartTogetherAllLinkUp(t *testing.T) {
	t.Parallel()
	swarm := swarmtest.Start(t, film(t))
	var peers []*testPeer
	for range 6 {
		peers = append(peers, join(t, swarm.ChannelURL("film"), nil))
	}
	for _, p := range peers {
		NewWithT(t).Eventually(p.neighbours).Should(Equal(5))
	}
}

// flippedBlocks changes one byte of every block that it hands out.
type flippedBlocks struct{ sync.Map }

func (f *flippedBlocks) Put(id wire.BlockID, _ engine.Hash, data []byte) error {
	data[len(data)/2] ^= 1
	f.Store(id, data)
	return nil
}

func (f *flippedBlocks) Get(id wire.BlockID, _ engine.Hash) ([]byte, bool) {
	data, ok := f.Load(id)
	return data.([]byte), ok
}

func (*flippedBlocks) Evict(int) {}

func TestAPeerThatFlipsAByteIsDropped(t *testing.T) {
	t.Parallel()
	g := NewWithT(t)
	swarm := swarmtest.Start(t, film(t))
	liar := join(t, swarm.ChannelURL("film"), new(flippedBlocks))
	liar.want(0)
	g.Eventually(liar.whole).Should(BeTrue())

	victim := join(t, swarm.ChannelURL("film"), nil)
	g.Eventually(victim.neighbours).Should(Equal(1))
	victim.want(unhurried)
	g.Eventually(victim.whole).Should(BeTrue())
	g.Expect(victim.counters()).To(Equal(engine.Counters{FromServers: liar.counters().FromServers, RejectedBlocks: 1}))
	g.Expect(victim.neighbours()).To(BeZero())
	victim.Update(func(_ time.Duration, state peer.State) {
		data, _ := state.Read(wire.BlockID{}, state.Blocks(0)[0].Hash)
		g.Expect(sha256.Sum256(data)).To(Equal(state.Blocks(0)[0].Hash))
	})
}

func TestWithNoTrackerTheTitleComesFromTheTransmitter(t *testing.T) {
	t.Parallel()
	server := httptest.NewServer(transmitter.New(transmitter.Config{Store: film(t), Log: swarmtest.Log(t)}).Handler())
	t.Cleanup(server.Close)
	p := join(t, server.URL+"/channels/film/index.m3u8", nil)
	p.want(0)
	NewWithT(t).Eventually(p.whole).Should(BeTrue())
}

func TestASessionEndsWhenItsChannelIsDeleted(t *testing.T) {
	t.Parallel()
	g := NewWithT(t)
	s := film(t)
	swarm := swarmtest.Start(t, s)
	p := newPeer(t, swarm.ChannelURL("film"), nil)
	g.Expect(catalog.Delete(t.Context(), s, "film")).To(Succeed())
	p.want(0)
	ctx, cancel := context.WithTimeout(t.Context(), swarmtest.Patience)
	defer cancel()
	g.Expect(p.Run(ctx)).To(MatchError(ContainSubstring("channel film was deleted or replaced")))
}

func TestOpenNamesTheFault(t *testing.T) {
	t.Parallel()
	g := NewWithT(t)
	swarm := swarmtest.Start(t, film(t))
	page := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte("<html>")) }))
	defer page.Close()
	for url, cause := range map[string]string{
		"film":                       "must start with http://",
		swarm.URL:                    "not a channel's URL",
		swarm.URL + "/channels/":     "not a channel's URL",
		swarm.ChannelURL("other"):    "not found",
		page.URL + "/channels/film/": "not a JSON object",
	} {
		_, err := peer.Open(t.Context(), url)
		g.Expect(err).To(MatchError(ContainSubstring(cause)), url)
	}

	behindProxy := httptest.NewServer(http.StripPrefix("/video", swarm.Transmitter.Handler()))
	defer behindProxy.Close()
	channel, err := peer.Open(t.Context(), behindProxy.URL+"/video/channels/film")
	g.Expect(err).NotTo(HaveOccurred())
	channel.Close()
}
