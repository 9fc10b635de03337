// Package tracker introduces peers to each other, relays their WebRTC signalling and sums their demand.
//
// Each channel is owned by one replica, chosen by rendezvous hashing over the replicas that answer.
// Any replica takes any viewer and passes it on to the owner. Replicas read each other's sums, so each
// can work out p for the whole Swarm.
package tracker

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/shoalvideo/shoal/internal/capacity"
	"github.com/shoalvideo/shoal/internal/forwarded"
	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/memcache"
	"github.com/shoalvideo/shoal/internal/nat"
	"github.com/shoalvideo/shoal/internal/router/plan"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/tracker/registry"
	"github.com/shoalvideo/shoal/internal/wire"
)

const defaultInterval = 5 * time.Second

// Members lists the internal IP:PORT of a role's replicas, as membership.Group does.
type Members func(context.Context) ([]string, error)

// Config sets up a Tracker.
type Config struct {
	Model capacity.Model
	// Self is this tracker's internal address, as Trackers gives it. With no Trackers it runs alone.
	Self     string
	Trackers Members
	// Transmitters returns the account of each transmitter that is ready or draining, and whether none is missing.
	Transmitters func(context.Context) (accounts []stats.Transmitter, complete bool)
	// Sharing returns a channel's rule. With none, every channel shares.
	Sharing    func(ctx context.Context, channel string) (manifest.Sharing, error)
	ICEServers nat.Servers
	// RouterToken admits routers. With none, no router is admitted.
	RouterToken string
	// Plans is for the routers. With none, each works alone.
	Plans Plans
	// TrustedProxies stand in front of the Swarm or a router, and are believed on a viewer's address.
	TrustedProxies forwarded.Proxies
	// Interval is the time between a peer's announces, 5 s by default. The other timings are in proportion.
	Interval time.Duration
	Log      *slog.Logger
}

// Tracker is one replica.
type Tracker struct {
	config   Config
	client   *http.Client
	warnings rate.Sometimes
	// inherited has the siblings whose history was taken. Only Run uses it.
	inherited map[string]bool

	mu       sync.Mutex
	registry *registry.Registry
	routers  registry.Routers
	// connections and rules are keyed by channel.
	connections map[string]map[wire.PeerID]*connection
	rules       map[string]*rule
	// samples has the channels that have viewers, on whichever tracker. It is replaced, never changed.
	samples map[string]*memcache.Polled[registry.Sample]
	cluster cluster
	swarm   stats.Swarm
	history registry.History
	sampled time.Time
	stopped bool
}

// New returns a tracker, which needs Run.
func New(config Config) *Tracker {
	if config.Interval == 0 {
		config.Interval = defaultInterval
	}
	return &Tracker{
		config:      config,
		client:      &http.Client{Transport: newTransport()},
		warnings:    rate.Sometimes{Interval: time.Minute},
		inherited:   map[string]bool{},
		rules:       map[string]*rule{},
		registry:    registry.New(rand.Uint64()),
		connections: map[string]map[wire.PeerID]*connection{},
		cluster:     cluster{members: []string{config.Self}, siblings: map[string]sibling{}},
		swarm:       stats.Swarm{Channels: []stats.Channel{}, Routers: []stats.Router{}},
	}
}

// Run keeps the view of the Swarm fresh until ctx ends, then sends every peer away.
func (t *Tracker) Run(ctx context.Context) {
	defer t.client.CloseIdleConnections()
	ticker := time.NewTicker(t.config.Interval / 5)
	defer ticker.Stop()
	for ctx.Err() == nil {
		t.refresh(ctx)
		t.inheritHistory(ctx)
		if err := t.config.ICEServers.Reload(); err != nil {
			t.warnings.Do(func() { t.config.Log.Warn("keeping a TURN server's last secret", "error", err) })
		}
		select {
		case <-ctx.Done():
		case <-ticker.C:
		}
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.stopped = true
	t.dismiss(func(string) bool { return true })
}

// Handler serves viewers and routers, which reach it directly.
func (t *Tracker) Handler() http.Handler { return t.routes(publicRoute) }

// InternalHandler serves the same to a Proxy and to other trackers, whose word on a request's sender it takes.
func (t *Tracker) InternalHandler() http.Handler {
	mux := t.routes(internalRoute)
	mux.HandleFunc("GET "+shardPath, func(w http.ResponseWriter, _ *http.Request) {
		httpserver.JSON(w, t.shard(time.Now()))
	})
	mux.HandleFunc("GET "+samplePath+"{channel}", func(w http.ResponseWriter, r *http.Request) {
		httpserver.JSON(w, t.drawSample(r.PathValue("channel")))
	})
	return mux
}

func (t *Tracker) routes(routeOf func(*http.Request) route) *http.ServeMux {
	mux := http.NewServeMux()
	httpserver.Health(mux, nil)
	mux.HandleFunc("GET "+stats.SwarmPath, func(w http.ResponseWriter, _ *http.Request) { httpserver.JSON(w, t.Stats()) })
	mux.HandleFunc("GET "+stats.HistoryPath, t.serveHistory)
	mux.HandleFunc("POST "+stats.RouterPath, t.serveRouterReport)
	mux.HandleFunc(plan.Pattern, t.servePlan)
	mux.HandleFunc("GET "+wire.SitePath, func(w http.ResponseWriter, r *http.Request) {
		t.serveSite(w, t.locate(r, routeOf(r)))
	})
	mux.HandleFunc("GET "+wire.RowsPath, func(w http.ResponseWriter, r *http.Request) {
		t.serveRows(w, r, t.locate(r, routeOf(r)))
	})
	mux.HandleFunc("GET "+wire.TrackerPath+"{channel}", func(w http.ResponseWriter, r *http.Request) {
		t.servePeer(w, r, routeOf(r))
	})
	return mux
}

// Stats returns the latest view of the whole Swarm.
func (t *Tracker) Stats() stats.Swarm {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.swarm
}

// Traffic returns what viewers have told this replica alone, so that it can be summed over replicas.
func (t *Tracker) Traffic() stats.Traffic {
	own := t.shard(time.Now())
	sum := own.Forgotten
	for _, channel := range own.Channels {
		sum.Add(channel.Traffic)
		sum.Viewers += channel.Viewers
	}
	return sum
}
