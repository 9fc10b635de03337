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

	"github.com/shoalvideo/shoal/internal/forwarded"
	"github.com/shoalvideo/shoal/internal/membership"
	"github.com/shoalvideo/shoal/internal/router/plan"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/wire"
)

// Headers that are believed on a tracker's internal port only.
const (
	senderHeader = "Shoal-Viewer-Address"
	finalHeader  = "Shoal-Final-Hop"
)

const (
	dialTimeout   = time.Second
	answerTimeout = 5 * time.Second
)

// route is how a request came to a tracker.
type route struct {
	// sender is who reached the Swarm's public port, and chain whom it says that it speaks for.
	// Both are passed on as they are, so only trackers need to know which proxies are trusted.
	sender netip.Addr
	chain  []string
	// final is set once a tracker has passed the request on. Trackers that briefly
	// disagree on an owner must not pass it back and forth.
	final bool
}

func publicRoute(r *http.Request) route {
	return route{sender: forwarded.Sender(r), chain: r.Header.Values(forwarded.Header)}
}

func internalRoute(r *http.Request) route {
	via := publicRoute(r)
	if sender := r.Header.Get(senderHeader); sender != "" {
		via.sender = forwarded.Address(sender)
	}
	via.final = r.Header.Get(finalHeader) != ""
	return via
}

func newTransport() *http.Transport {
	return &http.Transport{
		DialContext:           (&net.Dialer{Timeout: dialTimeout}).DialContext,
		ResponseHeaderTimeout: answerTimeout,
		IdleConnTimeout:       30 * time.Second,
		// With the default of two, most polls for rows would open a connection of their own.
		MaxIdleConnsPerHost: 64,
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
		key := r.PathValue("channel")
		if r.URL.Path == wire.SitePath || r.URL.Path == wire.RowsPath {
			key = r.RemoteAddr // Every viewer asks, and any tracker knows.
		}
		ranked := membership.Rank(key, members)
		if err := forward(w, r, transport, ranked, publicRoute(r)); err != nil {
			log.Debug("no tracker answers", "error", err)
			http.Error(w, "no tracker answers", http.StatusServiceUnavailable)
		}
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET "+stats.SwarmPath, pass)
	mux.HandleFunc("GET "+stats.HistoryPath, pass)
	mux.HandleFunc("POST "+stats.RouterPath, pass)
	mux.HandleFunc(plan.Pattern, pass)
	mux.HandleFunc("GET "+wire.SitePath, pass)
	mux.HandleFunc("GET "+wire.RowsPath, pass)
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
				p.Out.Header.Set(senderHeader, via.sender.String())
				p.Out.Header[forwarded.Header] = via.chain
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
