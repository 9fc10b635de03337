package gateway

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/feed"
	"github.com/shoalvideo/shoal/internal/hls"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/segment"
)

func (g *Gateway) join(channel *peer.Channel, delivery peer.Delivery) *revision {
	switch m := channel.Manifest; {
	case m.OffAir():
		s := newSource(channel)
		s.counters = func() (none engine.Counters) { return none }
		return g.start(s, func(context.Context) error { return nil }, nil)
	case m.Live != nil:
		return g.joinLive(channel)
	}
	return g.joinTitle(channel, delivery)
}

func (g *Gateway) joinTitle(channel *peer.Channel, delivery peer.Delivery) *revision {
	title := delivery.Title
	s, f := newSource(channel), feed.New(channel.Manifest, title)
	session := peer.NewSession(channel, peer.Config{
		Title: title, Delivery: delivery, Engine: g.config.Engine, Private: g.config.Private, Uplink: g.uplink, Log: g.config.Log,
		Drive: func(now time.Duration, state peer.State) { f.Drive(now, state.Engine, state.Read) },
	})
	s.queue = f
	s.locked = func(change func()) { session.Update(func(time.Duration, peer.State) { change() }) }
	s.counters = func() (counters engine.Counters) {
		session.Update(func(_ time.Duration, state peer.State) { counters = state.Counters() })
		return counters
	}
	r := g.start(s, session.Run, delivery.Largest(g.config.Engine.Device).Cells)
	r.session = session
	return r
}

// start runs a source's session. largest has the cells of the largest picture that it may play, if there is one.
func (g *Gateway) start(s *source, run func(context.Context) error, largest []int) *revision {
	m := s.channel.Manifest
	// A player cannot judge the network through a peer. It is offered one video rendition,
	// the largest, whose segments are of whichever layer the engine chose.
	offered := slices.DeleteFunc(slices.Clone(m.Tracks), func(t manifest.Track) bool { return t.Kind == manifest.Video })
	if len(largest) > 0 {
		offered = append(offered, segment.InBand(feed.TrackOf(m, largest)))
	}
	ctx, stop := context.WithCancel(g.open)
	s.stop = stop
	g.sessions.Go(func() {
		defer s.channel.Close()
		defer close(s.ended)
		err := run(ctx)
		if err != nil {
			g.config.Log.Warn("left the swarm", "error", err)
		}
		s.err = cmp.Or(err, errors.New("the peer has stopped"))
	})
	return &revision{source: s, handler: hls.Handler{Manifest: m, Tracks: offered, Source: s}}
}
