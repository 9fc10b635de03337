// Package catalog keeps the channels of a store: it publishes revisions, and removes
// those that nobody needs. It has no state but the store.
package catalog

import (
	"context"
	"crypto/rand"
	"encoding/json"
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

// ErrUnreadable is wrapped by the error for a document that is damaged, or from a newer release.
var ErrUnreadable = errors.New("cannot be understood")

const parallelReads = 8

// NewRevision names a revision. Names sort by time, for people who look into a store.
func NewRevision() string {
	return time.Now().UTC().Format("20060102-150405-") + strings.ToLower(rand.Text()[:8])
}

// Current returns the manifest of the revision that a channel serves.
// If there is none, the error wraps store.ErrNotFound.
func Current(ctx context.Context, s store.Store, channel string) (*manifest.Manifest, error) {
	data, err := get(ctx, s, channel, layout.Current)
	if err != nil {
		return nil, err
	}
	m, err := manifest.Parse(data)
	if err != nil {
		return nil, fmt.Errorf("channel %s %w: %w", channel, ErrUnreadable, err)
	}
	return m, nil
}

// Publish makes a revision, whose other objects are all stored, the one that the channel serves.
// The revision that it replaces is kept for the viewers who are in it.
func Publish(ctx context.Context, s store.Store, channel string, m *manifest.Manifest) error {
	data, err := json.Marshal(m)
	if err == nil {
		_, err = manifest.Parse(data)
	}
	if err != nil {
		return fmt.Errorf("cannot publish channel %s: %w", channel, err)
	}
	// Leases go first, so that a crash at any point leaves both revisions safe. The new one
	// needs its own in case another publisher, which has not seen it, replaces it at once.
	if err := keepForViewers(ctx, s, channel, m); err != nil {
		return err
	}
	if err := put(ctx, s, channel, layout.Manifest(m.Revision), data); err != nil {
		return err
	}
	old, err := Current(ctx, s, channel)
	if err == nil {
		err = keepForViewers(ctx, s, channel, old)
	}
	if err != nil && !missingOrUnreadable(err) {
		return err
	}
	return put(ctx, s, channel, layout.Current, data)
}

// Channels returns the names of the published channels, sorted.
func Channels(ctx context.Context, s store.Store) ([]string, error) {
	names, err := directories(ctx, s, layout.ChannelsKey)
	if err != nil {
		return nil, err
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelReads)
	for i, name := range names {
		group.Go(func() error {
			published, err := isPublished(ctx, s, name)
			if !fitsStore(name) || !published {
				names[i] = ""
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	names = slices.DeleteFunc(names, func(name string) bool { return name == "" })
	slices.Sort(names)
	return names, nil
}

func isPublished(ctx context.Context, s store.Store, channel string) (bool, error) {
	entries, err := s.List(ctx, layout.ChannelKey(channel))
	return slices.Contains(entries, layout.Current), err
}

// Delete removes a channel, all its media and its recordings.
func Delete(ctx context.Context, s store.Store, channel string) error {
	if err := layout.CheckChannel(channel); err != nil {
		return err
	}
	if err := remove(ctx, s, channel); err != nil {
		return err
	}
	recordings, err := recordingNames(ctx, s, channel)
	for _, name := range recordings {
		err = errors.Join(err, remove(ctx, s, name))
	}
	return err
}

// remove unpublishes first, so that a deletion that is cut short leaves no broken channel.
func remove(ctx context.Context, s store.Store, channel string) error {
	if err := s.Delete(ctx, layout.ChannelKey(channel)+layout.Current); err != nil {
		return err
	}
	return s.Delete(ctx, layout.ChannelKey(channel))
}

func directories(ctx context.Context, s store.Store, prefix string) ([]string, error) {
	entries, err := s.List(ctx, prefix)
	var names []string
	for _, entry := range entries {
		if name, ok := strings.CutSuffix(entry, "/"); ok {
			names = append(names, name)
		}
	}
	return names, err
}

func missingOrUnreadable(err error) bool {
	return errors.Is(err, store.ErrNotFound) || errors.Is(err, ErrUnreadable)
}

func get(ctx context.Context, s store.Store, channel, path string) ([]byte, error) {
	if err := layout.CheckChannel(channel); err != nil {
		return nil, err
	}
	return s.Get(ctx, layout.ChannelKey(channel)+path)
}

func put(ctx context.Context, s store.Store, channel, path string, data []byte) error {
	if err := layout.CheckChannel(channel); err != nil {
		return err
	}
	return s.Put(ctx, layout.ChannelKey(channel)+path, data)
}

func getJSON(ctx context.Context, s store.Store, channel, path string, into any) error {
	data, err := get(ctx, s, channel, path)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(data, into); err != nil {
		return fmt.Errorf("%s of channel %s %w: %w", path, channel, ErrUnreadable, err)
	}
	return nil
}

func putJSON(ctx context.Context, s store.Store, channel, path string, value any) error {
	data, err := json.Marshal(value)
	if err != nil {
		return fmt.Errorf("cannot write %s of channel %s: %w", path, channel, err)
	}
	return put(ctx, s, channel, path, data)
}
