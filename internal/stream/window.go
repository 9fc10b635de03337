package stream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/store"
)

const (
	// delaySlack is for viewers who have fallen behind the delay.
	delaySlack = 4 * time.Second
	// grace is how long a piece outlives the window, for those who go by an older head or playlist.
	grace = 15 * time.Second
	// sweepsPerPiece spreads the removal of a backlog.
	sweepsPerPiece = 8
	reviewInterval = 10 * time.Second
	// crampedFor is how long after the store was full the rewind window may grow again.
	crampedFor = 10 * time.Minute
)

func (w *Writer) cramped() bool { return time.Now().Before(w.crampedUntil) }

func (w *Writer) pieces(d time.Duration) int {
	return int(min(math.Ceil(d.Seconds()/w.m.PieceDuration), manifest.MaxLivePiece))
}

// window is how many pieces can be fetched.
func (w *Writer) window() int {
	least := cmp.Or(w.Delay, w.delay) + delaySlack
	if w.cramped() {
		return w.pieces(least)
	}
	return w.pieces(max(w.Rewind, least))
}

// expired returns the first piece that must stay.
func (w *Writer) expired() int {
	if w.cramped() {
		return w.head.First
	}
	return min(w.head.First-w.pieces(grace), w.recorder.needs())
}

// sweep removes the pieces before the given one. A seal goes last, so that load finds what a crash leaves.
func (w *Writer) sweep(ctx context.Context, until int) error {
	for w.swept < until {
		numbers := span(w.swept, min(until, w.swept+sweepsPerPiece))
		var media []string
		for _, number := range numbers {
			for _, track := range w.storedTracks() {
				media = append(media, layout.Media(w.m.Revision, track, number))
			}
		}
		err := each(media, func(path string) error { return w.Store.Delete(ctx, w.keyOf(path)) })
		if err == nil {
			err = each(numbers, func(number int) error { return w.Store.Delete(ctx, w.keyOf(layout.Seal(w.m.Revision, number))) })
		}
		if err != nil {
			return err
		}
		w.swept += len(numbers)
	}
	return nil
}

// review looks, now and then, at what others may have changed, and removes the streams that this one replaced.
func (w *Writer) review(ctx context.Context) error {
	if w.reviewed > 0 && w.head.Next < w.reviewed+w.pieces(reviewInterval) {
		return nil
	}
	w.reviewed = w.head.Next
	current, err := catalog.Current(ctx, w.Store, w.Channel)
	if errors.Is(err, store.ErrNotFound) || err == nil && current.Revision != w.m.Revision {
		w.spent = fmt.Errorf("%w: it has been deleted or replaced", ErrSuperseded)
		return nil
	}
	settings, unread := catalog.ReadSettings(ctx, w.Store, w.Channel)
	if unread == nil {
		w.delay = settings.Delay()
	}
	_, err = catalog.Collect(ctx, w.Store, w.Channel, time.Now())
	return errors.Join(unread, err)
}

// makeRoom gives up the next of: the streams that this one replaced, the end of its recording,
// and its rewind window. It reports false once there is nothing left to give.
func (w *Writer) makeRoom(ctx context.Context) bool {
	if w.m == nil {
		return false
	}
	if !w.collected {
		w.collected = true
		_, _ = catalog.Collect(ctx, w.Store, w.Channel, time.Now().Add(catalog.ViewingTime(w.m))) // The next review reports a failure.
		return true
	}
	if w.recorder.giveBack(ctx) {
		return true
	}
	if settings, err := catalog.ReadSettings(ctx, w.Store, w.Channel); err == nil {
		w.delay = settings.Delay()
	}
	if !w.cramped() {
		w.crampedUntil = time.Now().Add(crampedFor)
		w.Log.Warn("the store is full, so this stream gives up its rewind window for a while", "revision", w.m.Revision)
	}
	w.head.First = max(w.head.First, w.head.Next-w.window())
	if w.head.State == manifest.Ended && w.swept >= w.head.First {
		w.head.First = w.head.Next
	}
	return w.swept < w.head.First && w.sweep(ctx, w.head.First) == nil
}
