package main

import (
	"errors"
	"fmt"
	"net"
	"os"

	"github.com/pion/stun/v4"
	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/membership"
	"github.com/shoalvideo/shoal/internal/tracker"
	"github.com/shoalvideo/shoal/internal/wire"
)

func init() { commands = append(commands, newTrackerCommand) }

func newTrackerCommand() *cobra.Command {
	var listen, internalListen, advertise, trackers, transmitters string
	cmd := &cobra.Command{
		Use:     "tracker",
		Short:   "Introduce peers to each other and sum their demand",
		Long:    "Introduce peers to each other and sum their demand.\n\nRouters are admitted with the token in SHOAL_ROUTER_TOKEN.",
		GroupID: groupRoles,
		Args:    cobra.NoArgs,
	}
	flags := cmd.Flags()
	flags.StringVar(&listen, "listen", "127.0.0.1:8080", "address for viewers and routers")
	flags.StringVar(&internalListen, "internal-listen", "127.0.0.1:9090", "address for transmitters and other trackers")
	flags.StringVar(&advertise, "advertise", "127.0.0.1", "this tracker's IP address, as --trackers resolves to it")
	flags.StringVar(&trackers, "trackers", "", "internal HOST:PORT of all trackers, separated by commas (default: this one alone)")
	flags.StringVar(&transmitters, "transmitters", "", "internal HOST:PORT of all transmitters, separated by commas")
	_ = cmd.MarkFlagRequired("transmitters")
	trackerConfig := trackerFlags(cmd)

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		config, err := trackerConfig()
		if err != nil {
			return err
		}
		if err := membership.Check(transmitters); err != nil {
			return fmt.Errorf("--transmitters: %w", err)
		}
		config.Transmitters = tracker.PollTransmitters(membership.NewGroup(transmitters).Members)
		if trackers != "" {
			if err := membership.Check(trackers); err != nil {
				return fmt.Errorf("--trackers: %w", err)
			}
			ip := net.ParseIP(advertise)
			_, port, err := net.SplitHostPort(internalListen)
			if ip == nil || err != nil {
				return errors.New("--trackers needs an IP address in --advertise and a port in --internal-listen")
			}
			config.Self = net.JoinHostPort(ip.String(), port)
			config.Trackers = membership.NewGroup(trackers).Members
		}

		t := tracker.New(config)
		config.Log.Info("tracker starting", "listen", listen, "internal", internalListen)
		group, ctx := errgroup.WithContext(cmd.Context())
		group.Go(func() error { t.Run(ctx); return nil })
		group.Go(func() error { return httpserver.ListenAndServe(ctx, listen, t.Handler()) })
		group.Go(func() error { return httpserver.ListenAndServe(ctx, internalListen, t.InternalHandler()) })
		return group.Wait()
	}
	return cmd
}

// trackerFlags adds the flags that every command with a tracker in it has.
func trackerFlags(cmd *cobra.Command) func() (tracker.Config, error) {
	model := modelFlags(cmd)
	iceURLs := cmd.Flags().StringArray("ice-server", nil, "STUN server for peers, as stun:HOST:PORT (repeatable; default: none)")
	return func() (tracker.Config, error) {
		config := tracker.Config{RouterToken: os.Getenv("SHOAL_ROUTER_TOKEN"), Log: logger(cmd)}
		for _, url := range *iceURLs {
			uri, err := stun.ParseURI(url)
			if err != nil || uri.Scheme != stun.SchemeTypeSTUN && uri.Scheme != stun.SchemeTypeSTUNS {
				return config, fmt.Errorf("--ice-server %q is not of the form stun:HOST:PORT", url)
			}
			config.ICEServers = append(config.ICEServers, wire.ICEServer{URLs: []string{url}})
		}
		var err error
		config.Model, err = model()
		return config, err
	}
}
