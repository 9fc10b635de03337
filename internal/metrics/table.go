package metrics

import (
	"strings"

	"github.com/prometheus/client_golang/prometheus"
)

// Emit gives one series its value, and its labels' values.
type Emit func(value float64, labels ...string)

// Metric is read from a report of type R at each scrape. So a series lasts no longer than what it describes.
type Metric[R any] struct {
	desc *prometheus.Desc
	kind prometheus.ValueType
	read func(R, Emit)
}

// Labelled is a metric with any number of series. It is a counter if its name ends in _total, or else a gauge.
func Labelled[R any](name, help string, labels []string, read func(R, Emit)) Metric[R] {
	kind := prometheus.GaugeValue
	if strings.HasSuffix(name, "_total") {
		kind = prometheus.CounterValue
	}
	return Metric[R]{desc: prometheus.NewDesc(name, help, labels, nil), kind: kind, read: read}
}

func single[R any, N int | int64 | float64](name, help string, read func(R) N) Metric[R] {
	return Labelled(name, help, nil, func(report R, emit Emit) { emit(float64(read(report))) })
}

// Flag is 1 for true and 0 for false.
func Flag(set bool) float64 {
	if set {
		return 1
	}
	return 0
}

// Bytes converts a rate in bit/s to bytes per second, which is Prometheus's unit.
func Bytes(bitsPerSecond float64) float64 { return bitsPerSecond / 8 }

// Table collects metrics from one report, which it asks for once in each scrape.
func Table[R any](report func() R, metrics ...Metric[R]) prometheus.Collector {
	return &table[R]{report: report, metrics: metrics}
}

type table[R any] struct {
	report  func() R
	metrics []Metric[R]
}

func (t *table[R]) Describe(out chan<- *prometheus.Desc) {
	for _, m := range t.metrics {
		out <- m.desc
	}
}

func (t *table[R]) Collect(out chan<- prometheus.Metric) {
	report := t.report()
	for _, m := range t.metrics {
		m.read(report, func(value float64, labels ...string) {
			out <- prometheus.MustNewConstMetric(m.desc, m.kind, value, labels...)
		})
	}
}
