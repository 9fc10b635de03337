package main

import (
	"errors"
	"fmt"
	"net"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/shoalvideo/shoal/internal/forwarded"
	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/membership"
	"github.com/shoalvideo/shoal/internal/metrics"
	"github.com/shoalvideo/shoal/internal/nat"
	"github.com/shoalvideo/shoal/internal/tracker"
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
		config, stopSTUN, err := trackerConfig()
		if err != nil {
			return err
		}
		defer stopSTUN()
		if err := membership.Check(transmitters); err != nil {
			return fmt.Errorf("--transmitters: %w", err)
		}
		members := membership.NewGroup(transmitters).Members
		config.Transmitters, config.Sharing = tracker.PollTransmitters(members), tracker.AskTransmitters(members)
		config.Plans = tracker.ReadPlans(members)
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

		t, m := tracker.New(config), metrics.New("tracker")
		m.Tracker(t.Stats, t.Traffic)
		config.Log.Info("tracker starting", "listen", listen, "internal", internalListen)
		group, ctx := errgroup.WithContext(cmd.Context())
		group.Go(func() error { t.Run(ctx); return nil })
		group.Go(func() error { return httpserver.ListenAndServe(ctx, listen, m.Public(t.Handler())) })
		group.Go(func() error { return httpserver.ListenAndServe(ctx, internalListen, m.Internal(t.InternalHandler())) })
		return group.Wait()
	}
	return cmd
}

// trackerSetup checks a tracker's flags, and starts its STUN service if it has one.
type trackerSetup func() (config tracker.Config, stopSTUN func(), err error)

// trackerFlags adds the flags that every command with a tracker in it has.
func trackerFlags(cmd *cobra.Command) trackerSetup {
	model, flags := modelFlags(cmd), cmd.Flags()
	iceServers := flags.StringArray("ice-server", nil, "`SERVER` for peers, as stun:HOST:PORT or turn:HOST:PORT,secret-file=PATH (repeatable; default: none)")
	stunListen := flags.String("stun-listen", "", "UDP `ADDRESS` at which to answer STUN, such as :3478 (default: none)")
	stunAddress := flags.String("stun-address", "", "`HOST:PORT` at which peers reach --stun-listen (default: its port, on the host in the Swarm's URL)")
	proxies := flags.StringSlice("trusted-proxy", nil, "`CIDR` of proxies whose X-Forwarded-For is believed (repeatable; default: none)")
	return func() (config tracker.Config, _ func(), err error) {
		config = tracker.Config{RouterToken: os.Getenv("SHOAL_ROUTER_TOKEN"), Log: logger(cmd)}
		if config.Model, err = model(); err != nil {
			return config, nil, err
		}
		if config.TrustedProxies, err = forwarded.ParseProxies(*proxies); err != nil {
			return config, nil, fmt.Errorf("--trusted-proxy: %w", err)
		}
		if *stunAddress != "" && (*stunListen == "" || config.ICEServers.Add("stun:"+*stunAddress) != nil) {
			return config, nil, errors.New("--stun-address must be HOST:PORT, and needs --stun-listen")
		}
		for _, spec := range *iceServers {
			if err := config.ICEServers.Add(spec); err != nil {
				return config, nil, fmt.Errorf("--ice-server: %w", err)
			}
		}
		if *stunListen == "" {
			return config, func() {}, nil
		}
		service, err := nat.ListenSTUN(cmd.Context(), *stunListen)
		if err != nil {
			return config, nil, err
		}
		if *stunAddress == "" {
			config.ICEServers.STUNPort = service.Port
		}
		return config, func() { _ = service.Close() }, nil
	}
}
