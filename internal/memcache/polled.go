package memcache

import (
	"context"
	"errors"
	"sync"
	"time"
)

const (
	// patience is how long a request waits for news when there is an older answer to give.
	patience = 500 * time.Millisecond
	// pollTimeout ends a read that hangs, so that the next can find the source back.
	pollTimeout = 10 * time.Second
)

// Polled holds a value that changes at its source. It reads the source only when asked for the
// value, and at most once in Interval. An answer is at most two intervals old, unless the source
// is slow or fails: then the last one stands.
type Polled[V any] struct {
	Interval time.Duration
	Read     func(context.Context) (V, error)
	// Gone, if set, is an error that is an answer rather than a failure: it replaces the value.
	Gone error

	mu       sync.Mutex
	value    V
	err      error
	answered bool
	failing  bool
	started  time.Time // of the latest read
	asOf     time.Time // the start of the read that gave the answer
	finished time.Time
	reading  chan struct{}
}

// Get returns the value, or why there is none.
func (p *Polled[V]) Get(ctx context.Context) (V, error) {
	reading, timeout := p.refresh(ctx)
	if reading != nil {
		select {
		case <-reading:
		case <-timeout:
		case <-ctx.Done():
			var none V
			return none, ctx.Err()
		}
	}
	return p.Last()
}

// Last returns what is known, without reading. Before the first read that is the zero value.
func (p *Polled[V]) Last() (V, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.value, p.err
}

// refresh starts a read if one is due, and returns what the caller should wait for, if anything.
func (p *Polled[V]) refresh(ctx context.Context) (reading <-chan struct{}, timeout <-chan time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	if p.reading == nil && now.Sub(p.started) >= p.Interval {
		p.started, p.reading = now, make(chan struct{})
		go p.poll(context.WithoutCancel(ctx))
	}
	switch {
	case p.reading == nil:
		return nil, nil
	case !p.answered || p.err != nil:
		return p.reading, nil
	case now.Sub(p.asOf) < 2*p.Interval, p.failing && now.Sub(p.finished) < 2*p.Interval:
		return nil, nil
	default:
		return p.reading, time.After(p.started.Add(patience).Sub(now))
	}
}

func (p *Polled[V]) poll(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, pollTimeout)
	defer cancel()
	value, err := p.Read(ctx)

	p.mu.Lock()
	defer p.mu.Unlock()
	p.failing = err != nil && !errors.Is(err, p.Gone)
	switch {
	case !p.failing:
		p.value, p.err, p.answered, p.asOf = value, err, true, p.started
	case !p.answered || p.err != nil:
		p.err = err
	}
	p.finished = time.Now()
	close(p.reading)
	p.reading = nil
}
