package library

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/store"
)

// The times from one read of a head to the next, while it is asked for.
const (
	// eagerGap holds from a little before the next piece is expected, for eagerPieces.
	eagerGap  = 70 * time.Millisecond
	gentleGap = 250 * time.Millisecond
	// slowGap is for a reader that fails, or that lies across a narrow link.
	slowGap  = 500 * time.Millisecond
	endedGap = 5 * time.Second

	eagerLead   = 100 * time.Millisecond
	eagerPieces = 3
)

const (
	// headPatience is how long a read is waited for when there is an older head to give.
	headPatience = 500 * time.Millisecond
	// headTimeout ends a read that hangs, so that the next can find the store back.
	headTimeout = 5 * time.Second
)

// follower keeps the head of one live stream. It reads only when asked, and by one timetable for all who ask.
type follower struct {
	read          func(context.Context) (manifest.Head, error)
	pieceDuration time.Duration
	relay         bool

	mu   sync.Mutex
	seen sighting
	// started is the start of the latest read, and reading is closed at its end.
	started time.Time
	reading chan struct{}
	// grewAfter is the earliest that the newest piece can have been added.
	grewAfter time.Time
}

// sighting is what a follower knows.
type sighting struct {
	head manifest.Head
	// asOf is the start of the read that gave the head, and zero if there is none.
	asOf time.Time
	// skew is how far the clock of the server that gave the head is ahead.
	skew time.Duration
	// err is that of the latest read.
	err error
}

func (s sighting) known() bool { return !s.asOf.IsZero() }

func (f *follower) last() sighting {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.seen
}

// current returns the newest head that can be had in a moment.
func (f *follower) current(ctx context.Context) (sighting, error) {
	reading, started := f.refresh(ctx, 0)
	if seen := f.last(); reading != nil && (!seen.known() || seen.err == nil) {
		var impatience <-chan time.Time
		if seen.known() {
			impatience = time.After(time.Until(started.Add(headPatience)))
		}
		select {
		case <-reading:
		case <-impatience:
		case <-ctx.Done():
			return sighting{}, ctx.Err()
		}
	}
	seen := f.last()
	if !seen.known() {
		return seen, seen.err
	}
	return seen, nil
}

// next waits for the end of ctx or of a read: the one under way, or else the next by the timetable.
// With hurry, it does not wait longer for that than it would for a piece that is expected.
func (f *follower) next(ctx context.Context, hurry bool) {
	f.mu.Lock()
	before, gap := f.started, f.gap()
	if hurry && f.seen.err == nil {
		gap = eagerGap
	}
	var reading <-chan struct{} = f.reading
	f.mu.Unlock()

	if reading == nil {
		select {
		case <-time.After(time.Until(before.Add(gap))):
		case <-ctx.Done():
			return
		}
		// Another who waited may have made the read already.
		if reading, _ = f.refresh(ctx, gap); reading == nil {
			return
		}
	}
	select {
	case <-reading:
	case <-ctx.Done():
	}
}

// refresh starts a read if the last began at least gap ago; zero stands for the timetable's gap.
// It returns the read that is under way, if any.
func (f *follower) refresh(ctx context.Context, gap time.Duration) (reading <-chan struct{}, started time.Time) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if gap == 0 {
		gap = f.gap()
	}
	if f.reading == nil && time.Since(f.started) >= gap {
		f.started, f.reading = time.Now(), make(chan struct{})
		go f.poll(context.WithoutCancel(ctx))
	}
	return f.reading, f.started
}

func (f *follower) gap() time.Duration {
	untilExpected := f.grewAfter.Add(f.pieceDuration - eagerLead).Sub(f.started)
	switch {
	case f.seen.head.State == manifest.Ended:
		return endedGap
	case f.seen.err != nil, f.relay:
		return slowGap
	case untilExpected < -eagerPieces*f.pieceDuration: // The ingest is down.
		return gentleGap
	default:
		return min(max(untilExpected, eagerGap), gentleGap)
	}
}

func (f *follower) poll(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, headTimeout)
	defer cancel()
	head, err := f.read(ctx)

	f.mu.Lock()
	defer f.mu.Unlock()
	close(f.reading)
	f.reading, f.seen.err = nil, err
	if errors.Is(err, store.ErrNotFound) {
		f.seen = sighting{err: err}
	}
	if err != nil {
		return
	}
	if head.Now != 0 {
		f.seen.skew = time.UnixMilli(head.Now).Sub(f.started) - time.Since(f.started)/2
	}
	if head.Next > f.seen.head.Next || !f.seen.known() {
		if f.grewAfter = f.started.Add(-f.pieceDuration); f.seen.asOf.After(f.grewAfter) {
			f.grewAfter = f.seen.asOf
		}
	}
	// A relay may be answered by a server that is a moment behind the last one.
	if head.Next >= f.seen.head.Next && (head.State == manifest.Ended || f.seen.head.State != manifest.Ended) {
		f.seen.head = head
	}
	f.seen.asOf = f.started
}
