// Package input takes live video from publishers, by RTMP and SRT, or pulls it from a URL.
// Whatever the protocol, the result is a Feed of FLV or MPEG-TS.
package input

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync/atomic"
	"time"
)

// The formats of a feed, as ffmpeg names its demuxers. Both mend jumps in their timestamps.
const (
	FLV    = "live_flv"
	MPEGTS = "mpegts"
)

const (
	// SilenceLimit is how long a publisher may send nothing.
	SilenceLimit = 10 * time.Second

	// A feed holds at most 32 MiB, and then makes its sender wait.
	maxChunks = 2048
	chunkSize = 16 << 10
)

// ErrLeft is the end of a feed whose sender closed it.
var ErrLeft = errors.New("it disconnected")

// Feed is the bytes of one connection.
type Feed struct {
	// Protocol and Peer are for logs, and hold no secret.
	Protocol, Peer string
	Format         string
	Opened         time.Time

	ctx    context.Context
	cancel context.CancelCauseFunc
	chunks chan []byte
	// heard is when the sender last wrote, as a time since Opened, or -1 while it is made to wait.
	heard atomic.Int64
}

func newFeed(ctx context.Context, protocol, peer, format string) *Feed {
	f := &Feed{Protocol: protocol, Peer: peer, Format: format, Opened: time.Now(), chunks: make(chan []byte, maxChunks)}
	f.ctx, f.cancel = context.WithCancelCause(ctx)
	return f
}

// Next returns the next bytes, or nil once ctx has ended, or the feed has and all of it is read.
func (f *Feed) Next(ctx context.Context) []byte {
	select {
	case chunk := <-f.chunks:
		return chunk
	case <-ctx.Done():
		return nil
	}
}

// Drop hangs up on the sender, and tells it why if the protocol can.
func (f *Feed) Drop(cause error) { f.cancel(cause) }

// Err says why the feed has ended, and is nil until then.
func (f *Feed) Err() error { return context.Cause(f.ctx) }

// Quiet is how long the sender has sent nothing.
func (f *Feed) Quiet() time.Duration {
	heard := f.heard.Load()
	if heard < 0 {
		return 0
	}
	return time.Since(f.Opened) - time.Duration(heard)
}

// fill runs send until it fails, the feed is dropped, or nothing comes for the time of patience.
// interrupt must make send return. It does not run after fill has returned.
func (f *Feed) fill(patience time.Duration, interrupt func(), send func(io.Writer) error) {
	defer close(f.chunks)
	interrupted := make(chan struct{})
	disarm := context.AfterFunc(f.ctx, func() {
		defer close(interrupted)
		interrupt()
	})
	silence := time.AfterFunc(patience, func() { f.Drop(fmt.Errorf("it sent nothing for %v", patience)) })
	defer silence.Stop()
	err := send(writerFunc(func(data []byte) (int, error) {
		silence.Stop()
		f.heard.Store(-1)
		for chunk := range slices.Chunk(data, chunkSize) {
			select {
			case f.chunks <- slices.Clone(chunk):
			case <-f.ctx.Done():
				return 0, f.Err()
			}
		}
		f.heard.Store(int64(time.Since(f.Opened)))
		silence.Reset(patience)
		return len(data), nil
	}))
	if !disarm() {
		<-interrupted
	}
	if err == nil || errors.Is(err, io.EOF) {
		err = ErrLeft
	}
	f.Drop(err)
}

// fillFrom fills the feed from a connection, and closes that.
func (f *Feed) fillFrom(conn io.ReadCloser) {
	defer conn.Close()
	f.fill(SilenceLimit, func() { _ = conn.Close() }, func(w io.Writer) error {
		_, err := io.Copy(w, conn)
		return err
	})
}

// abandon ends a feed that will not be filled.
func (f *Feed) abandon(cause error) {
	f.Drop(cause)
	close(f.chunks)
}

type writerFunc func([]byte) (int, error)

func (w writerFunc) Write(data []byte) (int, error) { return w(data) }
