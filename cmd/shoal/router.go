package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/loops"
	"github.com/shoalvideo/shoal/internal/metrics"
	"github.com/shoalvideo/shoal/internal/router"
	"github.com/shoalvideo/shoal/internal/router/allocation"
	"github.com/shoalvideo/shoal/internal/stats"
)

func init() { commands = append(commands, newRouterCommand) }

const routerTokenVariable = "SHOAL_ROUTER_TOKEN"

func newRouterCommand() *cobra.Command {
	config := router.Config{CacheSize: 1 << 30}
	var listen, internalListen string
	var subnets []string
	var managed bool
	cmd := &cobra.Command{
		Use:   "router --name NAME --upstream BASE_URL --cache-dir DIR (--managed | --advertise-url URL --uplink RATE [--subnet CIDR]...)",
		Short: "Serve a site's viewers through one cache and one shared link",
		Long: "Serve a site's viewers through one cache and one shared link. With the Swarm's router token in\n" +
			routerTokenVariable + ", the router announces itself, and the trackers send it the peers in its subnets.\n" +
			"It then also takes the place in the mesh that the MediaRouter of its name has.",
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
			config.Token, config.Log = os.Getenv(routerTokenVariable), logger(cmd)
			r, err := newSiteRouter(cmd.Context(), config, managed)
			if cmd.Context().Err() != nil {
				return nil //nolint:nilerr // It was told to stop while it waited for its settings.
			}
			if err != nil {
				return err
			}
			return runRouter(cmd.Context(), r, config, listen, internalListen)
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
	flags.BoolVar(&managed, "managed", false, "take the URL, subnets, uplink, priority and cache size from the external MediaRouter of this name")
	for _, name := range []string{"name", "upstream", "cache-dir"} {
		cobra.CheckErr(cmd.MarkFlagRequired(name))
	}
	cmd.MarkFlagsOneRequired("managed", "advertise-url")
	cmd.MarkFlagsOneRequired("managed", "uplink")
	for _, name := range []string{"advertise-url", "subnet", "uplink", "policy", "temporal-weight", "cache-size"} {
		cmd.MarkFlagsMutuallyExclusive("managed", name)
	}
	return cmd
}

// siteRouter is a router, managed or not.
type siteRouter interface {
	Handler() http.Handler
	Stats() stats.Router
	Airings() loops.RelayAccount
	Run(ctx context.Context) error
}

func newSiteRouter(ctx context.Context, config router.Config, managed bool) (siteRouter, error) {
	switch {
	case !managed:
		return router.New(config)
	case config.Token == "":
		return nil, errors.New("--managed needs the Swarm's router token in " + routerTokenVariable)
	}
	return router.NewManaged(ctx, config)
}

func runRouter(ctx context.Context, r siteRouter, config router.Config, listen, internalListen string) error {
	public, err := httpserver.Listen(ctx, listen)
	if err != nil {
		return err
	}
	m := metrics.New("router")
	m.Router(r.Stats)
	m.Airings(r.Airings)
	group, ctx := errgroup.WithContext(ctx)
	if internalListen != "" {
		internal, err := httpserver.Listen(ctx, internalListen)
		if err != nil {
			return errors.Join(err, public.Close())
		}
		group.Go(func() error { return httpserver.Serve(ctx, internal, m.Internal(router.InternalHandler())) })
	}
	config.Log.Info("router started", "public", public.Addr())
	if config.Token == "" {
		config.Log.Warn(routerTokenVariable + " is not set, so the trackers will send no viewers here")
	} else {
		group.Go(func() error { return r.Run(ctx) })
	}
	group.Go(func() error { return httpserver.Serve(ctx, public, m.Public(r.Handler())) })
	return group.Wait()
}
