package gateway

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/feed/livefeed"
	"github.com/shoalvideo/shoal/internal/hls"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/titles"
)

const (
	// followInterval is how often a live channel that has no stream is asked for one.
	followInterval = 2 * time.Second
	// afterglow is how long a stream that has ended is served after the last request for it.
	afterglow = 30 * time.Second
	// listInterval is how often a playlist that waits for a new stream to be due looks again.
	listInterval = 100 * time.Millisecond
	// headTimeout bounds how long a playlist waits for the first word of a stream.
	headTimeout = 10 * time.Second
)

// liveSource is the source of a live stream.
type liveSource struct {
	*source
	session *peer.LiveSession
	// placed is closed when the engine has a head.
	placed chan struct{}
	place  sync.Once

	// These are guarded by the session's lock.
	feed  *livefeed.Feed
	asked time.Duration
}

func (g *Gateway) joinLive(channel *peer.Channel) *revision {
	m := channel.Manifest
	s := &liveSource{source: newSource(channel), feed: livefeed.New(m, titles.Ordinary), placed: make(chan struct{})}
	s.session = peer.NewLiveSession(channel, peer.LiveConfig{
		Ladder: titles.Ordinary, Engine: g.config.Live, MaxHeight: g.config.Engine.Device.Height, Private: g.config.Private,
		Uplink: g.uplink, Drive: s.drive, Log: g.config.Log,
	})
	s.queue = s.feed
	s.locked = func(change func()) {
		s.session.Update(func(now time.Duration, _ peer.LiveState) {
			s.asked = now
			change()
		})
	}
	s.counters = func() (counters engine.Counters) {
		s.session.Update(func(_ time.Duration, state peer.LiveState) { counters = state.Counters() })
		return counters
	}
	levels := s.session.Stream.Levels
	r := g.start(s.source, s.session.Run, levels[len(levels)-1].Video)
	r.handler.Window, r.live = s.window, s
	return r
}

func (s *liveSource) drive(now time.Duration, state peer.LiveState) {
	s.feed.Drive(now, state.Engine, state.Read)
	head, known := state.Head()
	if known {
		s.place.Do(func() { close(s.placed) })
	}
	if head.State == manifest.Ended && now >= max(s.asked, state.Due(head.Next))+afterglow {
		s.stop()
	}
}

// over reports whether the stream is known to have ended.
func (s *liveSource) over() (over bool) {
	s.session.Update(func(_ time.Duration, state peer.LiveState) {
		head, _ := state.Head()
		over = head.State == manifest.Ended
	})
	return over
}

func (s *liveSource) awaitHead(ctx context.Context) (err error) {
	select {
	case <-s.placed:
		return nil
	case <-s.ended:
		return asNotFound(s.err)
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(headTimeout):
		s.session.Update(func(_ time.Duration, state peer.LiveState) { err = state.ServerError() })
		return fmt.Errorf("no transmitter has said how far the stream has come: %w", cmp.Or(err, context.DeadlineExceeded))
	}
}

// window gives no delay, since the feed has already held the newest pieces back.
func (s *liveSource) window(ctx context.Context) (window hls.Window, err error) {
	if err := s.awaitHead(ctx); err != nil {
		return window, err
	}
	for listed := false; ; {
		s.session.Update(func(now time.Duration, state peer.LiveState) { window.Head, listed = s.feed.Window(now, state.Engine) })
		if listed || !s.running() {
			break
		}
		select {
		case <-ctx.Done():
			return window, ctx.Err()
		case <-time.After(listInterval):
		}
	}
	if window.Head.State != manifest.Ended && !s.running() {
		return window, asNotFound(s.err)
	}
	return window, nil
}

// followLive joins each new stream of a live channel as it begins, so that the peer is in the mesh before a player comes.
func (g *Gateway) followLive(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(followInterval):
		}
		if r := g.revisionFor(""); r.offAir() || r.live != nil && !r.running() {
			if err := g.follow(ctx); err != nil {
				g.config.Log.Debug("no new stream", "error", err)
			}
		}
	}
}
