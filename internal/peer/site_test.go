package peer_test

import (
	"context"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/router"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/wire"
)

// faulty serves a handler, unless a fault has been put in its place.
type faulty struct {
	*httptest.Server
	fault atomic.Pointer[http.HandlerFunc]
}

func (f *faulty) serve(t *testing.T, handler http.Handler) {
	f.Config.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if fault := f.fault.Load(); fault != nil {
			(*fault)(w, r)
		} else {
			handler.ServeHTTP(w, r)
		}
	})
	f.Start()
	t.Cleanup(f.Close)
}

func newFaulty() *faulty { return &faulty{Server: httptest.NewUnstartedServer(nil)} }

func hang(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }
func reset(http.ResponseWriter, *http.Request)    { panic(http.ErrAbortHandler) }

// site is a Swarm with a second entrance, whose viewers have an address behind a router.
type site struct {
	*WithT
	t          *testing.T
	swarm      *swarmtest.Swarm
	channelURL string
	// direct counts the blocks and parts that its viewers took past the router.
	direct  atomic.Int64
	router  *router.Router
	gateway *faulty
}

func newSite(t *testing.T) *site {
	s := &site{WithT: NewWithT(t), t: t, swarm: swarmtest.Start(t, film(t)), gateway: newFaulty()}
	handler := s.swarm.Transmitter.Handler()
	entrance := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(r.URL.Path, "/r/") {
			s.direct.Add(1)
		}
		r.RemoteAddr = "10.20.0.1:1"
		handler.ServeHTTP(w, r)
	}))
	t.Cleanup(entrance.Close)
	s.channelURL = entrance.URL + "/channels/film/"
	return s
}

func (s *site) startRouter() {
	var err error
	s.router, err = router.New(router.Config{
		Name: "office", Upstream: s.swarm.URL, URL: "http://" + s.gateway.Listener.Addr().String(), Subnets: []netip.Prefix{netip.MustParsePrefix("10.20.0.0/16")},
		Token: swarmtest.RouterToken, Uplink: 100e6, TemporalWeight: 0.7, CacheDir: s.t.TempDir(), CacheSize: 64 << 20, Log: swarmtest.Log(s.t),
	})
	s.Expect(err).NotTo(HaveOccurred())
	s.gateway.serve(s.t, s.router.Handler())
	swarmtest.Background(s.t, func(ctx context.Context) error { s.router.Report(ctx); return nil })
	s.Eventually(s.swarm.Tracker.Stats).Should(HaveField("Routers", HaveLen(1)))
}

func TestASiteTakesOneCopyFromItsVeryFirstBlock(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.startRouter()
	var viewers []*testPeer
	for range 4 {
		p := newPeer(t, s.channelURL, nil)
		p.want(0)
		viewers = append(viewers, p)
	}
	for _, p := range viewers {
		swarmtest.Background(t, p.Run)
	}
	for _, p := range viewers {
		s.Eventually(p.whole).Should(BeTrue())
	}
	c := viewers[0].counters()
	s.Expect(s.swarm.Transmitter.Usage().BlockBytes).To(Equal(c.FromServers + c.FromPeers - c.Duplicate))
	s.Expect(s.direct.Load()).To(BeZero())
}

func TestViewersOfANewSiteLeaveOutsidersAndShareAmongThemselves(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	first, second, outsider := join(t, s.channelURL, nil), join(t, s.channelURL, nil), join(t, s.swarm.ChannelURL("film"), nil)
	neighbours := func() []int { return []int{first.neighbours(), second.neighbours(), outsider.neighbours()} }
	s.Eventually(neighbours).Should(Equal([]int{2, 2, 2}))
	outsider.want(0)
	s.Eventually(outsider.whole).Should(BeTrue())

	s.startRouter()
	s.Eventually(neighbours).Should(Equal([]int{1, 1, 0}))
	first.want(0)
	s.Eventually(first.whole).Should(BeTrue())
	// A newcomer hears at once of all that the first holds.
	third := join(t, s.channelURL, nil)
	s.Eventually(third.neighbours).Should(Equal(2))
	third.want(unhurried)
	s.Eventually(third.whole).Should(BeTrue())
	size := outsider.counters().FromServers
	s.Expect(read(first, peer.State.FromRouters)).To(Equal(size))
	s.Expect(third.counters().FromPeers).To(Equal(size))
	s.Expect(outsider.counters().Uploaded).To(BeZero())
}

func TestAViewerGoesDirectWhileItsRouterIsDown(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]http.HandlerFunc{"hanging": hang, "resetting": reset, "refusing": nil} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newSite(t)
			s.startRouter()
			if s.gateway.fault.Store(&fault); fault == nil {
				s.gateway.Close()
			}
			p := join(t, s.channelURL, nil)
			p.want(0)
			s.Eventually(p.whole).Should(BeTrue())
			s.Expect(read(p, peer.State.FromRouters)).To(BeZero())
			if fault == nil {
				return
			}

			s.gateway.fault.Store(nil)
			s.Eventually(func() int64 {
				p.lose()
				return read(p, peer.State.FromRouters)
			}).Should(BeNumerically(">", 0))
		})
	}
}

func TestANeighbourStandsInForATransmitterThatHangs(t *testing.T) {
	t.Parallel()
	g := NewWithT(t)
	swarm := swarmtest.Start(t, film(t))
	holder := join(t, swarm.ChannelURL("film"), nil)
	holder.want(0)
	g.Eventually(holder.whole).Should(BeTrue())

	var hung atomic.Int64
	handler := swarm.Transmitter.Handler()
	entrance := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(r.URL.Path, "/blocks/") {
			hung.Add(1)
			hang(w, r)
		} else {
			handler.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(entrance.Close)
	p := join(t, entrance.URL+"/channels/film/", nil)
	p.want(0)
	g.Eventually(p.whole).Should(BeTrue())
	g.Expect(hung.Load()).To(BeNumerically(">", 0))
}

func TestATransmitterThatIsRolledCostsNoFailure(t *testing.T) {
	t.Parallel()
	g := NewWithT(t)
	swarm := swarmtest.Start(t, film(t))
	handler := swarm.Transmitter.Handler()
	var asked sync.Map
	sockets := make(chan net.Conn, 8)
	// Each response is cut short the first time.
	entrance := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, again := asked.LoadOrStore(r.URL.Path, true); !again && r.Header.Get("Upgrade") == "" {
			w.Header().Set("Content-Length", "2")
			_, _ = w.Write([]byte("{"))
			return
		}
		handler.ServeHTTP(w, r)
	}))
	entrance.Config.ConnState = func(c net.Conn, state http.ConnState) {
		if state == http.StateHijacked {
			sockets <- c
		}
	}
	entrance.Start()
	t.Cleanup(entrance.Close)

	p := join(t, entrance.URL+"/channels/film/", nil)
	p.want(0)
	g.Eventually(func() bool {
		if err := read(p, peer.State.ServerError); err != nil {
			StopTrying("a request failed").Wrap(err).Now()
		}
		return p.whole()
	}).Should(BeTrue())

	var socket net.Conn
	g.Eventually(sockets).Should(Receive(&socket))
	g.Expect(socket.Close()).To(Succeed())
	g.Eventually(sockets).Should(Receive())
	g.Eventually(swarm.Tracker.Stats).Should(HaveField("Uploaders", 1))
}

// lose makes the peer fetch its first block again.
func (p *testPeer) lose() {
	p.Update(func(_ time.Duration, state peer.State) { state.Lost(wire.BlockID{}) })
}
