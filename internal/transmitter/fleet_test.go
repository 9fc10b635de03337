package transmitter_test

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/meter"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/testtitle"
	"github.com/shoalvideo/shoal/internal/transmitter"
	"github.com/shoalvideo/shoal/internal/units"
	"github.com/shoalvideo/shoal/internal/wire"
)

// fleet is real servers behind a balancer that, like a Service, knows only of connections.
type fleet struct {
	t      *testing.T
	config transmitter.Config
	delay  time.Duration
	// listen returns a new listener, and the way to it.
	listen func() (net.Listener, func() (net.Conn, error))
	// viewers has the way to make each leave.
	viewers []func()

	mu    sync.Mutex
	ready []*pod
	turn  int
}

type pod struct {
	*transmitter.Transmitter
	dial func() (net.Conn, error)
	// stop returns when the process would end.
	stop func()
}

func (f *fleet) add() *pod {
	p := &pod{Transmitter: transmitter.New(f.config)}
	var listener net.Listener
	listener, p.dial = f.listen()
	p.stop = swarmtest.Background(f.t, func(ctx context.Context) error { return p.Serve(ctx, listener, p.Handler(), f.delay) })
	f.mu.Lock()
	defer f.mu.Unlock()
	f.ready = append(f.ready, p)
	return p
}

// remove signals a pod. The balancer hears of that only after a lag.
func (f *fleet) remove(p *pod, lag time.Duration) {
	var stopping sync.WaitGroup
	stopping.Go(p.stop)
	time.Sleep(lag)
	f.mu.Lock()
	f.ready = slices.DeleteFunc(f.ready, func(other *pod) bool { return other == p })
	f.mu.Unlock()
	stopping.Wait()
}

func (f *fleet) dial(context.Context, string, string) (net.Conn, error) {
	f.mu.Lock()
	f.turn++
	p := f.ready[f.turn%len(f.ready)]
	f.mu.Unlock()
	return p.dial()
}

// pipes is a listener in memory, so that a story's clock can move.
type pipes struct {
	incoming chan net.Conn
	closed   chan struct{}
	close    sync.Once
	ports    atomic.Int32
}

type pipe struct {
	net.Conn
	from net.Addr
}

func (p pipe) RemoteAddr() net.Addr { return p.from }

func listenInMemory() (net.Listener, func() (net.Conn, error)) {
	l := &pipes{incoming: make(chan net.Conn), closed: make(chan struct{})}
	return l, func() (net.Conn, error) {
		client, server := net.Pipe()
		select {
		case l.incoming <- pipe{server, &net.TCPAddr{IP: net.IPv6loopback, Port: int(l.ports.Add(1))}}:
			return client, nil
		case <-l.closed:
			return nil, fmt.Errorf("connection refused: %w", net.ErrClosed)
		}
	}
}

func (l *pipes) Accept() (net.Conn, error) {
	select {
	case conn := <-l.incoming:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *pipes) Close() error {
	l.close.Do(func() { close(l.closed) })
	return nil
}

func (l *pipes) Addr() net.Addr { return &net.TCPAddr{} }

// fleetStory has the operator's shutdown delay, and a clock that moves only when everything waits.
func fleetStory(t *testing.T, config transmitter.Config, tell func(g *WithT, f *fleet, film testtitle.Title)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		config.Store = testtitle.NewStore(t)
		film := testtitle.Publish(t, config.Store, "film", "one", 1)
		f := &fleet{t: t, config: config, delay: 5 * time.Second, listen: listenInMemory}
		defer func() {
			for _, leave := range f.viewers {
				leave()
			}
		}()
		tell(NewWithT(t), f, film)
	})
}

// view fetches a path until the test ends, over a connection that it would keep for ever. No request may fail.
func (f *fleet) view(path string, pause func() time.Duration) {
	f.ask(&http.Transport{DialContext: f.dial}, path, pause)
}

func (f *fleet) ask(transport *http.Transport, path string, pause func() time.Duration) {
	client := &http.Client{Transport: transport}
	leave := swarmtest.Background(f.t, func(ctx context.Context) error {
		defer client.CloseIdleConnections()
		for {
			select {
			case <-ctx.Done():
				return nil
			case <-time.After(pause()):
			}
			request, _ := http.NewRequestWithContext(ctx, http.MethodGet, "http://swarm.test"+path, nil)
			response, err := client.Do(request)
			if err == nil {
				_, err = io.Copy(io.Discard, response.Body)
				_ = response.Body.Close()
			}
			if ctx.Err() == nil && (err != nil || response.StatusCode != http.StatusOK) {
				return fmt.Errorf("a request failed: %+v, %w", response, err)
			}
		}
	})
	f.viewers = append(f.viewers, leave)
}

func every(pause time.Duration) func() time.Duration { return func() time.Duration { return pause } }

func TestNewTransmittersTakeLoadFromViewersWhoKeepTheirConnections(t *testing.T) {
	const viewers, pause = 30, 2 * time.Second
	demand := 8.0 * viewers * testtitle.BlockSize / pause.Seconds()
	for name, c := range map[string]struct {
		used   float64
		within time.Duration
	}{"full": {2, 6 * time.Second}, "at the target": {0.75, 20 * time.Second}, "idle": {0.1, 95 * time.Second}} {
		t.Run(name, func(t *testing.T) {
			fleetStory(t, transmitter.Config{Bandwidth: units.Rate(demand / c.used)}, func(g *WithT, f *fleet, film testtitle.Title) {
				old := f.add()
				for range viewers {
					f.view(film.BlockPath(0, 0), every(pause))
					time.Sleep(pause / viewers)
				}
				time.Sleep(15 * time.Second)
				added := []*pod{f.add(), f.add()}
				time.Sleep(c.within + meter.Window)
				// A third each is likeliest, but 30 viewers are few.
				g.Expect(old.Usage().Egress).To(BeNumerically("<", 0.7*demand))
				for _, p := range added {
					g.Expect(p.Usage().Egress).To(BeNumerically(">", 0.05*demand))
				}
			})
		})
	}
}

func TestALeavingTransmitterFailsNoRequest(t *testing.T) {
	// A balancer may take longer than the delay to hear of it.
	for _, lag := range []time.Duration{time.Second, 8 * time.Second} {
		t.Run(lag.String(), func(t *testing.T) {
			fleetStory(t, transmitter.Config{Bandwidth: 8e6}, func(g *WithT, f *fleet, film testtitle.Title) {
				leaving := f.add()
				// The slow ones are idle when it goes.
				for _, pause := range []time.Duration{100 * time.Millisecond, 300 * time.Millisecond, 2 * time.Second, 5 * time.Second, 20 * time.Second} {
					f.view(film.BlockPath(0, 0), every(pause))
				}
				// Newcomers bring a connection each.
				f.ask(&http.Transport{DialContext: f.dial, DisableKeepAlives: true}, film.BlockPath(0, 0), every(100*time.Millisecond))
				time.Sleep(21 * time.Second)
				staying := f.add()
				began := time.Now()
				f.remove(leaving, lag)
				g.Expect(time.Since(began)).To(BeNumerically("~", max(lag, f.delay), 2*time.Second))
				g.Expect(leaving.Usage()).To(And(HaveField("Draining", true), HaveField("Egress", BeNumerically(">", 0))))
				time.Sleep(21 * time.Second)
				g.Expect(staying.Usage()).To(And(HaveField("Draining", false), HaveField("BlockRequests", BeNumerically(">", 100))))
			})
		})
	}
}

func TestTheAudienceStaysCountedWhileItsTransmitterLeaves(t *testing.T) {
	const viewers = 200
	var counted, least atomic.Int64
	tracker := http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		counted.Add(1)
		<-r.Context().Done()
		least.Store(min(least.Load(), counted.Add(-1)))
	})
	fleetStory(t, transmitter.Config{Tracker: tracker}, func(g *WithT, f *fleet, _ testtitle.Title) {
		leaving := f.add()
		for range viewers {
			// This is how long peers take to come back.
			f.view(wire.TrackerPath+"film", func() time.Duration { return 250*time.Millisecond + rand.N(time.Second) })
		}
		time.Sleep(2 * time.Second)
		least.Store(counted.Load())
		staying := f.add()
		f.remove(leaving, time.Second)
		time.Sleep(2 * time.Second)
		g.Expect(staying.Account().Sockets).To(Equal(viewers))
		g.Expect(least.Load()).To(BeNumerically(">=", 0.87*viewers))
	})
}
