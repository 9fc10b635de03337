// Package metrics gives each role its Prometheus metrics. No label takes its values from a request,
// and the number of series does not grow with the audience or the catalogue.
package metrics

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/shoalvideo/shoal/internal/version"
)

// Path serves the metrics on a role's internal port.
const Path = "/metrics"

// Registry holds the metrics of one process.
type Registry struct {
	registry *prometheus.Registry
	requests *requests
}

// New returns the metrics that every role has.
func New(role string) *Registry {
	r := &Registry{registry: prometheus.NewRegistry(), requests: newRequests()}
	r.registry.MustRegister(
		collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		BuildInfo(role),
		r.requests.count, r.requests.seconds,
	)
	return r
}

// BuildInfo is the metric that names a process's role and release.
func BuildInfo(role string) prometheus.Collector {
	return prometheus.NewGaugeFunc(prometheus.GaugeOpts{
		Name:        "shoal_build_info",
		Help:        "Always 1. The labels name the role and its release.",
		ConstLabels: prometheus.Labels{"role": role, "version": version.Version},
	}, func() float64 { return 1 })
}

// Public counts the requests of a public port.
func (r *Registry) Public(next http.Handler) http.Handler { return r.requests.observe("public", next) }

// Internal counts the requests of an internal port, and adds Path to it.
func (r *Registry) Internal(next http.Handler) http.Handler {
	mux := http.NewServeMux()
	// A compressor would hold more memory than an idle role does.
	mux.Handle("GET "+Path, promhttp.HandlerFor(r.registry, promhttp.HandlerOpts{DisableCompression: true}))
	mux.Handle("/", r.requests.observe("internal", next))
	return mux
}
