package catalog

import (
	"context"
	"fmt"
	"path"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/store"
)

// Progress is a packager's account of the revision that it is writing.
type Progress struct {
	Fingerprint string `json:"fingerprint,omitempty"`
	Revision    string `json:"revision"`
	// Percent runs from 0 to 100.
	Percent   float64   `json:"percent"`
	UpdatedAt time.Time `json:"updatedAt"`
}

// WriteProgress also keeps the revision from Collect for AbandonedAfter, so a packager calls it
// before its first object and then regularly. A zero UpdatedAt means now.
func WriteProgress(ctx context.Context, s store.Store, channel string, p Progress) error {
	if p.UpdatedAt.IsZero() {
		p.UpdatedAt = time.Now().UTC()
	}
	if p.Revision != "" {
		if err := keep(ctx, s, channel, p.Revision, p.UpdatedAt.Add(AbandonedAfter)); err != nil {
			return err
		}
	}
	return putJSON(ctx, s, channel, layout.Progress, p)
}

// ReadProgress returns the latest account. If there is none, the error wraps store.ErrNotFound.
func ReadProgress(ctx context.Context, s store.Store, channel string) (Progress, error) {
	var p Progress
	err := getJSON(ctx, s, channel, layout.Progress, &p)
	return p, err
}

// CheckWhole confirms that every object of a revision is stored. A packager calls it before
// Publish, since its revision may have been collected, or its channel deleted, while it worked.
func CheckWhole(ctx context.Context, s store.Store, channel string, m *manifest.Manifest) error {
	listings := map[string][]string{}
	for _, object := range objectsOf(m) {
		dir, name := path.Split(object)
		names, listed := listings[dir]
		if !listed {
			var err error
			if names, err = s.List(ctx, layout.ChannelKey(channel)+dir); err != nil {
				return err
			}
			listings[dir] = names
		}
		if _, found := slices.BinarySearch(names, name); !found {
			return fmt.Errorf("channel %s is not whole: %s is missing from the store", channel, object)
		}
	}
	return nil
}

func objectsOf(m *manifest.Manifest) []string {
	var objects []string
	for part := range m.Parts() {
		objects = append(objects, layout.Part(m.Revision, part))
	}
	for _, track := range m.Tracks {
		for piece := range m.Pieces {
			objects = append(objects, layout.Media(m.Revision, track.ID, piece))
		}
	}
	for _, subtitle := range m.Subtitles {
		objects = append(objects, layout.Subtitle(m.Revision, subtitle.ID))
	}
	if m.Poster {
		objects = append(objects, layout.Poster(m.Revision))
	}
	return objects
}
