package stream_test

import (
	"context"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/stream"
)

// dieAt has an ingest make so many more changes to the store. It tells whether it wanted more.
func (i *ingest) dieAt(last int) (died func() bool) {
	i.meddle(func(_ context.Context, change int, _ string) error {
		if change >= last {
			return errAway
		}
		return nil
	})
	return func() bool { return i.changes > last }
}

func TestACrashAtAnyWriteOfAPiece(t *testing.T) {
	for last, died := 0, true; died; last++ {
		story(t, func(f *fixture) {
			f.config.Recordings, f.config.ReconnectWindow = 1, time.Hour
			a := f.begin('a')
			a.run(31, false) // The next piece fills a part of the recording.
			hasDied := a.dieAt(last)
			if err := a.put(false); err != nil {
				a.meddle(nil)
				f.Expect(a.put(false)).To(MatchError(errAway), "the number may be taken")
				a.dieAt(0)
				died = true
			} else {
				died = hasDied()
			}
			f.head()
			sealed := f.store.count("/seals/31") + 31
			b := f.resume('b')
			f.Expect(f.head().Next).To(Equal(sealed))
			b.run(2, false)
			b.end()
			f.Expect(f.head().Next).To(Equal(sealed + 2))
			f.Expect(f.recordings()).To(ConsistOf(HaveField("Pieces", sealed+2)))
		})
	}
}

func TestACrashAtAnyWriteOfTheEnd(t *testing.T) {
	for last, died := 0, true; died; last++ {
		story(t, func(f *fixture) {
			f.config.Recordings = 1
			a := f.begin('a')
			a.run(3, false)
			a.run(2, true)
			hasDied := a.dieAt(last)
			_ = a.End(f.t.Context())
			died = hasDied()
			f.head()
			f.recordings()
			f.begin('b').run(1, false)
			f.Expect(f.recordings()).To(ConsistOf(HaveField("Pieces", 3)))
		})
	}
}

func TestACrashAtAnyWriteOfTheBeginning(t *testing.T) {
	for last, died := 0, true; died; last++ {
		story(t, func(f *fixture) {
			f.begin('a').run(1, false)
			b, config := f.connect('b')
			hasDied := b.dieAt(last)
			_, _ = stream.Begin(f.t.Context(), config, ladderOf(1e5))
			died = hasDied()
			f.head()
			f.begin('c').run(1, false)
			f.Expect(f.head().Next).To(Equal(1))
		})
	}
}

func TestAnIngestThatIsOvertakenInMidWriteSpoilsNothing(t *testing.T) {
	// The first is within a turn. The second is so long that the store's client gives up.
	for _, stall := range []time.Duration{4 * time.Second, time.Hour} {
		for stalled, reached := 0, true; reached; stalled++ {
			story(t, func(f *fixture) {
				f.config.Recordings = 1
				a := f.begin('a')
				a.run(2, false)
				reached = false
				a.meddle(func(ctx context.Context, change int, _ string) error {
					if change == stalled {
						reached = true
						select {
						case <-time.After(stall):
						case <-ctx.Done():
						}
					}
					return ctx.Err()
				})
				var old sync.WaitGroup
				old.Go(func() { _ = a.put(false) })
				synctest.Wait()
				wasStalled := reached
				b := f.resume('b')
				b.run(7, false)
				old.Wait()
				f.Expect(a.put(false)).To(MatchError(stream.ErrSuperseded))
				f.Expect(a.End(f.t.Context())).To(MatchError(stream.ErrSuperseded))
				f.Expect(f.head()).To(And(HaveField("State", manifest.OnAir), HaveField("Next", b.Next())))
				b.end()
				f.Expect(f.recordings()).To(ConsistOf(HaveField("Pieces", b.Next())))
				reached = wasStalled
			})
		}
	}
}

func TestOfIngestsThatStartTogetherOneGoesOn(t *testing.T) {
	story(t, func(f *fixture) {
		f.begin('a').run(2, false)
		var rivals sync.WaitGroup
		outcomes := make([]error, 6)
		for n := range outcomes {
			rivals.Go(func() {
				i, config := f.connect('b' + byte(n))
				i.meddle(func(_ context.Context, change int, _ string) error {
					time.Sleep(time.Duration((n+1)*(change+3)%7) * time.Millisecond)
					return nil
				})
				i.Writer, outcomes[n] = stream.Resume(f.t.Context(), config)
				for pieces := 0; outcomes[n] == nil && pieces < 10; pieces++ {
					outcomes[n] = i.put(false)
				}
			})
		}
		rivals.Wait()
		superseded := MatchError(stream.ErrSuperseded)
		f.Expect(outcomes).To(ConsistOf(BeNil(), superseded, superseded, superseded, superseded, superseded))
		f.Expect(f.head().Next).To(BeNumerically(">=", 12))
	})
}

func TestAStoreThatIsAwayIsWaitedForButNotOneThatRefuses(t *testing.T) {
	story(t, func(f *fixture) {
		a := f.begin('a')
		back := time.Now().Add(45 * time.Second)
		a.meddle(func(_ context.Context, _ int, key string) error {
			if time.Now().Before(back) && strings.HasSuffix(key, "head.json") {
				return errAway
			}
			return nil
		})
		a.run(2, false)
		f.Expect(f.head().Next).To(Equal(2))

		a.meddle(func(context.Context, int, string) error { return store.ErrDenied })
		before := time.Now()
		f.Expect(a.put(false)).To(MatchError(store.ErrDenied))
		f.Expect(time.Since(before)).To(BeZero())

		b, config := f.connect('b')
		b.Writer, _ = stream.Resume(f.t.Context(), config)
		b.meddle(func(ctx context.Context, _ int, _ string) error { <-ctx.Done(); return ctx.Err() })
		stopping, stop := context.WithTimeout(f.t.Context(), time.Second)
		defer stop()
		before = time.Now()
		f.Expect(b.End(stopping)).NotTo(Succeed())
		f.Expect(time.Since(before)).To(Equal(2 * time.Second))
	})
}
