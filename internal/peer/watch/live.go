package watch

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/engine/playback"
	"github.com/shoalvideo/shoal/internal/engine/viewer"
	"github.com/shoalvideo/shoal/internal/feed/livefeed"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/onair"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/wire"
)

// LiveConfig sets up a LiveViewer.
type LiveConfig struct {
	// These are as in peer.LiveConfig.
	Engine       live.Config
	MaxHeight    int
	Private      bool
	Peers        []wire.PeerID
	ICEServers   []wire.ICEServer
	AfterTracker bool

	// Asked is when the viewer asked for the channel, if that was before it was made.
	Asked time.Time
	// For is how long the viewer stays. At 0 it stays until the stream ends.
	For time.Duration
	// Patience is how long it waits for a picture before it gives up.
	Patience time.Duration
	// OnPlay, if set, is given each piece as it is played. The session is locked meanwhile.
	OnPlay func(Played)
	Log    *slog.Logger
}

// Played is a piece that has reached the screen.
type Played struct {
	Piece, Level int
	At           time.Time
	// Cells are the level's video and then its sound. Data has the bytes of each.
	Cells []int
	Data  [][]byte
}

// LiveViewer is one real peer of a live stream with a modelled player.
type LiveViewer struct {
	channel *peer.Channel
	session *peer.LiveSession
	config  LiveConfig

	// These are guarded by the session's lock.
	player      *live.Player
	quality     viewer.Quality
	lastPlaying time.Duration
	sawOnAir    bool
	// final is set once the viewer has left.
	final *viewer.Outcome
	stop  context.CancelCauseFunc
}

// errStayed ends a stay that went as it should.
var errStayed = errors.New("the viewer has left")

// NewLiveViewer returns a viewer, which needs Play. The channel must have a live manifest that is not off air.
func NewLiveViewer(channel *peer.Channel, config LiveConfig) *LiveViewer {
	v := &LiveViewer{channel: channel, config: config}
	v.session = peer.NewLiveSession(channel, peer.LiveConfig{
		Engine: config.Engine, MaxHeight: config.MaxHeight, Private: config.Private,
		Peers: config.Peers, ICEServers: config.ICEServers, AfterTracker: config.AfterTracker, Drive: v.drive, Log: config.Log,
	})
	v.session.Update(func(now time.Duration, state peer.LiveState) {
		if !config.Asked.IsZero() {
			now -= time.Since(config.Asked)
		}
		v.player = live.NewPlayer(now, state.Engine)
		v.player.OnPiece = func(at time.Duration, piece, level int) {
			v.show(state, Played{Piece: piece, Level: level, At: v.session.Time(at)})
		}
	})
	return v
}

// Play returns nil once the viewer has stayed as long as it meant to, or has seen the stream's end.
// It leaves the channel open.
func (v *LiveViewer) Play(ctx context.Context) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	v.stop = stop
	if err := v.session.Run(ctx); err != nil || errors.Is(context.Cause(ctx), errStayed) {
		return err
	}
	return context.Cause(ctx)
}

func (v *LiveViewer) drive(now time.Duration, state peer.LiveState) {
	head, known := state.Head()
	if v.sawOnAir = v.sawOnAir || known && head.State != manifest.Ended; known && !v.sawOnAir {
		v.stop(v.channel.OffAir())
		return
	}
	v.player.Drive(now)
	outcome := v.player.Outcome(now)
	state.SetStalls(outcome.Stalls, outcome.Stalled)
	over := outcome.Ended || v.config.For > 0 && now >= v.config.For
	switch {
	case over && outcome.Started:
		v.final = new(v.outcome(now))
		v.final.State = playback.Ended
		v.stop(errStayed)
	case v.player.Playing():
		v.lastPlaying = now
	case over || now-v.lastPlaying > v.config.Patience:
		v.stop(gaveUp(now-v.lastPlaying, state.Locked))
	}
}

func (v *LiveViewer) show(state peer.LiveState, played Played) {
	m, levels := v.channel.Manifest, v.session.Stream.Levels
	level := levels[played.Level-1]
	v.quality.Count(layerOf(m, level), layerOf(m, levels[len(levels)-1]).Position)
	if v.config.OnPlay == nil {
		return
	}
	_, cells, err := onair.Cells(m, v.session.Stream, state.Engine, played.Piece, state.Read)
	if err != nil {
		v.stop(fmt.Errorf("playing piece %d: %w", played.Piece, err))
		return
	}
	played.Cells = slices.Concat(level.Video, level.Sound)
	played.Data = livefeed.Pick(cells, played.Cells)
	v.config.OnPlay(played)
}

func layerOf(m *manifest.Manifest, level live.Level) layer.Layer {
	if len(level.Video) == 0 {
		return layer.Layer{}
	}
	top := m.Cells[level.Video[len(level.Video)-1]]
	return layer.Layer{Position: layer.Position{D: top.D, T: top.T, Q: top.Q}, Rating: top.Rating}
}

func (v *LiveViewer) outcome(now time.Duration) viewer.Outcome {
	if v.final != nil {
		return *v.final
	}
	return viewer.LiveOutcome(v.player, now, v.session.Stream.PieceDuration, v.quality)
}

// Outcome returns the viewer's figures so far.
func (v *LiveViewer) Outcome() (outcome viewer.Outcome) {
	v.session.Update(func(now time.Duration, state peer.LiveState) {
		outcome = v.outcome(now)
		outcome.Traffic, outcome.FromRouters, outcome.FailedRequests = state.Counters(), state.FromRouters(), state.FailedRequests()
	})
	return outcome
}

// Introduced reports whether the tracker has answered.
func (v *LiveViewer) Introduced() (introduced bool) {
	v.session.Update(func(_ time.Duration, state peer.LiveState) { introduced = state.Introduced() })
	return introduced
}

// ICEServers returns those that the tracker last gave.
func (v *LiveViewer) ICEServers() (servers []wire.ICEServer) {
	v.session.Update(func(_ time.Duration, state peer.LiveState) { servers = state.ICEServers() })
	return servers
}
