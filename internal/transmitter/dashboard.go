package transmitter

import (
	"context"
	"net/http"
	"time"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/memcache"
	"github.com/shoalvideo/shoal/internal/respond"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/web"
)

// listInterval is the least time between listings of the store. While nobody asks, only Loop has one made.
const listInterval = 5 * time.Second

const unlisted = "the channels cannot be listed just now"

func (t *Transmitter) newCatalog() *memcache.Polled[[]stats.Listing] {
	lister := &catalog.Lister{Store: t.config.Store, Settings: t.Settings}
	return &memcache.Polled[[]stats.Listing]{Interval: listInterval, Read: func(ctx context.Context) ([]stats.Listing, error) {
		listings, err := lister.List(ctx)
		if err != nil {
			t.config.Log.Warn("cannot list the channels", "error", err)
		}
		return listings, err
	}}
}

// addDashboard keeps the figures outside the cap: they matter most when it is full.
func (t *Transmitter) addDashboard(capped, uncapped *http.ServeMux) {
	capped.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) { web.ServeDashboard(w, r, t.catalog.Get) })
	uncapped.HandleFunc("GET "+stats.ChannelsPath, t.serveCatalog)
	if tracker := t.config.Tracker; tracker != nil {
		uncapped.Handle(stats.SwarmPath, tracker)
		uncapped.Handle(stats.HistoryPath, tracker)
	}
}

func (t *Transmitter) serveCatalog(w http.ResponseWriter, r *http.Request) {
	listings, err := t.catalog.Get(r.Context())
	if err != nil {
		respond.Status(w, http.StatusServiceUnavailable, unlisted)
		return
	}
	httpserver.JSON(w, stats.Catalog{Channels: listings})
}
