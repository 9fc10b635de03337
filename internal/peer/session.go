// Package peer runs a peer in a native process: it gives package host a clock, HTTP, a WebSocket and WebRTC.
// It makes no decisions of its own.
package peer

import (
	"context"
	"crypto/rand"
	"log/slog"
	"sync"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/host"
	"github.com/shoalvideo/shoal/internal/peer/rtc"
	"github.com/shoalvideo/shoal/internal/wire"
)

// stepInterval gathers a burst of events into one step.
const stepInterval = 2 * time.Millisecond

// session is one peer in the swarm of one revision, whatever its engine.
type session struct {
	channel *Channel
	uplink  *Uplink
	blocks  Blocks
	log     *slog.Logger
	// drive comes before each step.
	drive func(now time.Duration)
	epoch time.Time
	wake  chan struct{}

	// mu guards the host, and the world that it calls.
	mu    sync.Mutex
	host  *host.Host
	world world
	// carriers is nil but for a Broadcast viewer.
	carriers *carriers
}

// world is the session's I/O. Its methods never wait: whatever takes time goes to a worker.
type world struct {
	*session
	network *rtc.Network
	workers sync.WaitGroup
	// running lasts as long as Run, and fail ends it with a cause.
	running context.Context
	fail    context.CancelCauseFunc

	aborts  map[int]context.CancelFunc
	tracker *trackerSocket
	links   map[int]*link
}

// newSession leaves it to the caller to make the host.
func newSession(channel *Channel, uplink *Uplink, blocks Blocks, log *slog.Logger) *session {
	if blocks == nil {
		blocks = &memoryBlocks{pieces: map[int]map[int][]byte{}}
	}
	s := &session{channel: channel, uplink: uplink, blocks: blocks, log: log, drive: func(time.Duration) {}, epoch: time.Now(), wake: make(chan struct{}, 1)}
	network := rtc.NewNetwork(channel.onLoopback()).Wrapping(channel.sockets.WrapUDP)
	s.world = world{session: s, network: network, aborts: map[int]context.CancelFunc{}, links: map[int]*link{}}
	return s
}

func (c *Channel) hostConfig(private bool) host.Config {
	return host.Config{Channel: c.Name, Manifest: c.Manifest, Key: rand.Text(), Private: private, Router: c.router, Secure: c.base.Scheme == "https"}
}

func (s *session) update(change func(now time.Duration)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change(time.Since(s.epoch))
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// report gives the host an event, unless the work that it comes from, or the session, has ended.
func (w *world) report(ctx context.Context, event func(now time.Duration)) {
	w.update(func(now time.Duration) {
		if ctx.Err() == nil && w.running.Err() == nil {
			event(now)
		}
	})
}

// Run takes part in the swarm until ctx ends, and then returns nil, or until the revision is gone.
func (s *session) Run(ctx context.Context) error {
	running, fail := context.WithCancelCause(ctx)
	s.world.running, s.world.fail = running, fail
	for running.Err() == nil {
		pause := time.After(s.step())
		time.Sleep(stepInterval)
		select {
		case <-running.Done():
		case <-s.wake:
		case <-pause:
		}
	}
	s.update(s.world.leaveTracker)
	s.world.workers.Wait()
	if s.carriers != nil {
		s.carriers.close()
	}
	select {
	case <-ctx.Done():
		return nil
	default:
		return context.Cause(running)
	}
}

// step returns how long the next may wait.
func (s *session) step() time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Since(s.epoch)
	s.drive(now)
	pause := s.host.Step(now)
	if s.carriers != nil && s.carriers.aerial.Tend(now) {
		return 0
	}
	return pause
}

func (w *world) Keep(block wire.BlockID, body host.Body) {
	if err := w.blocks.Put(block, body.Hash, body.Data); err != nil {
		w.fail(err)
	}
}

func (w *world) Evict(piece int) { w.blocks.Evict(piece) }

func (w *world) Warn(what string, cause error) {
	w.log.Warn(what, "channel", w.channel.Name, "error", cause)
}

// Locked is what a session offers, besides its engine, while it is locked.
type Locked struct{ session *session }

// Read returns the bytes of a block, unless they have been lost.
func (state Locked) Read(id wire.BlockID, hash engine.Hash) ([]byte, bool) {
	return state.session.blocks.Get(id, hash)
}

// FromRouters returns the part of Counters.FromServers that came through a router.
func (state Locked) FromRouters() int64 { return state.session.host.Status().FromRouters }

// FailedRequests returns how many requests to servers have failed, repeated ones too.
func (state Locked) FailedRequests() int { return state.session.host.Status().FailedRequests }

// SetStalls gives the player's stalls so far and their length, for the tracker's figures.
func (state Locked) SetStalls(count int, length time.Duration) {
	state.session.host.SetPlayback(host.Playback{Stalls: count, StallMillis: length.Milliseconds()})
}

// ServerError returns why the last request to a server failed, or nil if it did not.
func (state Locked) ServerError() error { return state.session.host.Status().ServerError }

// Introduced reports whether the tracker has answered.
func (state Locked) Introduced() bool { return state.session.host.Status().Introduced }

// ICEServers returns those that the tracker last gave.
func (state Locked) ICEServers() []wire.ICEServer { return state.session.host.ICEServers() }
