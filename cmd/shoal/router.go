package main

import (
	"errors"
	"fmt"
	"net/netip"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/metrics"
	"github.com/shoalvideo/shoal/internal/router"
	"github.com/shoalvideo/shoal/internal/router/allocation"
)

func init() { commands = append(commands, newRouterCommand) }

func newRouterCommand() *cobra.Command {
	const tokenVariable = "SHOAL_ROUTER_TOKEN"
	config := router.Config{CacheSize: 1 << 30}
	var listen, internalListen string
	var subnets []string
	cmd := &cobra.Command{
		Use:   "router --name NAME --upstream BASE_URL --advertise-url URL --uplink RATE --cache-dir DIR [--subnet CIDR]...",
		Short: "Serve a site's viewers through one cache and one shared link",
		Long: "Serve a site's viewers through one cache and one shared link. With the Swarm's router token in\n" +
			tokenVariable + ", the router announces itself, and the trackers send it the peers in its subnets.",
		GroupID: groupRoles,
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			for _, text := range subnets {
				subnet, err := netip.ParsePrefix(text)
				if err != nil {
					return fmt.Errorf("--subnet %q is not a CIDR prefix, such as 10.20.0.0/16", text)
				}
				config.Subnets = append(config.Subnets, subnet)
			}
			config.Token, config.Log = os.Getenv(tokenVariable), logger(cmd)
			r, err := router.New(config)
			if err != nil {
				return err
			}
			public, err := httpserver.Listen(cmd.Context(), listen)
			if err != nil {
				return err
			}
			m := metrics.New("router")
			m.Router(r.Stats)
			group, ctx := errgroup.WithContext(cmd.Context())
			if internalListen != "" {
				internal, err := httpserver.Listen(ctx, internalListen)
				if err != nil {
					return errors.Join(err, public.Close())
				}
				group.Go(func() error { return httpserver.Serve(ctx, internal, m.Internal(r.InternalHandler())) })
			}
			config.Log.Info("router started", "public", public.Addr(), "uplink", config.Uplink)
			if config.Token == "" {
				config.Log.Warn(tokenVariable + " is not set, so the trackers will send no viewers here")
			} else {
				go r.Report(ctx)
			}
			group.Go(func() error { return httpserver.Serve(ctx, public, m.Public(r.Handler())) })
			return group.Wait()
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&config.Name, "name", "", "the router's name, unique in its Swarm")
	flags.StringVar(&config.Upstream, "upstream", "", "the Swarm's base URL")
	flags.StringVar(&config.URL, "advertise-url", "", "the base URL at which viewers reach this router")
	flags.StringSliceVar(&subnets, "subnet", nil, "a CIDR prefix that holds the site's viewers; may be repeated")
	flags.Var(&config.Uplink, "uplink", "cap on what is fetched from the Swarm")
	flags.TextVar(&config.Policy, "policy", allocation.Weighted,
		"the `POLICY` by which a congested link is shared: Weighted or Strict, or for comparison FIFO or DiffServ")
	flags.Float64Var(&config.TemporalWeight, "temporal-weight", allocation.DefaultTemporalWeight,
		"how much a block's deadline counts against its layer, from 0 to 1")
	flags.StringVar(&config.CacheDir, "cache-dir", "", "the directory for cached blocks")
	flags.Var(&config.CacheSize, "cache-size", "disk space for cached blocks")
	flags.StringVar(&listen, "listen", "127.0.0.1:8080", "address for viewers")
	flags.StringVar(&internalListen, "internal-listen", "", "address for probes and metrics, if any; do not expose it")
	for _, name := range []string{"name", "upstream", "advertise-url", "uplink", "cache-dir"} {
		cobra.CheckErr(cmd.MarkFlagRequired(name))
	}
	return cmd
}
