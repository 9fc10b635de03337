package zap

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/shoalvideo/shoal/internal/engine/monitor"
	"github.com/shoalvideo/shoal/internal/engine/viewer"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/peer/watch"
	"github.com/shoalvideo/shoal/internal/wire"
)

// offAirInterval is the time between looks at a channel that has no stream.
const offAirInterval = time.Second

// Stay is the time on one channel, from a switch to the next.
type Stay struct {
	Channel string
	// Began is when the key was pressed.
	Began time.Time
	// Hit is set if the monitor had the channel ready, with so many Peers besides the transmitter.
	Hit   bool
	Peers int

	playing atomic.Pointer[playing]
	offAir  atomic.Bool
	// iceServers are those of the stay before, for links that are made before the tracker has answered.
	iceServers []wire.ICEServer
	leave      context.CancelFunc
	done       chan struct{}
	err        error
}

type playing struct {
	*watch.LiveViewer
	manifest *manifest.Manifest
}

// Manifest returns that of the stream being played, or nil before there is one.
func (s *Stay) Manifest() *manifest.Manifest {
	if p := s.playing.Load(); p != nil {
		return p.manifest
	}
	return nil
}

// Outcome returns the figures of that stream so far.
func (s *Stay) Outcome() viewer.Outcome {
	if p := s.playing.Load(); p != nil {
		return p.Outcome()
	}
	return viewer.Outcome{}
}

// OffAir reports whether the viewer is waiting for a stream to begin.
func (s *Stay) OffAir() bool { return s.offAir.Load() }

// Wait returns nil when the viewer has left the channel, or else why it cannot be played.
// The viewer can switch on in either case.
func (s *Stay) Wait() error {
	<-s.done
	return s.err
}

func (s *Stay) latestICEServers() []wire.ICEServer {
	if p := s.playing.Load(); p != nil {
		if servers := p.ICEServers(); servers != nil {
			return servers
		}
	}
	return s.iceServers
}

// ready returns nil unless a row has a stream to play. A channel that was off air may have begun since.
func (v *Viewer) ready(name string, row monitor.Row) *peer.Channel {
	m, err := manifest.Parse(row.Manifest)
	if err != nil || m.OffAir() {
		return nil
	}
	settings, _ := manifest.ParseSettings(row.Settings) // The monitor has checked them.
	return v.entrance.Sibling(name, m, settings)
}

// begin does not wait for the last stay's links to close. The caller holds the lock.
func (v *Viewer) begin(now time.Duration, stay *Stay, channel *peer.Channel, peers []wire.PeerID) {
	last := v.stay
	if last != nil {
		last.leave()
	}
	ctx, leave := context.WithCancel(v.running)
	v.stay, stay.leave, stay.done = stay, leave, make(chan struct{})
	v.monitor.Watch(now, stay.Channel)
	if last != nil {
		stay.iceServers = last.latestICEServers()
	}
	v.workers.Go(func() {
		defer close(stay.done)
		defer leave()
		if err := v.follow(ctx, stay, channel, peers); ctx.Err() == nil {
			stay.err = err
		}
	})
}

// follow plays a channel's streams one after another. The one that the monitor kept may have ended already,
// and a server may name an ended stream for a moment after the next has begun.
func (v *Viewer) follow(ctx context.Context, stay *Stay, channel *peer.Channel, peers []wire.PeerID) (err error) {
	var ended string
	for ; ctx.Err() == nil; channel, peers = nil, nil {
		if channel == nil {
			if channel, err = v.entrance.OpenSibling(ctx, stay.Channel); err != nil {
				return err
			}
		}
		offAir := channel.Manifest.OffAir() || channel.Manifest.Revision == ended
		if stay.offAir.Store(offAir); offAir {
			select {
			case <-ctx.Done():
			case <-time.After(offAirInterval):
			}
			continue
		}
		if err := v.play(ctx, stay, channel, peers); err != nil && !errors.Is(err, peer.ErrOffAir) && !errors.Is(err, peer.ErrGone) {
			return err
		}
		ended = channel.Manifest.Revision
	}
	return nil
}

func (v *Viewer) play(ctx context.Context, stay *Stay, channel *peer.Channel, peers []wire.PeerID) error {
	if channel.Manifest.Live == nil {
		return fmt.Errorf("channel %s is not live", channel.Name)
	}
	config := v.config.Viewer
	config.Peers, config.ICEServers, config.Asked, config.For, config.OnPlay = peers, stay.latestICEServers(), stay.Began, 0, nil
	if v.config.OnPlay != nil {
		config.OnPlay = func(played watch.Played) { v.config.OnPlay(stay, played) }
	}
	p := &playing{watch.NewLiveViewer(channel, config), channel.Manifest}
	stay.playing.Store(p)
	return p.Play(ctx)
}
