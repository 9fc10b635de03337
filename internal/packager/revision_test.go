package packager_test

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/packager"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/testclip"
)

// watchedStore calls before ahead of each write, which fails if that does.
type watchedStore struct {
	store.Store
	before func(key string, data []byte) error
}

func (w *watchedStore) Put(ctx context.Context, key string, data []byte) error {
	if err := w.before(key, data); err != nil {
		return err
	}
	return w.Store.Put(ctx, key, data)
}

func (c *channel) served() string {
	current, err := catalog.Current(c.Context(), c.store, channelName)
	if err != nil {
		c.Error(err)
		return ""
	}
	return current.Revision
}

func TestOldRevisionServesUntilTheNewIsWhole(t *testing.T) {
	t.Parallel()
	source := ordinaryClip(t, "clip.mp4", "")
	c := packagedWith(t, packager.Options{Source: source, Fingerprint: "a"})
	old, oldFiles := c.manifest.Revision, c.files()

	var fractions []float64
	next, err := c.run(t.Context(), packager.Options{
		Source: source, Fingerprint: "b", MaxHeight: 36,
		Progress: func(fraction float64) { fractions = append(fractions, fraction) },
		Store: &watchedStore{c.store, func(key string, _ []byte) error {
			if !strings.Contains(key, "/media/") {
				return nil
			}
			lease, err := catalog.ReadProgress(t.Context(), c.store, channelName)
			if c.served() != old || lease.Fingerprint != "b" || !strings.Contains(key, lease.Revision) {
				t.Errorf("%s is written while %s is served, with progress %+v", key, c.served(), lease)
			}
			return err
		}},
	})
	if err != nil || next.Revision == old || c.served() != next.Revision {
		t.Fatalf("%v: %s is served", err, c.served())
	}
	for _, file := range oldFiles {
		if strings.Contains(file, old) && !slices.Contains(c.files(), file) {
			t.Errorf("%s is gone", file)
		}
	}
	if len(fractions) < 10 || fractions[0] != 0 || fractions[len(fractions)-1] != 1 || !slices.IsSorted(fractions) {
		t.Errorf("progress: %v", fractions)
	}

	again, err := c.run(t.Context(), packager.Options{Source: filepath.Join(t.TempDir(), "gone.mp4"), Fingerprint: "b"})
	if err != nil || again.Revision != next.Revision {
		t.Errorf("the same fingerprint gave %+v, %v", again, err)
	}
}

func TestFailedRunLeavesTheChannelAsItWas(t *testing.T) {
	source := testclip.Make(t, testclip.Clip{Seconds: 8})
	type failure struct {
		at   string
		want error
	}
	each(t, map[string]failure{
		"disk full at once":         {layout.Progress, store.ErrFull},
		"disk full part-way":        {"/1.bin", store.ErrFull},
		"disk full at the manifest": {channelName + "/" + layout.Current, store.ErrFull},
		"interrupted":               {"/0.bin", context.Canceled},
		"interrupted at the end":    {"poster.jpg", context.Canceled},
	}, func(t *testing.T, f failure) {
		c := packaged(t, clip(t, "old.mp4", "", card("25", 0.2)))
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		_, err := c.run(ctx, packager.Options{Source: source, Store: &watchedStore{c.store, func(key string, _ []byte) error {
			switch {
			case !strings.HasSuffix(key, f.at):
			case errors.Is(f.want, context.Canceled):
				cancel()
			default:
				return f.want
			}
			return nil
		}}})
		if !errors.Is(err, f.want) || packager.IsPermanent(err) || c.served() != c.manifest.Revision {
			t.Errorf("got %v, and %s is served", err, c.served())
		}
		revisions, err := c.store.List(t.Context(), layout.ChannelKey(channelName)+layout.Revisions)
		if err != nil || len(revisions) != 1 {
			t.Errorf("revisions: %v, %v", revisions, err)
		}
	})
}

func TestScratchSpaceIsFreed(t *testing.T) {
	url := serveDirOf(t, hlsClip(t, ""))
	c, scratch := newChannel(t), t.TempDir()
	t.Setenv("TMPDIR", scratch)
	var used []string
	_, err := c.run(t.Context(), packager.Options{Source: url, Progress: func(float64) { used, _ = filepath.Glob(scratch + "/*") }})
	if left, _ := filepath.Glob(scratch + "/*"); err != nil || len(used) == 0 || len(left) > 0 {
		t.Errorf("%v: used %v, left %v", err, used, left)
	}
}

func TestDefaultChannel(t *testing.T) {
	for location, want := range map[string]string{
		"/videos/car-detection.mp4": "car-detection",
		"My Café: take 2.final.MOV": "My-Cafe-take-2.final",
		"-.hidden.mkv":              "hidden",
		".mp4":                      "mp4",
		"映画.mp4":                    "video",
		"packaged/":                 "packaged",
		"https://user:pw@example.com/a/b%20c.mp4?sig=x/y": "b-c",
		"https://example.com":                             "video",
		"s3://bucket/in/film.mkv?region=x":                "film",
		strings.Repeat("x", 300):                          strings.Repeat("x", 200),
	} {
		if got := packager.DefaultChannel(location); got != want || layout.CheckChannel(got) != nil {
			t.Errorf("%q gave %q, want %q", location, got, want)
		}
	}
}
