package live

import "time"

const (
	speedMemory = 2 * time.Second
	// A burst that seems to have taken less than this tells little of the speed.
	shortestBurst = 10 * time.Millisecond
)

// speedometer measures a rate over the time in which there was something to transfer.
type speedometer struct {
	// bytes came in busy, both fading. counted is how far the present burst has been added to busy.
	bytes, busy float64
	counted     time.Duration
}

// measure adds the bytes that have just passed, which may be none, and the time that they took.
func (s *speedometer) measure(now time.Duration, bytes int) {
	took := max(now-s.counted, 0).Seconds()
	keep := speedMemory.Seconds() / (speedMemory.Seconds() + took)
	s.bytes, s.busy, s.counted = keep*s.bytes+float64(bytes), keep*s.busy+took, max(s.counted, now)
}

// speed is in bit/s, and 0 until something has passed.
func (s *speedometer) speed() float64 { return 8 * s.bytes / max(s.busy, shortestBurst.Seconds()) }
