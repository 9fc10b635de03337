package tracker

import (
	"cmp"
	"encoding/json"
	"net/http"
	"net/netip"
	"time"

	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/token"
	"github.com/shoalvideo/shoal/internal/tracker/registry"
	"github.com/shoalvideo/shoal/internal/wire"
)

const maxRouterReportSize = 64 << 10

// whereabouts holds a viewer's addresses. Either may be invalid, and is then in no subnet.
type whereabouts struct {
	// outside is as the Swarm sees it. inside is as a router saw it, if one passed the viewer on.
	outside, inside netip.Addr
	// router is set if the peer is itself the router of that name.
	router string
}

func (t *Tracker) locate(r *http.Request, via route) whereabouts {
	proxies := t.config.TrustedProxies
	at := whereabouts{outside: proxies.Client(via.sender, via.chain)}
	if token.Presented(r, t.config.RouterToken) {
		at.inside, at.router = proxies.BehindRouter(r), r.Header.Get(wire.RouterHeader)
	}
	return at
}

// siteOf returns a peer's site and, if that has a router, its URL. The caller holds the lock.
func (t *Tracker) siteOf(at whereabouts, seeder bool) (site, routerURL string) {
	if at.router != "" {
		return registry.RouterSite(at.router), ""
	}
	// A peer pod serves the whole Swarm, even if some site's subnets happen to hold the pod network.
	if !seeder {
		for _, address := range []netip.Addr{at.inside, at.outside} {
			if router, found := t.routers.For(address); found {
				return registry.RouterSite(router.Name), router.URL
			}
		}
	}
	return registry.NetworkSite(cmp.Or(at.inside, at.outside)), ""
}

func (t *Tracker) serveSite(w http.ResponseWriter, at whereabouts) {
	t.mu.Lock()
	_, router := t.siteOf(at, false)
	t.mu.Unlock()
	w.Header().Set("Access-Control-Allow-Origin", "*")
	httpserver.JSON(w, wire.Site{Router: router})
}

func (t *Tracker) serveRouterReport(w http.ResponseWriter, r *http.Request) {
	if !token.Presented(r, t.config.RouterToken) {
		http.Error(w, "a router must present the Swarm's router token", http.StatusUnauthorized)
		return
	}
	var report stats.Router
	err := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxRouterReportSize)).Decode(&report)
	if err == nil {
		t.mu.Lock()
		err = t.routers.Record(time.Now(), registry.Sighting{Router: report})
		t.mu.Unlock()
	}
	if err != nil {
		http.Error(w, "bad router report: "+err.Error(), http.StatusBadRequest)
		return
	}
	w.WriteHeader(http.StatusNoContent)
}
