package discovery

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// firm is the time at which an acknowledged booking lapses.
const firm = time.Duration(math.MaxInt64)

// booking takes a channel from start until end.
type booking struct {
	id                 uint64
	start, end, lapses time.Duration
}

// schedule never has more bookings at one moment than it has channels.
type schedule struct {
	channels int
	// bookings are in order of start. None is over before nextExpiry.
	bookings   []booking
	nextExpiry time.Duration
	// running is scratch space.
	running []time.Duration
}

// over is when a booking can be forgotten. A short one may end before its acknowledgement has had time to come.
func (b booking) over() time.Duration {
	if b.lapses == firm {
		return b.end
	}
	return b.lapses
}

// firstFree returns the earliest start, up to latest, from which a channel is free for length.
func (s *schedule) firstFree(start, latest, length time.Duration) (time.Duration, bool) {
	s.running = s.running[:0]
	for _, b := range s.bookings {
		if b.start >= start+length {
			break
		}
		if b.end <= start {
			continue
		}
		s.running = append(slices.DeleteFunc(s.running, func(end time.Duration) bool { return end <= max(b.start, start) }), b.end)
		if len(s.running) >= s.channels {
			if start = slices.Min(s.running); start > latest {
				return 0, false
			}
		}
	}
	return start, s.channels > 0
}

func (s *schedule) add(b booking) {
	at, _ := slices.BinarySearchFunc(s.bookings, b.start, func(other booking, start time.Duration) int { return cmp.Compare(other.start, start) })
	s.bookings = slices.Insert(s.bookings, at, b)
	s.nextExpiry = min(s.nextExpiry, b.over())
}

func (s *schedule) index(id uint64) int {
	return slices.IndexFunc(s.bookings, func(b booking) bool { return b.id == id })
}

func (s *schedule) startOf(id uint64) (time.Duration, bool) {
	if i := s.index(id); i >= 0 {
		return s.bookings[i].start, true
	}
	return 0, false
}

func (s *schedule) confirm(id uint64) (time.Duration, bool) {
	i := s.index(id)
	if i < 0 || s.bookings[i].lapses == firm {
		return 0, false
	}
	b := &s.bookings[i]
	b.lapses, s.nextExpiry = firm, min(s.nextExpiry, b.end)
	return b.start, true
}

func (s *schedule) remove(id uint64) (b booking, found bool) {
	i := s.index(id)
	if i >= 0 {
		b = s.bookings[i]
		s.bookings = slices.Delete(s.bookings, i, i+1)
	}
	return b, i >= 0
}

func (s *schedule) move(id uint64, start time.Duration) bool {
	b, found := s.remove(id)
	if _, free := s.firstFree(start, start, b.end-b.start); !found || !free {
		return false
	}
	b.start, b.end = start, start+b.end-b.start
	s.add(b)
	return true
}

func (s *schedule) expire(now time.Duration) {
	if now < s.nextExpiry {
		return
	}
	s.nextExpiry = firm
	s.bookings = slices.DeleteFunc(s.bookings, func(b booking) bool {
		if b.over() > now {
			s.nextExpiry = min(s.nextExpiry, b.over())
		}
		return b.over() <= now
	})
}
