// Package ingest encodes live channels as their publishers send them, and stores them piece by piece.
//
// Each connection has a decoder of its own, which fits it to the stream's canvas. The encoders last as
// long as the stream. Between them a timeline holds the stream to the clock, and puts in filler while
// there is no publisher.
package ingest

import (
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"sync/atomic"
	"time"

	srt "github.com/datarhei/gosrt"
	"golang.org/x/sync/errgroup"
	"golang.org/x/time/rate"

	"github.com/shoalvideo/shoal/internal/ingest/input"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/stream"
)

// Refusals are logged up to this burst, and then one in each interval.
const (
	refusalBurst    = 5
	refusalInterval = 10 * time.Second
)

// Channel is a live channel, and where its video comes from.
type Channel struct {
	Name string
	// Pull is nil for a channel that waits for publishers.
	Pull *input.Remote
}

// Config describes an ingest.
type Config struct {
	Channels []Channel
	// Stream holds for every channel. Its Channel and Log are filled in.
	// With a ReconnectWindow of 0, a stream ends as soon as its publisher leaves.
	Stream stream.Config
	Ladder ladder.Spec

	// RTMPListen and SRTListen are opened unless they are empty, or every channel is pulled.
	RTMPListen, SRTListen string
	// Key is asked at each publish, so that the stream key can change.
	Key func() (string, error)

	// EndOnStop ends the open streams when the ingest stops. Otherwise the next ingest resumes them.
	EndOnStop bool
	Log       *slog.Logger
}

// Ingest serves some live channels from one pair of ports.
type Ingest struct {
	config   Config
	channels []*channel
	rtmp     net.Listener
	srt      srt.Listener

	refused    map[*input.Refusal]*atomic.Int64
	refusalLog *rate.Limiter
}

// Listen checks a configuration and opens its ports. The Ingest must be closed.
func Listen(ctx context.Context, config Config) (*Ingest, error) {
	config.Log = cmp.Or(config.Log, slog.New(slog.DiscardHandler))
	if err := errors.Join(config.Ladder.Check(), findPrograms(config.Ladder)); err != nil {
		return nil, err
	}
	in := &Ingest{config: config, refused: map[*input.Refusal]*atomic.Int64{}, refusalLog: rate.NewLimiter(rate.Every(refusalInterval), refusalBurst)}
	for _, refusal := range input.Refusals {
		in.refused[refusal] = new(atomic.Int64)
	}
	for _, described := range config.Channels {
		c := newChannel(config, described)
		if err := c.config.Check(); err != nil {
			return nil, err
		}
		in.channels = append(in.channels, c)
	}
	if slices.ContainsFunc(config.Channels, func(c Channel) bool { return c.Pull == nil }) {
		if err := in.listen(ctx); err != nil {
			in.Close()
			return nil, err
		}
	}
	return in, nil
}

func findPrograms(spec ladder.Spec) error {
	programs := []string{ffmpeg.FFmpeg, ffmpeg.FFprobe}
	if spec.Codec == manifest.CodecVP9SVC {
		programs = append(programs, ffmpeg.VP9Helper)
	}
	for _, program := range programs {
		if _, err := ffmpeg.Find(program); err != nil {
			return err
		}
	}
	return nil
}

func (in *Ingest) listen(ctx context.Context) error {
	rtmpAddress, srtAddress := in.config.RTMPListen, in.config.SRTListen
	if rtmpAddress == "" && srtAddress == "" {
		return errors.New("with neither RTMP nor SRT, nobody could publish")
	}
	_, err := in.key()
	if err == nil && rtmpAddress != "" {
		if in.rtmp, err = new(net.ListenConfig).Listen(ctx, "tcp", rtmpAddress); err != nil {
			return fmt.Errorf("cannot listen on %s for RTMP: %w", rtmpAddress, err)
		}
	}
	if err == nil && srtAddress != "" {
		in.srt, err = input.ListenSRT(srtAddress)
	}
	return err
}

// Addresses returns where publishers connect. One is nil if its port is not open.
func (in *Ingest) Addresses() (rtmpAddress, srtAddress net.Addr) {
	if in.rtmp != nil {
		rtmpAddress = in.rtmp.Addr()
	}
	if in.srt != nil {
		srtAddress = in.srt.Addr()
	}
	return rtmpAddress, srtAddress
}

// Close closes the ports, if Run has not.
func (in *Ingest) Close() {
	if in.rtmp != nil {
		_ = in.rtmp.Close()
	}
	if in.srt != nil {
		in.srt.Close()
	}
}

// Announce makes the channels known to the store now. Run does so in its own time.
func (in *Ingest) Announce(ctx context.Context) error {
	for _, c := range in.channels {
		if err := stream.OffAir(ctx, c.config); err != nil {
			return fmt.Errorf("channel %s: %w", c.config.Channel, err)
		}
	}
	return nil
}

// Run serves the channels until ctx ends. It fails only if a port does, or another ingest takes a channel.
func (in *Ingest) Run(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	admit := func(name, key string, feed *input.Feed) *input.Refusal { return in.admit(ctx, name, key, feed) }
	if in.rtmp != nil {
		group.Go(func() error {
			input.ServeRTMP(ctx, in.rtmp, admit)
			return nil
		})
	}
	if in.srt != nil {
		group.Go(func() error { return input.ServeSRT(ctx, in.srt, admit) })
	}
	for _, c := range in.channels {
		group.Go(func() error {
			err := c.run(ctx)
			if err == nil && in.config.EndOnStop {
				err = c.end(ctx)
			}
			return err
		})
	}
	err := group.Wait()
	for _, c := range in.channels {
		c.door.probing.Wait()
	}
	return err
}

func (in *Ingest) key() (string, error) {
	key, err := in.config.Key()
	if err != nil {
		return "", err
	}
	return key, input.CheckKey(key)
}

func (in *Ingest) admit(ctx context.Context, name, key string, feed *input.Feed) *input.Refusal {
	// The name of an unknown channel is not logged: it may be the key, in the wrong place.
	log, refusal := in.config.Log, input.UnknownChannel
	if at := slices.IndexFunc(in.channels, func(c *channel) bool { return c.config.Channel == name && c.pull == nil }); at >= 0 {
		c := in.channels[at]
		log = c.log
		switch wanted, err := in.key(); {
		case err != nil:
			log, refusal = log.With("error", err), input.KeyUnreadable
		case !sameKey(key, wanted) && !sameKey(key, "/"+wanted): // An encoder's server URL may end with a slash.
			refusal = input.WrongKey
		case !c.door.enter(ctx, feed):
			refusal = input.Busy
		default:
			return nil
		}
	}
	in.refused[refusal].Add(1)
	if in.refusalLog.Allow() {
		log.Warn("refused a publisher", "why", refusal.Text, "protocol", feed.Protocol, "from", feed.Peer)
	}
	return refusal
}

// sameKey takes a time that tells nothing of either key, not even its length.
func sameKey(a, b string) bool {
	hashA, hashB := sha256.Sum256([]byte(a)), sha256.Sum256([]byte(b))
	return subtle.ConstantTimeCompare(hashA[:], hashB[:]) == 1
}

// Ready fails until every channel is in the store. It does not depend on a publisher.
func (in *Ingest) Ready(context.Context) error {
	for _, c := range in.channels {
		if !c.opened.Load() {
			return fmt.Errorf("channel %s is not in the store yet", c.config.Channel)
		}
	}
	return nil
}

// Stats returns the ingest's account.
func (in *Ingest) Stats() stats.Ingest {
	report := stats.Ingest{Refused: map[string]int64{}}
	for refusal, count := range in.refused {
		report.Refused[refusal.Reason] = count.Load()
	}
	for _, c := range in.channels {
		report.Channels = append(report.Channels, c.account.read())
	}
	return report
}
