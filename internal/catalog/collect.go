package catalog

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/store"
)

const (
	// AbandonedAfter is how long an unpublished revision outlives its packager's last progress.
	AbandonedAfter = 10 * time.Minute
	// pauseAllowance is for viewers who take a break, however short the title.
	pauseAllowance = time.Hour
)

// ViewingTime is how long a revision is kept once it has been replaced.
func ViewingTime(m *manifest.Manifest) time.Duration {
	if m.Live != nil {
		// A stream's viewers are at most its delay behind.
		return manifest.MaxDelay
	}
	return time.Duration(2*m.Duration*float64(time.Second)) + pauseAllowance
}

// A lease keeps a revision that is not the current one. It is written while there is
// still room, so that Collect can free a full store without writing to it.
type lease struct {
	KeepUntil time.Time `json:"keepUntil"`
}

func leasePath(revision string) string { return layout.Revision(revision) + "lease.json" }

func keep(ctx context.Context, s store.Store, channel, revision string, until time.Time) error {
	if !layout.ValidID(revision) {
		return fmt.Errorf("revision %q is not a valid ID", revision)
	}
	return putJSON(ctx, s, channel, leasePath(revision), lease{KeepUntil: until.UTC()})
}

func keepForViewers(ctx context.Context, s store.Store, channel string, m *manifest.Manifest) error {
	return keep(ctx, s, channel, m.Revision, time.Now().Add(ViewingTime(m)))
}

// Collect removes the revisions that were abandoned, or replaced so long ago that their viewers
// have finished. It returns when to call it again, or zero if no revision is waiting.
func Collect(ctx context.Context, s store.Store, channel string, now time.Time) (next time.Time, err error) {
	// Current is read before any lease, and Publish writes it after them. So whichever
	// revision is not current here has its newest lease in place.
	current, err := Current(ctx, s, channel)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return time.Time{}, err
	}
	revisions, err := directories(ctx, s, layout.ChannelKey(channel)+layout.Revisions)
	for _, revision := range revisions {
		if !layout.ValidID(revision) || current != nil && revision == current.Revision {
			continue
		}
		// One failure does not stop the rest, which may free the room that it needed.
		until, failure := keptUntil(ctx, s, channel, revision, now)
		switch {
		case failure != nil:
		case !now.Before(until):
			failure = discard(ctx, s, channel, revision)
		case next.IsZero() || until.Before(next):
			next = until
		}
		err = errors.Join(err, failure)
	}
	return next, err
}

// keptUntil reads a revision's lease. One that has none is taken to be in use until now.
func keptUntil(ctx context.Context, s store.Store, channel, revision string, now time.Time) (time.Time, error) {
	var held lease
	if err := getJSON(ctx, s, channel, leasePath(revision), &held); !missingOrUnreadable(err) {
		return held.KeepUntil, err
	}
	until := now.Add(AbandonedAfter)
	m, err := stored(ctx, s, channel, revision)
	if err != nil {
		return time.Time{}, err
	}
	if m != nil {
		until = now.Add(ViewingTime(m))
	}
	return until, keep(ctx, s, channel, revision, until)
}

// stored returns a revision's manifest, or nil if it has none that can be read.
func stored(ctx context.Context, s store.Store, channel, revision string) (*manifest.Manifest, error) {
	data, err := get(ctx, s, channel, layout.Manifest(revision))
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return nil, err
	}
	m, _ := manifest.Parse(data)
	return m, nil
}

func discard(ctx context.Context, s store.Store, channel, revision string) error {
	if err := dropUnfinished(ctx, s, channel, revision); err != nil {
		return err
	}
	return s.Delete(ctx, layout.ChannelKey(channel)+layout.Revision(revision))
}
