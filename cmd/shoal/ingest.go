package main

import (
	"fmt"
	"net/http"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/ingest"
	"github.com/shoalvideo/shoal/internal/metrics"
)

func init() { commands = append(commands, newIngestCommand) }

type ingestFlags struct {
	live                     liveFlags
	ladder                   ladderFlags
	store, channel, internal string
	pull                     bool
}

func newIngestCommand() *cobra.Command {
	var f ingestFlags
	cmd := &cobra.Command{
		Use:   "ingest --store STORE --channel NAME",
		Short: "Encode a live channel as it is published",
		Long: `Encode a live channel as it is published, and store it piece by piece.

Publish to rtmp://HOST:1935/NAME/KEY or srt://HOST:9000?streamid=NAME/KEY. The key is in ` + streamKeyVariable + `
or --stream-key-file. With --pull, the video comes from the URL in ` + sourceVariable + ` instead.

` + signingKeyVariable + ` is the secret that pieces are signed with. A stopped ingest leaves its stream open, and the
next one that has the same secret and ladder goes on with it.`,
		GroupID: groupRoles,
		Args:    cobra.NoArgs,
		RunE:    f.run,
	}
	flags := cmd.Flags()
	flags.StringVar(&f.store, "store", "", storeUsage)
	flags.StringVar(&f.channel, "channel", "", "the channel's name")
	flags.BoolVar(&f.pull, "pull", false, "pull the http(s), rtmp(s) or srt URL in "+sourceVariable+", and take no publishers")
	flags.StringVar(&f.live.config.Stream.Fingerprint, "fingerprint", "", "a name for the source and ladder; a stream that has another is not resumed")
	flags.StringVar(&f.internal, "internal-listen", "127.0.0.1:9090", "address of the probes and the metrics; do not expose it")
	f.live.add(cmd)
	f.ladder.add(cmd)
	cobra.CheckErr(cmd.MarkFlagRequired("store"))
	cobra.CheckErr(cmd.MarkFlagRequired("channel"))
	return cmd
}

func (f *ingestFlags) run(cmd *cobra.Command, _ []string) error {
	config, err := f.resolve()
	if err != nil {
		return err
	}
	m := metrics.New("ingest")
	config.Log, config.Stream.Store = logger(cmd), m.Store(config.Stream.Store)
	live, err := ingest.Listen(cmd.Context(), config)
	if err != nil {
		return err
	}
	defer live.Close()
	internal, err := httpserver.Listen(cmd.Context(), f.internal)
	if err != nil {
		return err
	}
	m.Ingest(live.Stats)
	mux := http.NewServeMux()
	httpserver.Health(mux, live.Ready)
	rtmp, srt := live.Addresses()
	config.Log.Info("ingest started", "channel", f.channel, "rtmp", rtmp, "srt", srt, "internal", internal.Addr())

	group, ctx := errgroup.WithContext(cmd.Context())
	group.Go(func() error { return httpserver.Serve(ctx, internal, m.Internal(mux)) })
	group.Go(func() error { return live.Run(ctx) })
	return group.Wait()
}

// resolve completes the configuration from the flags and the environment.
func (f *ingestFlags) resolve() (config ingest.Config, err error) {
	config = f.live.config
	channel := ingest.Channel{Name: f.channel}
	switch location := os.Getenv(sourceVariable); {
	case f.pull && location == "":
		return config, fmt.Errorf("%s is not set: it holds the URL that --pull reads", sourceVariable)
	case f.pull:
		if channel.Pull, err = f.live.remote(location); err != nil {
			return config, err
		}
	default:
		if config.Key = f.live.key(); config.Key == nil {
			return config, fmt.Errorf("there is no stream key, so anybody could publish: set %s or --stream-key-file", streamKeyVariable)
		}
	}
	config.Channels = []ingest.Channel{channel}
	if config.Stream.Secret = []byte(os.Getenv(signingKeyVariable)); len(config.Stream.Secret) == 0 {
		return config, fmt.Errorf("%s is not set: it holds the secret that pieces are signed with", signingKeyVariable)
	}
	if config.Ladder, err = f.ladder.spec(); err != nil {
		return config, err
	}
	config.Stream.Store, err = openStore(f.store)
	return config, err
}
