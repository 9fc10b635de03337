package autoscale

import (
	"math"
	"slices"
	"time"
)

const (
	// A rise counts only above all that was seen in the dipMemory before it, so viewers
	// who come back after a lost connection are not taken for new ones.
	dipMemory = 21 * time.Second
	// minRise downloaders make a trend.
	minRise = 4
	// A crowd shows within shortSpan. A steady climb stands out from chance only over longSpan.
	shortSpan, longSpan = 9 * time.Second, 30 * time.Second
)

// trend remembers the recent audience, oldest first.
type trend struct{ samples []sample }

type sample struct {
	at time.Time
	titles
	downloaders float64
}

func sampleOf(now time.Time, ts titles) sample {
	s := sample{at: now, titles: ts}
	for _, title := range ts {
		s.downloaders += float64(title.Downloaders)
	}
	return s
}

func (t *trend) record(now time.Time, present titles) {
	for len(t.samples) > 1 && now.Sub(t.samples[1].at) >= longSpan+dipMemory {
		t.samples = t.samples[1:]
	}
	if len(t.samples) == 0 || now.Sub(t.samples[len(t.samples)-1].at) >= Interval/2 {
		t.samples = append(t.samples, sampleOf(now, present))
	}
}

// climb is how the Swarm's downloaders have grown since a sample.
type climb struct {
	from      sample
	perSecond float64
	// clear is set if the rise is beyond the noise of a count of that size.
	clear bool
}

// climb compares with the latest sample that is a span old. With none, there is no climb.
func (t *trend) climb(present sample, span time.Duration) climb {
	older := slices.IndexFunc(t.samples, func(s sample) bool { return present.at.Sub(s.at) < span })
	if older < 0 {
		older = len(t.samples)
	}
	if older == 0 {
		return climb{}
	}
	from, base := t.samples[older-1], 0.0
	for _, s := range t.samples[:older] {
		if from.at.Sub(s.at) <= dipMemory {
			base = max(base, s.downloaders)
		}
	}
	rise := present.downloaders - base
	return climb{from: from, perSecond: rise / present.at.Sub(from.at).Seconds(), clear: rise >= max(minRise, math.Sqrt(base))}
}

// project returns the demand as it will be if downloaders go on coming as they have, to the
// titles that have gained them. It returns nil if they come no faster than chance explains.
func (t *trend) project(now time.Time, present titles, horizon time.Duration) titles {
	latest := sampleOf(now, present)
	c := t.climb(latest, shortSpan)
	if long := t.climb(latest, longSpan); !c.clear {
		// The long span may also hold a crowd that has stopped growing.
		c.perSecond, c.clear = min(c.perSecond, long.perSecond), long.clear
	}
	if !c.clear || c.perSecond <= 0 {
		return nil
	}
	gain := func(name string) float64 {
		return max(0, float64(present[name].Downloaders-c.from.titles[name].Downloaders))
	}
	var gained float64
	for name := range present {
		gained += gain(name)
	}
	ahead := make(titles, len(present))
	for name, title := range present {
		// A title's share of the newcomers may be less than one, so its rates grow in place of its count.
		growth := 1 + c.perSecond*horizon.Seconds()*gain(name)/gained/float64(title.Downloaders)
		title.Rate, title.Uplink = growth*title.Rate, growth*title.Uplink
		ahead[name] = title
	}
	return ahead
}
