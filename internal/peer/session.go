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
	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/host"
	"github.com/shoalvideo/shoal/internal/host/ondemand"
	"github.com/shoalvideo/shoal/internal/peer/rtc"
	"github.com/shoalvideo/shoal/internal/titles"
	"github.com/shoalvideo/shoal/internal/wire"
)

// stepInterval gathers a burst of events into one step.
const stepInterval = 2 * time.Millisecond

// Config sets up a Session.
type Config struct {
	Title engine.Title
	// Engine's seed is drawn by the session, and its strategies are the channel's.
	Engine mesh.Config
	// Uplink paces uploads. By default the session has one of its own, at Engine.Uplink.
	Uplink *Uplink
	// Blocks is memory by default.
	Blocks Blocks
	// Private makes a viewer who is counted, but meets no other peer.
	Private bool
	// Drive, if set, is called before each step of the engine, with the session locked.
	Drive func(now time.Duration, state State)
	Log   *slog.Logger
}

// State is what may be used while a session is locked.
type State struct {
	*mesh.Engine
	session *Session
}

// Session is one peer in the swarm of one revision.
type Session struct {
	channel *Channel
	config  Config
	epoch   time.Time
	wake    chan struct{}

	// mu guards the host, and the world that it calls.
	mu     sync.Mutex
	host   *host.Host
	engine *mesh.Engine
	world  world
}

// world is the session's I/O. Its methods never wait: whatever takes time goes to a worker.
type world struct {
	*Session
	network *rtc.Network
	workers sync.WaitGroup
	// running lasts as long as Run, and fail ends it with a cause.
	running context.Context
	fail    context.CancelCauseFunc

	aborts  map[int]context.CancelFunc
	tracker *trackerSocket
	links   map[int]*link
}

// NewSession returns a session, which needs Run.
func NewSession(channel *Channel, config Config) *Session {
	config.Engine.Adaptation = titles.Adapting(config.Engine.Adaptation, channel.Settings)
	if config.Uplink == nil {
		config.Uplink = NewUplink(config.Engine.Uplink)
	}
	if config.Blocks == nil {
		config.Blocks = &memoryBlocks{pieces: map[int]map[int][]byte{}}
	}
	s := &Session{channel: channel, config: config, epoch: time.Now(), wake: make(chan struct{}, 1)}
	s.world = world{Session: s, network: rtc.NewNetwork(channel.onLoopback()), aborts: map[int]context.CancelFunc{}, links: map[int]*link{}}
	s.host, s.engine = ondemand.New(0, host.Config{
		Channel: channel.Name, Manifest: channel.Manifest,
		Key: rand.Text(), Private: config.Private, Router: channel.router, Secure: channel.base.Scheme == "https",
	}, config.Engine, config.Title, &s.world)
	return s
}

// Update calls change with the session locked, and has the engine take a step soon after.
func (s *Session) Update(change func(now time.Duration, state State)) {
	s.update(func(now time.Duration) { change(now, State{s.engine, s}) })
}

func (s *Session) update(change func(now time.Duration)) {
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
func (s *Session) Run(ctx context.Context) error {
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
	select {
	case <-ctx.Done():
		return nil
	default:
		return context.Cause(running)
	}
}

// step returns how long the next may wait.
func (s *Session) step() time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Since(s.epoch)
	if s.config.Drive != nil {
		s.config.Drive(now, State{s.engine, s})
	}
	return s.host.Step(now)
}

func (w *world) Keep(block wire.BlockID, body host.Body) {
	if err := w.config.Blocks.Put(block, body.Hash, body.Data); err != nil {
		w.fail(err)
	}
}

func (w *world) Evict(piece int) { w.config.Blocks.Evict(piece) }

func (w *world) Warn(what string, cause error) {
	w.config.Log.Warn(what, "channel", w.channel.Name, "error", cause)
}

// Read returns the bytes of a block, unless they have been lost.
func (state State) Read(id wire.BlockID, hash engine.Hash) ([]byte, bool) {
	return state.session.config.Blocks.Get(id, hash)
}

// FromRouters returns the part of Counters.FromServers that came through a router.
func (state State) FromRouters() int64 { return state.session.host.Status().FromRouters }

// FailedRequests returns how many requests to servers have failed, repeated ones too.
func (state State) FailedRequests() int { return state.session.host.Status().FailedRequests }

// SetStalls gives the player's stalls so far and their length, for the tracker's figures.
func (state State) SetStalls(count int, length time.Duration) {
	state.session.host.SetPlayback(host.Playback{Stalls: count, StallMillis: length.Milliseconds()})
}

// ServerError returns why the last request to a server failed, or nil if it did not.
func (state State) ServerError() error { return state.session.host.Status().ServerError }
