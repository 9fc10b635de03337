package peer

import (
	"log/slog"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/host/modes"
	"github.com/shoalvideo/shoal/internal/host/ondemand"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/titles"
	"github.com/shoalvideo/shoal/internal/wire"
)

// Config sets up a Session.
type Config struct {
	Title engine.Title
	// Delivery is from Channel.Delivery, and Title must then be its own.
	Delivery Delivery
	// Engine's seed is drawn by the session, and its strategies are the channel's.
	// The other modes take the uplink, the device, the adaptation and the cache's size from it.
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

// Engine is that of any delivery mode.
type Engine interface {
	engine.OnDemand
	Report(now time.Duration) wire.Announce
}

// State is what may be used while a Session is locked.
type State struct {
	Engine
	Locked
}

// Session is one peer in the swarm of one revision of an on-demand title.
type Session struct {
	*session
	state State
}

// NewSession returns a session, which needs Run.
func NewSession(channel *Channel, config Config) *Session {
	config.Engine.Adaptation = titles.Adapting(config.Engine.Adaptation, channel.Settings)
	if config.Uplink == nil {
		config.Uplink = NewUplink(config.Engine.Uplink)
	}
	s := &Session{session: newSession(channel, config.Uplink, config.Blocks, config.Log)}
	s.state.session = s.session
	switch hosting := channel.hostConfig(config.Private); config.Delivery.Mode {
	case manifest.Scheduled:
		s.host, s.state.Engine = modes.Scheduled(0, hosting, config.Engine, channel.Settings.Delivery.Scheduled, config.Title, &s.world)
	case manifest.Broadcast:
		s.state.Engine = s.tuneIn(hosting, config)
	default:
		s.host, s.state.Engine = ondemand.New(0, hosting, config.Engine, config.Title, &s.world)
	}
	if config.Drive != nil {
		s.drive = func(now time.Duration) { config.Drive(now, s.state) }
	}
	return s
}

// Update calls change with the session locked, and has the engine take a step soon after.
func (s *Session) Update(change func(now time.Duration, state State)) {
	s.update(func(now time.Duration) { change(now, s.state) })
}
