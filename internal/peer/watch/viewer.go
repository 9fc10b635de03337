package watch

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/shoalvideo/shoal/internal/engine/playback"
	"github.com/shoalvideo/shoal/internal/engine/viewer"
	"github.com/shoalvideo/shoal/internal/host/modes"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/titles"
)

// Viewer is one real peer with a modelled player.
type Viewer struct {
	channel        *peer.Channel
	session        *peer.Session
	mode           manifest.Mode
	patience, stay time.Duration

	// These are guarded by the session's lock.
	player *viewer.Viewer
	// seek is zero once it has been made, and digest nil unless it was asked for.
	seek        Seek
	digest      *digest
	lastPlaying time.Duration
	stayed      bool
	stop        context.CancelCauseFunc
}

// newViewer returns a viewer who asked for the title at the given time, and needs Play.
func newViewer(ctx context.Context, channel *peer.Channel, config Config, began time.Time) *Viewer {
	delivery := channel.Delivery(ctx, config.viewer(), config.Multicast)
	m, title, sound := channel.Manifest, delivery.Title, titles.Sound(channel.Manifest)
	v := &Viewer{channel: channel, mode: delivery.Mode, patience: config.Patience, stay: config.For, seek: config.Seek}
	v.session = peer.NewSession(channel, peer.Config{
		Title: title, Delivery: delivery, Engine: config.Engine, Private: config.Private, Drive: v.drive, Log: config.Log,
	})
	v.session.Update(func(now time.Duration, state peer.State) {
		// Start-up includes the wait for the manifest.
		v.player = viewer.New(now-time.Since(began), state.Engine, title, sound, titles.Rate(m, sound))
		if config.Digest {
			v.digest = newDigest()
			v.player.Begun = func(piece int, cells []int) {
				// How far playback overshoots the start of a seek is a matter of timing.
				if v.seek == (Seek{}) || title.Start(piece) < v.seek.From {
					v.digest.add(state, piece, cells)
				}
			}
		}
	})
	return v
}

// viewer does not decode, so any ladder will do.
func (c Config) viewer() modes.Viewer {
	return modes.Viewer{Ladders: []titles.Ladder{titles.Main, titles.Ordinary}, Device: c.Engine.Device, Private: c.Private}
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
	if v.player.Drive(now); v.seek != (Seek{}) && v.player.Position() >= v.seek.From {
		v.player.Jump(now, v.seek.To)
		v.seek = Seek{}
	}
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
		outcome.Mode, outcome.Digest = v.mode, v.digest.String()
		outcome.FromRouters, outcome.FailedRequests = state.FromRouters(), state.FailedRequests()
	})
	return outcome
}
