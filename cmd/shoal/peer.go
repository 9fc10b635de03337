package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/loops/multicast"
	"github.com/shoalvideo/shoal/internal/peer/gateway"
	"github.com/shoalvideo/shoal/internal/respond"
	"github.com/shoalvideo/shoal/internal/units"
	"github.com/shoalvideo/shoal/internal/wire"
)

func init() { commands = append(commands, newPeerCommand) }

func newPeerCommand() *cobra.Command {
	config := gateway.Config{Live: live.DefaultConfig()}
	cacheSize := units.Size(mesh.DefaultConfig().CacheSize)
	var listen string
	cmd := &cobra.Command{
		Use:     "peer CHANNEL_URL",
		Short:   "Join a channel's swarm and serve it as local HLS for any player",
		Example: "  shoal peer http://video.example/channels/film/ &\n  ffplay http://127.0.0.1:8081/index.m3u8",
		GroupID: groupTools,
		Args:    cobra.ExactArgs(1),
	}
	cmd.Flags().StringVar(&listen, "listen", "127.0.0.1:8081", "address for the player")
	cmd.Flags().Var(&cacheSize, "cache-size", "memory for on-demand video that has been played and can be passed on")
	readViewer := viewerFlags(cmd, &config.Private, &config.Multicast)

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		var err error
		if config.Engine, err = readViewer(); err != nil {
			return err
		}
		config.ChannelURL, config.Engine.CacheSize, config.Log = args[0], int64(cacheSize), logger(cmd)
		listener, err := httpserver.Listen(cmd.Context(), listen)
		if err != nil {
			return err
		}
		g, err := gateway.Open(cmd.Context(), config)
		if err != nil {
			return errors.Join(err, listener.Close())
		}
		defer g.Close()
		// Closing first ends the requests that wait for blocks, which would hold up the shutdown.
		context.AfterFunc(cmd.Context(), g.Close)

		mux := http.NewServeMux()
		httpserver.Health(mux, nil)
		mux.Handle("/", respond.AnyOrigin(g))
		fmt.Fprintf(cmd.OutOrStdout(), "Open %s/%s in a player\n", httpserver.URL(listener), layout.Playlist)
		if g.OffAir(cmd.Context()) {
			fmt.Fprintln(cmd.OutOrStdout(), "The channel is off air; the peer joins when a stream begins")
		}
		err = httpserver.Serve(cmd.Context(), listener, mux)
		c := g.Counters()
		if c.FromLoops > 0 {
			fmt.Fprintf(cmd.OutOrStdout(), "%s by broadcast, ", units.Size(c.FromLoops))
		}
		fmt.Fprintf(cmd.OutOrStdout(), "%s from peers, %s from servers, %s passed on\n",
			units.Size(c.FromPeers), units.Size(c.FromServers), units.Size(c.Uploaded))
		return err
	}
	return cmd
}

// viewerFlags adds the flags that describe a viewer's device.
func viewerFlags(cmd *cobra.Command, private *bool, network *multicast.Options) func() (mesh.Config, error) {
	config := mesh.DefaultConfig()
	uplink := units.Rate(config.Uplink)
	cmd.Flags().Var(&uplink, "uplink", "cap on what a viewer sends to other peers; 0 shares nothing")
	cmd.Flags().BoolVar(private, "private", false, "play from servers alone, and never be shown to another peer")
	cmd.Flags().IntVar(&config.Device.Height, "max-height", 0, "largest picture to play, as its shorter side (default: any)")
	cmd.Flags().Func("layer", "play only the layer `D,T` of a title: its size and its frame rate, each counted from 0", func(text string) error {
		return pinLayer(&config.Device, text)
	})
	cmd.MarkFlagsMutuallyExclusive("layer", "max-height")
	multicastFlags(cmd, network)
	return func() (mesh.Config, error) {
		if err := network.Check(); err != nil {
			return config, err
		}
		switch config.Uplink = float64(uplink); {
		case config.Device.Height < 0:
			return config, errors.New("--max-height must not be negative")
		case uplink == 0:
			return config, nil
		}
		return config, checkUplink(uplink)
	}
}

func pinLayer(device *layer.Device, text string) error {
	size, rate, _ := strings.Cut(text, ",")
	d, sizeErr := strconv.Atoi(size)
	t, rateErr := strconv.Atoi(rate)
	if sizeErr != nil || rateErr != nil || d < 0 || t < 0 {
		return errors.New("it must be two numbers from 0, as in 1,2")
	}
	device.Lowest, device.Highest = layer.Position{D: d, T: t}, &layer.Position{D: d, T: t}
	return nil
}

func checkUplink(uplink units.Rate) error {
	const minUplink units.Rate = 1e3
	if uplink < minUplink || uplink > wire.MaxUplink {
		return fmt.Errorf("--uplink must be from %s to %s, not %s", minUplink, units.Rate(wire.MaxUplink), uplink)
	}
	return nil
}
