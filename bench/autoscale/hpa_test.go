package main

import (
	"testing"
	"time"

	"github.com/shoalvideo/shoal/internal/autoscale"
	"github.com/shoalvideo/shoal/internal/stats"
)

func TestTheBaselineActsAsTheHPAIsDocumentedTo(t *testing.T) {
	policy := autoscale.Policy{Bandwidth: 100, Min: 1, Max: 100}
	h := hpa{target: 0.7}
	size := 10
	for _, m := range []struct {
		why            string
		seconds, ready int
		egress         float64
		want           int
	}{
		{"within the tolerance", 0, 10, 760, 10},
		{"between two syncs", 9, 10, 1000, 10},
		{"at the cap", 15, 10, 1000, 15},
		{"pods are starting", 30, 10, 1000, 15},
		{"a step at most doubles", 45, 15, 7000, 30},
		{"within the stabilization window", 330, 30, 70, 30},
		{"after it", 345, 30, 70, 1},
		{"a step may always add four", 360, 1, 7000, 5},
	} {
		report := &stats.Swarm{Transmitters: stats.Transmitters{Ready: m.ready, Egress: m.egress}}
		if size = h.Decide(time.Unix(int64(m.seconds), 0), policy, size, report).Transmitters; size != m.want {
			t.Fatalf("%s: got %d, want %d", m.why, size, m.want)
		}
	}
}
