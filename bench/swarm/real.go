package main

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/shoalvideo/shoal/internal/capacity"
	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/engine/viewer"
	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/packager"
	"github.com/shoalvideo/shoal/internal/peer/watch"
	"github.com/shoalvideo/shoal/internal/sim"
	"github.com/shoalvideo/shoal/internal/sim/scenario"
	"github.com/shoalvideo/shoal/internal/standalone"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/tracker"
	"github.com/shoalvideo/shoal/internal/transmitter"
)

const (
	channel = "clip"
	viewers = 20
	// loopback is the scenario that shoal watch makes against shoal serve.
	loopback = `
title: {packaged: .}
transmitters: {maxReplicas: 1, bandwidth: 1G, delay: 0s}
viewers: [{count: %d, uplink: %f, downlink: 1G, linkKnown: true, delay: 200us, arrivals: {pattern: Even, over: %[1]ds}}]`
)

// pair is one audience, simulated and real.
type pair struct {
	name            string
	simulated, real viewer.Report
}

// compareWithRealPeers has twenty viewers join a minute's clip a second apart: once with uplinks to spare, and once short of them.
func compareWithRealPeers(ctx context.Context) ([]pair, error) {
	dir, err := os.MkdirTemp("", "shoal-bench-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	media, err := packageClip(ctx, dir)
	if err != nil {
		return nil, err
	}
	title, err := scenario.ReadPackaged(ctx, dir, channel)
	if err != nil {
		return nil, err
	}
	var pairs []pair
	for _, factor := range []float64{1.5, 0.5} {
		p := pair{name: fmt.Sprintf("uplinks of %g × the rate", factor)}
		fmt.Fprintf(os.Stderr, "Playing %d real viewers with %s\n", viewers, p.name)
		uplink := factor * (layer.QoE.Best(title.Layers).Rate + title.SoundRate)
		s, err := scenario.Parse(ctx, fmt.Appendf(nil, loopback, viewers, uplink), dir)
		if err != nil {
			return nil, err
		}
		result, err := sim.Run(ctx, s, 1, nil)
		if err != nil {
			return nil, err
		}
		p.simulated = result.Report
		if p.real, err = playForReal(ctx, media, uplink); err != nil {
			return nil, err
		}
		pairs = append(pairs, p)
	}
	return pairs, nil
}

func packageClip(ctx context.Context, dir string) (store.Store, error) {
	source := filepath.Join(dir, "source.mp4")
	output, err := exec.CommandContext(ctx, "ffmpeg", "-nostdin", "-v", "error", "-f", "lavfi", "-i", "testsrc2=size=640x360:rate=25",
		"-f", "lavfi", "-i", "sine", "-t", "60", "-preset", "ultrafast", source).CombinedOutput()
	if err != nil {
		return nil, fmt.Errorf("making a clip: %w: %s", err, output)
	}
	media, err := store.NewDir(dir)
	if err != nil {
		return nil, err
	}
	_, err = packager.Run(ctx, packager.Options{Source: source, Store: media, Channel: channel})
	return media, err
}

func playForReal(ctx context.Context, media store.Store, uplink float64) (viewer.Report, error) {
	listener, err := httpserver.Listen(ctx, "127.0.0.1:0")
	if err != nil {
		return viewer.Report{}, err
	}
	log := slog.Default()
	model := capacity.Model{PrefetchFactor: capacity.DefaultPrefetchFactor, UploadUtilization: capacity.DefaultUploadUtilization}
	swarm := standalone.New(transmitter.Config{Store: media, Bandwidth: 1e9, Log: log}, tracker.Config{Model: model, Log: log})
	config := watch.Config{
		ChannelURL: httpserver.URL(listener) + layout.ChannelPath(channel), Viewers: viewers, JoinEvery: time.Second,
		Engine: mesh.DefaultConfig(), Patience: time.Minute, Log: log,
	}
	config.Engine.Uplink = uplink
	audience := watch.New(config)

	ctx, stop := context.WithCancel(ctx)
	var group errgroup.Group
	group.Go(func() error { return swarm.Serve(ctx, listener) })
	group.Go(func() error {
		defer stop()
		return audience.Run(ctx)
	})
	err = group.Wait()
	return audience.Report(), err
}
