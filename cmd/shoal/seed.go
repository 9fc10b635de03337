package main

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/shoalvideo/shoal/internal/blockcache"
	"github.com/shoalvideo/shoal/internal/httpserver"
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
		statsURL                 string
	)
	cmd := &cobra.Command{
		Use:     "seed BASE_URL --cache-dir DIR",
		Short:   "Hold the channels that are most short of supply, and upload them to viewers",
		GroupID: groupRoles,
		Args:    cobra.ExactArgs(1),
	}
	flags := cmd.Flags()
	flags.Var(&uplink, "uplink", "cap on all that is sent to viewers")
	flags.StringVar(&cacheDir, "cache-dir", "", "directory for the blocks")
	flags.Var(&cacheSize, "cache-size", "the most that the directory may hold")
	flags.StringVar(&internalListen, "internal-listen", "127.0.0.1:9090", "address for health checks")
	flags.StringVar(&statsURL, "stats-url", "", "`URL` of a tracker's /api/v1/stats, for a Swarm whose dashboard is off (default: under BASE_URL)")
	cobra.CheckErr(cmd.MarkFlagRequired("cache-dir"))

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		swarm, err := peer.ParseBaseURL(args[0])
		if err = errors.Join(err, checkUplink(uplink)); err != nil {
			return err
		}
		if _, err := peer.ParseBaseURL(statsURL); statsURL != "" && err != nil {
			return fmt.Errorf("--stats-url: %w", err)
		}
		cache, err := blockcache.Open(cacheDir, int64(cacheSize))
		if err != nil {
			return err
		}
		// Small blocks take more of a disk than their size.
		space := int64(cacheSize) / 4 * 3
		mux := http.NewServeMux()
		httpserver.Health(mux, nil)
		group, ctx := errgroup.WithContext(cmd.Context())
		group.Go(func() error { return httpserver.ListenAndServe(ctx, internalListen, mux) })
		group.Go(func() error {
			seed.Run(ctx, seed.Config{Swarm: swarm, StatsURL: statsURL, Uplink: float64(uplink), Cache: cache, Space: space, Log: logger(cmd)})
			return nil
		})
		return group.Wait()
	}
	return cmd
}
