package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/ingest"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/metrics"
	"github.com/shoalvideo/shoal/internal/packager"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
	"github.com/shoalvideo/shoal/internal/progress"
	"github.com/shoalvideo/shoal/internal/standalone"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/transmitter"
)

func init() { commands = append(commands, newServeCommand) }

type serveFlags struct {
	listen      string
	internal    string
	ladder      ladderFlags
	live        serveLiveFlags
	settings    settingsFlags
	dashboard   bool
	transmitter transmitter.Config
	tracker     trackerSetup
}

func newServeCommand() *cobra.Command {
	f := serveFlags{transmitter: transmitter.Config{Bandwidth: 1e9}}
	cmd := &cobra.Command{
		Use:   "serve [[NAME=]SRC...] [--live NAME[=URL]]...",
		Short: "Serve videos and live channels with a tracker, with no cluster",
		Long: `Package videos, encode live channels, and serve them with a tracker, with no cluster.

SRC is a video's path or URL, or a directory that "shoal package" wrote. NAME defaults to its base name
without the extension. A directory with several channels serves them all, or the one that NAME picks.

A live channel takes a publisher by RTMP or SRT, at the URLs that are printed. The stream key is in
` + streamKeyVariable + ` or --stream-key-file, or else is made up.`,
		Example: "  shoal serve film.mp4 trailer=https://example.com/t.mov\n  shoal serve --live news --number news=1",
		GroupID: groupTools,
		Args:    cobra.ArbitraryArgs,
		RunE:    f.run,
	}
	flags := cmd.Flags()
	flags.StringVar(&f.listen, "listen", "127.0.0.1:8080", "address for viewers")
	flags.StringVar(&f.internal, "internal-listen", "", "address for /metrics (default: none)")
	flags.Var(&f.transmitter.Bandwidth, "bandwidth", "cap on all that is sent to viewers")
	flags.BoolVar(&f.dashboard, "dashboard", true, dashboardUsage)
	f.ladder.add(cmd)
	f.live.add(cmd)
	f.settings.add(cmd)
	multicastFlags(cmd, &f.transmitter.Loops.Multicast)
	f.tracker = trackerFlags(cmd)
	return cmd
}

func (f *serveFlags) run(cmd *cobra.Command, args []string) error {
	if len(args)+len(f.live.channels) == 0 {
		return errors.New("give a video to serve, or a live channel as --live NAME")
	}
	spec, err := f.ladder.spec()
	if err != nil {
		return err
	}
	trackerConfig, stopSTUN, err := f.tracker()
	if err != nil {
		return err
	}
	defer stopSTUN()
	if f.transmitter.Bandwidth <= 0 {
		return errors.New("--bandwidth must be above zero")
	}
	if err := f.transmitter.Loops.Multicast.Check(); err != nil {
		return err
	}
	// First, so that a port in use is not found out after a long encode.
	listener, err := httpserver.Listen(cmd.Context(), f.listen)
	if err != nil {
		return err
	}
	defer listener.Close()
	var internal net.Listener
	if f.internal != "" {
		if internal, err = httpserver.Listen(cmd.Context(), f.internal); err != nil {
			return err
		}
		defer internal.Close()
	}
	scratch, err := os.MkdirTemp("", "shoal-serve-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	packaged, err := store.NewDir(scratch)
	if err != nil {
		return err
	}
	mounts, videos, err := standalone.Resolve(cmd.Context(), args, packaged)
	if err != nil {
		return err
	}
	f.live.config.Stream.Delay = f.settings.givenDelay(cmd)
	live, err := f.live.listen(cmd, spec, scratch, mounts)
	if err != nil {
		return err
	}
	if live != nil {
		defer live.Close()
	}
	names := slices.Sorted(maps.Keys(mounts))
	if f.transmitter.Adjust, err = f.settings.adjustment(cmd, names); err != nil {
		return err
	}
	if err := packageAll(cmd, videos, spec, packaged); err != nil {
		return err
	}

	f.printAddresses(cmd.OutOrStdout(), names, listener, internal, live)
	f.transmitter.Store, f.transmitter.Log, f.transmitter.NoDashboard = mounts, trackerConfig.Log, !f.dashboard
	swarm := standalone.New(f.transmitter, trackerConfig)
	serve := func(ctx context.Context) error {
		if internal == nil {
			return swarm.Serve(ctx, listener)
		}
		return swarm.ServeWithMetrics(ctx, listener, internal)
	}
	if live == nil {
		return serve(cmd.Context())
	}
	swarm.Ingest = live.Stats
	return serveBeside(cmd.Context(), live, serve)
}

func (f *serveFlags) printAddresses(out io.Writer, names []string, public, internal net.Listener, live *ingest.Ingest) {
	for _, name := range names {
		url := httpserver.URL(public) + layout.ChannelPath(name)
		fmt.Fprintf(out, "%s\n  Player  %s\n  HLS     %s%s\n", name, url, url, layout.Playlist)
		f.live.printAddresses(out, live, name)
	}
	if f.dashboard {
		fmt.Fprintf(out, "Dashboard %s/\n", httpserver.URL(public))
	}
	if internal != nil {
		fmt.Fprintf(out, "Metrics   %s%s\n", httpserver.URL(internal), metrics.Path)
	}
}

func packageAll(cmd *cobra.Command, videos []standalone.Video, spec ladder.Spec, into store.Store) error {
	for _, video := range videos {
		bar := progress.NewBar(cmd.ErrOrStderr(), "Packaging "+video.Channel)
		_, err := packager.Run(cmd.Context(), packager.Options{
			Source: video.Source, Store: into, Channel: video.Channel,
			Codec: spec.Codec, MaxHeight: spec.MaxHeight, Renditions: spec.Renditions, Progress: bar.Set, Log: logger(cmd),
		})
		bar.Close()
		if err != nil {
			return fmt.Errorf("channel %s: %w", video.Channel, err)
		}
	}
	return nil
}
