// Package standalone runs a whole Swarm in one process: a store, a transmitter and a tracker.
package standalone

import (
	"context"
	"net"
	"net/http"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/metrics"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/tracker"
	"github.com/shoalvideo/shoal/internal/transmitter"
)

// Swarm is a transmitter and a tracker that know each other.
type Swarm struct {
	Transmitter *transmitter.Transmitter
	Tracker     *tracker.Tracker
	// Ingest, if the process has one, reports to the metrics.
	Ingest func() stats.Ingest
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
	return s.serve(ctx, listener, s.Transmitter.Handler())
}

// ServeWithMetrics is Serve, with the metrics of its roles on a second listener.
func (s *Swarm) ServeWithMetrics(ctx context.Context, public, internal net.Listener) error {
	m := metrics.New("standalone")
	m.Transmitter(s.Transmitter.Account)
	m.Loops(s.Transmitter.Loops)
	m.Tracker(s.Tracker.Stats, s.Tracker.Traffic)
	if s.Ingest != nil {
		m.Ingest(s.Ingest)
	}
	mux := http.NewServeMux()
	httpserver.Health(mux, nil)
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return httpserver.Serve(ctx, internal, m.Internal(mux)) })
	group.Go(func() error { return s.serve(ctx, public, m.Public(s.Transmitter.Handler())) })
	return group.Wait()
}

func (s *Swarm) serve(ctx context.Context, listener net.Listener, handler http.Handler) error {
	var roles sync.WaitGroup
	defer roles.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	roles.Go(func() { s.Tracker.Run(ctx) })
	roles.Go(func() { s.Transmitter.Loop(ctx) })
	return httpserver.Serve(ctx, transmitter.LimitQueues(listener), handler)
}
