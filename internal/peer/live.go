package peer

import (
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/feed"
	"github.com/shoalvideo/shoal/internal/host/livehost"
	"github.com/shoalvideo/shoal/internal/onair"
	"github.com/shoalvideo/shoal/internal/titles"
	"github.com/shoalvideo/shoal/internal/wire"
)

// ErrOffAir is wrapped by the error for a live channel that has no stream, or whose stream has ended.
var ErrOffAir = errors.New("off air: nobody is publishing to it")

// OffAir returns that error for this channel.
func (c *Channel) OffAir() error { return fmt.Errorf("channel %s is %w", c.Name, ErrOffAir) }

// LiveConfig sets up a LiveSession.
type LiveConfig struct {
	Ladder titles.Ladder
	// Engine's Self is drawn by the session, and its Delay is the channel's.
	Engine live.Config
	// MaxHeight, unless it is 0, bounds the shorter side of the picture.
	MaxHeight int
	// Uplink, Blocks and Private are as in Config.
	Uplink  *Uplink
	Blocks  Blocks
	Private bool
	// Peers, ICEServers and AfterTracker are as in host.Config.
	Peers        []wire.PeerID
	ICEServers   []wire.ICEServer
	AfterTracker bool
	// Drive, if set, is called before each step of the engine, with the session locked.
	Drive func(now time.Duration, state LiveState)
	Log   *slog.Logger
}

// LiveState is what may be used while a LiveSession is locked.
type LiveState struct {
	*live.Engine
	Locked
}

// LiveSession is one peer in the mesh of one live stream.
type LiveSession struct {
	*session
	// Stream has the levels up to the best that the viewer may play.
	Stream live.Stream
	state  LiveState
}

// NewLiveSession returns a session, which needs Run. The channel must have a live manifest that is not off air.
func NewLiveSession(channel *Channel, config LiveConfig) *LiveSession {
	if config.Uplink == nil {
		config.Uplink = NewUplink(config.Engine.Uplink)
	}
	s := &LiveSession{session: newSession(channel, config.Uplink, config.Blocks, config.Log), Stream: onair.Stream(channel.Manifest, config.Ladder)}
	for config.MaxHeight > 0 && len(s.Stream.Levels) > 1 && s.height(len(s.Stream.Levels)) > config.MaxHeight {
		s.Stream.Levels = s.Stream.Levels[:len(s.Stream.Levels)-1]
	}
	config.Engine.Delay = channel.Settings.Delay()
	hosting := channel.hostConfig(config.Private)
	hosting.Peers, hosting.ICEServers, hosting.AfterTracker = config.Peers, config.ICEServers, config.AfterTracker
	h, e := livehost.New(0, hosting, config.Engine, s.Stream, &s.world)
	s.host, s.state = h, LiveState{e, Locked{s.session}}
	if config.Drive != nil {
		s.drive = func(now time.Duration) { config.Drive(now, s.state) }
	}
	return s
}

func (s *LiveSession) height(level int) int {
	track := feed.TrackOf(s.channel.Manifest, s.Stream.Levels[level-1].Video)
	return min(track.Width, track.Height)
}

// Update calls change with the session locked, and has the engine take a step soon after.
func (s *LiveSession) Update(change func(now time.Duration, state LiveState)) {
	s.update(func(now time.Duration) { change(now, s.state) })
}

// Time returns the moment that a time of the session's stands for.
func (s *LiveSession) Time(at time.Duration) time.Time { return s.epoch.Add(at) }
