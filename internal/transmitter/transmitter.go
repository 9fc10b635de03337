// Package transmitter is the capacity model's server: a stateless read-through cache
// of the store, with a cap on its uplink.
package transmitter

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/shoalvideo/shoal/internal/delivery"
	"github.com/shoalvideo/shoal/internal/directive"
	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/library"
	"github.com/shoalvideo/shoal/internal/lineup"
	"github.com/shoalvideo/shoal/internal/loops"
	"github.com/shoalvideo/shoal/internal/loops/airing"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/memcache"
	"github.com/shoalvideo/shoal/internal/origin"
	"github.com/shoalvideo/shoal/internal/respond"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/transmitter/push"
	"github.com/shoalvideo/shoal/internal/units"
	"github.com/shoalvideo/shoal/internal/wire"
)

// DefaultCacheSize holds some minutes of a full ladder.
const DefaultCacheSize units.Size = 256 << 20

const (
	// pollInterval is half the time within which a change to a channel is seen.
	pollInterval = time.Second
	readTimeout  = 20 * time.Second
)

// Config describes a transmitter. Only Store is required.
type Config struct {
	Store store.Store
	// Bandwidth is the cap u_S. Zero means no cap.
	Bandwidth units.Rate
	// CacheSize bounds the memory that holds video. Zero means DefaultCacheSize.
	CacheSize units.Size
	// Tracker serves /tracker/ and the figures, outside the cap.
	Tracker http.Handler
	// Adjust, if set, changes each channel's settings from those in the store.
	Adjust func(channel string, settings *manifest.Settings)
	// Loops is for Loop.
	Loops loops.Network
	// NoDashboard leaves out the page at the base URL, and all of /api/.
	NoDashboard bool
	// StoreToken, if set, adds the store API to the internal handler.
	StoreToken string
	Log        *slog.Logger
}

// Transmitter starts nothing unasked, and so needs no closing.
type Transmitter struct {
	config       Config
	store        *patientStore
	cache        *memcache.Cache
	library      *library.Library
	catalog      *memcache.Polled[[]stats.Listing]
	lineup       *memcache.Polled[[]byte]
	directives   *directive.Mirror
	uplink       *uplink
	connections  *connections
	push         *push.Server
	station      *loops.Station
	multicasting multicasting
	// sockets pass through to the trackers.
	sockets, pushSockets sockets
	preloading           atomic.Pointer[preloading]
	draining             atomic.Bool
}

// New returns a transmitter with an empty cache.
func New(config Config) *Transmitter {
	config.Log = cmp.Or(config.Log, slog.New(slog.DiscardHandler))
	config.CacheSize = cmp.Or(config.CacheSize, DefaultCacheSize)
	t := &Transmitter{
		config:      config,
		store:       newPatientStore(config.Store, config.Bandwidth),
		cache:       memcache.New(int64(config.CacheSize)),
		uplink:      newUplink(config.Bandwidth),
		connections: newConnections(),
	}
	t.preloading.Store(new(preloading))
	t.library = library.New(t.read, t.cache, pollInterval)
	t.catalog, t.lineup = t.newCatalog(), t.newLineup()
	t.push = push.NewServer(push.Config{
		Library: t.library, Audience: t.sockets.countOf, Open: func() bool { return !t.draining.Load() }, Spend: t.uplink.spend, Log: config.Log,
	})
	t.station = t.newStation()
	t.directives = directive.NewMirror(config.Store, pollInterval)
	return t
}

func (t *Transmitter) read(ctx context.Context, channel, path string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, readTimeout)
	defer cancel()
	data, err := t.store.Get(ctx, layout.ChannelKey(channel)+path)
	if path != layout.Settings || t.config.Adjust == nil {
		return data, err
	}
	settings := manifest.DefaultSettings()
	if err == nil {
		settings, err = manifest.ParseSettings(data)
	}
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return nil, err
	}
	t.config.Adjust(channel, &settings)
	return json.Marshal(settings)
}

// Settings returns those that a channel is served with.
func (t *Transmitter) Settings(ctx context.Context, channel string) (manifest.Settings, error) {
	data, err := t.library.Settings(ctx, channel)
	if err != nil {
		return manifest.Settings{}, err
	}
	settings, err := manifest.ParseSettings(data)
	if err == nil {
		t.multicasting.note(channel, settings.Delivery)
	}
	return settings, err
}

// Sharing returns the part of a channel's settings that the trackers enforce.
func (t *Transmitter) Sharing(ctx context.Context, channel string) (manifest.Sharing, error) {
	settings, err := t.Settings(ctx, channel)
	return settings.Sharing, err
}

func readBlock(ctx context.Context, b delivery.Block) ([]byte, error) {
	return b.Title.Block(ctx, b.Piece, b.Block)
}

// Handler serves the Swarm's base URL.
func (t *Transmitter) Handler() http.Handler {
	content := http.NewServeMux()
	delivery.Register(content, t.library, readBlock, t.config.Log)
	content.HandleFunc("GET "+lineup.Path, t.serveLineup)
	content.HandleFunc("GET /", respond.NotFound)

	mux := http.NewServeMux()
	mux.Handle("/", t.uplink.shape(respond.AnyOrigin(content)))
	mux.HandleFunc(push.Pattern, func(w http.ResponseWriter, r *http.Request) { t.pushSockets.pass(t.push, w, r) })
	// A wait for the uplink would make the clock wrong.
	mux.Handle("GET "+airing.ClockPath, respond.AnyOrigin(http.HandlerFunc(serveClock)))
	httpserver.Health(mux, t.ready)
	if tracker := t.config.Tracker; tracker != nil {
		mux.Handle("/tracker/", tracker)
		mux.HandleFunc("GET "+wire.TrackerPath+"{channel}", t.joinChannel)
	}
	if !t.config.NoDashboard {
		t.addDashboard(content, mux)
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Upgrade") == "" && (t.draining.Load() || t.connections.spent(r.RemoteAddr, lifetimeAt(t.uplink))) {
			// The client's next request may then find another transmitter.
			w.Header().Set("Connection", "close")
		}
		mux.ServeHTTP(w, r)
	})
}

// InternalHandler serves the routes that are not for viewers.
func (t *Transmitter) InternalHandler() http.Handler {
	mux := http.NewServeMux()
	httpserver.Health(mux, t.ready)
	mux.HandleFunc("GET "+stats.TransmitterPath, func(w http.ResponseWriter, _ *http.Request) {
		httpserver.JSON(w, t.Usage())
	})
	mux.HandleFunc("GET "+stats.SharingPath+"{channel}", func(w http.ResponseWriter, r *http.Request) {
		if sharing, err := t.Sharing(r.Context(), r.PathValue("channel")); err != nil {
			respond.Error(w, err)
		} else {
			httpserver.JSON(w, sharing)
		}
	})
	mux.Handle("GET "+directive.Path+"{name}", t.directives)
	if t.config.StoreToken != "" {
		mux.Handle(store.APIPath, origin.NewHandler(t.config.Store, t.config.StoreToken, t.config.Log))
	}
	return mux
}

// Usage returns the transmitter's own account.
func (t *Transmitter) Usage() stats.Transmitter { return t.Account().Transmitter }

// Account returns that, and the figures that only its metrics show.
func (t *Transmitter) Account() stats.Serving {
	account, preloading := t.uplink.usage(), t.preloading.Load()
	account.Draining = t.draining.Load()
	account.CachedBytes, account.CacheSize = t.cache.Size(), int64(t.config.CacheSize)
	account.WaitingReads, account.Sockets = int(t.store.waiting.Load()), t.sockets.count()
	account.PushReceivers, account.PushRefusals = t.push.Counts()
	account.Premieres, account.Preloaded = preloading.premieres, preloading.loaded
	return account
}

// Drain asks for no more traffic: readiness fails, and connections close after their
// next response. Requests are still answered.
func (t *Transmitter) Drain() { t.draining.Store(true) }

// ready ignores the store. Were that to fail, every transmitter would leave at once, caches and all.
func (t *Transmitter) ready(context.Context) error {
	if t.draining.Load() {
		return errors.New("shutting down")
	}
	return nil
}

// joinChannel keeps made-up channels out of the trackers, which have no store to ask.
func (t *Transmitter) joinChannel(w http.ResponseWriter, r *http.Request) {
	if _, err := t.library.Current(r.Context(), r.PathValue("channel")); err != nil {
		respond.Error(w, err)
		return
	}
	t.sockets.pass(t.config.Tracker, w, r)
}
