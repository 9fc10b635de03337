package allocation

import (
	"slices"
	"time"
)

const (
	// queueTarget is how long a queue may stand on the real link, where nothing can reorder it.
	queueTarget = 200 * time.Millisecond
	// A transfer that takes this much longer than it should is stuck at the server, and holds back no other.
	stuckAfter = 2 * time.Second
	// The latency is measured afresh at most this often, and at most once in so many round trips: it idles the link.
	latencyLife, latencyLifeInTrips = 10 * time.Second, 50
	// A sample moves the rate this much of the way.
	fall, rise = 0.3, 0.5
)

// flight follows the transfers that are on the real link, which may be slower than the router was told.
// It lets only as many start as keep that link busy, so that the queue forms where it can be ordered.
type flight struct {
	// rate is what the link is thought to carry, in bytes a second, up to limit.
	rate, limit float64
	// latency is how long a transfer takes that starts on an empty link.
	latency  time.Duration
	measured time.Time
	// draining is set while the link is left to empty, for a new measure of the latency.
	draining bool

	transfers []*Transfer
	bytes     int
	delivered int64
}

// departure is the state of the link when a transfer started.
type departure struct {
	at, stuckAt time.Time
	alone       bool
	delivered   int64
}

// hasRoom is asked when a transfer is ready to start.
func (f *flight) hasRoom(now time.Time) bool {
	for _, t := range slices.Backward(f.transfers) {
		if now.After(t.departure.stuckAt) {
			f.remove(t)
		}
	}
	if len(f.transfers) == 0 {
		f.draining = false
		return true
	}
	full := float64(f.bytes) >= f.rate*(f.latency+queueTarget).Seconds()
	// A latency that has risen looks like a slow link, and only a transfer on its own tells the two apart.
	if full && now.Sub(f.measured) > max(latencyLife, latencyLifeInTrips*f.latency) {
		f.draining, f.measured = true, now
	}
	return !full && !f.draining
}

func (f *flight) start(now time.Time, t *Transfer) {
	t.departure = departure{at: now, stuckAt: now.Add(2*f.timeFor(t.Bytes) + stuckAfter), alone: len(f.transfers) == 0, delivered: f.delivered}
	f.transfers, f.bytes = append(f.transfers, t), f.bytes+t.Bytes
}

// timeFor returns how long it takes for what is under way to arrive, and so many bytes more.
func (f *flight) timeFor(bytes int) time.Duration { return seconds(float64(f.bytes+bytes) / f.rate) }

func (f *flight) remove(t *Transfer) {
	if i := slices.Index(f.transfers, t); i >= 0 {
		f.transfers, f.bytes = slices.Delete(f.transfers, i, i+1), f.bytes-t.Bytes
	}
}

func (f *flight) arrive(now time.Time, t *Transfer) {
	f.remove(t)
	f.delivered += int64(t.Bytes)
	took := max(now.Sub(t.departure.at), time.Microsecond)
	if t.departure.alone && now.Before(t.departure.stuckAt) {
		f.latency, f.measured = (f.latency+took)/2, now
	}
	sample := min(float64(f.delivered-t.departure.delivered)/took.Seconds(), f.limit)
	switch {
	case sample > f.rate:
		f.rate += rise * (sample - f.rate)
	case took > f.latency+queueTarget:
		// A quick transfer shows only that the link was not full.
		f.rate += fall * (sample - f.rate)
	}
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }
