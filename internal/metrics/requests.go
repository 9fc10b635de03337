package metrics

import (
	"cmp"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/shoalvideo/shoal/internal/lineup"
	"github.com/shoalvideo/shoal/internal/loops/airing"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/wire"
)

// statusAbandoned is for a client that left before its answer began. It is no failure of the server.
const statusAbandoned = 499

type requests struct {
	count   *prometheus.CounterVec
	seconds *prometheus.HistogramVec
}

func newRequests() *requests {
	return &requests{
		count: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "shoal_http_requests_total",
			Help: "Requests that have been answered.",
		}, []string{"port", "route", "code"}),
		seconds: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name:    "shoal_http_request_duration_seconds",
			Help:    "Time to a response's last byte, waits for the uplink included. WebSockets are left out.",
			Buckets: []float64{0.005, 0.025, 0.1, 0.25, 0.5, 1, 2, 5, 15},
		}, []string{"port", "route"}),
	}
}

func (m *requests) observe(port string, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		began, route := time.Now(), routeOf(r.URL.Path)
		answer := &statusWriter{ResponseWriter: w, request: r}
		next.ServeHTTP(answer, r)
		if answer.status == 0 && r.Header.Get("Upgrade") != "" {
			answer.status = http.StatusSwitchingProtocols // A proxy writes that to the bare connection.
		}
		m.count.WithLabelValues(port, route, strconv.Itoa(cmp.Or(answer.status, http.StatusOK))).Inc()
		if answer.status != http.StatusSwitchingProtocols {
			m.seconds.WithLabelValues(port, route).Observe(time.Since(began).Seconds())
		}
	})
}

// routeOf sorts every path, made-up ones too, into a few kinds.
func routeOf(path string) string {
	if rest, ok := strings.CutPrefix(path, "/channels/"); ok {
		_, rest, _ = strings.Cut(rest, "/")
		return channelRouteOf(rest)
	}
	switch {
	case path == "/", strings.HasPrefix(path, "/assets/"):
		return "page"
	case path == "/healthz", path == "/readyz":
		return "health"
	case strings.HasPrefix(path, "/tracker/"):
		return "tracker"
	case strings.HasPrefix(path, wire.PushPath):
		return "push"
	case path == lineup.Path, path == airing.ClockPath:
		return "manifest"
	case strings.HasPrefix(path, store.APIPath):
		return "store"
	case strings.HasPrefix(path, "/api/"), strings.HasPrefix(path, "/internal/"):
		return "api"
	default:
		return "other"
	}
}

func channelRouteOf(path string) string {
	switch {
	case strings.Contains(path, "/blocks/"):
		return "block"
	case strings.Contains(path, "/airings/"):
		return "airing"
	case strings.Contains(path, "/seals/"):
		return "seal"
	case strings.HasSuffix(path, ".json"):
		return "manifest"
	case path == "", strings.HasSuffix(path, ".jpg"):
		return "page"
	default:
		return "hls"
	}
}

type statusWriter struct {
	http.ResponseWriter
	request *http.Request
	status  int
}

func (w *statusWriter) WriteHeader(status int) {
	if w.status = status; status >= http.StatusInternalServerError && w.request.Context().Err() != nil {
		w.status = statusAbandoned
	}
	w.ResponseWriter.WriteHeader(status)
}

func (w *statusWriter) Write(data []byte) (int, error) {
	w.status = cmp.Or(w.status, http.StatusOK)
	return w.ResponseWriter.Write(data)
}

// Unwrap lets handlers set deadlines and take the connection over.
func (w *statusWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
