package router

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"strings"
	"sync/atomic"

	"github.com/shoalvideo/shoal/internal/router/plan"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/units"
)

// errNewSettings ends FollowPlans for a managed router whose settings have changed or are gone.
var errNewSettings = errors.New("the router's settings have changed")

// Managed is a router that takes its settings from the external MediaRouter of its name.
// For new settings it makes a new Router on the same cache, while the old one finishes its requests.
type Managed struct {
	given   Config
	current atomic.Pointer[serving]
}

type serving struct {
	*Router
	handler http.Handler
}

// NewManaged waits for the first settings.
func NewManaged(ctx context.Context, given Config) (*Managed, error) {
	if err := given.checkIdentity(); err != nil {
		return nil, err
	}
	given.Log = cmp.Or(given.Log, slog.New(slog.DiscardHandler))
	config, err := given.awaitSettings(ctx)
	if err != nil {
		return nil, err
	}
	r, err := New(config)
	if err != nil {
		return nil, err
	}
	m := &Managed{given: given}
	m.use(r)
	return m, nil
}

func (m *Managed) use(r *Router) {
	m.given.Log.Info("using the MediaRouter's settings", "url", r.config.URL, "uplink", r.config.Uplink)
	m.current.Store(&serving{r, r.Handler()})
}

// Handler is that of the current Router.
func (m *Managed) Handler() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { m.current.Load().handler.ServeHTTP(w, r) })
}

// Stats is that of the current Router.
func (m *Managed) Stats() stats.Router { return m.current.Load().Stats() }

// Run is Router.Run. While there are no settings it serves on but does not report, so the trackers dissolve its site.
func (m *Managed) Run(ctx context.Context) error {
	for {
		old := m.current.Load()
		if err := old.Run(ctx); !errors.Is(err, errNewSettings) {
			return err
		}
		config, err := m.given.awaitSettings(ctx)
		if err != nil {
			return nil //nolint:nilerr // It was told to stop.
		}
		old.cache.Resize(int64(config.CacheSize))
		m.use(newRouter(config, old.cache))
	}
}

// awaitSettings returns the configuration with settings that can be used. It fails only when ctx ends.
func (c Config) awaitSettings(ctx context.Context) (Config, error) {
	asker := c
	asker.Upstream, asker.Client = strings.TrimRight(c.Upstream, "/"), cmp.Or(c.Client, newClient())
	for told := ""; ctx.Err() == nil; c.pause(ctx) {
		settings, err := asker.fetchSettings(ctx)
		if err == nil {
			var config Config
			if config, err = c.with(settings); err == nil {
				return config, nil
			}
		}
		if err.Error() != told && ctx.Err() == nil {
			c.Log.Warn("waiting for this router's settings", "error", err)
		}
		told = err.Error()
	}
	return Config{}, ctx.Err()
}

// fetchSettings returns the last ones if the Swarm does not answer soon.
func (c Config) fetchSettings(ctx context.Context) (*plan.Settings, error) {
	stored := c.storedPlan()
	if stored.Settings != nil {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, storedAfter)
		defer cancel()
	}
	p, err := c.fetchPlan(ctx, stored)
	if err != nil {
		p = stored
	}
	if p.Settings == nil {
		return nil, cmp.Or(err, fmt.Errorf("the Swarm has no MediaRouter %s with external: true", c.Name))
	}
	return p.Settings, nil
}

func (c Config) with(s *plan.Settings) (Config, error) {
	c.settings, c.URL, c.TemporalWeight, c.Subnets = s, s.URL, s.TemporalWeight, nil
	c.Uplink, c.CacheSize = units.Rate(s.Uplink), units.Size(s.CacheSize)
	for _, text := range s.Subnets {
		subnet, err := netip.ParsePrefix(text)
		if err != nil {
			return c, fmt.Errorf("subnet %q of MediaRouter %s is not a CIDR prefix", text, c.Name)
		}
		c.Subnets = append(c.Subnets, subnet)
	}
	if err := c.Policy.UnmarshalText([]byte(s.Policy)); err != nil {
		return c, err
	}
	return c, c.check()
}
