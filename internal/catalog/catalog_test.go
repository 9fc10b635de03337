package catalog_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/testtitle"
)

var (
	film     = layout.ChannelKey("film")
	errCrash = errors.New("crashed")
)

type fixture struct {
	*WithT
	t     *testing.T
	ctx   context.Context
	store *testtitle.Store
}

// story runs a test on a clock that moves only when the test sleeps.
func story(t *testing.T, tell func(f fixture)) {
	synctest.Test(t, func(t *testing.T) { tell(fixture{NewWithT(t), t, t.Context(), testtitle.NewStore(t)}) })
}

func (f fixture) publish(revision string) testtitle.Title {
	return testtitle.Publish(f.t, f.store, "film", revision, 1)
}

func (f fixture) write(revision string) {
	f.Expect(catalog.WriteProgress(f.ctx, f.store, "film", catalog.Progress{Revision: revision})).To(Succeed())
	f.Expect(f.store.Put(f.ctx, film+layout.Media(revision, "v", 0), nil)).To(Succeed())
}

// collect expects the given revisions to be left, and returns how soon the next call is due.
func (f fixture) collect(left ...string) time.Duration {
	f.t.Helper()
	next, err := catalog.Collect(f.ctx, f.store, "film", time.Now())
	f.Expect(err).NotTo(HaveOccurred())
	f.Expect(f.store.List(f.ctx, film+layout.Revisions)).To(HaveExactElements(left))
	if next.IsZero() {
		return 0
	}
	return time.Until(next)
}

// crashAfter lets a number of changes through, and fails the rest.
func (f fixture) crashAfter(changes int, err error, methods string) {
	f.store.Intercept(func(_ context.Context, method, _ string) error {
		if !strings.Contains(methods, method) {
			return nil
		}
		if changes--; changes < 0 {
			return err
		}
		return nil
	})
}

func TestOnlyPublishedChannelsExist(t *testing.T) {
	story(t, func(f fixture) {
		f.write("one")
		f.Expect(catalog.Current(f.ctx, f.store, "film")).Error().To(MatchError(store.ErrNotFound))
		f.Expect(catalog.Channels(f.ctx, f.store)).To(BeEmpty())

		title := f.publish("one")
		testtitle.Publish(f.t, f.store, "film-2", "one", 1)
		f.Expect(catalog.Current(f.ctx, f.store, "film")).To(Equal(title.Manifest))
		f.Expect(catalog.Channels(f.ctx, f.store)).To(Equal([]string{"film", "film-2"}))
	})
}

func TestProgressIsReadBack(t *testing.T) {
	story(t, func(f fixture) {
		f.Expect(catalog.ReadProgress(f.ctx, f.store, "film")).Error().To(MatchError(store.ErrNotFound))
		p := catalog.Progress{Fingerprint: "f", Revision: "one", Percent: 12.5}
		f.Expect(catalog.WriteProgress(f.ctx, f.store, "film", p)).To(Succeed())
		p.UpdatedAt = time.Now().UTC()
		f.Expect(catalog.ReadProgress(f.ctx, f.store, "film")).To(Equal(p))
	})
}

func TestSettingsAreWrittenOnlyWhenTheyDiffer(t *testing.T) {
	story(t, func(f fixture) {
		// write reports whether it changed the store.
		write := func(settings manifest.Settings) bool {
			f.crashAfter(0, errCrash, "Put")
			err := catalog.WriteSettings(f.ctx, f.store, "film", settings)
			f.store.Intercept(nil)
			f.Expect(catalog.WriteSettings(f.ctx, f.store, "film", settings)).To(Succeed())
			return errors.Is(err, errCrash)
		}
		simple := manifest.Settings{Adaptation: manifest.Adaptation{Decision: "Simple", Switching: "Simple"}}
		f.Expect(write(manifest.DefaultSettings())).To(BeFalse())
		f.Expect(write(simple)).To(BeTrue())
		f.Expect(write(simple)).To(BeFalse())
		f.Expect(write(manifest.DefaultSettings())).To(BeTrue())
		f.Expect(f.store.Put(f.ctx, film+layout.Settings, []byte("damaged"))).To(Succeed())
		f.Expect(write(manifest.DefaultSettings())).To(BeTrue())
		f.Expect(catalog.Channels(f.ctx, f.store)).To(BeEmpty())
	})
}

func TestBadInputChangesNothing(t *testing.T) {
	story(t, func(f fixture) {
		good := f.publish("one").Manifest
		bad := *good
		bad.Revision, bad.Pieces = "two", 0
		f.Expect(catalog.Publish(f.ctx, f.store, "film", &bad)).To(MatchError(ContainSubstring("0 pieces")))
		for _, name := range []string{"", "film/r", ".."} {
			f.Expect(catalog.Publish(f.ctx, f.store, name, good)).To(MatchError(ContainSubstring("channel name")))
			f.Expect(catalog.Delete(f.ctx, f.store, name)).To(MatchError(ContainSubstring("channel name")))
		}
		f.Expect(catalog.Current(f.ctx, f.store, "film")).To(Equal(good))
		f.collect("one/")
	})
}

func TestCheckWholeFindsEachMissingObject(t *testing.T) {
	for _, path := range []string{layout.Media("one", testtitle.Track, 10), layout.Part("one", 2), layout.Poster("one"), layout.Subtitle("one", "s0")} {
		story(t, func(f fixture) {
			m := testtitle.Publish(f.t, f.store, "film", "one", 11).Manifest
			f.Expect(catalog.CheckWhole(f.ctx, f.store, "film", m)).To(Succeed())
			f.Expect(f.store.Delete(f.ctx, film+path)).To(Succeed())
			f.Expect(catalog.CheckWhole(f.ctx, f.store, "film", m)).To(MatchError(ContainSubstring(path)))
		})
	}
}

func TestDeleteUnpublishesFirst(t *testing.T) {
	story(t, func(f fixture) {
		f.publish("one")
		testtitle.Publish(f.t, f.store, "film2", "one", 1)
		f.crashAfter(1, errCrash, "Delete")
		f.Expect(catalog.Delete(f.ctx, f.store, "film")).To(MatchError(errCrash))
		f.Expect(catalog.Channels(f.ctx, f.store)).To(Equal([]string{"film2"}))

		f.store.Intercept(nil)
		f.Expect(catalog.Delete(f.ctx, f.store, "film")).To(Succeed())
		f.Expect(f.store.List(f.ctx, layout.ChannelsKey)).To(Equal([]string{"film2/"}))
	})
}

func TestAReplacedRevisionStaysForItsViewers(t *testing.T) {
	story(t, func(f fixture) {
		old := f.publish("one")
		time.Sleep(100 * time.Hour)
		f.Expect(f.collect("one/")).To(BeZero())

		f.publish("two")
		wait := f.collect("one/", "two/")
		f.Expect(wait).To(And(Equal(catalog.ViewingTime(old.Manifest)), Equal(time.Hour+4*time.Second)))
		time.Sleep(wait - time.Second)
		f.Expect(f.collect("one/", "two/")).To(Equal(time.Second))
		time.Sleep(time.Second)
		f.Expect(f.collect("two/")).To(BeZero())
	})
}

func TestARevisionStaysWhileItIsWritten(t *testing.T) {
	story(t, func(f fixture) {
		for range 5 {
			f.write("one")
			f.write("two") // A second packager, whose progress is the one on show.
			time.Sleep(catalog.AbandonedAfter - time.Minute)
			f.Expect(f.collect("one/", "two/")).To(Equal(time.Minute))
		}
		f.write("two")
		time.Sleep(time.Minute)
		f.collect("two/")
	})
}

func TestAFullStoreCanBeCollected(t *testing.T) {
	story(t, func(f fixture) {
		f.write("abandoned")
		time.Sleep(catalog.AbandonedAfter)
		f.crashAfter(0, store.ErrFull, "Put")
		f.Expect(f.collect()).To(BeZero())
	})
}

func TestARevisionWithNoLeaseIsGivenOne(t *testing.T) {
	story(t, func(f fixture) {
		old := f.publish("one")
		f.publish("two")
		f.Expect(f.store.Delete(f.ctx, film+"r/one/lease.json")).To(Succeed())
		f.Expect(f.store.Put(f.ctx, film+layout.Media("stray", "v", 0), nil)).To(Succeed())

		f.Expect(f.collect("one/", "stray/", "two/")).To(Equal(catalog.AbandonedAfter))
		time.Sleep(catalog.AbandonedAfter)
		f.collect("one/", "two/")
		time.Sleep(catalog.ViewingTime(old.Manifest))
		f.collect("two/")
	})
}

func TestACrashWhilePublishingLosesNothing(t *testing.T) {
	for writes, published := 0, false; !published; writes++ {
		story(t, func(f fixture) {
			next := *f.publish("one").Manifest
			next.Revision = "two"
			time.Sleep(100 * time.Hour)
			f.write("two")
			f.crashAfter(writes, errCrash, "Put")
			published = catalog.Publish(f.ctx, f.store, "film", &next) == nil
			f.store.Intercept(nil)

			f.collect("one/", "two/")
			time.Sleep(100 * time.Hour)
			served := map[bool]string{false: "one", true: "two"}[published]
			f.Expect(catalog.Current(f.ctx, f.store, "film")).To(HaveField("Revision", served))
			f.collect(served + "/")
		})
	}
}

func TestNothingIsCollectedWhileTheCurrentRevisionIsUnknown(t *testing.T) {
	story(t, func(f fixture) {
		f.publish("one")
		time.Sleep(100 * time.Hour)
		f.Expect(f.store.Put(f.ctx, film+layout.Current, []byte(`{"version": 99}`))).To(Succeed())
		f.Expect(catalog.Collect(f.ctx, f.store, "film", time.Now())).Error().To(MatchError(catalog.ErrUnreadable))
		f.Expect(f.store.List(f.ctx, film+layout.Revisions)).To(Equal([]string{"one/"}))

		f.publish("two")
		f.Expect(catalog.Current(f.ctx, f.store, "film")).To(HaveField("Revision", "two"))
	})
}
