package stream_test

import (
	"context"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/stream"
	"github.com/shoalvideo/shoal/internal/wire"
)

func (f *fixture) listed() stats.Listing {
	lister := catalog.Lister{Store: f.store, Settings: func(ctx context.Context, name string) (manifest.Settings, error) {
		return catalog.ReadSettings(ctx, f.store, name)
	}}
	listings, err := lister.List(f.t.Context())
	f.Expect(err).NotTo(HaveOccurred())
	return listings[0]
}

func TestAChannelsLife(t *testing.T) {
	story(t, func(f *fixture) {
		f.config.Descriptions = true
		f.Expect(f.resume('a')).To(BeNil())
		f.Expect(stream.OffAir(f.t.Context(), f.config)).To(Succeed())
		f.Expect(f.current(channel).OffAir()).To(BeTrue())
		f.Expect(f.listed().Live).To(Equal(stats.OffAir))
		f.Expect(f.resume('a')).To(BeNil())

		a := f.begin('a')
		f.Expect(a.Manifest().Live.Descriptions).To(Equal([]int{0, 1}))
		a.run(2, false)
		f.Expect(stream.OffAir(f.t.Context(), f.config)).To(Succeed())
		a.run(1, false)
		f.Expect(f.head()).To(Equal(manifest.Head{Version: 1, State: manifest.OnAir, Next: 3, NextAt: time.Now().UnixMilli()}))
		f.Expect(f.listed()).To(And(HaveField("Live", stats.OnAir), HaveField("Revision", a.Manifest().Revision)))

		left := time.Now()
		a.run(2, true)
		f.Expect(f.head().State).To(Equal(manifest.Waiting))
		f.Expect(f.listed().Live).To(Equal(stats.AwaitingPublisher))
		time.Sleep(20 * time.Second)
		f.Expect(f.listed().Live).To(Equal(stats.Interrupted))

		before := time.Now()
		b := f.resume('b')
		f.Expect(time.Since(before)).To(BeZero())
		f.Expect(b.Next()).To(Equal(5))
		f.Expect(b.PublisherSeen()).To(BeTemporally("==", left))
		b.run(1, false)
		b.end()
		f.Expect(f.head()).To(And(HaveField("State", manifest.Ended), HaveField("Next", 6)))
		f.Expect(f.listed().Live).To(Equal(stats.OffAir))
		f.Expect(b.put(false)).To(MatchError(ContainSubstring("has ended")))
		f.Expect(f.resume('c')).To(BeNil())

		c := f.begin('c')
		f.Expect(c.Manifest().Live.PublicKey).NotTo(Equal(a.Manifest().Live.PublicKey))
		c.run(55, false)
		f.Expect(f.store.count(a.Manifest().Revision + "/seals/")).To(Equal(6))
		c.run(20, false)
		f.Expect(f.store.List(f.t.Context(), layout.ChannelKey(channel)+layout.Revisions)).To(ConsistOf(c.Manifest().Revision + "/"))
		f.Expect(f.store.count("/ingests/")).To(Equal(1))
	})
}

func TestAStreamThatCannotGoOnIsEndedAndKept(t *testing.T) {
	for name, change := range map[string]func(f *fixture, a *ingest){
		"another ladder":      func(f *fixture, _ *ingest) { f.config.Fingerprint = "two" },
		"another key":         func(f *fixture, _ *ingest) { f.config.Secret = []byte("other") },
		"descriptions":        func(f *fixture, _ *ingest) { f.config.Descriptions = true },
		"a long outage":       func(*fixture, *ingest) { time.Sleep(61 * time.Second) },
		"filler, then outage": func(_ *fixture, a *ingest) { a.run(25, true); time.Sleep(40 * time.Second) },
		"a damaged head": func(f *fixture, a *ingest) {
			f.Expect(f.store.Put(f.t.Context(), layout.ChannelKey(channel)+layout.Head(a.Manifest().Revision), []byte("{"))).To(Succeed())
		},
	} {
		t.Run(name, func(t *testing.T) {
			story(t, func(f *fixture) {
				f.config.Recordings = 1
				a := f.begin('a')
				a.run(3, false)
				change(f, a)
				f.Expect(f.resume('b')).To(BeNil())
				f.Expect(f.head()).To(And(HaveField("State", manifest.Ended), HaveField("Next", a.Next())))
				f.Expect(f.recordings()).To(ConsistOf(HaveField("Pieces", 3)))
			})
		})
	}
}

func TestTheStoreStaysFlat(t *testing.T) {
	story(t, func(f *fixture) {
		f.config.Descriptions = true
		a := f.begin('a')
		a.run(80, false)
		objects := f.store.count("")
		a.run(40, false)
		f.Expect(f.store.count("")).To(Equal(objects))
		f.Expect(f.head()).To(And(HaveField("First", 100), HaveField("Next", 120)))
		f.Expect(f.store.count("/seals/")).To(BeNumerically("~", 20+15, 1))

		// The next ingest removes what this one could not.
		a.meddle(func(_ context.Context, _ int, key string) error {
			if _, err := f.store.Get(f.t.Context(), key); err == nil && strings.Contains(key, "/media/v1/") {
				return errAway
			}
			return nil
		})
		a.run(30, false)
		f.Expect(f.store.count("")).To(BeNumerically(">", objects))
		f.resume('b').run(10, false)
		f.Expect(f.store.count("")).To(Equal(objects))
	})
}

func TestTheWindowIsNeverShorterThanTheDelay(t *testing.T) {
	story(t, func(f *fixture) {
		f.config.Rewind = 0
		a := f.begin('a')
		a.run(20, false)
		f.Expect(f.head().First).To(Equal(20 - 12))
		f.Expect(catalog.WriteSettings(f.t.Context(), f.store, channel, manifest.Settings{DelaySeconds: 30})).To(Succeed())
		a.run(40, false)
		f.Expect(f.head().First).To(Equal(60 - 34))
	})
}

func TestTheWindowHoldsADelayThatIsNotStored(t *testing.T) {
	story(t, func(f *fixture) {
		f.config.Rewind, f.config.Delay = 0, 30*time.Second
		f.begin('a').run(40, false)
		f.Expect(f.head().First).To(Equal(40 - 34))
	})
}

func TestAStreamOfADeletedChannelStops(t *testing.T) {
	story(t, func(f *fixture) {
		a := f.begin('a')
		a.run(1, false)
		f.Expect(catalog.Delete(f.t.Context(), f.store, channel)).To(Succeed())
		a.run(10, false)
		f.Expect(a.put(false)).To(MatchError(stream.ErrSuperseded))
	})
}

func TestBlocksAreSmallUnlessTheSealWouldNotFit(t *testing.T) {
	usual := []int64{520e3, 960e3, 1480e3, 2720e3, 5e6}
	for name, c := range map[string]struct {
		rates        []int64
		descriptions bool
		chunks       int
	}{
		"up to 1080p":       {usual, false, 1},
		"with descriptions": {usual, true, 2},
		"at 20 Mbit/s":      {[]int64{20e6}, false, 2},
	} {
		t.Run(name, func(t *testing.T) {
			story(t, func(f *fixture) {
				f.config.Descriptions = c.descriptions
				w, err := stream.Begin(f.t.Context(), f.config, ladderOf(c.rates...))
				f.Expect(err).NotTo(HaveOccurred())
				f.Expect(w.Manifest().BlockSize).To(Equal(c.chunks * wire.MaxChunkData))
				burst := stream.Piece{At: time.Now()}
				for _, cell := range w.Manifest().Cells {
					burst.Cells = append(burst.Cells, cellOf(0, make([]byte, 4*cell.Rate/8)))
				}
				f.Expect(w.Put(f.t.Context(), burst)).To(Succeed())
			})
		})
	}
}

func TestBadInputIsRefusedAndChangesNothing(t *testing.T) {
	story(t, func(f *fixture) {
		for cause, change := range map[string]func(*stream.Config, *manifest.Manifest){
			"channel name":   func(c *stream.Config, _ *manifest.Manifest) { c.Channel = "a/b" },
			"secret":         func(c *stream.Config, _ *manifest.Manifest) { c.Secret = nil },
			"negative":       func(c *stream.Config, _ *manifest.Manifest) { c.Rewind = -1 },
			"its recordings": func(c *stream.Config, _ *manifest.Manifest) { c.Channel, c.Recordings = strings.Repeat("a", 238), 1 },
			"no cells":       func(_ *stream.Config, m *manifest.Manifest) { m.Tracks, m.Cells = nil, nil },
			"piece duration": func(_ *stream.Config, m *manifest.Manifest) { m.PieceDuration = 0 },
			"earlier cells":  func(_ *stream.Config, m *manifest.Manifest) { m.Cells[0].Needs = []int{9} },
		} {
			config, ladder := f.config, ladderOf(1e5)
			change(&config, ladder)
			f.Expect(stream.Begin(f.t.Context(), config, ladder)).Error().To(MatchError(ContainSubstring(cause)))
		}
		f.Expect(f.store.count("")).To(BeZero())

		a := f.begin('a')
		piece := stream.Piece{At: time.Now()}
		f.Expect(a.Writer.Put(f.t.Context(), piece)).To(MatchError(ContainSubstring("0 cells")))
		piece.Cells = append(piece.Cells, cellOf(0, make([]byte, 9<<20)), cellOf(0, []byte{1}), cellOf(0, []byte{1}))
		f.Expect(a.Writer.Put(f.t.Context(), piece)).To(MatchError(ContainSubstring("too many blocks")))
		a.run(1, false)
		f.Expect(f.head().Next).To(Equal(1))
	})
}
