package catalog

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/store"
)

// rereads is how many channels of each kind a Lister reads again in one round.
const rereads = 16

// interruptedAfter is how long a live stream's next piece may be overdue.
const interruptedAfter = 15 * time.Second

// Lister describes a store's channels time after time, at a cost that does not grow with their number:
// one listing a round, and reads of the new channels and of a few others in turn.
// It is not safe for concurrent use.
type Lister struct {
	Store store.Store
	// Settings gives those of a channel.
	Settings func(ctx context.Context, channel string) (manifest.Settings, error)

	round   int
	entries map[string]*entry
}

type entry struct {
	stats.Listing
	published bool
	// round is when it was last read, or 0.
	round int
}

// List returns the published channels, sorted by name. What a round that fails has read is kept for the next.
func (l *Lister) List(ctx context.Context) ([]stats.Listing, error) {
	names, err := directories(ctx, l.Store, layout.ChannelsKey)
	if err != nil {
		return nil, err
	}
	slices.Sort(names)
	l.round++
	known := l.entries
	l.entries = map[string]*entry{}
	var all []*entry
	for _, name := range names {
		if layout.CheckChannel(name) == nil {
			l.entries[name] = cmp.Or(known[name], &entry{Listing: stats.Listing{Name: name}})
			all = append(all, l.entries[name])
		}
	}

	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelReads)
	for _, e := range due(all) {
		group.Go(func() error { return l.read(ctx, e) })
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	listings := []stats.Listing{}
	for _, e := range all {
		if e.published {
			listings = append(listings, e.Listing)
		}
	}
	return listings, nil
}

// due gives turns of their own to live channels and to those that are being packaged, so that their changes soon show in a large store.
func due(all []*entry) (chosen []*entry) {
	type kind struct{ published, live bool }
	taken := map[kind]int{}
	for _, e := range slices.SortedStableFunc(slices.Values(all), func(a, b *entry) int { return a.round - b.round }) {
		k := kind{e.published, e.Live != ""}
		if e.round != 0 {
			taken[k]++
		}
		if taken[k] <= rereads {
			chosen = append(chosen, e)
		}
	}
	return chosen
}

func (l *Lister) read(ctx context.Context, e *entry) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	listing := stats.Listing{Name: e.Name, Sharing: stats.SharingOn}
	switch m, err := Current(ctx, l.Store, e.Name); {
	case errors.Is(err, store.ErrNotFound):
		e.published, e.round = false, l.round
		return nil
	case err == nil:
		listing.Duration, listing.Revision = m.Duration, m.Revision
		if listing.Live, err = liveState(ctx, l.Store, e.Name, m); err != nil {
			return err
		}
		listing.RecordingOf, _, _ = RecordingOf(e.Name)
	case !errors.Is(err, ErrUnreadable):
		return err
	}
	// One channel's damaged settings must not hide the others. The trackers let it share nothing.
	settings, err := l.Settings(ctx, e.Name)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	listing.Title, listing.Number = settings.Title, settings.Number
	if err != nil || settings.Sharing.Disabled {
		listing.Sharing = stats.SharingOff
	} else if settings.Sharing.MinViewers > 0 {
		listing.Sharing, listing.MinViewers = stats.SharingWaiting, settings.Sharing.MinViewers
	}
	*e = entry{Listing: listing, published: true, round: l.round}
	return nil
}

// liveState is empty for an on-demand title.
func liveState(ctx context.Context, s store.Store, channel string, m *manifest.Manifest) (stats.LiveState, error) {
	if m.Live == nil {
		return "", nil
	}
	if m.OffAir() {
		return stats.OffAir, nil
	}
	switch head, err := Head(ctx, s, channel, m.Revision); {
	case err != nil && !missingOrUnreadable(err):
		return "", err
	case head.State == manifest.Ended:
		return stats.OffAir, nil
	case time.Since(time.UnixMilli(head.NextAt)) > interruptedAfter:
		return stats.Interrupted, nil
	case head.State == manifest.Waiting:
		return stats.AwaitingPublisher, nil
	}
	return stats.OnAir, nil
}
