package main

import (
	"math"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/autoscale"
	"github.com/shoalvideo/shoal/internal/stats"
)

// The HorizontalPodAutoscaler's defaults.
const (
	hpaTolerance     = 0.1
	hpaSyncPeriod    = 15 * time.Second
	hpaStabilization = 5 * time.Minute
	hpaLeastStep     = 4
)

// hpa follows the algorithm in the Kubernetes documentation. It reads the transmitters' egress
// directly, where a real one would also wait for a scrape and a metrics adapter.
type hpa struct {
	// target is for egress, as a share of a pod's cap.
	target  float64
	synced  time.Time
	advised []advice
}

type advice struct {
	at    time.Time
	count int
}

func (h *hpa) Decide(now time.Time, policy autoscale.Policy, current int, report *stats.Swarm) autoscale.Decision {
	if now.Sub(h.synced) < hpaSyncPeriod {
		return autoscale.Decision{Transmitters: current}
	}
	h.synced = now
	count := recommend(current, report.Transmitters.Ready, report.Transmitters.Egress/(h.target*policy.Bandwidth))
	h.advised = slices.DeleteFunc(append(h.advised, advice{now, count}), func(a advice) bool { return now.Sub(a.at) >= hpaStabilization })
	for _, a := range h.advised {
		count = max(count, min(a.count, current))
	}
	count = min(count, max(2*current, current+hpaLeastStep))
	return autoscale.Decision{Transmitters: min(max(count, policy.Min), policy.Max)}
}

// recommend takes the egress in pods' worth at the target.
func recommend(current, ready int, pods float64) int {
	ratio := pods / float64(ready)
	if ratio > 1 {
		// Pods that are not ready count as idle, which damps a step up but never turns it into a step down.
		ratio = max(1, pods/float64(current))
	}
	if math.Abs(ratio-1) <= hpaTolerance {
		return current
	}
	return int(math.Ceil(pods))
}
