// Package swarmtest runs a real Swarm on loopback for a test.
package swarmtest

import (
	"context"
	"log/slog"
	"testing"
	"time"

	"github.com/shoalvideo/shoal/internal/capacity"
	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/standalone"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/tracker"
	"github.com/shoalvideo/shoal/internal/transmitter"
)

// RouterToken admits routers to a test's Swarm.
const RouterToken = "router-token"

// Patience is how long a test should wait for something that takes a moment on an idle machine.
const Patience = time.Minute

// Swarm is served until the test ends.
type Swarm struct {
	*standalone.Swarm
	URL string
}

// Log writes to the test's output.
func Log(t testing.TB) *slog.Logger { return slog.New(slog.NewTextHandler(t.Output(), nil)) }

// Start serves a store, with a tracker that asks for frequent reports.
func Start(t testing.TB, s store.Store) *Swarm {
	t.Helper()
	return StartAdjusted(t, s, nil)
}

// StartAdjusted is Start, with a transmitter.Config.Adjust.
func StartAdjusted(t testing.TB, s store.Store, adjust func(channel string, settings *manifest.Settings)) *Swarm {
	t.Helper()
	listener, err := httpserver.Listen(t.Context(), "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	swarm := standalone.New(transmitter.Config{Store: s, Bandwidth: 1e9, Adjust: adjust, Log: Log(t)}, tracker.Config{
		Model:       capacity.Model{PrefetchFactor: capacity.DefaultPrefetchFactor, UploadUtilization: capacity.DefaultUploadUtilization},
		RouterToken: RouterToken, Interval: 250 * time.Millisecond, Log: Log(t),
	})
	Background(t, func(ctx context.Context) error { return swarm.Serve(ctx, listener) })
	return &Swarm{Swarm: swarm, URL: httpserver.URL(listener)}
}

// ChannelURL returns a channel's URL.
func (s *Swarm) ChannelURL(name string) string { return s.URL + layout.ChannelPath(name) }

// Background runs a function until the test ends, or until stop is called. An error fails the test.
func Background(t testing.TB, run func(context.Context) error) (stop func()) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(t.Context()))
	done := make(chan struct{})
	go func() {
		defer close(done)
		if err := run(ctx); err != nil {
			t.Error(err)
		}
	}()
	stop = func() {
		cancel()
		<-done
	}
	t.Cleanup(stop)
	return stop
}
