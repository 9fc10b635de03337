package peer

import (
	"context"
	"errors"
	"math/rand/v2"
	"net/http"
	"time"

	"github.com/coder/websocket"
	"github.com/coder/websocket/wsjson"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	firstReconnect, longestReconnect = time.Second, 30 * time.Second
	minInterval, maxInterval         = 100 * time.Millisecond, time.Minute
	defaultInterval                  = 5 * time.Second
	// trackerPatience is how long a tracker may be silent beyond two intervals.
	trackerPatience = 10 * time.Second
	farewellTimeout = time.Second
	signalQueueSize = 256
)

// trackerState is the session's side of the tracker.
type trackerState struct {
	// answered is closed by the tracker's first reply or failure.
	answered     chan struct{}
	markAnswered func()

	// signals is nil while there is no connection.
	signals    chan wire.Signal
	iceServers []wire.ICEServer
	// apart is set while the peer must have no links.
	apart bool

	reported               engine.Counters
	stalls, reportedStalls stalls
	// failures have not been reported yet.
	failures wire.Failures
}

type stalls struct {
	count  int
	millis int64
}

// followTracker stays connected until ctx ends. Links and playback go on without it.
func (s *Session) followTracker(ctx context.Context) {
	delay := firstReconnect
	for {
		began := time.Now()
		err := s.talkToTracker(ctx)
		s.tracker.markAnswered()
		s.update(func(time.Duration) {
			s.tracker.signals = nil
			s.engine.TrackerLost()
		})
		if ctx.Err() != nil {
			return
		}
		s.config.Log.Debug("no tracker", "channel", s.channel.Name, "error", err)
		if time.Since(began) > defaultInterval {
			delay = firstReconnect
		}
		// Jitter keeps a tracker's peers from all coming back at once.
		select {
		case <-ctx.Done():
			return
		case <-time.After(delay/4 + rand.N(delay)):
		}
		delay = min(2*delay, longestReconnect)
	}
}

func (s *Session) talkToTracker(ctx context.Context) error {
	dialing, cancel := context.WithTimeout(ctx, trackerPatience)
	defer cancel()
	// The channel's own client would speak HTTP/2, which cannot be upgraded.
	client := &http.Client{Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true}}
	socket, _, err := websocket.Dial(dialing, s.channel.trackerURL(), &websocket.DialOptions{HTTPClient: client}) //nolint:bodyclose // Dial closes it.
	if err != nil {
		return err
	}
	socket.SetReadLimit(wire.MaxRelayedSize)

	signals := make(chan wire.Signal, signalQueueSize)
	s.update(func(time.Duration) { s.tracker.signals = signals })
	announces := time.NewTicker(defaultInterval)
	defer announces.Stop()

	var readErr error
	readDone := make(chan struct{})
	go func() {
		defer close(readDone)
		readErr = s.readTracker(ctx, socket, announces)
	}()
	defer func() {
		_ = socket.CloseNow()
		<-readDone
	}()

	// The socket outlives ctx by a moment, for the last byte counts.
	write := func(m wire.ToTracker, timeout time.Duration) error {
		writing, cancel := context.WithTimeout(context.WithoutCancel(ctx), timeout)
		defer cancel()
		m.Version = wire.Version
		return wsjson.Write(writing, socket, m)
	}
	err = write(s.announce(), trackerPatience)
	for err == nil {
		select {
		case <-announces.C:
			err = write(s.announce(), trackerPatience)
		case signal := <-signals:
			err = write(wire.ToTracker{Signal: &signal}, trackerPatience)
		case <-readDone:
			return readErr
		case <-ctx.Done():
			_ = write(s.announce(), farewellTimeout)
			// Closing in good order lets that announce be read before the connection is reset.
			giveUp := time.AfterFunc(farewellTimeout, func() { _ = socket.CloseNow() })
			defer giveUp.Stop()
			return socket.Close(websocket.StatusNormalClosure, "")
		}
	}
	return err
}

func (s *Session) announce() wire.ToTracker {
	var a wire.Announce
	s.update(func(now time.Duration) {
		a = s.engine.Report(now)
		counters := s.engine.Counters()
		a.FromServers = counters.FromServers - s.tracker.reported.FromServers
		a.FromPeers = counters.FromPeers - s.tracker.reported.FromPeers
		a.Stalls = s.tracker.stalls.count - s.tracker.reportedStalls.count
		a.StallMillis = s.tracker.stalls.millis - s.tracker.reportedStalls.millis
		a.Failures, s.tracker.failures = s.tracker.failures, wire.Failures{}
		s.tracker.reported, s.tracker.reportedStalls = counters, s.tracker.stalls
	})
	a.Key, a.Revision, a.Private = s.key, s.channel.Manifest.Revision, s.config.Private
	return wire.ToTracker{Announce: &a}
}

func (s *Session) readTracker(ctx context.Context, socket *websocket.Conn, announces *time.Ticker) error {
	interval := defaultInterval
	for {
		var m wire.FromTracker
		reading, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*interval+trackerPatience)
		err := wsjson.Read(reading, socket, &m)
		cancel()
		switch {
		case err != nil:
			return err
		case m.Error != "":
			s.config.Log.Warn("the tracker refused this peer", "reason", m.Error)
			return errors.New(m.Error)
		case ctx.Err() != nil:
		case m.Reply != nil:
			interval = min(max(time.Duration(m.Reply.IntervalMillis)*time.Millisecond, minInterval), maxInterval)
			announces.Reset(interval)
			s.update(func(now time.Duration) { s.takeReply(now, *m.Reply) })
			s.tracker.markAnswered()
		case m.Signal != nil:
			s.update(func(now time.Duration) { s.takeSignal(ctx, now, *m.Signal) })
		}
	}
}

func (s *Session) takeReply(now time.Duration, reply wire.Reply) {
	if s.tracker.apart = s.config.Private || !reply.Shares(); s.tracker.apart {
		reply.Peers = nil
		for peer := range s.links {
			s.closeLink(peer)
			s.engine.Disconnected(now, peer)
		}
	}
	s.engine.Introduce(reply.Peers, reply.Load)
	s.servers.router, _ = ParseBaseURL(reply.Router) // None, or one that is of no use.
	// A peer on loopback reaches nothing that a STUN server could tell it of.
	if !s.channel.onLoopback() {
		s.tracker.iceServers = reply.ICEServers
	}
}

// signal drops what cannot be sent now. The dial that waits on it times out.
func (s *Session) signal(signal wire.Signal) {
	select {
	case s.tracker.signals <- signal:
	default:
	}
}
