// Package standalone runs a whole Swarm in one process: a store, a transmitter and a tracker.
package standalone

import (
	"context"
	"net"
	"sync"

	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/tracker"
	"github.com/shoalvideo/shoal/internal/transmitter"
)

// Swarm is a transmitter and a tracker that know each other.
type Swarm struct {
	Transmitter *transmitter.Transmitter
	Tracker     *tracker.Tracker
}

// New fills in the fields by which the two configurations refer to each other.
func New(transmitterConfig transmitter.Config, trackerConfig tracker.Config) *Swarm {
	s := new(Swarm)
	trackerConfig.Transmitters = func(context.Context) ([]stats.Transmitter, bool) {
		return []stats.Transmitter{s.Transmitter.Usage()}, true
	}
	trackerConfig.Sharing = func(ctx context.Context, channel string) (manifest.Sharing, error) {
		return s.Transmitter.Sharing(ctx, channel)
	}
	s.Tracker = tracker.New(trackerConfig)
	transmitterConfig.Tracker = s.Tracker.Handler()
	s.Transmitter = transmitter.New(transmitterConfig)
	return s
}

// Serve serves the base URL until ctx ends.
func (s *Swarm) Serve(ctx context.Context, listener net.Listener) error {
	var tracking sync.WaitGroup
	defer tracking.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	tracking.Go(func() { s.Tracker.Run(ctx) })
	return httpserver.Serve(ctx, transmitter.LimitQueues(listener), s.Transmitter.Handler())
}
