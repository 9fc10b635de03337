package watch

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/shoalvideo/shoal/internal/engine/playback"
	"github.com/shoalvideo/shoal/internal/engine/viewer"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/titles"
)

// Viewer is one real peer with a modelled player.
type Viewer struct {
	channel        *peer.Channel
	session        *peer.Session
	patience, stay time.Duration

	// These are guarded by the session's lock.
	player      *viewer.Viewer
	lastPlaying time.Duration
	stayed      bool
	stop        context.CancelCauseFunc
}

// newViewer returns a viewer who asked for the title at the given time, and needs Play.
func newViewer(channel *peer.Channel, config Config, began time.Time) *Viewer {
	m := channel.Manifest
	v, title, sound := &Viewer{channel: channel, patience: config.Patience, stay: config.For}, titles.Of(m, titles.Main), titles.Sound(m)
	v.session = peer.NewSession(channel, peer.Config{Title: title, Engine: config.Engine, Private: config.Private, Drive: v.drive, Log: config.Log})
	v.session.Update(func(now time.Duration, state peer.State) {
		// Start-up includes the wait for the manifest.
		v.player = viewer.New(now-time.Since(began), state.Engine, title, sound, titles.Rate(m, sound))
	})
	return v
}

// Play returns nil once the title has been played to its end, or for as long as the viewer meant to stay.
func (v *Viewer) Play(ctx context.Context) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	v.stop = stop
	if err := v.session.Run(ctx); err != nil || v.Outcome().State == playback.Ended {
		return err
	}
	return context.Cause(ctx)
}

func (v *Viewer) drive(now time.Duration, state peer.State) {
	v.player.Drive(now)
	state.SetStalls(v.player.Metrics().Stalls, v.player.Metrics().Stalled)
	switch {
	case v.player.State() == playback.Ended:
		v.stop(nil)
	case v.stay > 0 && now >= v.stay && v.player.State() != playback.Starting:
		v.stayed = true
		v.stop(nil)
	case v.player.State() == playback.Playing:
		v.lastPlaying = now
	case now-v.lastPlaying > v.patience:
		v.stop(gaveUp(v.patience, state.Locked))
	}
}

func gaveUp(waited time.Duration, state peer.Locked) error {
	return errors.Join(fmt.Errorf("gave up after %s with nothing to play", waited.Round(time.Millisecond)), state.ServerError())
}

// Seek jumps to a position.
func (v *Viewer) Seek(position time.Duration) {
	v.session.Update(func(now time.Duration, _ peer.State) { v.player.Jump(now, position) })
}

// Outcome returns the viewer's figures so far.
func (v *Viewer) Outcome() (outcome viewer.Outcome) {
	v.session.Update(func(_ time.Duration, state peer.State) {
		if outcome = v.player.Outcome(); v.stayed {
			outcome.State = playback.Ended
		}
		outcome.FromRouters, outcome.FailedRequests = state.FromRouters(), state.FailedRequests()
	})
	return outcome
}
