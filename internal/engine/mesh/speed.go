package mesh

import (
	"math"
	"time"
)

const (
	// speedMemory is about how far back a speedometer looks.
	speedMemory = 4 * time.Second
	// A shortBreak is the time from the end of one transfer to the step that starts the next.
	shortBreak = 50 * time.Millisecond
)

// speedometer measures a rate over the time in which there was something to transfer.
// Bytes and time fade together, so an idle spell keeps the rate but lets new evidence replace it at once.
type speedometer struct {
	bytes, seconds float64
	// active is set while there is something to transfer, as there has been from since on.
	active                    bool
	since, marked, lastActive time.Duration
}

// mark brings the measure up to now, from when on it is active or not.
func (s *speedometer) mark(now time.Duration, active bool) {
	elapsed := now - s.marked
	// A floor keeps the ratio from being lost to underflow.
	fade := max(math.Exp(-elapsed.Seconds()/speedMemory.Seconds()), 1e-3)
	s.bytes, s.seconds = s.bytes*fade, s.seconds*fade
	if s.active {
		s.seconds += speedMemory.Seconds() * (1 - fade)
		s.lastActive = now
	} else if now-s.lastActive > shortBreak {
		s.since = now
	}
	s.marked, s.active = now, active
}

func (s *speedometer) add(now time.Duration, bytes int) {
	s.mark(now, s.active)
	s.bytes += float64(bytes)
}

// busyFor returns how long it has been active without a break.
func (s *speedometer) busyFor(now time.Duration) time.Duration {
	if !s.active {
		return 0
	}
	return now - s.since
}

// rate is in bit/s, counting in bytes that are thought to have passed but are not reported yet.
// It is +Inf until there is something to go on.
func (s speedometer) rate(now time.Duration, underWay int) float64 {
	if s.active {
		s.mark(now, true)
	}
	if s.bytes += float64(underWay); s.bytes == 0 || s.seconds == 0 {
		return math.Inf(1)
	}
	return 8 * s.bytes / s.seconds
}
