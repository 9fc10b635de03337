// Package router is a site's gateway. It fetches each block once, however many viewers
// want it, and shares its narrow link to the transmitters by block priority. What it lacks, it first
// seeks among its site's viewers and its neighbours.
package router

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/shoalvideo/shoal/internal/blockcache"
	"github.com/shoalvideo/shoal/internal/delivery"
	"github.com/shoalvideo/shoal/internal/forwarded"
	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/library"
	"github.com/shoalvideo/shoal/internal/lineup"
	"github.com/shoalvideo/shoal/internal/loops"
	"github.com/shoalvideo/shoal/internal/loops/airing"
	"github.com/shoalvideo/shoal/internal/memcache"
	"github.com/shoalvideo/shoal/internal/respond"
	"github.com/shoalvideo/shoal/internal/router/allocation"
	"github.com/shoalvideo/shoal/internal/router/plan"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/units"
)

const (
	// pollInterval is longer than a transmitter's, since each look at a channel crosses the narrow link.
	pollInterval = 5 * time.Second
	// memoryCacheSize is for manifests, seals, posters and subtitles.
	memoryCacheSize = 32 << 20
)

// Config describes a router.
type Config struct {
	Name string
	// Upstream is the Swarm's base URL.
	Upstream string
	// URL is the base URL at which viewers reach the router.
	URL string
	// Subnets hold the viewers that the trackers should send here.
	Subnets []netip.Prefix
	// Token authorises reports to the trackers.
	Token string
	// Uplink caps what is fetched from Upstream.
	Uplink units.Rate
	Policy allocation.Policy
	// TemporalWeight is T, from 0 to 1.
	TemporalWeight float64
	CacheDir       string
	CacheSize      units.Size
	// HopTimeout and PlanInterval, if set, replace the time that each hop of the mesh is given, and that between looks at the plan and the neighbours.
	HopTimeout, PlanInterval time.Duration
	// Client, if set, makes the requests to Upstream.
	Client *http.Client
	Log    *slog.Logger

	// settings is set for a Managed router.
	settings *plan.Settings
}

// Router is safe for concurrent use.
type Router struct {
	config        Config
	library       *library.Library
	lineup        memcache.Polled[[]byte]
	cache         *blockcache.Cache
	cacheWarnings rate.Sometimes
	shaper        *shaper
	relay         http.RoundTripper
	airings       *loops.Relay
	// clock is how far the upstream's is ahead.
	clock memcache.Polled[time.Duration]
	nearby

	mu       sync.Mutex
	fetching map[blockcache.Hash]*fetch

	requests, fetches, declined, bytesServed, bytesFetched atomic.Int64
}

// New checks the configuration and opens the cache.
func New(config Config) (*Router, error) {
	if err := config.check(); err != nil {
		return nil, err
	}
	cache, err := blockcache.Open(config.CacheDir, int64(config.CacheSize))
	if err != nil {
		return nil, err
	}
	return newRouter(config, cache), nil
}

func newRouter(config Config, cache *blockcache.Cache) *Router {
	config.Upstream, config.URL = strings.TrimRight(config.Upstream, "/"), strings.TrimRight(config.URL, "/")
	relay := newRelayTransport()
	if config.Client != nil {
		relay = config.Client.Transport
	}
	config.Client = cmp.Or(config.Client, newClient())
	config.Log = cmp.Or(config.Log, slog.New(slog.DiscardHandler))
	r := &Router{
		config:        config,
		cache:         cache,
		relay:         relay,
		cacheWarnings: rate.Sometimes{Interval: time.Minute},
		shaper:        newShaper(allocation.Config{BytesPerSecond: config.Uplink.BytesPerSecond(), Policy: config.Policy, TemporalWeight: config.TemporalWeight}),
		fetching:      map[blockcache.Hash]*fetch{},
	}
	r.library = library.NewRelay(r.readDocument, memcache.New(memoryCacheSize), pollInterval)
	r.lineup.Interval, r.lineup.Read = pollInterval, r.readLineup
	r.setUpNearby()
	r.setUpLoops()
	return r
}

func (c Config) checkIdentity() error {
	switch {
	case c.Name == "":
		return errors.New("the router needs a name")
	case !isBaseURL(c.Upstream):
		return errors.New("the upstream must be a Swarm's base URL, such as http://video.example")
	}
	return nil
}

func (c Config) check() error {
	switch err := c.checkIdentity(); {
	case err != nil:
		return err
	case !isBaseURL(c.URL):
		return errors.New("the advertised URL must be a base URL, such as http://router.example:8080")
	case c.Uplink <= 0 || c.CacheSize <= 0:
		return errors.New("the uplink and the cache size must be above zero")
	case !isFraction(c.TemporalWeight):
		return fmt.Errorf("the temporal weight must be from 0 to 1, not %g", c.TemporalWeight)
	}
	return nil
}

func isBaseURL(text string) bool {
	u, err := url.Parse(text)
	return err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Host != "" && u.User == nil && u.RawQuery == "" && u.Fragment == ""
}

func isFraction(value float64) bool { return value >= 0 && value <= 1 }

// Handler serves the channels as a transmitter does.
func (r *Router) Handler() http.Handler {
	mux := http.NewServeMux()
	delivery.RegisterUncached(mux, r.library, r.block, r.config.Log)
	// The player page that is served here looks for its tracker here. New has checked the URL.
	upstream, _ := url.Parse(r.config.Upstream)
	forwarded.Relay(mux, upstream, r.config.Token, r.relay)
	r.mesh.Register(mux)
	mux.Handle(loops.Pattern, r.airings)
	mux.HandleFunc("GET "+airing.ClockPath, r.serveClock)
	mux.HandleFunc("GET "+lineup.Path, r.serveLineup)
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		_, _ = w.Write([]byte("This is a Shoal router. A channel plays here at channels/NAME/.\n"))
	})
	mux.HandleFunc("GET /", respond.NotFound)
	// Readiness ignores the upstream, so that what is cached plays while the link is down.
	httpserver.Health(mux, nil)
	return respond.AnyOrigin(r.withWaiter(mux))
}

// InternalHandler serves what is not for viewers.
func InternalHandler() *http.ServeMux {
	mux := http.NewServeMux()
	httpserver.Health(mux, nil)
	return mux
}

// Stats returns the router's account of itself.
func (r *Router) Stats() stats.Router {
	s := stats.Router{
		Name:         r.config.Name,
		URL:          r.config.URL,
		Congested:    r.shaper.congested(),
		Fetches:      r.fetches.Load(),
		Declined:     r.declined.Load(),
		BytesServed:  r.bytesServed.Load(),
		BytesFetched: r.bytesFetched.Load(),
		CachedBlocks: int64(r.cache.Len()),
		Mesh:         r.meshStats(),
	}
	// A block is fetched before it is served, and its viewer may leave meanwhile.
	s.Requests = max(r.requests.Load(), s.Fetches+s.Mesh.NeighborHits+s.Mesh.PeerHits)
	for _, subnet := range r.config.Subnets {
		s.Subnets = append(s.Subnets, subnet.Masked().String())
	}
	return s
}
