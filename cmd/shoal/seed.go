package main

import (
	"errors"
	"fmt"
	"net"
	"net/http"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/shoalvideo/shoal/internal/blockcache"
	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/metrics"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/peer/seed"
	"github.com/shoalvideo/shoal/internal/units"
)

func init() { commands = append(commands, newSeedCommand) }

func newSeedCommand() *cobra.Command {
	var (
		uplink                   units.Rate = 100e6
		cacheSize                units.Size = 4 << 30
		cacheDir, internalListen string
		statsURL, transmitters   string
	)
	cmd := &cobra.Command{
		Use:     "seed BASE_URL --cache-dir DIR",
		Short:   "Hold the channels that are reserved or most short of supply, and upload them to viewers",
		GroupID: groupRoles,
		Args:    cobra.ExactArgs(1),
	}
	flags := cmd.Flags()
	flags.Var(&uplink, "uplink", "cap on all that is sent to viewers")
	flags.StringVar(&cacheDir, "cache-dir", "", "directory for the blocks")
	flags.Var(&cacheSize, "cache-size", "the most that the directory may hold")
	flags.StringVar(&internalListen, "internal-listen", "127.0.0.1:9090", "address for health checks and the metrics")
	flags.StringVar(&statsURL, "stats-url", "", "`URL` of a tracker's /api/v1/stats, for a Swarm whose dashboard is off (default: under BASE_URL)")
	flags.StringVar(&transmitters, "transmitters", "", "internal `HOST:PORT` of the transmitters, who tell of reservations (default: none are pre-loaded)")
	cobra.CheckErr(cmd.MarkFlagRequired("cache-dir"))

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		swarm, err := peer.ParseBaseURL(args[0])
		if err = errors.Join(err, checkUplink(uplink)); err != nil {
			return err
		}
		if _, err := peer.ParseBaseURL(statsURL); statsURL != "" && err != nil {
			return fmt.Errorf("--stats-url: %w", err)
		}
		// Small blocks take more of a disk than their size.
		config := seed.Config{Swarm: swarm, StatsURL: statsURL, Uplink: float64(uplink), Space: int64(cacheSize) / 4 * 3, Log: logger(cmd)}
		if transmitters != "" {
			if _, _, err := net.SplitHostPort(transmitters); err != nil {
				return fmt.Errorf("--transmitters: %q is not HOST:PORT", transmitters)
			}
			config.TransmitterURL = "http://" + transmitters
		}
		if config.Cache, err = blockcache.Open(cacheDir, int64(cacheSize)); err != nil {
			return err
		}
		listener, err := httpserver.Listen(cmd.Context(), internalListen)
		if err != nil {
			return err
		}
		config.Log.Info("seeder started", "internal", listener.Addr(), "uplink", uplink)
		seeder, m := seed.New(config), metrics.New("peer")
		m.Seeder(seeder.Account)
		mux := http.NewServeMux()
		httpserver.Health(mux, nil)
		group, ctx := errgroup.WithContext(cmd.Context())
		group.Go(func() error { return httpserver.Serve(ctx, listener, m.Internal(mux)) })
		group.Go(func() error { seeder.Run(ctx); return nil })
		return group.Wait()
	}
	return cmd
}
