package scheduled

import "slices"

// maxBatch bounds the downloads that a plan has open, and so the work that a peer's profile can cause.
const maxBatch = 64

// measure gives a segment's size in bits and its end, in milliseconds of the title. A size may not be known yet.
type measure func(segment int) (bits, end int64, known bool)

// download is a segment that a plan has begun. Its times are milliseconds of the title.
type download struct {
	segment    int
	bits       int64
	start, end int64
}

func (d download) rate() fraction { return fraction{1000 * d.bits, max(d.end-d.start, 1)} }

// plan is Sliding Batch. It is worked out epoch by epoch, so it needs the sizes only of the segments that it has reached.
type plan struct {
	// budget is R_T in bit/s, and buffer is B_D in bits.
	budget, buffer int64
	// epoch is the segment that is playing, and start is when it began to. next is the first that has not been begun, of so many segments.
	epoch, next, segments int
	start                 int64
	open                  []download
}

// restrain returns R_T' for Restrained Sliding Batch.
func restrain(rate, receive, uplink float64) float64 { return max(rate, min(receive, uplink)) }

// advance works out the batches of at most so many epochs, up to the one that is playing at a position.
// It calls begin, if that is set, for each download. A size that is not known stops it until the next call.
func (p *plan) advance(position int64, epochs int, size measure, begin func(download)) {
	for ; epochs > 0 && p.start <= position && p.fill(size, begin); epochs-- {
		if len(p.open) == 0 || p.open[0].end > position {
			return
		}
		p.epoch, p.start = p.epoch+1, p.open[0].end
		p.open = slices.Delete(p.open, 0, 1)
	}
}

// fill reports whether the epoch's batch is closed.
func (p *plan) fill(size measure, begin func(download)) bool {
	for ; p.next < p.segments && len(p.open) < maxBatch; p.next++ {
		bits, end, known := size(p.next)
		if !known {
			return false
		}
		d := download{segment: p.next, bits: bits, start: p.start, end: end}
		// The segment that is playing must be fetched, even if it is so far above the mean that it fits neither limit.
		if p.next > p.epoch && !p.admits(d) {
			break
		}
		if p.open = append(p.open, d); begin != nil {
			begin(d)
		}
	}
	return true
}

func (p *plan) admits(d download) bool {
	var storage [maxBatch]fraction
	rates, bits := append(storage[:0], d.rate()), d.bits
	for _, other := range p.open {
		rates, bits = append(rates, other.rate()), bits+other.bits
	}
	return bits <= p.buffer && sumAtMost(rates, p.budget)
}

// begunBy returns a position at or before which a segment's download has begun, if the plan has got that far.
func (p *plan) begunBy(segment int) (position int64, begun bool) {
	if segment >= p.epoch && segment < p.next {
		return p.open[segment-p.epoch].start, true
	}
	return 0, false
}
