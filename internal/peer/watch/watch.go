// Package watch plays a channel in real time with a number of real peers, and reports how it went.
package watch

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/engine/viewer"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/loops/multicast"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/titles"
)

// Config describes the audience.
type Config struct {
	ChannelURL string
	Viewers    int
	JoinEvery  time.Duration
	// For is how long each viewer stays. At 0 it stays to the end.
	For time.Duration
	// Seek and Digest are for a title. Digest has the bytes that each viewer plays summed.
	Seek   Seek
	Digest bool
	// Engine is for a title, and Live for a stream. The uplink and the height of Engine hold for both.
	Engine mesh.Config
	Live   live.Config
	// Multicast is for a Broadcast channel.
	Multicast multicast.Options
	// Private viewers meet no other peer.
	Private bool
	// Patience is how long a viewer waits for a picture before it gives up.
	Patience time.Duration
	Log      *slog.Logger
}

// Audience is a number of viewers of one channel.
type Audience struct {
	config Config

	mu sync.Mutex
	// playing has nil for a viewer who has left, or has not got the manifest. outcomes is theirs.
	playing  []member
	outcomes []viewer.Outcome
}

// member is a viewer of either kind.
type member interface {
	Play(context.Context) error
	Outcome() viewer.Outcome
}

// New returns an audience, which needs Run.
func New(config Config) *Audience { return &Audience{config: config} }

// Run returns when every viewer has left. The error is that of the first who did not reach the end.
func (a *Audience) Run(ctx context.Context) error {
	// A wrong URL or a channel that is off air is told at once, not after the last viewer's turn.
	if err := a.config.check(ctx); err != nil {
		return err
	}

	failures := make([]error, a.config.Viewers)
	began := time.Now()
	var viewers sync.WaitGroup
	for i := range a.config.Viewers {
		select {
		case <-time.After(time.Until(began.Add(time.Duration(i) * a.config.JoinEvery))):
			viewers.Go(func() { failures[i] = a.play(ctx) })
		case <-ctx.Done():
			failures[i] = context.Cause(ctx)
		}
	}
	viewers.Wait()
	failures = slices.DeleteFunc(failures, func(err error) bool { return err == nil })
	if len(failures) > 0 {
		return fmt.Errorf("%d of %d viewers did not finish: %w", len(failures), a.config.Viewers, failures[0])
	}
	return nil
}

func (c Config) check(ctx context.Context) error {
	channel, err := peer.Open(ctx, c.ChannelURL)
	if err != nil {
		return err
	}
	defer channel.Close()
	m := channel.Manifest
	if m.OffAir() {
		return channel.OffAir()
	}
	if err := channel.CheckPin(c.Engine.Device, titles.Main); err != nil {
		return err
	}
	if m.Live == nil {
		return c.Seek.check(titles.Of(m, titles.Main).Duration)
	}
	if c.Seek != (Seek{}) || c.Digest {
		return fmt.Errorf("channel %s is live: only a title can be sought in or summed", channel.Name)
	}
	// Any other fault may pass, and is for the viewers to wait out.
	data, _ := channel.Get(ctx, layout.Head(m.Revision))
	if head, _ := manifest.ParseHead(data); head.State == manifest.Ended {
		return channel.OffAir()
	}
	return nil
}

// admit returns a viewer whose start-up includes the wait for the manifest.
func (c Config) admit(ctx context.Context, channel *peer.Channel, asked time.Time) (member, error) {
	switch m := channel.Manifest; {
	case m.OffAir():
		return nil, channel.OffAir()
	case m.Live == nil:
		return newViewer(ctx, channel, c, asked), nil
	}
	c.Live.Uplink = c.Engine.Uplink
	return NewLiveViewer(channel, LiveConfig{
		Engine: c.Live, MaxHeight: c.Engine.Device.Height, Private: c.Private, Asked: asked, For: c.For, Patience: c.Patience, Log: c.Log,
	}), nil
}

func (a *Audience) play(ctx context.Context) error {
	var v member
	asked := time.Now()
	channel, err := peer.Open(ctx, a.config.ChannelURL)
	if err == nil {
		defer channel.Close()
		v, err = a.config.admit(ctx, channel, asked)
	}
	a.mu.Lock()
	seat := len(a.playing)
	a.playing, a.outcomes = append(a.playing, v), append(a.outcomes, viewer.Outcome{})
	a.mu.Unlock()
	if err != nil {
		return err
	}
	err = v.Play(ctx)
	a.mu.Lock()
	defer a.mu.Unlock()
	a.playing[seat], a.outcomes[seat] = nil, v.Outcome()
	return err
}

// Report returns the figures of the viewers who have joined so far.
func (a *Audience) Report() viewer.Report {
	a.mu.Lock()
	defer a.mu.Unlock()
	for seat, v := range a.playing {
		if v != nil {
			a.outcomes[seat] = v.Outcome()
		}
	}
	return viewer.Summarize(a.outcomes)
}
