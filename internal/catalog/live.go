package catalog

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/store"
)

// recordingSuffix starts with an underscore, which no Kubernetes name has.
const recordingSuffix = "_20060102-150405"

// Head returns how far a live stream has come. If it has no head, the error wraps store.ErrNotFound.
func Head(ctx context.Context, s store.Store, channel, revision string) (manifest.Head, error) {
	data, err := get(ctx, s, channel, layout.Head(revision))
	if err != nil {
		return manifest.Head{}, err
	}
	head, err := manifest.ParseHead(data)
	if err != nil {
		return manifest.Head{}, fmt.Errorf("channel %s %w: %w", channel, ErrUnreadable, err)
	}
	return head, nil
}

// WriteHead replaces a live stream's head.
func WriteHead(ctx context.Context, s store.Store, channel, revision string, head manifest.Head) error {
	head.Version, head.Now = manifest.Version, 0
	return putJSON(ctx, s, channel, layout.Head(revision), head)
}

// Recording is a stream that was kept as an on-demand title.
type Recording struct {
	// Channel is the recording's own channel in the store.
	Channel   string
	StartedAt time.Time
	// Duration is in seconds, and 0 if the manifest is damaged.
	Duration float64
}

// RecordingName returns the channel that keeps the stream that a live channel began at a given second.
func RecordingName(channel string, startedAt time.Time) string {
	return channel + startedAt.UTC().Format(recordingSuffix)
}

// RecordingOf undoes RecordingName. It reports false for any other name.
func RecordingOf(name string) (channel string, startedAt time.Time, ok bool) {
	at := len(name) - len(recordingSuffix)
	if at < 1 {
		return "", time.Time{}, false
	}
	startedAt, err := time.Parse(recordingSuffix, name[at:])
	if err != nil || RecordingName(name[:at], startedAt) != name {
		return "", time.Time{}, false
	}
	return name[:at], startedAt, true
}

// Recordings returns a live channel's finished recordings, newest first.
func Recordings(ctx context.Context, s store.Store, channel string) ([]Recording, error) {
	names, err := recordingNames(ctx, s, channel)
	if err != nil {
		return nil, err
	}
	recordings := make([]Recording, len(names))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelReads)
	for i, name := range names {
		group.Go(func() error {
			_, startedAt, _ := RecordingOf(name)
			switch m, err := Current(ctx, s, name); {
			case err == nil:
				recordings[i] = Recording{Channel: name, StartedAt: startedAt, Duration: m.Duration}
			case errors.Is(err, ErrUnreadable):
				recordings[i] = Recording{Channel: name, StartedAt: startedAt}
			case !errors.Is(err, store.ErrNotFound):
				return err
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return slices.DeleteFunc(recordings, func(r Recording) bool { return r.Channel == "" }), nil
}

// PruneRecordings removes, of the recordings of streams that began no later than the given time, those that
// were never finished, and all but the newest count of the others. A count of 0 leaves the finished ones alone.
func PruneRecordings(ctx context.Context, s store.Store, channel string, latest time.Time, count int) error {
	names, err := recordingNames(ctx, s, channel)
	finished := 0
	for _, name := range names {
		if name > RecordingName(channel, latest) {
			continue
		}
		published, failure := isPublished(ctx, s, name)
		if published {
			finished++
		}
		if failure == nil && (!published || count > 0 && finished > count) {
			failure = remove(ctx, s, name)
		}
		err = errors.Join(err, failure)
	}
	return err
}

// recordingNames has the newest first, finished or not.
func recordingNames(ctx context.Context, s store.Store, channel string) ([]string, error) {
	names, err := directories(ctx, s, layout.ChannelsKey)
	names = slices.DeleteFunc(names, func(name string) bool {
		of, _, ok := RecordingOf(name)
		return !ok || of != channel
	})
	slices.SortFunc(names, func(a, b string) int { return strings.Compare(b, a) })
	return names, err
}

// dropUnfinished removes the unfinished recording of a revision that is about to go, if it has one.
func dropUnfinished(ctx context.Context, s store.Store, channel, revision string) error {
	m, err := stored(ctx, s, channel, revision)
	if m == nil || m.Live == nil || m.OffAir() {
		return err
	}
	name := RecordingName(channel, m.PublishedAt)
	if !fitsStore(name) {
		return nil
	}
	if published, err := isPublished(ctx, s, name); published || err != nil {
		return err
	}
	return remove(ctx, s, name)
}

func fitsStore(name string) bool { return layout.CheckChannel(name) == nil }
