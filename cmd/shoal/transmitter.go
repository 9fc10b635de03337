package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/membership"
	"github.com/shoalvideo/shoal/internal/metrics"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/tracker"
	"github.com/shoalvideo/shoal/internal/transmitter"
)

func init() { commands = append(commands, newTransmitterCommand) }

// transmitterRetryFor is short, because a viewer is waiting and will ask again.
const transmitterRetryFor = 3 * time.Second

const dashboardUsage = "serve the dashboard at /, and the figures and the list of channels under /api/"

type transmitterFlags struct {
	dashboard               bool
	config                  transmitter.Config
	store, trackers         string
	transmitters, advertise string
	listen, internalListen  string
	shutdownDelay           time.Duration
}

func newTransmitterCommand() *cobra.Command {
	f := transmitterFlags{config: transmitter.Config{Bandwidth: 1e9, CacheSize: transmitter.DefaultCacheSize}}
	cmd := &cobra.Command{
		Use:     "transmitter --store STORE",
		Short:   "Serve a store's channels to viewers, through a cache and a capped uplink",
		GroupID: groupRoles,
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.store, "store", "", storeUsage)
	flags.StringVar(&f.listen, "listen", "127.0.0.1:8080", "address for viewers")
	flags.StringVar(&f.internalListen, "internal-listen", "127.0.0.1:9090", "address for the other roles and the metrics; do not expose it")
	flags.Var(&f.config.Bandwidth, "bandwidth", "cap on all that is sent to viewers")
	flags.Var(&f.config.CacheSize, "cache-size", "memory for cached video")
	flags.StringVar(&f.trackers, "trackers", "", "HOST:PORT that resolves to the trackers; without it, viewers do not share")
	flags.StringVar(&f.transmitters, "transmitters", "", "HOST:PORT that resolves to the ready transmitters' internal addresses; without it, this one sends every multicast loop")
	flags.StringVar(&f.advertise, "advertise", "127.0.0.1", "this transmitter's IP address, as --transmitters resolves to it")
	multicastFlags(cmd, &f.config.Loops.Multicast)
	flags.BoolVar(&f.dashboard, "dashboard", true, dashboardUsage)
	flags.DurationVar(&f.shutdownDelay, "shutdown-delay", 5*time.Second, "how long to go on serving after a signal, while traffic moves away")
	cobra.CheckErr(cmd.MarkFlagRequired("store"))
	return cmd
}

func (f *transmitterFlags) setUpLoops() error {
	network := &f.config.Loops
	if network.Multicast.TTL == 0 {
		return errors.New("--multicast-ttl must be above zero")
	}
	if f.transmitters != "" {
		if err := membership.Check(f.transmitters); err != nil {
			return fmt.Errorf("--transmitters: %w", err)
		}
		ip := net.ParseIP(f.advertise)
		_, port, err := net.SplitHostPort(f.internalListen)
		if ip == nil || err != nil {
			return errors.New("--transmitters needs an IP address in --advertise and a port in --internal-listen")
		}
		network.Self, network.Members = net.JoinHostPort(ip.String(), port), membership.NewGroup(f.transmitters).Lookup
	}
	return network.Multicast.Check()
}

func (f *transmitterFlags) run(cmd *cobra.Command) error {
	if f.config.Bandwidth <= 0 || f.config.CacheSize <= 0 {
		return errors.New("--bandwidth and --cache-size must be above zero")
	}
	if err := f.setUpLoops(); err != nil {
		return err
	}
	options := storeOptions()
	options.RetryFor = transmitterRetryFor
	s, err := store.Open(f.store, options)
	if err != nil {
		return err
	}
	log, m := logger(cmd), metrics.New("transmitter")
	f.config.Store, f.config.StoreToken, f.config.Log, f.config.NoDashboard = m.Store(s), options.Token, log, !f.dashboard
	if f.trackers != "" {
		f.config.Tracker = tracker.NewProxy(f.trackers, log)
	}
	t := transmitter.New(f.config)
	m.Transmitter(t.Account)
	m.Loops(t.Loops)

	public, err := httpserver.Listen(cmd.Context(), f.listen)
	if err != nil {
		return err
	}
	internal, err := httpserver.Listen(cmd.Context(), f.internalListen)
	if err != nil {
		return errors.Join(err, public.Close())
	}
	log.Info("transmitter started", "public", public.Addr(), "internal", internal.Addr(), "bandwidth", f.config.Bandwidth)

	// The trackers read its egress until the last response has gone.
	serving, stop := context.WithCancel(context.WithoutCancel(cmd.Context()))
	group, wanted := errgroup.WithContext(cmd.Context())
	group.Go(func() error { return httpserver.Serve(serving, internal, m.Internal(t.InternalHandler())) })
	// Its loops go on while it drains, until the others have seen it leave.
	group.Go(func() error { t.Loop(serving); return nil })
	group.Go(func() error { t.Preload(wanted); return nil })
	group.Go(func() error {
		defer stop()
		return t.Serve(wanted, public, m.Public(t.Handler()), f.shutdownDelay)
	})
	return group.Wait()
}
