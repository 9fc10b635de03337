// Package decode turns one publisher's feed into raw frames of a stream's size and rate, and AAC.
package decode

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"time"

	"github.com/shoalvideo/shoal/internal/ingest/input"
	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
)

const (
	// A feed that starts with a key frame shows what it has in a glance. Any other takes until the next one.
	glance, stare = time.Second, 12 * time.Second
	probeTimeout  = 45 * time.Second
	probeBytes    = 32 << 20
)

// Source is a feed whose tracks are known.
type Source struct {
	Feed  *input.Feed
	Video *ffmpeg.Stream
	// Audio is nil if there is no sound.
	Audio *ffmpeg.Stream

	// head is what probing took from the feed, and examined how much of its time.
	head     [][]byte
	examined time.Duration
}

// Probe reads the start of a feed, and keeps it for the decoder.
func Probe(ctx context.Context, feed *input.Feed) (*Source, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, probeTimeout, fmt.Errorf("no video was found in %v", probeTimeout))
	defer cancel()
	s := &Source{Feed: feed}
	for _, s.examined = range []time.Duration{glance, stare} {
		info, err := ffmpeg.ProbeFed(ctx, func(w io.Writer) { s.send(ctx, w, true) }, s.inputArgs()...)
		if err != nil {
			return nil, fmt.Errorf("what it sends cannot be read as video: %w", err)
		}
		if s.choose(info) {
			break
		}
	}
	switch {
	case s.Video == nil:
		return nil, errors.New("it sends no video")
	case s.Video.Width*s.Video.Height == 0:
		return nil, fmt.Errorf("its video cannot be decoded (codec %q), or had no key frame in %v", s.Video.Codec, stare)
	}
	return s, ladder.CheckSource(s.Video)
}

// choose takes the best video and the first sound. It reports whether a longer look could find no more.
func (s *Source) choose(info *ffmpeg.Info) bool {
	s.Video, s.Audio = nil, nil
	audio := false
	for i := range info.Streams {
		stream := &info.Streams[i]
		if stream.Type == "video" && (s.Video == nil || stream.Outranks(s.Video)) {
			s.Video = stream
		}
		if audio = audio || stream.Type == "audio"; s.Audio == nil && stream.HasSound() {
			s.Audio = stream
		}
	}
	return s.Video != nil && s.Video.Width > 0 && s.Video.PixelFormat != "" && audio == (s.Audio != nil)
}

// inputArgs name the demuxer, so that a feed cannot pose as a playlist, and allow it nothing but the pipe.
func (s *Source) inputArgs() []string {
	return []string{
		"-analyzeduration", strconv.FormatInt(s.examined.Microseconds(), 10), "-probesize", strconv.Itoa(probeBytes),
		"-max_pixels", strconv.Itoa(ladder.MaxDecodedPixels), "-protocol_whitelist", "pipe", "-f", s.Feed.Format, "-i", "pipe:0",
	}
}

// send writes the feed from its start, until it ends or a write fails. With keep, it can be sent again.
func (s *Source) send(ctx context.Context, w io.Writer, keep bool) {
	for _, chunk := range s.head {
		if _, err := w.Write(chunk); err != nil {
			return
		}
	}
	if !keep {
		s.head = nil
	}
	for sent := 0; !keep || sent < 2*probeBytes; {
		chunk := s.Feed.Next(ctx)
		if chunk == nil {
			return
		}
		if keep {
			s.head, sent = append(s.head, chunk), sent+len(chunk)
		}
		if _, err := w.Write(chunk); err != nil {
			return
		}
	}
}
