package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/ingest"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
	"github.com/shoalvideo/shoal/internal/packager/source"
	"github.com/shoalvideo/shoal/internal/standalone"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/token"
)

// lastWord is how long `serve` goes on after its streams have ended, so that players learn of that.
const lastWord = time.Second

// serveLiveFlags are the live channels of `serve`.
type serveLiveFlags struct {
	liveFlags
	channels []string
	store    string
	// madeKey is set if the user gave no stream key.
	madeKey string
}

func (f *serveLiveFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&f.channels, "live", nil, "a live channel, as `NAME[=URL]`, which pulls the URL or else takes a publisher (repeatable)")
	cmd.Flags().StringVar(&f.store, "live-store", "", "a directory for live streams and their recordings (default: one that is removed at exit)")
	f.liveFlags.add(cmd)
}

// listen opens the publishers' ports, and mounts the channels. It returns nil if there are none.
func (f *serveLiveFlags) listen(cmd *cobra.Command, spec ladder.Spec, scratch string, mounts standalone.Mounts) (*ingest.Ingest, error) {
	if len(f.channels) == 0 {
		return nil, nil
	}
	config := &f.config
	if config.Stream.Recordings > 0 && f.store == "" {
		return nil, errors.New("--keep-recordings needs --live-store, a directory to keep them in")
	}
	var err error
	if config.Stream.Store, err = store.NewDir(cmp.Or(f.store, scratch)); err != nil {
		return nil, err
	}
	for _, given := range f.channels {
		channel, err := f.parse(given)
		if err == nil {
			err = mounts.Add(channel.Name, standalone.Mount{Store: config.Stream.Store, Channel: channel.Name, Live: true})
		}
		if err == nil {
			err = refuseToReplace(cmd.Context(), config.Stream.Store, channel.Name)
		}
		if err != nil {
			return nil, err
		}
		config.Channels = append(config.Channels, channel)
	}
	if config.Key = f.key(); config.Key == nil {
		f.madeKey = token.New()
		config.Key = func() (string, error) { return f.madeKey, nil }
	}
	config.Stream.Secret = []byte(cmp.Or(os.Getenv(signingKeyVariable), token.New()))
	config.Ladder, config.EndOnStop, config.Log = spec, true, logger(cmd)
	live, err := ingest.Listen(cmd.Context(), *config)
	if err != nil {
		return nil, err
	}
	if err := live.Announce(cmd.Context()); err != nil {
		live.Close()
		return nil, err
	}
	return live, nil
}

func (f *serveLiveFlags) parse(given string) (channel ingest.Channel, err error) {
	if source.IsURL(given) {
		return channel, errors.New("a live channel that is pulled needs a name: --live NAME=URL")
	}
	name, location, pulled := strings.Cut(given, "=")
	if channel.Name = name; pulled {
		if channel.Pull, err = f.remote(location); err != nil {
			return channel, fmt.Errorf("channel %s: %w", name, err)
		}
	}
	return channel, layout.CheckChannel(name)
}

// refuseToReplace protects a packaged title in --live-store.
func refuseToReplace(ctx context.Context, s store.Store, name string) error {
	if m, err := catalog.Current(ctx, s, name); err == nil && m.Live == nil {
		return fmt.Errorf("--live-store has an on-demand title named %s, which the live channel would replace", name)
	}
	return nil
}

// printAddresses says where to publish a channel, if it takes a publisher. A key that the user gave stays secret.
func (f *serveLiveFlags) printAddresses(out io.Writer, live *ingest.Ingest, name string) {
	if !slices.Contains(f.config.Channels, ingest.Channel{Name: name}) {
		return
	}
	key := cmp.Or(f.madeKey, "KEY")
	rtmp, srt := live.Addresses()
	if rtmp != nil {
		fmt.Fprintf(out, "  RTMP    rtmp://%s/%s/%s\n", httpserver.HostPort(rtmp), name, key)
	}
	if srt != nil {
		fmt.Fprintf(out, "  SRT     srt://%s?streamid=%s/%s\n", httpserver.HostPort(srt), name, key)
	}
}

// serveBeside runs the ingest and the Swarm until ctx ends. The Swarm outlasts the streams.
func serveBeside(ctx context.Context, live *ingest.Ingest, serve func(context.Context) error) error {
	group, ctx := errgroup.WithContext(ctx)
	serving, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	group.Go(func() error { return serve(serving) })
	group.Go(func() error {
		err := live.Run(ctx)
		if slices.ContainsFunc(live.Stats().Channels, func(c stats.IngestChannel) bool { return c.Pieces > 0 }) {
			time.Sleep(lastWord)
		}
		stop()
		return err
	})
	return group.Wait()
}
