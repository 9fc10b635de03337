// Package livepeer is a page's delivery mode for live streams. It is pure. It stands apart from
// package browser so that the module for on-demand titles need not carry it.
package livepeer

import (
	"errors"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/browser"
	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/feed"
	"github.com/shoalvideo/shoal/internal/feed/livefeed"
	"github.com/shoalvideo/shoal/internal/host"
	"github.com/shoalvideo/shoal/internal/host/livehost"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/onair"
)

type mode struct {
	*live.Engine
	manifest *manifest.Manifest
	stream   live.Stream
	delay    time.Duration
	feed     *livefeed.Feed
	world    browser.World
	shown    manifest.Head
}

// Open is browser.Peer.Open for a live stream.
func Open(now time.Duration, s browser.Setup) (*host.Host, browser.Mode, error) {
	m := s.Host.Manifest
	if m.Live == nil || m.OffAir() {
		return nil, nil, errors.New("this engine plays only live streams")
	}
	l := &mode{manifest: m, stream: onair.Stream(m, s.Ladder), delay: s.Settings.Delay(), feed: livefeed.New(m, s.Ladder), world: s.World}
	config := live.DefaultConfig()
	config.Delay, config.Uplink, config.Limits = l.delay, s.Opening.Preferences.UploadRate(), l.bound(config.Limits, s.Opening.Preferences)
	l.feed.Skip(min(max(s.Opening.Next, 0), manifest.MaxLivePiece))
	h, e := livehost.New(now, s.Host, config, l.stream, s.World)
	l.Engine = e
	return h, l, nil
}

// bound changes only the levels: the other limits are the host's. It sets no bound for a cell that no level has.
func (l *mode) bound(limits live.Limits, wanted browser.Preferences) live.Limits {
	limits.Highest = 1 + slices.IndexFunc(l.stream.Levels, func(level live.Level) bool { return slices.Contains(level.Video, wanted.Cell) })
	if limits.Lowest = 0; wanted.Pinned {
		limits.Lowest = limits.Highest
	}
	return limits
}

func (l *mode) Prefer(now time.Duration, _, wanted browser.Preferences) {
	l.SetLimits(now, l.bound(l.Limits(), wanted))
	l.SetUplink(wanted.UploadRate())
}

// Hear takes a head that the page has fetched. It does so when the engine's is old, as it is far behind the edge.
func (l *mode) Hear(now time.Duration, data []byte) {
	if head, err := manifest.ParseHead(data); err == nil {
		l.SetHead(now, head)
	}
}

func (l *mode) Ask(r *feed.Request) error {
	lowest := l.stream.Levels[0]
	played := lowest.Sound
	if feed.TrackOf(l.manifest, r.Cells).Kind == manifest.Video {
		played = lowest.Video
	}
	if len(played) == 0 || r.Piece > manifest.MaxLivePiece {
		return errors.New("the player asked for a segment that the stream does not have")
	}
	l.feed.Ask(r)
	return nil
}

func (l *mode) Withdraw(r *feed.Request) { l.feed.Withdraw(r) }

func (l *mode) Drive(now, playhead time.Duration, speed float64, read feed.Reader) {
	// The playlist must not list a piece after the feed has said that it is gone.
	if head, known := l.Head(); known && head != l.shown {
		l.shown = head
		head.Now = head.NextAt + (now + l.delay - l.Due(head.Next)).Milliseconds()
		l.world.ShowHead(head)
	}
	l.feed.Observe(playhead, speed)
	l.feed.Drive(now, l.Engine, read)
}
