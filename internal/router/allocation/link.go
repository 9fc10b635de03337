package allocation

import (
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/meter"
)

const (
	// burstLength of idle time can be made up for, so that a quiet link delays nothing.
	burstLength = 100 * time.Millisecond
	// congestedAbove is the share of the capacity, over meter.Window, from which a link counts as full.
	congestedAbove = 0.9
)

// Transfer is a number of bytes that waits to cross a Link.
type Transfer struct {
	// Priority may be changed between calls to the Link. It applies from the last call on.
	Priority float64
	Bytes    int

	granted float64
}

// Link grants its capacity to transfers. It is not safe for concurrent use.
type Link struct {
	bytesPerSecond float64
	// credit is capacity that has not been granted yet.
	credit  float64
	updated time.Time
	waiting []*Transfer
	used    meter.Meter
}

// NewLink returns an idle link.
func NewLink(bytesPerSecond float64, now time.Time) *Link {
	return &Link{bytesPerSecond: bytesPerSecond, updated: now.Add(-burstLength)}
}

// Add queues a transfer, and returns those that may now go, which may include it.
func (l *Link) Add(now time.Time, t *Transfer) []*Transfer {
	ready := l.Advance(now)
	l.waiting = append(l.waiting, t)
	return append(ready, l.Advance(now)...)
}

// Cancel withdraws a transfer that is still waiting. What it was granted goes to the others.
func (l *Link) Cancel(t *Transfer) {
	if i := slices.Index(l.waiting, t); i >= 0 {
		l.waiting = slices.Delete(l.waiting, i, i+1)
		l.credit += t.granted
	}
}

// Advance shares out the capacity up to now, and returns the transfers that have all they need.
func (l *Link) Advance(now time.Time) (ready []*Transfer) {
	if now.After(l.updated) {
		l.credit += l.bytesPerSecond * now.Sub(l.updated).Seconds()
		l.updated = now
	}
	claims := make([]Claim, len(l.waiting))
	for i, t := range l.waiting {
		claims[i] = Claim{Priority: t.Priority, Demand: float64(t.Bytes) - t.granted}
	}
	for i, share := range Share(l.credit, claims) {
		l.waiting[i].granted += share
		l.credit = max(0, l.credit-share)
	}
	l.credit = min(l.credit, l.bytesPerSecond*burstLength.Seconds())

	l.waiting = slices.DeleteFunc(l.waiting, func(t *Transfer) bool {
		const roundingError = 1e-6
		if t.granted < float64(t.Bytes)-roundingError {
			return false
		}
		l.used.Add(now, t.Bytes)
		ready = append(ready, t)
		return true
	})
	return ready
}

// Waiting returns the number of transfers that wait.
func (l *Link) Waiting() int { return len(l.waiting) }

// Congested reports whether the link has been all but full lately.
func (l *Link) Congested(now time.Time) bool {
	// What waiting transfers have been granted is use too, though it has not been sent yet.
	var granted float64
	for _, t := range l.waiting {
		granted += t.granted
	}
	return l.used.Rate(now)/8+granted/meter.Window.Seconds() >= congestedAbove*l.bytesPerSecond
}
