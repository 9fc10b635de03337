// Package watch plays a channel in real time with a number of real peers, and reports how it went.
package watch

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/shoalvideo/shoal/internal/engine/playback"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/stats"
)

// Config describes the audience.
type Config struct {
	ChannelURL string
	Viewers    int
	JoinEvery  time.Duration
	// Uplink is each viewer's, in bit/s.
	Uplink float64
	Limits peer.Limits
	// Patience is how long a viewer waits for a picture before it gives up.
	Patience time.Duration
	Log      *slog.Logger
}

// Report sums the viewers' own counts. Bytes are those of blocks.
type Report struct {
	Viewers   int `json:"viewers"`
	Completed int `json:"completed"`
	// BytesFromServers has BytesFromRouters in it.
	BytesFromServers int64 `json:"bytesFromServers"`
	BytesFromRouters int64 `json:"bytesFromRouters"`
	// BytesFromPeers leaves out blocks that were held already.
	BytesFromPeers       int64   `json:"bytesFromPeers"`
	BytesDuplicate       int64   `json:"bytesDuplicate"`
	BytesUploaded        int64   `json:"bytesUploaded"`
	BytesPlayed          int64   `json:"bytesPlayed"`
	Offload              float64 `json:"offload"`
	Stalls               int     `json:"stalls"`
	StallSeconds         float64 `json:"stallSeconds"`
	StartupSecondsMedian float64 `json:"startupSecondsMedian"`
	RejectedBlocks       int     `json:"rejectedBlocks"`
}

// Audience is a number of viewers of one channel.
type Audience struct {
	config Config

	mu       sync.Mutex
	outcomes []outcome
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
		case <-ctx.Done():
			failures[i] = context.Cause(ctx)
			continue
		}
		a.mu.Lock()
		slot := len(a.outcomes)
		a.outcomes = append(a.outcomes, outcome{})
		a.mu.Unlock()
		viewers.Go(func() {
			failures[i] = play(ctx, a.config, func(latest outcome) {
				a.mu.Lock()
				defer a.mu.Unlock()
				a.outcomes[slot] = latest
			})
		})
	}
	viewers.Wait()
	failures = slices.DeleteFunc(failures, func(err error) bool { return err == nil })
	if len(failures) > 0 {
		return fmt.Errorf("%d of %d viewers did not finish: %w", len(failures), a.config.Viewers, failures[0])
	}
	return nil
}

// Report returns the figures of the viewers who have joined so far.
func (a *Audience) Report() Report {
	a.mu.Lock()
	defer a.mu.Unlock()
	report := Report{Viewers: len(a.outcomes)}
	var startups []time.Duration
	for _, o := range a.outcomes {
		if o.state == playback.Ended {
			report.Completed++
		}
		if o.state != playback.Starting {
			startups = append(startups, o.metrics.Startup)
		}
		report.BytesFromServers += o.counters.FromServers
		report.BytesFromRouters += o.fromRouters
		report.BytesFromPeers += o.counters.FromPeers
		report.BytesDuplicate += o.counters.Duplicate
		report.BytesUploaded += o.counters.Uploaded
		report.BytesPlayed += o.bytesPlayed
		report.RejectedBlocks += o.counters.RejectedBlocks
		report.Stalls += o.metrics.Stalls
		report.StallSeconds += o.metrics.Stalled.Seconds()
	}
	report.Offload = stats.Offload(report.BytesFromServers, report.BytesFromPeers)
	if n := len(startups); n > 0 {
		slices.Sort(startups)
		report.StartupSecondsMedian = (startups[(n-1)/2] + startups[n/2]).Seconds() / 2
	}
	return report
}
