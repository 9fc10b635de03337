package ingest

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/ingest/decode"
	"github.com/shoalvideo/shoal/internal/ingest/input"
	"github.com/shoalvideo/shoal/internal/ingest/timeline"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/stream"
)

const (
	// offAirInterval is how often an idle channel checks that the store still has it.
	offAirInterval = 30 * time.Second
	failurePause   = time.Second
	endTimeout     = 20 * time.Second

	firstPullPause, maxPullPause = time.Second, 10 * time.Second
	warningInterval              = time.Minute
)

// channel runs one stream after another.
type channel struct {
	config  stream.Config
	spec    ladder.Spec
	pull    *input.Remote
	log     *slog.Logger
	door    door
	account account
	opened  atomic.Bool
}

func newChannel(config Config, described Channel) *channel {
	c := &channel{config: config.Stream, spec: config.Ladder, pull: described.Pull, log: config.Log.With("channel", described.Name)}
	c.config.Channel, c.config.Log, c.account.figures.Name = described.Name, c.log, described.Name
	c.door.log, c.door.sources = c.log, make(chan *decode.Source)
	return c
}

// run goes on from what the store has after any failure, as a restarted ingest would.
func (c *channel) run(ctx context.Context) error {
	var pulling sync.WaitGroup
	defer pulling.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	if c.pull != nil {
		pulling.Go(func() { c.keepPulling(ctx) })
	}
	for {
		err := c.resume(ctx)
		for err == nil {
			err = c.begin(ctx)
		}
		if ctx.Err() != nil {
			return nil
		}
		if errors.Is(err, stream.ErrSuperseded) {
			return fmt.Errorf("channel %s: %w", c.config.Channel, err)
		}
		c.log.Error("the stream failed; starting again", "error", err)
		c.account.note(func(s *stats.IngestChannel) { s.Failures++ })
		sleep(ctx, failurePause)
	}
}

// resume carries the store's open stream, if it has one, to its end.
func (c *channel) resume(ctx context.Context) error {
	writer, err := stream.Resume(ctx, c.config)
	if writer == nil {
		return err
	}
	m := writer.Manifest()
	plan, err := ladder.NewLive(c.spec, canvasOf(m))
	if err != nil {
		return err
	}
	described, err := describe(ctx, plan)
	if err != nil {
		return err
	}
	if !sameLadder(described, m) {
		c.log.Info("ending the open stream, since the encoders have changed", "revision", m.Revision)
		return writer.End(ctx)
	}
	head, err := catalog.Head(ctx, c.config.Store, c.config.Channel, m.Revision)
	if err != nil {
		return err
	}
	c.log.Info("the stream resumes", "revision", m.Revision, "piece", writer.Next())
	c.opened.Store(true)
	return c.broadcast(ctx, plan, writer, timeline.Resume(plan.FrameRate, time.UnixMilli(head.NextAt), time.Now()), nil)
}

// begin waits for a publisher, and carries its stream to its end.
func (c *channel) begin(ctx context.Context) error {
	if err := stream.OffAir(ctx, c.config); err != nil {
		return err
	}
	c.opened.Store(true)
	var source *decode.Source
	select {
	case source = <-c.door.sources:
	case <-time.After(offAirInterval):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
	err := c.beginWith(ctx, source)
	if err != nil {
		source.Feed.Drop(errStreamFailed)
	}
	return err
}

func (c *channel) beginWith(ctx context.Context, source *decode.Source) error {
	canvas, err := ladder.CanvasFor(c.spec, source.Video)
	if err != nil {
		return err
	}
	plan, err := ladder.NewLive(c.spec, canvas)
	if err != nil {
		return err
	}
	first, err := c.welcome(ctx, source, plan)
	if err != nil {
		return err
	}
	defer first.leave()
	described, err := describe(ctx, plan)
	if err != nil || !first.AwaitFrame() {
		return err
	}
	writer, err := stream.Begin(ctx, c.config, described)
	if err != nil {
		return err
	}
	c.log.Info("a stream begins", "revision", writer.Manifest().Revision,
		"size", fmt.Sprintf("%dx%d", canvas.Width, canvas.Height), "frameRate", fmt.Sprintf("%.4g", canvas.FrameRate))
	return c.broadcast(ctx, plan, writer, timeline.Begin(plan.FrameRate, source.Feed.Opened, time.Now()), first)
}

// end ends the open stream, after ctx has.
func (c *channel) end(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), endTimeout)
	defer cancel()
	writer, err := stream.Resume(ctx, c.config)
	if writer == nil {
		return err
	}
	return writer.End(ctx)
}

func (c *channel) keepPulling(ctx context.Context) {
	warning := rate.Sometimes{First: 3, Interval: warningInterval}
	for pause := firstPullPause; ctx.Err() == nil; pause = min(2*pause, maxPullPause) {
		began := time.Now()
		// The feed before has ended, so the door is open.
		err := c.pull.Pull(ctx, func(feed *input.Feed) { c.door.enter(ctx, feed) })
		if time.Since(began) > warningInterval {
			pause = firstPullPause
		}
		if ctx.Err() == nil {
			warning.Do(func() { c.log.Warn("cannot pull the source; trying again", "error", err) })
			c.account.note(func(s *stats.IngestChannel) { s.PullFailures++ })
		}
		sleep(ctx, pause)
	}
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}
