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
	// Measuring the latency idles the link. It is done when the rate has fallen to this share, or else rarely.
	suspectFall, latencyLife = 0.7, time.Minute
	// The rate is measured over no less than this. Transfers end in clusters, so one alone says little.
	roundLength, roundTransfers = 500 * time.Millisecond, 3
	// newsWeight is the weight of a round in the rate of a full link.
	newsWeight = 0.7
)

// flight follows the transfers that are on the real link, which may be slower than the router was told.
// It lets only as many start as keep that link busy, so that the queue forms where it can be ordered.
type flight struct {
	// rate is what the link is thought to carry, in bytes a second, up to limit.
	rate, limit float64
	round       round

	// latency is how long a transfer takes that has the link to itself, as alone does if it is set.
	latency  time.Duration
	alone    *Transfer
	measured time.Time
	// peak is the highest rate since then.
	peak float64
	// probing is set while transfers go one at a time, for a new measure of the latency.
	probing bool

	transfers []*Transfer
	bytes     int
	// counted is the time up to which round.busy has been brought.
	counted time.Time
}

// round sums the transfers that arrived lately.
type round struct {
	transfers   int
	bytes       float64
	byteSeconds float64
	busy        time.Duration
}

// hasRoom is asked when a transfer is ready to start.
func (f *flight) hasRoom(now time.Time) bool {
	for _, t := range slices.Backward(f.transfers) {
		if now.After(t.stuckAt) {
			f.remove(now, t)
		}
	}
	full := float64(f.bytes) >= f.rate*(f.latency+queueTarget).Seconds()
	// A latency that has risen looks like a slow link, and only a transfer on its own tells the two apart.
	if f.peak = max(f.peak, f.rate); full && (f.rate < suspectFall*f.peak || now.Sub(f.measured) > latencyLife) {
		f.probing = true
	}
	return len(f.transfers) == 0 || !full && !f.probing
}

func (f *flight) start(now time.Time, t *Transfer) {
	f.count(now)
	if f.alone = nil; len(f.transfers) == 0 {
		f.alone = t
	}
	t.started, t.stuckAt = now, now.Add(2*(f.latency+f.timeFor(t.Bytes))+stuckAfter)
	f.transfers, f.bytes = append(f.transfers, t), f.bytes+t.Bytes
}

// timeFor returns how long it takes for what is under way to arrive, and so many bytes more.
func (f *flight) timeFor(bytes int) time.Duration { return seconds(float64(f.bytes+bytes) / f.rate) }

func (f *flight) count(now time.Time) {
	if len(f.transfers) > 0 {
		f.round.busy += now.Sub(f.counted)
	}
	f.counted = now
}

func (f *flight) remove(now time.Time, t *Transfer) {
	f.count(now)
	if i := slices.Index(f.transfers, t); i >= 0 {
		f.transfers, f.bytes = slices.Delete(f.transfers, i, i+1), f.bytes-t.Bytes
	}
	if t == f.alone {
		f.alone, f.probing, f.measured, f.peak = nil, false, now, f.rate
	}
}

func (f *flight) arrive(now time.Time, t *Transfer) {
	took := now.Sub(t.started)
	if t == f.alone {
		// The last measure may have been of a slow answer, and so may this one.
		f.latency = (f.latency + took) / 2
	}
	f.remove(now, t)
	r := &f.round
	r.transfers, r.bytes, r.byteSeconds = r.transfers+1, r.bytes+float64(t.Bytes), r.byteSeconds+float64(t.Bytes)*took.Seconds()
	if r.transfers < roundTransfers || r.busy < max(roundLength, f.latency) {
		return
	}
	carried := min(r.bytes/r.busy.Seconds(), f.limit)
	if carried > f.rate {
		f.rate = carried
	} else if r.byteSeconds > r.bytes*(f.latency+queueTarget).Seconds() {
		// Only transfers that were slow show that the link was full.
		f.rate += newsWeight * (carried - f.rate)
	}
	*r = round{}
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }
