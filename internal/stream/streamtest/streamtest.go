// Package streamtest publishes live channels of real, decodable video for tests, at almost no cost in CPU.
package streamtest

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"testing"
	"time"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
	"github.com/shoalvideo/shoal/internal/seal"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/stream"
)

// Options describes a stream. Its zero value is H.264 at 90 and 180 lines with AAC, in real time.
type Options struct {
	// VP9 adds a VP9 cube, with the H.264 as its fallback. The test must not be parallel, since it changes the PATH.
	VP9          bool
	NoAudio      bool
	Descriptions bool
	// Renditions, if set, replace the default two. Their rates are for pieces of 1 s.
	Renditions []ladder.Rendition

	// PieceDuration is 1 s by default. A shorter piece has the same frames, so its rate is higher.
	PieceDuration time.Duration
	// Pace is the real time between two pieces, PieceDuration by default.
	Pace time.Duration
	// Backlog is how many pieces are stored before Start returns. They are dated in the past.
	Backlog int
	// Paused leaves it to Add and Continue to store more.
	Paused bool

	// Rewind is 2 minutes by default.
	Rewind     time.Duration
	Recordings int
}

func (o Options) pieceDuration() time.Duration { return cmp.Or(o.PieceDuration, time.Second) }

// Stream is a live stream that goes on until the test ends, or its channel is replaced. It is safe for concurrent use.
type Stream struct {
	Channel  string
	Manifest *manifest.Manifest

	t     testing.TB
	store store.Store
	loop  *Loop
	pace  time.Duration

	mu     sync.Mutex
	writer *stream.Writer
	// at is when the next piece began.
	at                    time.Time
	paused, filler, ended bool
}

func config(s store.Store, channel string, o Options) stream.Config {
	return stream.Config{
		Store: s, Channel: channel, Secret: []byte("streamtest"), Rewind: cmp.Or(o.Rewind, 2*time.Minute), Recordings: o.Recordings, Descriptions: o.Descriptions,
	}
}

// OffAir publishes a live channel that has had no stream.
func OffAir(t testing.TB, s store.Store, channel string) {
	t.Helper()
	must(t, stream.OffAir(t.Context(), config(s, channel, Options{})))
}

// Start begins a new stream on a channel, and ends the one that it had.
func Start(t testing.TB, to store.Store, channel string, o Options) *Stream {
	t.Helper()
	s := &Stream{Channel: channel, t: t, store: to, loop: NewLoop(t, o), pace: cmp.Or(o.Pace, o.pieceDuration()), paused: o.Paused}
	var err error
	s.writer, err = stream.Begin(t.Context(), config(to, channel, o), s.loop.Ladder)
	must(t, err)
	s.Manifest = s.writer.Manifest()
	s.at = time.Now().Add(-time.Duration(o.Backlog) * s.pace)
	for range o.Backlog {
		must(t, s.put(t.Context()))
	}
	var running sync.WaitGroup
	running.Go(func() { s.run(t.Context()) })
	t.Cleanup(running.Wait)
	return s
}

func (s *Stream) run(ctx context.Context) {
	for {
		wait, err := s.step(ctx)
		if err != nil {
			if ctx.Err() == nil && !errors.Is(err, stream.ErrSuperseded) {
				s.t.Errorf("the stream on %s failed: %v", s.Channel, err)
			}
			return
		}
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return
		}
	}
}

// step stores the next piece if its last frame has come, and returns how long to wait.
func (s *Stream) step(ctx context.Context) (time.Duration, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.paused || s.ended {
		return s.pace, nil
	}
	if wait := time.Until(s.at.Add(s.pace)); wait > 0 {
		return wait, nil
	}
	return 0, s.put(ctx)
}

func (s *Stream) put(ctx context.Context) error {
	piece := stream.Piece{At: s.at, Filler: s.filler, Cells: s.loop.Cells(s.writer.Next())}
	s.at = s.at.Add(s.pace)
	return s.writer.Put(ctx, piece)
}

// Add stores so many pieces at once, dated so that the last has just ended.
func (s *Stream) Add(count int) {
	s.t.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.at = time.Now().Add(-time.Duration(count) * s.pace)
	for range count {
		must(s.t, s.put(s.t.Context()))
	}
}

// Next returns the number of the first piece that is not stored.
func (s *Stream) Next() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.writer.Next()
}

// Pause stops the pieces, as the death of the ingest does.
func (s *Stream) Pause() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.paused = true
}

// Continue has the next piece begin now. It has the next number and timestamp, as after a restart of the ingest.
func (s *Stream) Continue() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.paused {
		s.paused, s.at = false, time.Now()
	}
}

// SetFiller says whether the pieces from now on are marked as filler.
func (s *Stream) SetFiller(filler bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.filler = filler
}

// End ends the stream.
func (s *Stream) End() {
	s.t.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.ended = true
	must(s.t, s.writer.End(s.t.Context()))
}

// Path returns the URL path of something relative to the channel.
func (s *Stream) Path(relative string) string { return layout.ChannelPath(s.Channel) + relative }

// Seal reads a piece's seal from the store.
func (s *Stream) Seal(piece int) []byte {
	s.t.Helper()
	return s.read(layout.Seal(s.Manifest.Revision, piece))
}

// Blocks reads a piece's blocks from the store, by index.
func (s *Stream) Blocks(piece int) (blocks [][]byte) {
	s.t.Helper()
	m := s.Manifest
	sealed, err := seal.Open(m, s.Seal(piece))
	must(s.t, err)
	objects := map[string][]byte{}
	for _, block := range sealed.Blocks(m) {
		track := m.TrackOf(block)
		if objects[track] == nil {
			objects[track] = s.read(layout.Media(m.Revision, track, piece))
		}
		blocks = append(blocks, objects[track][block.Offset:][:block.Size:block.Size])
	}
	return blocks
}

func (s *Stream) read(path string) []byte {
	s.t.Helper()
	data, err := s.store.Get(s.t.Context(), layout.ChannelKey(s.Channel)+path)
	must(s.t, err)
	return data
}
