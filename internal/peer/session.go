// Package peer hosts the engine in a native process: it gives it a clock, HTTP, a tracker and WebRTC.
// It makes no decisions of its own.
package peer

import (
	"context"
	"crypto/rand"
	"log/slog"
	mathrand "math/rand/v2"
	"sync"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/mesh"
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
	key     string
	network *rtc.Network
	epoch   time.Time
	wake    chan struct{}
	workers sync.WaitGroup

	mu      sync.Mutex
	engine  *mesh.Engine
	servers servers
	tracker trackerState
	links   map[wire.PeerID]*link
	// fail ends Run with a cause.
	fail context.CancelCauseFunc
}

// NewSession returns a session, which needs Run.
func NewSession(channel *Channel, config Config) *Session {
	config.Engine.Seed = mathrand.Uint64()
	config.Engine.Adaptation = titles.Adapting(config.Engine.Adaptation, channel.Settings)
	if config.Uplink == nil {
		config.Uplink = NewUplink(config.Engine.Uplink)
	}
	if config.Blocks == nil {
		config.Blocks = &memoryBlocks{pieces: map[int]map[int][]byte{}}
	}
	router, _ := ParseBaseURL(channel.router)
	answered := make(chan struct{})
	return &Session{
		channel: channel,
		config:  config,
		key:     rand.Text(),
		network: rtc.NewNetwork(channel.onLoopback()),
		epoch:   time.Now(),
		wake:    make(chan struct{}, 1),
		engine:  mesh.New(0, config.Engine, config.Title),
		servers: servers{router: router, partRetry: map[int]time.Duration{}, aborts: map[wire.BlockID]context.CancelFunc{}},
		tracker: trackerState{answered: answered, markAnswered: sync.OnceFunc(func() { close(answered) })},
		links:   map[wire.PeerID]*link{},
	}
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

// Run takes part in the swarm until ctx ends, and then returns nil, or until the revision is gone.
func (s *Session) Run(ctx context.Context) error {
	running, fail := context.WithCancelCause(ctx)
	s.fail = fail
	s.workers.Go(func() { s.followTracker(running) })

	for running.Err() == nil {
		pause := time.After(s.step(running))
		time.Sleep(stepInterval)
		select {
		case <-running.Done():
		case <-s.wake:
		case <-pause:
		}
	}
	s.workers.Wait()
	select {
	case <-ctx.Done():
		return nil
	default:
		return context.Cause(running)
	}
}

// step returns how long the next may wait.
func (s *Session) step(ctx context.Context) time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Since(s.epoch)
	if s.config.Drive != nil {
		s.config.Drive(now, State{s.engine, s})
	}
	s.carryOut(ctx, now, s.engine.Step(now))
	return s.engine.Pause(now)
}

// carryOut never waits: whatever takes time goes to a worker.
func (s *Session) carryOut(ctx context.Context, now time.Duration, actions []engine.Action) {
	for _, action := range actions {
		switch a := action.(type) {
		case engine.Describe:
			s.describe(ctx, now, a.Piece)
		case engine.Fetch:
			s.fetch(ctx, now, a)
		case engine.Abort:
			s.servers.aborts[a.Block]()
		case engine.Dial:
			s.startLink(ctx, a.Peer, "")
		case engine.Drop:
			s.countFailure(s.links[a.Peer], context.DeadlineExceeded)
			s.closeLink(a.Peer)
		case engine.Send:
			encoded := wire.Encode(a.Message)
			for _, peer := range a.Peers {
				s.links[peer].send(encoded)
			}
		case engine.Upload:
			s.upload(a)
		case engine.Evict:
			s.config.Blocks.Evict(a.Piece)
		}
	}
}

// keep stores a block that the engine has taken in.
func (s *Session) keep(id wire.BlockID, hash engine.Hash, data []byte) {
	if err := s.config.Blocks.Put(id, hash, data); err != nil {
		s.fail(err)
	}
}

// Read returns the bytes of a block, unless they have been lost.
func (state State) Read(id wire.BlockID, hash engine.Hash) ([]byte, bool) {
	return state.session.config.Blocks.Get(id, hash)
}

// FromRouters returns the part of Counters.FromServers that came through a router.
func (state State) FromRouters() int64 { return state.session.servers.fromRouters }

// SetStalls gives the player's stalls so far and their length, for the tracker's figures.
func (state State) SetStalls(count int, length time.Duration) {
	state.session.tracker.stalls = stalls{count, length.Milliseconds()}
}

// ServerError returns why the last request to a server failed, or nil if it did not.
func (state State) ServerError() error { return state.session.servers.lastError }
