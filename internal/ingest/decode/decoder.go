package decode

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"sync"
	"time"

	"github.com/shoalvideo/shoal/internal/packager/encode"
	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
)

const (
	// Each thread but the first holds back a frame.
	maxThreads = 4
	// blindLimit frees the channel of a publisher that sends bytes, but no picture.
	blindLimit = 40 * time.Second
)

// Decoder is the process that decodes one source. Picture and sound count from the same instant,
// so frame n goes with the sound at n frames' time.
type Decoder struct {
	// Frames is closed when the process has ended. Each frame is paid for with a call of Recycle.
	Frames <-chan []byte
	Sound  *Sound

	spare   chan []byte
	cancel  context.CancelCauseFunc
	started chan struct{}
	done    chan struct{}
	err     error
}

// Start decodes a source until its feed ends. If the decoder ends first, it drops the feed.
func Start(ctx context.Context, s *Source, plan *ladder.Plan) (*Decoder, error) {
	args := append([]string{"-threads", strconv.Itoa(min(encode.Threads(), maxThreads))}, s.inputArgs()...)
	args = append(append(args, "-map", s.Video.Specifier()), plan.RawOutputArgs(plan.FilterFor(s.Video))...)
	if s.Audio != nil {
		args = append(append(args, "-map", s.Audio.Specifier()), ladder.AudioArgs()...)
		args = append(append(args, "-aac_coder", "fast"), encode.FLVOutput(1)...)
	}
	ctx, cancel := context.WithCancelCause(ctx)
	process, err := ffmpeg.Start(ctx, ffmpeg.FFmpeg, 2, args...)
	if err != nil {
		cancel(err)
		return nil, err
	}
	frames := make(chan []byte)
	d := &Decoder{Frames: frames, spare: make(chan []byte, 2), cancel: cancel, started: make(chan struct{}), done: make(chan struct{})}
	for range cap(d.spare) {
		d.spare <- make([]byte, plan.Top.FrameSize())
	}

	var feeder, readers sync.WaitGroup
	feeder.Go(func() {
		s.send(ctx, process.Input, false)
		_ = process.Input.Close()
	})
	readers.Go(func() { d.readFrames(ctx, process.Outputs[0], frames) })
	if s.Audio != nil {
		d.Sound = newSound()
		readers.Go(func() {
			defer d.Sound.end()
			if err := encode.ReadAudio(process.Outputs[1], d.Sound.add); err != nil {
				cancel(err)
			}
		})
	}
	go func() {
		readers.Wait()
		if err := process.Wait(); err != nil {
			s.Feed.Drop(fmt.Errorf("decoding: %w", err))
		}
		s.Feed.Drop(errors.New("the decoder ended"))
		cancel(nil)
		feeder.Wait()
		d.err = s.Feed.Err()
		close(frames)
		close(d.done)
	}()
	return d, nil
}

func (d *Decoder) readFrames(ctx context.Context, decoded io.Reader, frames chan<- []byte) {
	blind := time.AfterFunc(blindLimit, func() { d.cancel(fmt.Errorf("no picture came in %v", blindLimit)) })
	defer blind.Stop()
	start := sync.OnceFunc(func() { close(d.started) })
	for {
		var frame []byte
		select {
		case frame = <-d.spare:
		case <-ctx.Done():
			return
		}
		blind.Reset(blindLimit)
		if _, err := io.ReadFull(decoded, frame); err != nil {
			return // The process's exit status tells why.
		}
		blind.Stop()
		start()
		select {
		case frames <- frame:
		case <-ctx.Done():
			return
		}
	}
}

// Recycle hands over a buffer of a frame's size, which need not be the one that was received.
func (d *Decoder) Recycle(frame []byte) { d.spare <- frame }

// AwaitFrame waits until the first frame is at hand, and reports false if there will be none.
func (d *Decoder) AwaitFrame() bool {
	select {
	case <-d.started:
		return true
	case <-d.done:
		return false
	}
}

// Stop ends the process if it still runs, and returns why the feed ended.
func (d *Decoder) Stop() error {
	d.cancel(errors.New("the stream stopped"))
	<-d.done
	return d.err
}
