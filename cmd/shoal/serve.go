package main

import (
	"errors"
	"fmt"
	"maps"
	"net"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/metrics"
	"github.com/shoalvideo/shoal/internal/packager"
	"github.com/shoalvideo/shoal/internal/progress"
	"github.com/shoalvideo/shoal/internal/standalone"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/transmitter"
)

func init() { commands = append(commands, newServeCommand) }

type serveFlags struct {
	listen      string
	internal    string
	packaging   packager.Options
	settings    settingsFlags
	dashboard   bool
	transmitter transmitter.Config
	tracker     trackerSetup
}

func newServeCommand() *cobra.Command {
	f := serveFlags{transmitter: transmitter.Config{Bandwidth: 1e9}}
	cmd := &cobra.Command{
		Use:   "serve [NAME=]SRC...",
		Short: "Package videos and serve them with a tracker, with no cluster",
		Long: `Package videos and serve them with a tracker, with no cluster.

SRC is a video's path or URL, or a directory that "shoal package" wrote. NAME defaults to its base name
without the extension. A directory with several channels serves them all, or the one that NAME picks.`,
		Example: "  shoal serve film.mp4 trailer=https://example.com/t.mov",
		GroupID: groupTools,
		Args:    cobra.MinimumNArgs(1),
		RunE:    f.run,
	}
	flags := cmd.Flags()
	flags.StringVar(&f.listen, "listen", "127.0.0.1:8080", "address for viewers")
	flags.StringVar(&f.internal, "internal-listen", "", "address for /metrics (default: none)")
	flags.Var(&f.transmitter.Bandwidth, "bandwidth", "cap on all that is sent to viewers")
	flags.StringVar(&f.packaging.Codec, "codec", manifest.CodecH264, "the ladder: h264 or vp9-svc")
	flags.IntVar(&f.packaging.MaxHeight, "max-height", 0, "the most lines on the picture's shorter side (default 1080)")
	flags.BoolVar(&f.dashboard, "dashboard", true, dashboardUsage)
	f.settings.add(cmd)
	f.tracker = trackerFlags(cmd)
	return cmd
}

func (f *serveFlags) run(cmd *cobra.Command, args []string) error {
	trackerConfig, stopSTUN, err := f.tracker()
	if err != nil {
		return err
	}
	defer stopSTUN()
	if f.transmitter.Bandwidth <= 0 {
		return errors.New("--bandwidth must be above zero")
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
	mounts, err := f.prepare(cmd, args, scratch)
	if err != nil {
		return err
	}

	for _, name := range slices.Sorted(maps.Keys(mounts)) {
		url := httpserver.URL(listener) + layout.ChannelPath(name)
		fmt.Fprintf(cmd.OutOrStdout(), "%s\n  Player  %s\n  HLS     %s%s\n", name, url, url, layout.Playlist)
	}
	if f.dashboard {
		fmt.Fprintf(cmd.OutOrStdout(), "Dashboard %s/\n", httpserver.URL(listener))
	}
	f.transmitter.Store, f.transmitter.Log, f.transmitter.NoDashboard = mounts, trackerConfig.Log, !f.dashboard
	swarm := standalone.New(f.transmitter, trackerConfig)
	if internal == nil {
		return swarm.Serve(cmd.Context(), listener)
	}
	fmt.Fprintf(cmd.OutOrStdout(), "Metrics   %s%s\n", httpserver.URL(internal), metrics.Path)
	return swarm.ServeWithMetrics(cmd.Context(), listener, internal)
}

// prepare packages into scratch whatever is not packaged yet.
func (f *serveFlags) prepare(cmd *cobra.Command, args []string, scratch string) (standalone.Mounts, error) {
	options := f.packaging
	var err error
	if options.Store, err = store.NewDir(scratch); err != nil {
		return nil, err
	}
	mounts, videos, err := standalone.Resolve(cmd.Context(), args, options.Store)
	if err != nil {
		return nil, err
	}
	if f.transmitter.Adjust, err = f.settings.adjustment(cmd, slices.Collect(maps.Keys(mounts))); err != nil {
		return nil, err
	}
	for _, video := range videos {
		bar := progress.NewBar(cmd.ErrOrStderr(), "Packaging "+video.Channel)
		options.Source, options.Channel, options.Progress, options.Log = video.Source, video.Channel, bar.Set, logger(cmd)
		_, err := packager.Run(cmd.Context(), options)
		bar.Close()
		if err != nil {
			return nil, fmt.Errorf("channel %s: %w", video.Channel, err)
		}
	}
	return mounts, nil
}
