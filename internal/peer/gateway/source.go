package gateway

import (
	"context"
	"errors"
	"fmt"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/feed"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/segment"
	"github.com/shoalvideo/shoal/internal/store"
)

// source is the hls.Source of one session.
type source struct {
	channel *peer.Channel
	// queue may be used only within locked.
	queue    queue
	locked   func(change func())
	counters func() engine.Counters
	stop     context.CancelFunc
	// ended is closed, after err is set, when the session has stopped.
	ended chan struct{}
	err   error
}

// queue is a feed of either kind.
type queue interface {
	Ask(*feed.Request)
	Withdraw(*feed.Request)
}

func newSource(channel *peer.Channel) *source {
	return &source{channel: channel, ended: make(chan struct{})}
}

func (s *source) running() bool {
	select {
	case <-s.ended:
		return false
	default:
		return true
	}
}

// Cells waits until the peer holds the cells or, for video, those of the layer that it plays the piece at.
func (s *source) Cells(ctx context.Context, piece int, cells []int) ([][]byte, error) {
	var track manifest.Track
	answered := make(chan [][]byte, 1)
	request := &feed.Request{Piece: piece, Cells: cells, Answer: func(cells []int, data [][]byte) {
		track = feed.TrackOf(s.channel.Manifest, cells)
		answered <- data
	}, Miss: func() { close(answered) }}
	s.locked(func() { s.queue.Ask(request) })
	select {
	case data, found := <-answered:
		if !found {
			return nil, fmt.Errorf("piece %d: %w", piece, store.ErrNotFound)
		}
		var err error
		if track.Kind == manifest.Video {
			data[0], err = segment.WithParameterSets(track, data[0])
		}
		return data, err
	case <-s.ended:
		return nil, asNotFound(s.err)
	case <-ctx.Done():
		s.locked(func() { s.queue.Withdraw(request) })
		return nil, ctx.Err()
	}
}

// File fetches subtitles, which are too small to be worth sharing.
func (s *source) File(ctx context.Context, path string) ([]byte, error) {
	data, err := s.channel.Get(ctx, path)
	return data, asNotFound(err)
}

func asNotFound(err error) error {
	if errors.Is(err, peer.ErrGone) {
		return fmt.Errorf("%w: %w", store.ErrNotFound, err)
	}
	return err
}
