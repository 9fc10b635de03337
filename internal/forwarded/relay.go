package forwarded

import (
	"net/http"
	"net/http/httputil"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/token"
	"github.com/shoalvideo/shoal/internal/wire"
)

// routerHeader is Header as a router would pass it on. It is kept apart because the proxies
// between a router and the trackers do not trust the router, and may drop what it says there.
const routerHeader = "Shoal-Forwarded-For"

// Relay adds the routes by which a router passes its viewers on to the trackers of the Swarm at upstream.
// The token goes with these requests only, so that no viewer can report as a router.
func Relay(mux *http.ServeMux, upstream *url.URL, routerToken string, transport http.RoundTripper) {
	proxy := &httputil.ReverseProxy{
		Transport: transport,
		Rewrite: func(p *httputil.ProxyRequest) {
			p.SetURL(upstream)
			p.Out.Header.Set(routerHeader, strings.Join(append(slices.Clone(p.In.Header.Values(Header)), Sender(p.In).String()), ", "))
			p.Out.Header.Del(wire.RouterHeader)
			token.Attach(p.Out, routerToken)
		},
		ModifyResponse: func(response *http.Response) error {
			// The router sets its own, and browsers refuse two.
			response.Header.Del("Access-Control-Allow-Origin")
			return nil
		},
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, _ error) {
			http.Error(w, "the Swarm does not answer", http.StatusBadGateway)
		},
	}
	mux.HandleFunc("GET "+wire.TrackerPath+"{channel}", func(w http.ResponseWriter, r *http.Request) {
		// A proxy on the way might decode a name into another route.
		if err := layout.CheckChannel(r.PathValue("channel")); err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		proxy.ServeHTTP(w, r)
	})
	mux.Handle("GET "+wire.SitePath, proxy)
	mux.Handle("GET "+wire.RowsPath, proxy)
}

// BehindRouter returns the client of a request that came by Relay, or else an invalid address.
// The caller has checked the router's token.
func (p Proxies) BehindRouter(r *http.Request) netip.Addr {
	chain := r.Header.Get(routerHeader)
	comma := strings.LastIndexByte(chain, ',')
	return p.Client(Address(strings.TrimSpace(chain[comma+1:])), []string{chain[:max(comma, 0)]})
}
