package transmitter

import (
	"context"
	"maps"
	"net"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/shoalvideo/shoal/internal/httpserver"
)

const (
	// rejoinTime is the most that a peer waits before it comes back to the trackers.
	rejoinTime = 1500 * time.Millisecond
	// deliveryCheck is how often a closed connection is asked whether its client has everything.
	deliveryCheck = 50 * time.Millisecond
)

// Serve answers viewers with a handler, which is Handler or wraps it, until ctx ends. Then it drains:
//
//   - It takes new connections for the delay, while balancers learn that it is leaving, and for
//     up to as long again while they still send some.
//   - It closes the push sockets, whose viewers then find another transmitter.
//   - Over the next two delays it sends the viewers' tracker connections elsewhere, one by one.
//   - Meanwhile, it lets the responses that are under way reach their clients.
func (t *Transmitter) Serve(ctx context.Context, listener net.Listener, handler http.Handler, delay time.Duration) error {
	entrance := &entrance{Listener: LimitQueues(listener), draining: &t.draining}
	open, shut := context.WithCancel(context.WithoutCancel(ctx))
	defer shut()
	served := make(chan error, 1)
	go func() { served <- httpserver.Serve(open, entrance, handler) }()
	select {
	case err := <-served:
		return err
	case <-ctx.Done():
	}

	t.Drain()
	t.config.Log.Info("draining", "for", delay)
	const steps = 5
	time.Sleep(delay - delay/steps)
	for range 1 + steps {
		before := entrance.arrivals.Load()
		if time.Sleep(delay / steps); entrance.arrivals.Load() == before {
			break
		}
	}

	shut()
	giveUp := time.Now().Add(httpserver.ShutdownTimeout)
	t.pushSockets.dismiss(0)
	t.sockets.dismiss(2 * delay)
	err := <-served
	for entrance.undelivered.Load() > 0 && time.Now().Before(giveUp) {
		time.Sleep(deliveryCheck)
	}
	return err
}

// entrance knows of the connections that come, and of those that go while the transmitter drains.
type entrance struct {
	net.Listener
	draining              *atomic.Bool
	arrivals, undelivered atomic.Int64
}

func (e *entrance) Accept() (net.Conn, error) {
	conn, err := e.Listener.Accept()
	e.arrivals.Add(1)
	if tcp, ok := conn.(*net.TCPConn); ok {
		return &viewerConn{TCPConn: tcp, entrance: e}, nil
	}
	return conn, err
}

type viewerConn struct {
	*net.TCPConn
	entrance *entrance
	closed   atomic.Bool
}

// Close keeps a draining transmitter alive until the client has taken the last bytes from its kernel.
// A pod's network goes with its process, and ffmpeg asks for a segment well before it reads it.
func (c *viewerConn) Close() error {
	if c.closed.Swap(true) {
		return net.ErrClosed
	}
	if !c.entrance.draining.Load() || c.CloseWrite() != nil {
		return c.TCPConn.Close()
	}
	c.entrance.undelivered.Add(1)
	err := c.SetDeadline(time.Now())
	go func() {
		defer c.entrance.undelivered.Add(-1)
		defer c.TCPConn.Close()
		for giveUp := time.Now().Add(stallTimeout); !delivered(c.TCPConn) && time.Now().Before(giveUp); {
			time.Sleep(deliveryCheck)
		}
	}()
	return err
}

// sockets are viewers' WebSockets, each for one channel.
type sockets struct {
	mu   sync.Mutex
	open map[*http.Request]context.CancelFunc
	// perChannel has no zeros.
	perChannel map[string]int
}

// pass serves a request until it ends or is dismissed.
func (s *sockets) pass(next http.Handler, w http.ResponseWriter, r *http.Request) {
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	channel := r.PathValue("channel")
	s.mu.Lock()
	if s.open == nil {
		s.open, s.perChannel = map[*http.Request]context.CancelFunc{}, map[string]int{}
	}
	s.open[r] = cancel
	s.perChannel[channel]++
	s.mu.Unlock()
	defer func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.open, r)
		if s.perChannel[channel]--; s.perChannel[channel] == 0 {
			delete(s.perChannel, channel)
		}
	}()
	next.ServeHTTP(w, r.WithContext(ctx))
}

func (s *sockets) count() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.open)
}

func (s *sockets) countOf(channel string) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.perChannel[channel]
}

// dismiss closes the sockets one by one within a time. Trackers do not count a peer that is between
// connections, so if all went at once, the audience would seem to vanish.
func (s *sockets) dismiss(within time.Duration) {
	s.mu.Lock()
	all := slices.Collect(maps.Values(s.open))
	s.mu.Unlock()
	began := time.Now()
	for i, cancel := range all {
		time.Sleep(time.Until(began.Add(time.Duration(i) * min(within/time.Duration(len(all)), rejoinTime))))
		cancel()
	}
}
