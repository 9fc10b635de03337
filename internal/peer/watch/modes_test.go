package watch

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"net"
	"net/http/httptest"
	"net/netip"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/engine/viewer"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/netns"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/router"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/testclip"
	"github.com/shoalvideo/shoal/internal/titles"
)

const screeningSeconds = 40

var (
	screeningSeek   = Seek{From: 9 * time.Second, To: 36 * time.Second}
	screeningPieces = []int{0, 1, 2, 3, 4, 18, 19}
	looping         = manifest.Delivery{Mode: manifest.Broadcast, Broadcast: manifest.BroadcastSettings{ChunkSeconds: 2}}
)

// screening is a Swarm with one title in one mode, and viewers who are held to its best layer.
type screening struct {
	*WithT
	t      *testing.T
	swarm  *swarmtest.Swarm
	config Config
}

func newScreening(t *testing.T, s store.Store, delivery manifest.Delivery) *screening {
	t.Helper()
	sc := &screening{WithT: NewWithT(t), t: t, config: Config{Engine: mesh.DefaultConfig(), Patience: swarmtest.Patience, Log: swarmtest.Log(t)}}
	sc.SetDefaultEventuallyTimeout(swarmtest.Patience)
	sc.SetDefaultEventuallyPollingInterval(50 * time.Millisecond)
	sc.swarm = swarmtest.StartAdjusted(t, s, func(_ string, settings *manifest.Settings) { settings.Delivery = delivery })
	layers := titles.Of(sc.open(peer.Sockets{}).Manifest, titles.Main).Layers
	best := layers[len(layers)-1].Position
	sc.config.Engine.Device.Lowest, sc.config.Engine.Device.Highest = best, &best
	return sc
}

func (sc *screening) open(sockets peer.Sockets) *peer.Channel {
	channel, err := sockets.Open(sc.t.Context(), sc.swarm.ChannelURL("film"))
	sc.Expect(err).NotTo(HaveOccurred())
	sc.t.Cleanup(channel.Close)
	return channel
}

// admit tries until a viewer gets a mode: a busy machine can make one miss its router, or the loops' start.
func (sc *screening) admit(mode manifest.Mode, sockets peer.Sockets) (v *Viewer) {
	sc.Eventually(func() manifest.Mode {
		v = newViewer(sc.t.Context(), sc.open(sockets), sc.config, time.Now())
		return v.mode
	}).Should(Equal(mode))
	return v
}

func (sc *screening) startRouter() {
	server := httptest.NewUnstartedServer(nil)
	r, err := router.New(router.Config{
		Name: "site", Upstream: sc.swarm.URL, URL: "http://" + server.Listener.Addr().String(), Token: swarmtest.RouterToken, Uplink: 1e9,
		Subnets: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}, CacheDir: sc.t.TempDir(), CacheSize: 64 << 20, Log: swarmtest.Log(sc.t),
	})
	sc.Expect(err).NotTo(HaveOccurred())
	server.Config.Handler = r.Handler()
	server.Start()
	sc.t.Cleanup(server.Close)
	swarmtest.Background(sc.t, func(ctx context.Context) error { r.Report(ctx); return nil })
}

// stored sums the pieces that a seeking viewer plays, as the transmitter has them.
func (sc *screening) stored() string {
	channel, sum := sc.open(peer.Sockets{}), sha256.New()
	m := channel.Manifest
	data, err := channel.Get(sc.t.Context(), layout.Part(m.Revision, 0))
	sc.Expect(err).NotTo(HaveOccurred())
	part, err := m.ParsePart(0, data)
	sc.Expect(err).NotTo(HaveOccurred())
	for _, piece := range screeningPieces {
		for index := range titles.Blocks(m, part.Pieces[piece]) {
			data, err := channel.Get(sc.t.Context(), layout.Block(m.Revision, piece, index))
			sc.Expect(err).NotTo(HaveOccurred())
			sum.Write(data)
		}
	}
	return hex.EncodeToString(sum.Sum(nil))
}

// mortalSocket goes silent, as that of a killed process does.
type mortalSocket struct {
	net.PacketConn
	killed *atomic.Bool
}

func (s mortalSocket) WriteTo(data []byte, to net.Addr) (int, error) {
	if s.killed.Load() {
		return len(data), nil
	}
	return s.PacketConn.WriteTo(data, to)
}

// play has a viewer follow another, who is killed once it has been of use.
func (sc *screening) play(mode manifest.Mode) {
	var killed atomic.Bool
	source := sc.admit(mode, peer.Sockets{WrapUDP: func(socket net.PacketConn) net.PacketConn { return mortalSocket{socket, &killed} }})
	kill := swarmtest.Background(sc.t, func(ctx context.Context) error {
		_ = source.Play(ctx) // It never reaches the end.
		return nil
	})
	sc.Eventually(source.Outcome).Should(HaveField("Playback.Played", BeNumerically(">", 0)))

	sc.config.Seek, sc.config.Digest = screeningSeek, true
	follower, ended := sc.admit(mode, peer.Sockets{}), make(chan error, 1)
	swarmtest.Background(sc.t, func(ctx context.Context) error { ended <- follower.Play(ctx); return nil })
	sc.Eventually(follower.Outcome).Should(HaveField("Traffic.FromPeers", BeNumerically(">", 0)))
	killed.Store(true)
	kill()
	sc.Eventually(ended).WithTimeout(2 * swarmtest.Patience).Should(Receive(Succeed()))

	r := viewer.Summarize([]viewer.Outcome{follower.Outcome()})
	sc.t.Logf("%d bytes from peers, %d by broadcast, %d from servers; start %.1f s, seek %.1f s, %d stalls",
		r.BytesFromPeers, r.BytesFromBroadcast, r.BytesFromServers, r.StartupSecondsMedian, r.SeekSecondsMean, r.Stalls)
	sc.Expect(r).To(And(HaveField("Completed", 1), HaveField("Seeks", 1), HaveField("RejectedBlocks", 0)))
	sc.Expect(r.Modes).To(Equal(map[manifest.Mode]int{mode: 1}))
	sc.Expect(r.Digests).To(Equal(map[string]int{sc.stored(): 1}))
	aired := source.Outcome().Traffic.FromLoops+r.BytesFromBroadcast > 0
	sc.Expect(aired).To(Equal(mode == manifest.Broadcast), "bytes by broadcast")
}

func TestEveryModePlaysTheSameBytesThroughASeekAndASourcesDeath(t *testing.T) {
	s := testclip.Packaged(t, "film", screeningSeconds)
	t.Parallel()
	for _, delivery := range []manifest.Delivery{
		{Mode: manifest.Mesh}, {Mode: manifest.Scheduled, Scheduled: manifest.ScheduledSettings{SegmentSeconds: 4}}, looping,
	} {
		t.Run(string(delivery.Mode), func(t *testing.T) {
			t.Parallel()
			sc := newScreening(t, s, delivery)
			if delivery.Mode == manifest.Broadcast {
				sc.admit(manifest.Mesh, peer.Sockets{}) // There is no carrier yet.
				sc.startRouter()
			}
			sc.play(delivery.Mode)
		})
	}
}

func TestLoopsAndPeersReachAViewerByMulticast(t *testing.T) {
	t.Parallel()
	if !netns.Isolated(t) {
		return
	}
	_, err := netns.NewLAN(t.Context())
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	s := testclip.Packaged(t, "film", screeningSeconds)
	for group, run := range map[string]func(*screening){
		"239.77.0.0:7400": func(sc *screening) { sc.play(manifest.Broadcast) },
		"239.78.0.0:7402": overhearAPeer,
	} {
		t.Run(group, func(t *testing.T) {
			t.Parallel()
			delivery := looping
			delivery.Broadcast.Multicast = group
			run(newScreening(t, s, delivery))
		})
	}
}

// countedSocket counts what it receives.
type countedSocket struct {
	net.PacketConn
	bytes *atomic.Int64
}

func (s countedSocket) ReadFrom(buffer []byte) (int, net.Addr, error) {
	n, from, err := s.PacketConn.ReadFrom(buffer)
	s.bytes.Add(int64(n))
	return n, from, err
}

// overhearAPeer wants a viewer to get more from peers than WebRTC brought it. One who joins a group late
// goes back to WebRTC, so viewers come until one has not.
func overhearAPeer(sc *screening) {
	var audience []func() bool
	sc.Eventually(func() bool {
		if slices.ContainsFunc(audience, func(overheard func() bool) bool { return overheard() }) {
			return true
		}
		var linked atomic.Int64
		v := sc.admit(manifest.Broadcast, peer.Sockets{WrapUDP: func(socket net.PacketConn) net.PacketConn { return countedSocket{socket, &linked} }})
		playInBackground(sc.t, v)
		audience = append(audience, func() bool { return v.Outcome().Traffic.FromPeers > linked.Load() })
		return false
	}).WithPolling(4 * time.Second).Should(BeTrue())
}

func TestWhatATitleCannotDoIsRefusedAtOnce(t *testing.T) {
	t.Parallel()
	sc := newScreening(t, testclip.Packaged(t, "film", 2), manifest.Delivery{})
	config := sc.config
	config.ChannelURL, config.Viewers, config.Seek = sc.swarm.ChannelURL("film"), 1, screeningSeek
	sc.Expect(New(config).Run(t.Context())).To(MatchError(HavePrefix("cannot seek from 9s to 36s in a title of 2")))
	config.Engine.Device.Lowest.D, config.Engine.Device.Highest.D = 5, 5
	sc.Expect(New(config).Run(t.Context())).To(MatchError("channel film has no layer 5,2; it has 0,0 0,1 0,2"))
}
