package broadcast

import (
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/manifest"
)

func film(pieces int) *manifest.Manifest {
	return &manifest.Manifest{
		Codec: manifest.CodecH264, Pieces: pieces, PieceDuration: 2, Duration: 2 * float64(pieces),
		Tracks: []manifest.Track{
			{ID: "360", Kind: manifest.Video, Height: 360}, {ID: "720", Kind: manifest.Video, Height: 720}, {ID: "1080", Kind: manifest.Video, Height: 1080},
			{ID: "de", Kind: manifest.Audio}, {ID: "en", Kind: manifest.Audio, Default: true},
		},
		Cells: []manifest.Cell{
			{Track: "360", Rate: 500}, {Track: "720", D: 1, Rate: 1000}, {Track: "720", D: 1, T: 1, Rate: 2000, Needs: []int{1}},
			{Track: "1080", D: 2, Rate: 4000}, {Track: "de", Rate: 100}, {Track: "en", Rate: 100},
		},
	}
}

func TestOneLayerIsLoopedWithTheDefaultSound(t *testing.T) {
	for height, want := range map[int][]int{0: {1, 2, 5}, 100: {0, 5}, 719: {0, 5}, 2160: {3, 5}} {
		expect(t, "cells", NewLayout(film(30), manifest.BroadcastSettings{MaxHeight: height}).Cells, want...)
	}
	l := NewLayout(film(30), manifest.BroadcastSettings{})
	if l.Rate != 2100 || l.SlotLength() != 4*time.Second || l.Loops() != 5 {
		t.Errorf("%d loops of %v bit/s, in slots of %s", l.Loops(), l.Rate, l.SlotLength())
	}
	suits := []bool{l.Suits(layer.Device{Downlink: 6300}), l.Suits(layer.Device{Downlink: 6299}), l.Suits(layer.Device{Highest: &layer.Position{}})}
	expect(t, "suits", suits, true, false, false)
}

func TestEveryChunkAirsOnceInItsPeriod(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		settings := manifest.BroadcastSettings{ChunkSeconds: rapid.Float64Range(-1, 100).Draw(t, "chunk")}
		l := NewLayout(film(rapid.IntRange(1, 50000).Draw(t, "pieces")), settings)
		first, aired := rapid.Int64Range(0, 1<<31).Draw(t, "slot"), 0
		for loop := range l.Loops() + 1 {
			for slot := first; slot < first+int64(l.period(loop)); slot++ {
				if chunk, ok := l.Airs(Airing{loop, slot}); ok {
					if aired++; l.NextAiring(chunk, first) != (Airing{loop, slot}) {
						t.Fatalf("chunk %d airs in slot %d of loop %d", chunk, slot, loop)
					}
				}
			}
		}
		if _, end := l.Pieces(l.Chunks() - 1); aired != l.Chunks() || end != l.Title.Pieces || l.Loops() > MaxLoops {
			t.Fatalf("%d of %d chunks air, in %d loops", aired, l.Chunks(), l.Loops())
		}
	})
}

func TestTheSchedulersVectors(t *testing.T) {
	const x = unranked
	l, none := layoutOf(11, 1, 2, 4), slices.Repeat([]int{x}, 11)
	for name, v := range map[string]struct {
		current, final int
		trick          bool
		terms          [3][]int
		order          []int
	}{
		"fast back": {4, 0, true, [3][]int{
			{4, 3, 2, 1, 0, x, x, x, x, x, x}, {0, 1, 2, 3, 4, 5, 6, x, x, x, x}, {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10},
		}, []int{4, 3, 2, 1, 0, 5, 6, 7, 8, 9, 10}},
		"play at 2": {2, 0, false, [3][]int{
			none, {x, x, 0, 1, 2, 3, 4, 5, 6, 7, 8}, {4, 2, 0, 1, 3, 5, 6, 7, 8, 9, 10},
		}, []int{2, 3, 4, 5, 6, 7, 8, 9, 10, 1, 0}},
		"play at 7": {7, 0, false, [3][]int{
			none, none, {10, 9, 8, 7, 6, 4, 2, 0, 1, 3, 5},
		}, []int{7, 8, 6, 9, 5, 10, 4, 3, 2, 1, 0}},
	} {
		keys := keysOf(&l, v.current, v.final, v.trick)
		for term, want := range v.terms {
			var got []int
			for _, k := range keys {
				got = append(got, k[term])
			}
			expect(t, name, got, want...)
		}
		expect(t, name, orderOf(keys), v.order...)
	}
}

func TestTheOrderIsThatOfTheKeys(t *testing.T) {
	l := layoutOf(30, 1, 2, 4)
	rapid.Check(t, func(t *rapid.T) {
		chunk := rapid.IntRange(0, 29)
		keys := keysOf(&l, chunk.Draw(t, "current"), chunk.Draw(t, "final"), rapid.Bool().Draw(t, "trick"))
		order := orderOf(keys)
		if len(order) != 30 || !slices.IsSortedFunc(order, func(a, b int) int { return slices.Compare(keys[a][:], keys[b][:]) }) {
			t.Fatal(order)
		}
	})
}

func TestBroadcastAloneStartsIn44To134Seconds(t *testing.T) {
	l := layoutOf(214, 2, 4, 8)
	l.Title.PieceDuration = 45 * time.Second
	e := New(0, plain(), l)
	best, worst, mean := math.Inf(1), 0.0, 0.0
	const step, arrivals = 10 * time.Millisecond, 9000
	for i := range arrivals {
		now := time.Hour + time.Duration(i)*step
		end, _ := e.airedBy(now, 0)
		wait := (end - now).Seconds()
		best, worst, mean = min(best, wait), max(worst, wait), mean+wait/arrivals
	}
	expect(t, "best, mean and worst", []float64{math.Round(best), math.Round(mean), math.Round(worst)}, 44, 89, 134)
}
