// Package meter measures a recent rate. It is pure.
package meter

import "time"

const (
	// Window is about how far back a Meter looks.
	Window  = 10 * time.Second
	buckets = 20
	width   = Window / buckets
)

// Meter is ready to use at its zero value. It is not safe for concurrent use.
type Meter struct {
	bytes [buckets]int64
	// origin is the first time given. Spans from it follow the monotonic clock, which is never set back.
	origin time.Time
	newest int64 // the number of the latest bucket
}

// Add counts bytes that passed at now.
func (m *Meter) Add(now time.Time, bytes int) {
	m.advance(now)
	m.bytes[m.newest%buckets] += int64(bytes)
}

// Rate returns the mean over the window, in bit/s.
func (m *Meter) Rate(now time.Time) float64 {
	m.advance(now)
	var sum int64
	for _, bytes := range m.bytes {
		sum += bytes
	}
	// The latest bucket has been open for only part of its width.
	span := Window - width + max(0, now.Sub(m.origin))%width
	return 8 * float64(sum) / span.Seconds()
}

func (m *Meter) advance(now time.Time) {
	if m.origin.IsZero() {
		m.origin = now
	}
	current := int64(now.Sub(m.origin) / width)
	switch step := current - m.newest; {
	case step >= buckets || step <= -buckets: // A long silence, or the clock was set back.
		*m = Meter{origin: now}
	case step > 0:
		for m.newest < current {
			m.newest++
			m.bytes[m.newest%buckets] = 0
		}
	}
}
