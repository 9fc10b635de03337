package router

import (
	"context"
	"sync"
	"time"

	"github.com/shoalvideo/shoal/internal/router/allocation"
	"github.com/shoalvideo/shoal/internal/units"
)

// tick is how often the link is shared out while transfers wait.
const tick = 5 * time.Millisecond

// shaper runs an allocation.Link in real time. A block waits for its share of the link before
// it is asked for. Reading it slowly would not do: it fits in a socket's buffer, and so
// would cross the real link at once.
type shaper struct {
	mu      sync.Mutex
	link    *allocation.Link
	ready   map[*allocation.Transfer]chan struct{}
	ticking bool
}

func newShaper(uplink units.Rate) *shaper {
	return &shaper{link: allocation.NewLink(uplink.BytesPerSecond(), time.Now()), ready: map[*allocation.Transfer]chan struct{}{}}
}

// await returns once the transfer may cross the link.
func (s *shaper) await(ctx context.Context, t *allocation.Transfer) error {
	ready := make(chan struct{})
	s.mu.Lock()
	s.ready[t] = ready
	s.release(s.link.Add(time.Now(), t))
	s.mu.Unlock()

	select {
	case <-ready:
		return nil
	case <-ctx.Done():
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, waiting := s.ready[t]; !waiting {
		return nil // It was granted just now, and the grant should not be wasted.
	}
	delete(s.ready, t)
	s.link.Cancel(t)
	return ctx.Err()
}

// release needs the lock held.
func (s *shaper) release(transfers []*allocation.Transfer) {
	for _, t := range transfers {
		close(s.ready[t])
		delete(s.ready, t)
	}
	if s.ticking || s.link.Waiting() == 0 {
		return
	}
	s.ticking = true
	time.AfterFunc(tick, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.ticking = false
		s.release(s.link.Advance(time.Now()))
	})
}

func (s *shaper) setPriority(t *allocation.Transfer, priority float64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	t.Priority = priority
}

func (s *shaper) congested() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.link.Congested(time.Now())
}
