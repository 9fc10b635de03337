package autoscale

import (
	"math"
	"time"
)

// peak is the most that was recorded lately.
type peak struct {
	// marks falls in count as it rises in time.
	marks []mark
}

type mark struct {
	at    time.Time
	count int
	// assumed marks a count that stands in for missing data.
	assumed bool
}

func (p *peak) empty() bool { return len(p.marks) == 0 }

func (p *peak) record(m mark) {
	for !p.empty() && p.marks[len(p.marks)-1].count <= m.count {
		p.marks = p.marks[:len(p.marks)-1]
	}
	p.marks = append(p.marks, m)
}

// within forgets what is older than the span, except for the latest mark.
func (p *peak) within(now time.Time, span time.Duration) mark {
	for len(p.marks) > 1 && now.Sub(p.marks[0].at) >= span {
		p.marks = p.marks[1:]
	}
	return p.marks[0]
}

// burstSpan is the time constant of an average. What is over sooner is a burst.
const burstSpan = 30 * time.Second

// average is an exponential moving one, which starts at its first value.
type average struct {
	at    time.Time
	value float64
}

func (a *average) mean(now time.Time, latest float64) float64 {
	kept := math.Exp(-now.Sub(a.at).Seconds() / burstSpan.Seconds())
	a.at, a.value = now, kept*a.value+(1-kept)*min(latest, boundless)
	return a.value
}
