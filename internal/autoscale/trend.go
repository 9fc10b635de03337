package autoscale

import (
	"cmp"
	"maps"
	"math"
	"time"
)

const (
	// A rise counts only above all that was seen in the dipMemory before it, so viewers
	// who come back after a lost connection are not taken for new ones.
	dipMemory = 21 * time.Second
	// minRise downloaders make a trend.
	minRise = 3
	// A crowd shows within shortSpan. A steady climb stands out from chance only over longSpan.
	shortSpan, longSpan = 9 * time.Second, 30 * time.Second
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
	for len(t.samples) > 1 && now.Sub(t.samples[1].at) >= longSpan+dipMemory {
		t.samples = t.samples[1:]
	}
	if len(t.samples) == 0 || now.Sub(t.samples[len(t.samples)-1].at) >= Interval/2 {
		t.samples = append(t.samples, sample{now, present})
	}
	var ahead titles
	for name, title := range present {
		perSecond := t.slope(now, name, title.Downloaders, shortSpan)
		// The long span also holds a crowd that has stopped growing, so the short one bounds it.
		if perSecond == 0 {
			recent, _, elapsed := t.rise(now, name, title.Downloaders, shortSpan)
			perSecond = min(t.slope(now, name, title.Downloaders, longSpan), recent/elapsed)
		}
		if perSecond > 0 {
			if ahead == nil {
				ahead = maps.Clone(present)
			}
			title.Downloaders = int(min(float64(title.Downloaders)+perSecond*horizon.Seconds(), math.MaxInt32))
			ahead[name] = title
		}
	}
	return ahead
}

// slope is in downloaders a second, and 0 for a rise that is within the noise of a count of that size.
func (t *trend) slope(now time.Time, name string, downloaders int, span time.Duration) float64 {
	rise, base, elapsed := t.rise(now, name, downloaders, span)
	if rise < max(minRise, math.Sqrt(base)) {
		return 0
	}
	return rise / elapsed
}

// rise compares with a title's audience a span ago. It is 0 if the record is shorter than that.
func (t *trend) rise(now time.Time, name string, downloaders int, span time.Duration) (rise, base, elapsed float64) {
	for i := len(t.samples) - 1; i >= 0; i-- {
		switch age := now.Sub(t.samples[i].at); {
		case age < span:
		case elapsed == 0 || age.Seconds()-elapsed <= dipMemory.Seconds():
			elapsed = cmp.Or(elapsed, age.Seconds())
			base = max(base, float64(t.samples[i].titles[name].Downloaders))
		}
	}
	if elapsed == 0 {
		return 0, 0, span.Seconds()
	}
	return float64(downloaders) - base, base, elapsed
}
