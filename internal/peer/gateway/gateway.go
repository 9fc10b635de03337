// Package gateway serves a channel as local HLS from a native peer, so that any player can take part in a swarm.
package gateway

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/hls"
	"github.com/shoalvideo/shoal/internal/host/modes"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/loops/multicast"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/respond"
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
	// Engine is for a title, and Live for a stream. The uplink and the height of Engine hold for both.
	Engine mesh.Config
	Live   live.Config
	// Multicast is for a Broadcast channel.
	Multicast multicast.Options
	// Private makes a viewer who meets no other peer.
	Private bool
	Log     *slog.Logger
}

// Gateway is the http.Handler of the root of a listener.
type Gateway struct {
	config Config
	uplink *peer.Uplink
	// open lasts until leave is called.
	open  context.Context
	leave context.CancelFunc

	mu sync.Mutex
	// revisions has the current one last.
	revisions []*revision
	// past is the traffic of those that are no longer listed.
	past     engine.Counters
	sessions sync.WaitGroup
}

type revision struct {
	*source
	handler hls.Handler
	// session is a title's, and live a stream's. A channel that has had no stream has neither.
	session *peer.Session
	live    *liveSource
}

func (r *revision) offAir() bool {
	return r.channel.Manifest.OffAir() || r.live != nil && r.live.over()
}

// Open joins the swarm of the channel's current revision, if it has one. The gateway must be closed.
func Open(ctx context.Context, config Config) (*Gateway, error) {
	config.Live.Uplink = config.Engine.Uplink
	g := &Gateway{config: config, uplink: peer.NewUplink(config.Engine.Uplink)}
	g.open, g.leave = context.WithCancel(context.WithoutCancel(ctx))
	if err := g.follow(ctx); err != nil {
		g.leave()
		return nil, err
	}
	g.sessions.Go(func() { g.followLive(g.open) })
	return g, nil
}

// Close leaves the swarm. Requests that are waiting fail.
func (g *Gateway) Close() {
	g.mu.Lock()
	g.leave()
	g.mu.Unlock()
	g.sessions.Wait()
}

// OffAir reports whether the channel is live, and known to have no stream.
func (g *Gateway) OffAir(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, recheckTimeout)
	defer cancel()
	current := g.revisionFor("")
	if current.live != nil {
		_ = current.live.awaitHead(ctx) // If it does not come, the media playlist says why.
	}
	return current.offAir()
}

// Counters returns the bytes received and passed on, over all revisions.
func (g *Gateway) Counters() engine.Counters {
	g.mu.Lock()
	defer g.mu.Unlock()
	sum := g.past
	for _, r := range g.revisions {
		r.addTraffic(&sum)
	}
	return sum
}

func (r *revision) addTraffic(sum *engine.Counters) {
	c := r.counters()
	sum.FromServers, sum.FromPeers, sum.Uploaded = sum.FromServers+c.FromServers, sum.FromPeers+c.FromPeers, sum.Uploaded+c.Uploaded
	sum.FromLoops += c.FromLoops
}

func (g *Gateway) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.URL.Path == "/"+layout.Playlist && !g.admit(w, r) {
		return
	}
	g.revisionFor(r.URL.Path).handler.ServeHTTP(w, r)
}

// admit readies the current revision for a new player, or else tells it why there is none.
func (g *Gateway) admit(w http.ResponseWriter, r *http.Request) bool {
	ctx, cancel := context.WithTimeout(r.Context(), recheckTimeout)
	defer cancel()
	if err := g.follow(ctx); errors.Is(err, peer.ErrGone) {
		http.Error(w, err.Error(), http.StatusNotFound)
		return false
	}
	if g.OffAir(ctx) {
		respond.Error(w, respond.ErrOffAir)
		return false
	}
	return true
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

// follow joins the channel's current revision, if it has not yet or has had to leave it.
func (g *Gateway) follow(ctx context.Context) error {
	channel, err := peer.Open(ctx, g.config.ChannelURL)
	if err != nil {
		return err
	}
	g.mu.Lock()
	_, due := g.due(channel)
	g.mu.Unlock()
	if err = channel.CheckPin(g.config.Engine.Device, titles.Ordinary); err != nil || !due {
		channel.Close()
		return err
	}
	// This may listen for the loops, so it is done without the lock.
	viewer := modes.Viewer{Ladders: []titles.Ladder{titles.Ordinary}, Device: g.config.Engine.Device, Private: g.config.Private}
	delivery := channel.Delivery(ctx, viewer, g.config.Multicast)

	g.mu.Lock()
	defer g.mu.Unlock()
	i, due := g.due(channel)
	if !due {
		channel.Close()
		return nil
	}
	if i >= 0 {
		g.retire(i)
	}
	if g.revisions = append(g.revisions, g.join(channel, delivery)); len(g.revisions) > keptRevisions {
		g.retire(0)
	}
	return nil
}

// due reports whether a channel's revision is still to be joined, and where it is listed if it was left. It needs the lock.
func (g *Gateway) due(channel *peer.Channel) (index int, _ bool) {
	i := slices.IndexFunc(g.revisions, func(r *revision) bool { return r.channel.Manifest.Revision == channel.Manifest.Revision })
	return i, g.open.Err() == nil && (i < 0 || !g.revisions[i].running() && !g.revisions[i].offAir())
}

func (g *Gateway) retire(i int) {
	g.revisions[i].stop()
	g.revisions[i].addTraffic(&g.past)
	g.revisions = slices.Delete(g.revisions, i, i+1)
}
