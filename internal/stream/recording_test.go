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
	"github.com/shoalvideo/shoal/internal/store"
)

// recordingsKey is in the key of every recording's object.
const recordingsKey = channel + "_"

// pieceSize is about what a piece takes of the store.
const pieceSize = 3*frameSize + 200

func TestARecordingSurvivesARestartAndEndsWithItsPublisher(t *testing.T) {
	story(t, func(f *fixture) {
		f.config.Recordings, f.config.Rewind, f.config.Descriptions = 1, 0, true
		settings := manifest.Settings{Title: strings.Repeat("é", 200), Number: 7, Sharing: manifest.Sharing{Disabled: true}}
		f.Expect(catalog.WriteSettings(f.t.Context(), f.store, channel, settings)).To(Succeed())
		a := f.begin('a')
		a.run(50, false)
		a.run(13, true)
		f.Expect(f.recordings()).To(BeEmpty())
		f.Expect(catalog.Channels(f.t.Context(), f.store)).To(ConsistOf(channel))

		b := f.resume('b')
		b.run(17, false)
		b.run(50, true)
		b.end()
		m := f.recordings()[0]
		f.Expect(m).To(And(HaveField("Pieces", 80), HaveField("Duration", 80.0), HaveField("BlockSize", manifest.DefaultBlockSize)))
		// A cell's header takes a few bytes.
		f.Expect(m.Cells).To(HaveEach(And(
			HaveField("Rate", BeNumerically("~", 8*(67*frameSize+13*frameSize/10)/80, 8*16)), HaveField("PeakRate", BeNumerically("~", 8*frameSize, 8*16)))))

		kept, err := catalog.ReadSettings(f.t.Context(), f.store, "news_20000101-000000")
		f.Expect(kept, err).To(And(HaveField("Number", 0), HaveField("Sharing", settings.Sharing),
			HaveField("Title", strings.Repeat("é", 178)+", 2000-01-01 00:00 UTC")))
	})
}

func TestTheNewestRecordingsAreKeptAndGoWithTheirChannel(t *testing.T) {
	story(t, func(f *fixture) {
		const stranger = "v1/channels/news_2/settings.json"
		f.Expect(f.store.Put(f.t.Context(), stranger, []byte("{}"))).To(Succeed())
		f.config.Recordings = 2
		// All begin in one second.
		for pieces := range 4 {
			a := f.begin('a')
			for range pieces {
				f.Expect(a.put(false)).To(Succeed())
			}
			f.Expect(a.put(true)).To(Succeed())
			a.end()
			f.Expect(f.store.List(f.t.Context(), layout.ChannelsKey)).To(HaveLen(2 + min(pieces, 2)))
		}
		f.Expect(f.recordings()).To(HaveExactElements(HaveField("Pieces", 3), HaveField("Pieces", 2)))

		// One that is deleted does not come back.
		f.config.Recordings = 3
		a := f.begin('a')
		a.run(1, false)
		a.end()
		f.Expect(f.recordings()).To(HaveLen(3))
		f.Expect(catalog.Delete(f.t.Context(), f.store, catalog.RecordingName(channel, a.Manifest().PublishedAt))).To(Succeed())
		f.Expect(f.resume('a')).To(BeNil())

		f.config.Recordings = 0
		a = f.begin('a')
		a.run(1, false)
		a.end()
		f.Expect(f.recordings()).To(HaveExactElements(HaveField("Pieces", 3), HaveField("Pieces", 2)))

		f.Expect(catalog.Delete(f.t.Context(), f.store, channel)).To(Succeed())
		f.Expect(f.store.objects).To(And(HaveLen(1), HaveKey(stranger)))
	})
}

func TestAnUnfinishedRecordingIsCollectedWithItsStream(t *testing.T) {
	story(t, func(f *fixture) {
		f.config.Recordings = 1
		f.begin('a').run(2, false)
		f.Expect(catalog.Collect(f.t.Context(), f.store, channel, time.Now().Add(time.Hour))).To(BeZero())
		f.Expect(f.store.count(recordingsKey)).To(Equal(6))

		film := ladderOf(1e5)
		film.Version, film.Revision, film.Pieces, film.Duration, film.PiecesPerPart, film.BlockSize = 1, "film", 1, 1, 1, 1
		f.Expect(catalog.Publish(f.t.Context(), f.store, channel, film)).To(Succeed())
		f.Expect(catalog.Collect(f.t.Context(), f.store, channel, time.Now().Add(time.Minute))).To(BeZero())
		f.Expect(f.store.count(recordingsKey) + f.store.count("/seals/")).To(BeZero())
	})
}

func TestARecordingThatFailsNeverHoldsUpTheStream(t *testing.T) {
	for name, c := range map[string]struct {
		failure       error
		outage, kept  int
		largestWindow int
	}{
		"it catches up after a while": {errAway, 60, 75, 75},
		"it is given up in the end":   {errAway, 360, 5, 60},
		"it is refused":               {store.ErrDenied, 60, 5, 40},
	} {
		t.Run(name, func(t *testing.T) {
			story(t, func(f *fixture) {
				f.config.Recordings = 1
				a := f.begin('a')
				a.run(5, false)
				a.meddle(func(_ context.Context, _ int, key string) error {
					if strings.Contains(key, recordingsKey) {
						return c.failure
					}
					return nil
				})
				before := time.Now()
				a.run(c.outage, false)
				f.Expect(time.Since(before)).To(Equal(time.Duration(c.outage) * time.Second))
				a.meddle(nil)
				a.run(10, false)
				f.Expect(f.store.count("/seals/")).To(BeNumerically("<=", c.largestWindow))
				a.end()
				f.Expect(f.recordings()).To(ConsistOf(HaveField("Pieces", c.kept)))
			})
		})
	}
}

func TestAFullStoreCostsTheEndOfTheRecording(t *testing.T) {
	story(t, func(f *fixture) {
		f.config.Recordings, f.store.room = 2, 150*pieceSize
		a := f.begin('a')
		a.run(140, false)
		// Something else takes what room there is, and more.
		f.store.room = f.store.size - pieceSize
		b := f.resume('b')
		before := time.Now()
		b.run(20, false)
		f.Expect(time.Since(before)).To(Equal(20 * time.Second))
		f.Expect(f.head()).To(And(HaveField("First", 140), HaveField("Next", 160)))
		b.end()
		f.Expect(f.recordings()).To(ConsistOf(HaveField("Pieces", BeNumerically(">=", 64))))
		kept := f.recordings()[0].Pieces

		// The next stream takes the room of the last, and leaves its recording alone.
		f.store.room = f.store.size
		c := f.begin('c')
		c.run(80, false)
		f.Expect(f.head().Next).To(Equal(80))
		f.Expect(f.recordings()).To(ConsistOf(HaveField("Pieces", kept)))
	})
}

func TestAStoreTooSmallForTheRewindWindowCostsThat(t *testing.T) {
	story(t, func(f *fixture) {
		f.config.Rewind, f.store.room = time.Hour, 40*pieceSize
		a := f.begin('a')
		a.run(60, false)
		f.Expect(f.head()).To(And(HaveField("First", 60-12), HaveField("Next", 60)))

		f.store.room = 0
		time.Sleep(10 * time.Minute)
		a.run(10, false)
		f.Expect(f.head().First).To(Equal(60 - 12))

		f.store.room = pieceSize
		f.Expect(a.put(false)).To(MatchError(store.ErrFull))
	})
}

func TestAStreamBeginsHoweverLittleRoomTheLastOneLeft(t *testing.T) {
	for room := 1; room < 1200; room += 50 {
		story(t, func(f *fixture) {
			a := f.begin('a')
			a.run(3, false)
			a.end()
			f.store.room = f.store.size + room
			f.begin('b').run(1, false)
		})
	}
}
