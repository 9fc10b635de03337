package autoscale

import (
	"maps"
	"math"
	"time"
)

const (
	// The slope is taken over slopeSpan. A rise counts only above all that was seen in the trendMemory before,
	// so viewers who come back after a lost connection are not taken for new ones.
	slopeSpan, trendMemory = 9 * time.Second, 30 * time.Second
	// minRise peers make a trend.
	minRise = 3
)

// trend remembers each title's recent audience.
type trend struct{ samples []sample }

type sample struct {
	at     time.Time
	titles titles
}

// project records the present demand, and returns it as it will be if titles go on gaining
// downloaders as they have. It returns nil if none gains more than chance explains.
func (t *trend) project(now time.Time, present titles, horizon time.Duration) titles {
	for len(t.samples) > 1 && now.Sub(t.samples[1].at) >= trendMemory {
		t.samples = t.samples[1:]
	}
	past := t.samples
	for len(past) > 1 && now.Sub(past[len(past)-1].at) < slopeSpan {
		past = past[:len(past)-1]
	}
	if len(t.samples) == 0 || now.Sub(t.samples[len(t.samples)-1].at) >= Interval/2 {
		t.samples = append(t.samples, sample{now, present})
	}
	if len(past) == 0 || now.Sub(past[len(past)-1].at) < slopeSpan {
		return nil
	}

	var ahead titles
	spans := horizon.Seconds() / now.Sub(past[len(past)-1].at).Seconds()
	for name, title := range present {
		most := 0
		for _, s := range past {
			most = max(most, s.titles[name].Downloaders)
		}
		if rise := float64(title.Downloaders - most); rise >= max(minRise, math.Sqrt(float64(most))) {
			if ahead == nil {
				ahead = maps.Clone(present)
			}
			title.Downloaders = int(min(float64(title.Downloaders)+rise*spans, math.MaxInt32))
			ahead[name] = title
		}
	}
	return ahead
}
