package router

import (
	"context"
	"sync"
	"time"

	"github.com/shoalvideo/shoal/internal/router/allocation"
)

// shaper runs an allocation.Link in real time. A block waits for its turn before it is asked for.
// Reading it slowly would not do: it fits in a socket's buffer, and so would cross the real link at once.
type shaper struct {
	mu   sync.Mutex
	link *allocation.Link
	// Each of these channels is closed when its transfer starts, or its waiter is declined.
	started  map[*allocation.Transfer]chan struct{}
	declined map[*allocation.Waiter]chan struct{}
	timer    *time.Timer
}

func newShaper(config allocation.Config) *shaper {
	s := &shaper{
		link:     allocation.NewLink(config, time.Now()),
		started:  map[*allocation.Transfer]chan struct{}{},
		declined: map[*allocation.Waiter]chan struct{}{},
	}
	s.timer = time.AfterFunc(time.Hour, func() { s.change(func(time.Time) {}) })
	s.timer.Stop()
	return s
}

// change does something to the link, and then what the link decides.
func (s *shaper) change(do func(now time.Time)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	do(now)
	started, declined := s.link.Advance(now)
	for _, t := range started {
		close(s.started[t])
		delete(s.started, t)
	}
	for _, w := range declined {
		close(s.declined[w])
		delete(s.declined, w)
	}
	if pause, waiting := s.link.Pause(); waiting {
		s.timer.Reset(pause)
	}
}

// join adds a waiter to a transfer, until leave. The channel is closed if the waiter is declined.
func (s *shaper) join(t *allocation.Transfer, w *allocation.Waiter) <-chan struct{} {
	declined := make(chan struct{})
	s.change(func(now time.Time) {
		s.declined[w] = declined
		s.link.Join(now, t, w)
	})
	return declined
}

func (s *shaper) leave(w *allocation.Waiter) {
	s.change(func(time.Time) {
		delete(s.declined, w)
		s.link.Leave(w)
	})
}

// carry waits for a transfer's turn, which comes only while it has a waiter, and then calls get.
// It returns errAbandoned if wanted ends first.
func (s *shaper) carry(wanted context.Context, t *allocation.Transfer, get func() ([]byte, error)) ([]byte, error) {
	started := make(chan struct{})
	s.change(func(now time.Time) {
		s.started[t] = started
		s.link.Queue(now, t)
	})
	select {
	case <-started:
	case <-wanted.Done():
		if s.withdraw(t) {
			return nil, errAbandoned
		}
	}
	data, err := get()
	s.change(func(now time.Time) {
		if err == nil {
			s.link.Arrived(now, t)
		} else {
			s.link.Failed(now, t)
		}
	})
	return data, err
}

// withdraw reports false for a transfer that has started: the link has been spent on it.
func (s *shaper) withdraw(t *allocation.Transfer) (waiting bool) {
	s.change(func(time.Time) {
		if _, waiting = s.started[t]; waiting {
			delete(s.started, t)
			s.link.Withdraw(t)
		}
	})
	return waiting
}

// charge counts bytes that crossed the link without waiting.
func (s *shaper) charge(bytes int) { s.change(func(now time.Time) { s.link.Charge(now, bytes) }) }

func (s *shaper) congested() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.link.Congested(time.Now())
}
