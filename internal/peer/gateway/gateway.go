// Package gateway serves a channel as local HLS from a native peer, so that any player can take part in a swarm.
package gateway

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/feed"
	"github.com/shoalvideo/shoal/internal/hls"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/segment"
	"github.com/shoalvideo/shoal/internal/titles"
)

const (
	// keptRevisions lets a player finish the old revision while another starts the new.
	keptRevisions = 2
	// recheckTimeout bounds how long a new player waits on transmitters that are down.
	recheckTimeout = 2 * time.Second
)

// Config sets up a Gateway.
type Config struct {
	ChannelURL string
	Engine     mesh.Config
	// Private makes a viewer who meets no other peer.
	Private bool
	Log     *slog.Logger
}

// Gateway is the http.Handler of the root of a listener.
type Gateway struct {
	config Config
	uplink *peer.Uplink

	mu sync.Mutex
	// revisions has the current one last.
	revisions []*revision
	closed    bool
	sessions  sync.WaitGroup
}

type revision struct {
	*source
	handler hls.Handler
	stop    context.CancelFunc
}

// Open joins the swarm of the channel's current revision. The gateway must be closed.
func Open(ctx context.Context, config Config) (*Gateway, error) {
	g := &Gateway{config: config, uplink: peer.NewUplink(config.Engine.Uplink)}
	if err := g.follow(ctx); err != nil {
		return nil, err
	}
	return g, nil
}

// Close leaves the swarm. Requests that are waiting fail.
func (g *Gateway) Close() {
	g.mu.Lock()
	g.closed = true
	for _, r := range g.revisions {
		r.stop()
	}
	g.mu.Unlock()
	g.sessions.Wait()
}

// Counters returns the traffic of the current revision.
func (g *Gateway) Counters() (counters engine.Counters) {
	g.revisionFor("").session.Update(func(_ time.Duration, state peer.State) { counters = state.Counters() })
	return counters
}

func (g *Gateway) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.URL.Path == "/"+layout.Playlist {
		ctx, cancel := context.WithTimeout(r.Context(), recheckTimeout)
		defer cancel()
		if err := g.follow(ctx); errors.Is(err, peer.ErrGone) {
			http.Error(w, err.Error(), http.StatusNotFound)
			return
		}
	}
	g.revisionFor(r.URL.Path).handler.ServeHTTP(w, r)
}

func (g *Gateway) revisionFor(path string) *revision {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, r := range g.revisions {
		if strings.HasPrefix(path, "/"+layout.Revision(r.channel.Manifest.Revision)) {
			return r
		}
	}
	return g.revisions[len(g.revisions)-1]
}

func (r *revision) running() bool {
	select {
	case <-r.ended:
		return false
	default:
		return true
	}
}

// follow joins the channel's current revision, if it has not yet or has had to leave it.
func (g *Gateway) follow(ctx context.Context) error {
	channel, err := peer.Open(ctx, g.config.ChannelURL)
	if err != nil {
		return err
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	same := func(r *revision) bool { return r.channel.Manifest.Revision == channel.Manifest.Revision }
	if i := slices.IndexFunc(g.revisions, same); g.closed || i >= 0 && g.revisions[i].running() {
		channel.Close()
		return nil
	}
	g.revisions = slices.DeleteFunc(g.revisions, same)
	g.revisions = append(g.revisions, g.join(context.WithoutCancel(ctx), channel))
	if len(g.revisions) > keptRevisions {
		g.revisions[0].stop()
		g.revisions = slices.Delete(g.revisions, 0, 1)
	}
	return nil
}

func (g *Gateway) join(ctx context.Context, channel *peer.Channel) *revision {
	m := channel.Manifest
	title := titles.Of(m, titles.Ordinary)
	f := &source{channel: channel, feed: feed.New(m, title), ended: make(chan struct{})}
	f.session = peer.NewSession(channel, peer.Config{Title: title, Engine: g.config.Engine, Private: g.config.Private, Uplink: g.uplink, Drive: f.drive, Log: g.config.Log})

	// A player cannot judge the network through a peer. It is offered one video rendition,
	// the largest, whose segments are of whichever layer the engine chose.
	offered := slices.DeleteFunc(slices.Clone(m.Tracks), func(t manifest.Track) bool { return t.Kind == manifest.Video })
	if len(title.Layers) > 0 {
		largest := slices.MaxFunc(title.Layers.Playable(g.config.Engine.Device), func(a, b layer.Layer) int { return a.D - b.D })
		offered = append(offered, segment.InBand(feed.TrackOf(m, largest.Cells)))
	}
	ctx, stop := context.WithCancel(ctx)
	g.sessions.Go(func() {
		defer channel.Close()
		defer close(f.ended)
		err := f.session.Run(ctx)
		if err != nil {
			g.config.Log.Warn("left the swarm", "error", err)
		}
		f.err = cmp.Or(err, errors.New("the peer has stopped"))
	})
	return &revision{source: f, handler: hls.Handler{Manifest: m, Tracks: offered, Source: f}, stop: stop}
}
