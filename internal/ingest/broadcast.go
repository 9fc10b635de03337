package ingest

import (
	"context"
	"errors"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/shoalvideo/shoal/internal/ingest/decode"
	"github.com/shoalvideo/shoal/internal/ingest/timeline"
	"github.com/shoalvideo/shoal/internal/packager/encode"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/stream"
)

// stopGrace is how long a stopped ingest has to store what it has been sent.
const stopGrace = 1500 * time.Millisecond

// errStreamFailed is what a publisher is told. The cause is for the log.
var errStreamFailed = errors.New("the ingest cannot encode or store the stream")

// broadcast feeds one stream's encoders. One goroutine owns it.
type broadcast struct {
	*channel
	plan      *ladder.Plan
	clock     *timeline.Timeline
	encoder   *encode.Video
	assembler *assembler

	// publisher is nil while there is none. seen is when one last gave a frame.
	publisher *publisher
	seen      time.Time
	// picture is the last one that was shown.
	picture []byte
	// open has the frames of the piece under way.
	open []slot

	overloaded, slowSource, fastSource rate.Sometimes
}

// broadcast runs a stream until it ends, fails, or ctx ends. Only in the first case is the error nil.
func (c *channel) broadcast(ctx context.Context, plan *ladder.Plan, writer *stream.Writer, clock *timeline.Timeline, first *publisher) error {
	work, fail := context.WithCancelCause(context.WithoutCancel(ctx))
	defer fail(nil)
	defer context.AfterFunc(ctx, func() {
		sleep(work, stopGrace)
		fail(ctx.Err())
	})()

	b := &broadcast{channel: c, plan: plan, clock: clock, publisher: first, seen: writer.PublisherSeen(), picture: black(plan.Top)}
	b.overloaded.Interval, b.slowSource.Interval, b.fastSource.Interval = warningInterval, warningInterval, warningInterval
	b.assembler = newAssembler(work, plan, writer.Next(), &c.account)
	b.encoder = encode.NewVideo(plan, writer.Next(), b.assembler.addVideo, fail)
	var stages sync.WaitGroup
	stages.Go(b.assembler.run)
	stages.Go(func() {
		if err := b.assembler.store(writer); err != nil {
			fail(err)
		}
	})
	if err := b.run(ctx, work); err != nil {
		fail(err)
	}
	b.encoder.Drain()
	b.assembler.finish()
	stages.Wait()
	c.account.note(func(s *stats.IngestChannel) { s.Lag, s.Queued = 0, 0 })

	if err := errors.Join(context.Cause(work), ctx.Err()); err != nil {
		return err
	}
	c.log.Info("the stream ends, since it has no publisher", "revision", writer.Manifest().Revision, "pieces", writer.Next())
	return writer.End(ctx)
}

// run encodes whole pieces until the stream is over or ctx ends. work ends on a failure.
func (b *broadcast) run(ctx, work context.Context) error {
	defer b.dismiss()
	if err := b.encoder.Start(work); err != nil {
		return err
	}
	timer := time.NewTimer(0)
	defer timer.Stop()
	for ctx.Err() == nil && (b.publisher != nil || time.Since(b.seen) < b.config.ReconnectWindow) {
		timer.Reset(b.clock.Wait(time.Now()))
		if err := b.step(ctx, work, timer.C); err != nil {
			return err
		}
	}
	for len(b.open) > 0 {
		if err := b.fill(); err != nil {
			return err
		}
	}
	return b.encoder.Finish()
}

func (b *broadcast) step(ctx, work context.Context, due <-chan time.Time) (err error) {
	var frames <-chan []byte
	var sources <-chan *decode.Source
	if b.publisher != nil {
		frames = b.publisher.Frames
	} else {
		sources = b.door.sources
	}
	select {
	case source := <-sources:
		b.publisher, err = b.welcome(ctx, source, b.plan)
	case frame, more := <-frames:
		if more {
			return b.take(frame)
		}
		b.dismiss()
	case <-due:
		if b.clock.Fill(time.Now()) {
			return b.fill()
		}
	case <-ctx.Done():
	case <-work.Done():
		err = context.Cause(work)
	}
	return err
}

func (b *broadcast) dismiss() {
	if b.publisher != nil {
		b.publisher.leave()
		b.publisher = nil
		b.clock.Left()
	}
}

// take deals with the publisher's next frame.
func (b *broadcast) take(frame []byte) error {
	p := b.publisher
	from := slot{real: true, sound: p.Sound, frame: p.frames}
	p.frames++
	b.seen = time.Now()
	filler, use := b.clock.Frame(b.seen)
	if filler > 0 {
		b.slowSource.Do(func() {
			b.log.Warn("video comes slower than real time, so filler makes up for it: check the publisher's uplink, and the CPU at both ends")
		})
	}
	for range filler {
		if err := b.fill(); err != nil {
			return err
		}
	}
	if use == timeline.Repeat && len(b.open) == 0 {
		use = timeline.Show // A key frame costs as much either way, and the picture must not freeze for good.
	}
	if use == timeline.Show {
		b.picture, frame = frame, b.picture
	}
	p.Recycle(frame)

	switch use {
	case timeline.Show:
		b.account.note(func(s *stats.IngestChannel) { s.Shown++ })
	case timeline.Early:
		b.account.note(func(s *stats.IngestChannel) { s.Early++ })
		// More than a stall or a late start can explain.
		if p.early++; p.early > b.plan.Frames(2*timeline.MaxGap.Seconds()) && p.early > p.frames/4 {
			b.fastSource.Do(func() {
				b.log.Warn("video comes faster than real time, so some is left out: to publish a file, give ffmpeg -re")
			})
		}
		return nil
	case timeline.Repeat:
		b.account.note(func(s *stats.IngestChannel) { s.Overloaded++ })
	case timeline.Skip:
		b.account.note(func(s *stats.IngestChannel) { s.Overloaded++ })
		return nil
	}
	return b.encode(from)
}

func (b *broadcast) fill() error {
	b.account.note(func(s *stats.IngestChannel) { s.Filler++ })
	return b.encode(slot{})
}

// encode gives the stream's next place to the picture.
func (b *broadcast) encode(from slot) error {
	began := time.Now()
	lag := b.clock.Lag(began)
	b.account.note(func(s *stats.IngestChannel) { s.Lag = lag })
	if b.clock.Overloaded(began) {
		b.overloaded.Do(func() {
			b.log.Warn("the encoders are too slow for real time, so pictures are left out: give the ingest more CPU, or a smaller ladder",
				"lag", lag.Round(time.Millisecond))
		})
	}
	if b.open = append(b.open, from); len(b.open) == b.plan.PieceFrames {
		before := time.Duration(b.plan.Seconds(len(b.open)-1) * float64(time.Second))
		b.assembler.addDraft(draft{slots: b.open, at: began.Add(-lag - before), closed: began})
		b.open = nil
	}
	err := b.encoder.Encode(b.picture)
	now := time.Now()
	b.clock.Encoded(now, now.Sub(began))
	return err
}
