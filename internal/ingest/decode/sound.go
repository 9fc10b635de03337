package decode

import (
	"context"
	"math"
	"sync"
)

// soundFrames is 44 s: more than the encoders can be behind the decoder.
const soundFrames = 2048

// Sound holds a decoder's latest AAC frames by their place. It has one reader.
type Sound struct {
	mu   sync.Mutex
	ring [soundFrames]struct {
		at   int
		data []byte
	}
	// next is the first place that may yet be filled.
	next    int
	changed chan struct{}
}

func newSound() *Sound { return &Sound{changed: make(chan struct{}, 1)} }

func (s *Sound) add(at int, data []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.ring[at%soundFrames].at, s.ring[at%soundFrames].data = at, data
	s.advance(at + 1)
	return nil
}

func (s *Sound) end() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.advance(math.MaxInt)
}

func (s *Sound) advance(next int) {
	s.next = next
	select {
	case s.changed <- struct{}{}:
	default:
	}
}

// Frame returns the frame at a place, or nil if there is none. It waits for one that may yet come, until ctx ends.
func (s *Sound) Frame(ctx context.Context, at int) []byte {
	for at >= 0 {
		s.mu.Lock()
		entry, passed := s.ring[at%soundFrames], at < s.next
		s.mu.Unlock()
		if passed && entry.at == at {
			return entry.data
		}
		if passed || ctx.Err() != nil {
			break
		}
		select {
		case <-s.changed:
		case <-ctx.Done():
		}
	}
	return nil
}
