package tracker

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"net/http/httputil"
	"net/netip"
	"time"

	"github.com/shoalvideo/shoal/internal/membership"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/wire"
)

// Headers that are believed on a tracker's internal port only.
const (
	viewerHeader = "Shoal-Viewer-Address"
	finalHeader  = "Shoal-Final-Hop"
)

const (
	dialTimeout   = time.Second
	answerTimeout = 5 * time.Second
)

// route is how a request came to a tracker.
type route struct {
	viewer netip.Addr
	// final is set once a tracker has passed the request on. Trackers that briefly
	// disagree on an owner must not pass it back and forth.
	final bool
}

func routeOf(r *http.Request) route {
	viewer, err := netip.ParseAddr(r.Header.Get(viewerHeader))
	if err != nil {
		viewer = remoteAddress(r)
	}
	return route{viewer: viewer, final: r.Header.Get(finalHeader) != ""}
}

func remoteAddress(r *http.Request) netip.Addr {
	address, _ := netip.ParseAddrPort(r.RemoteAddr) // An invalid address is in no router's subnet.
	return address.Addr().WithZone("")
}

func newTransport() *http.Transport {
	return &http.Transport{
		DialContext:           (&net.Dialer{Timeout: dialTimeout}).DialContext,
		ResponseHeaderTimeout: answerTimeout,
		IdleConnTimeout:       30 * time.Second,
	}
}

// NewProxy passes the trackers' public routes on to the replicas at the given internal addresses.
func NewProxy(trackers string, log *slog.Logger) http.Handler {
	group := membership.NewGroup(trackers)
	transport := newTransport()
	pass := func(w http.ResponseWriter, r *http.Request) {
		members, err := group.Members(r.Context())
		if err != nil {
			log.Debug("cannot list the trackers", "error", err)
		}
		ranked := membership.Rank(r.PathValue("channel"), members)
		if err := forward(w, r, transport, ranked, route{viewer: remoteAddress(r)}); err != nil {
			log.Debug("no tracker answers", "error", err)
			http.Error(w, "no tracker answers", http.StatusServiceUnavailable)
		}
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET "+stats.SwarmPath, pass)
	mux.HandleFunc("GET "+stats.HistoryPath, pass)
	mux.HandleFunc("POST "+stats.RouterPath, pass)
	mux.HandleFunc("GET "+wire.TrackerPath+"{channel}", pass)
	return mux
}

// forward passes a request to the first tracker that takes the connection.
// If it returns an error, it has written nothing.
func forward(w http.ResponseWriter, r *http.Request, transport http.RoundTripper, trackers []string, via route) error {
	failure := errors.New("no tracker is ready")
	for _, address := range trackers {
		failure = nil
		proxy := httputil.ReverseProxy{
			Transport: transport,
			Rewrite: func(p *httputil.ProxyRequest) {
				p.Out.URL.Scheme, p.Out.URL.Host = "http", address
				p.Out.Header.Set(viewerHeader, via.viewer.String())
				p.Out.Header.Del(finalHeader)
				if via.final {
					p.Out.Header.Set(finalHeader, "1")
				}
			},
			ErrorHandler: func(_ http.ResponseWriter, _ *http.Request, err error) { failure = err },
		}
		proxy.ServeHTTP(w, r)
		if failure == nil || errors.Is(r.Context().Err(), context.Canceled) {
			return nil
		}
	}
	return failure
}
