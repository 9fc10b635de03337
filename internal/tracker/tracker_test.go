package tracker

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/coder/websocket/wsjson"
	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/capacity"
	"github.com/shoalvideo/shoal/internal/httpjson"
	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/membership"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	patience    = 30 * time.Second
	routerToken = "router-token"
)

var quiet = slog.New(slog.DiscardHandler)

type replica struct {
	*Tracker
	internal, public *httptest.Server
	stop             func()
}

// fleet is trackers on loopback, behind a proxy, with one transmitter of 4 × 4086 bit/s.
type fleet struct {
	*WithT
	t        testing.TB
	replicas []*replica
	members  []string
	proxy    *httptest.Server
}

func startFleet(t testing.TB, size int, options ...func(*Config)) *fleet {
	f := &fleet{WithT: NewWithT(t), t: t}
	f.SetDefaultEventuallyTimeout(patience)
	transmitter := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		httpserver.JSON(w, stats.Transmitter{Bandwidth: 4 * 4086})
	}))
	t.Cleanup(transmitter.Close)
	for range size {
		r := &replica{internal: httptest.NewUnstartedServer(nil)}
		f.replicas, f.members = append(f.replicas, r), append(f.members, r.internal.Listener.Addr().String())
	}
	for i, r := range f.replicas {
		config := Config{
			Model: capacity.Model{PrefetchFactor: 1, UploadUtilization: 0.8},
			Self:  f.members[i], Trackers: membership.NewGroup(strings.Join(f.members, ",")).Members,
			Transmitters: PollTransmitters(membership.NewGroup(transmitter.Listener.Addr().String()).Members),
			RouterToken:  routerToken, Interval: 200 * time.Millisecond, Log: quiet,
		}
		for _, option := range options {
			option(&config)
		}
		r.Tracker = New(config)
		r.internal.Config.Handler = r.InternalHandler()
		r.internal.Start()
		r.public = httptest.NewServer(r.Handler())
		ctx, cancel := context.WithCancel(t.Context())
		var running sync.WaitGroup
		running.Go(func() { r.Run(ctx) })
		r.stop = func() {
			cancel()
			running.Wait()
			r.internal.Close()
			r.public.Close()
		}
		t.Cleanup(r.stop)
	}
	f.proxy = httptest.NewServer(NewProxy(strings.Join(f.members, ","), quiet))
	t.Cleanup(f.proxy.Close)
	for _, r := range f.replicas {
		f.Eventually(r.Stats).Should(And(HaveField("Complete", true), HaveField("Trackers", size)))
	}
	return f
}

type client struct {
	f        *fleet
	socket   *websocket.Conn
	announce wire.Announce
}

func (f *fleet) dial(base, channel, name string, header http.Header) *client {
	socket, _, err := websocket.Dial(f.t.Context(), base+wire.TrackerPath+channel, &websocket.DialOptions{HTTPHeader: header}) //nolint:bodyclose // Dial closes it.
	f.Expect(err).NotTo(HaveOccurred())
	f.t.Cleanup(func() { _ = socket.CloseNow() })
	key := fmt.Sprintf("%-16s", name)
	return &client{f, socket, wire.Announce{Key: key, Revision: "r", Role: wire.Downloader, Rate: 512, Uplink: 256, Want: 50}}
}

func (c *client) id() wire.PeerID { return wire.IDOf(c.announce.Key) }

func (c *client) write(m wire.ToTracker) {
	m.Version = wire.Version
	c.f.Expect(wsjson.Write(c.f.t.Context(), c.socket, m)).To(Succeed())
}

func (c *client) tryRead() (m wire.FromTracker, err error) {
	ctx, cancel := context.WithTimeout(c.f.t.Context(), patience)
	defer cancel()
	err = wsjson.Read(ctx, c.socket, &m)
	c.f.Expect(ctx.Err()).NotTo(HaveOccurred(), "the tracker neither spoke nor hung up")
	return m, err
}

func (c *client) read() wire.FromTracker {
	m, err := c.tryRead()
	c.f.Expect(err).NotTo(HaveOccurred())
	return m
}

func (c *client) ask() wire.Reply {
	c.write(wire.ToTracker{Announce: &c.announce})
	return *c.read().Reply
}

func (c *client) expectHangUp() {
	_, err := c.tryRead()
	c.f.Expect(err).To(HaveOccurred())
}

// downloaders keeps the clients from timing out while it reads a replica's count.
func downloaders(r *replica, clients ...*client) func() int {
	return func() int {
		for _, c := range clients {
			c.ask()
		}
		return r.Stats().Downloaders
	}
}

func TestReplicasGiveOneSwarm(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 2)
	entrances := []string{f.replicas[0].public.URL, f.replicas[1].public.URL, f.proxy.URL}
	var clients []*client
	for i := range 40 {
		c := f.dial(entrances[i%3], "film", fmt.Sprint(i), nil)
		f.Expect(c.ask().Peers).To(HaveLen(i))
		clients = append(clients, c)
	}
	for _, r := range f.replicas {
		f.Eventually(downloaders(r, clients...)).Should(Equal(40))
	}
	f.Expect(clients[0].ask().Load).To(BeNumerically("~", 0.504883, 1e-6))

	swarm, err := httpjson.Get[stats.Swarm](t.Context(), f.proxy.Client(), f.proxy.URL+stats.SwarmPath)
	f.Expect(err).NotTo(HaveOccurred())
	f.Expect(swarm.Viewers).To(Equal(40))
	f.Expect(swarm.Transmitters.Ready).To(Equal(1))

	clients[0].write(wire.ToTracker{Signal: &wire.Signal{Peer: clients[1].id(), Kind: wire.Offer, SDP: "sdp"}})
	f.Expect(clients[1].read().Signal).To(Equal(&wire.Signal{Peer: clients[0].id(), Kind: wire.Offer, SDP: "sdp"}))
}

func TestLoadCountsTheChannelsOfEveryReplica(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 2)
	var clients []*client
	for _, member := range f.members {
		c := f.dial(f.proxy.URL, channelOwnedBy(member, f.members), member, nil)
		c.announce.Rate, c.announce.Uplink = 20*512, 20*256
		c.ask()
		clients = append(clients, c)
	}
	f.Eventually(func() []float64 { return []float64{clients[0].ask().Load, clients[1].ask().Load} }).
		Should(HaveEach(BeNumerically("~", 0.504883, 1e-6)))
}

func channelOwnedBy(member string, members []string) string {
	for i := 0; ; i++ {
		if name := fmt.Sprint("film-", i); membership.Rank(name, members)[0] == member {
			return name
		}
	}
}

func TestAReconnectingPeerIsCountedOnce(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 2)
	old, again := f.dial(f.replicas[0].public.URL, "film", "a", nil), f.dial(f.replicas[1].public.URL, "film", "a", nil)
	old.ask()
	f.Expect(again.ask().Peers).To(BeEmpty())
	old.expectHangUp()
	f.Eventually(downloaders(f.replicas[0], again)).Should(Equal(1))
	f.Consistently(downloaders(f.replicas[0], again), 300*time.Millisecond).Should(Equal(1))
	_ = again.socket.CloseNow()
	f.Eventually(downloaders(f.replicas[0])).Should(BeZero())
}

func TestTheOtherReplicaTakesOverFromOneThatStops(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 2)
	channel := channelOwnedBy(f.members[0], f.members)
	c := f.dial(f.proxy.URL, channel, "a", nil)
	c.ask()
	f.replicas[0].stop()
	c.expectHangUp()
	// It is still listed, so the figures are not vouched for.
	f.Eventually(f.replicas[1].Stats).Should(And(HaveField("Trackers", 1), HaveField("Complete", false)))

	c = f.dial(f.proxy.URL, channel, "a", nil)
	f.Eventually(downloaders(f.replicas[1], c)).Should(Equal(1))
}

func TestAnOfferToAStrangerIsRefused(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 1)
	a, b := f.dial(f.proxy.URL, "film", "a", nil), f.dial(f.proxy.URL, "another", "b", nil)
	a.ask()
	b.ask()
	a.write(wire.ToTracker{Signal: &wire.Signal{Peer: b.id(), Kind: wire.Offer}})
	f.Expect(a.read().Signal).To(Equal(&wire.Signal{Peer: b.id(), Kind: wire.Refusal}))
}

func TestTheLargestSignalFitsWhatPeersRead(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 1)
	a, b := f.dial(f.proxy.URL, "film", "a", nil), f.dial(f.proxy.URL, "film", "b", nil)
	a.ask()
	b.ask()
	b.socket.SetReadLimit(wire.MaxRelayedSize)
	sdp := strings.Repeat("<", wire.MaxTrackerMessageSize-100)
	message := fmt.Appendf(nil, `{"v":1,"signal":{"peer":"%s","kind":"offer","sdp":"%s"}}`, b.id(), sdp)
	f.Expect(a.socket.Write(t.Context(), websocket.MessageText, message)).To(Succeed())
	f.Expect(b.read().Signal.SDP).To(HaveLen(len(sdp)))
}

func TestBadMessagesAreNamed(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 1)
	for message, cause := range map[string]string{
		`hello`: "not a tracker message",
		`{"v":1,"announce":{"key":"0123456789abcdef","revision":"r","role":"uploader","failures":{"ice":-1}}}`: "stalls and failures must be 0 to",
		`{"v":1,"announce":{"key":"0123456789abcdef","revision":"r","role":"uploader","stallMillis":-1}}`:      "stallMillis must be 0 to",
		`{"v":9}`:                       "version 9",
		`{"v":1,"signal":{"peer":"a"}}`: "first message must be an announce",
	} {
		c := f.dial(f.proxy.URL, "film", "a", nil)
		f.Expect(c.socket.Write(t.Context(), websocket.MessageText, []byte(message))).To(Succeed())
		f.Expect(c.read().Error).To(ContainSubstring(cause))
		c.expectHangUp()
	}
}

func TestASilentPeerExpires(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 1)
	c := f.dial(f.proxy.URL, "film", "a", nil)
	c.ask()
	c.expectHangUp()
	f.Eventually(downloaders(f.replicas[0])).Should(BeZero())
}

func TestInternalRoutesAreNotPublic(t *testing.T) {
	t.Parallel()
	f := startFleet(t, 1)
	for _, base := range []string{f.proxy.URL, f.replicas[0].public.URL} {
		_, err := httpjson.Get[shard](t.Context(), f.proxy.Client(), base+shardPath)
		f.Expect(err).To(MatchError(ContainSubstring("404")))
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(`{"v":1,"announce":{"key":"0123456789abcdef","revision":"r","role":"uploader","uplink":5,"want":3}}`))
	f.Add([]byte(`{"v":1,"signal":{"peer":"a","kind":"offer"}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := parse(data)
		if err != nil {
			return
		}
		tracker := New(Config{Log: quiet})
		c := &connection{channel: "film", rule: new(rule), outbox: make(chan wire.FromTracker, 1), close: func() {}}
		if err := tracker.handle(c, m); (err == nil) != (len(c.outbox) == 1) {
			t.Fatalf("error %v with %d replies", err, len(c.outbox))
		}
	})
}
