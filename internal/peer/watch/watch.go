// Package watch plays a channel in real time with a number of real peers, and reports how it went.
package watch

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/engine/viewer"
	"github.com/shoalvideo/shoal/internal/peer"
)

// Config describes the audience.
type Config struct {
	ChannelURL string
	Viewers    int
	JoinEvery  time.Duration
	Engine     mesh.Config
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
	playing  []*Viewer
	outcomes []viewer.Outcome
}

// New returns an audience, which needs Run.
func New(config Config) *Audience { return &Audience{config: config} }

// Run returns when every viewer has left. The error is that of the first who did not reach the end.
func (a *Audience) Run(ctx context.Context) error {
	// A wrong URL is told at once, not after the last viewer's turn.
	channel, err := peer.Open(ctx, a.config.ChannelURL)
	if err != nil {
		return err
	}
	channel.Close()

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

func (a *Audience) play(ctx context.Context) error {
	v, err := Join(ctx, a.config)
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
