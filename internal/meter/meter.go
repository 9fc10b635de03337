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
	bytes  [buckets]int64
	newest int64 // the number of the latest bucket, counted from the epoch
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
	span := Window - width + time.Duration(now.UnixNano())%width
	return 8 * float64(sum) / span.Seconds()
}

func (m *Meter) advance(now time.Time) {
	current := now.UnixNano() / int64(width)
	switch step := current - m.newest; {
	case step >= buckets || step <= -buckets: // A long silence, or the clock was set back.
		*m = Meter{newest: current}
	case step > 0:
		for m.newest < current {
			m.newest++
			m.bytes[m.newest%buckets] = 0
		}
	}
}
