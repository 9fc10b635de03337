package scheduled

import (
	"math"
	"math/big"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// The thesis's segments: 5 minutes at 1 Mbit/s.
const eta, segmentMillis, segmentBits = 1e6, 300e3, 300e6

func equalSegments(segment int) (bits, end int64, known bool) {
	return segmentBits, int64(segment+1) * segmentMillis, true
}

func repeated(count, value int) []int { return slices.Repeat([]int{value}, count) }

func TestBatches(t *testing.T) {
	for _, c := range []struct {
		segments        int
		budget, buffer  int64
		batches, epochs []int
	}{
		{24, 2 * eta, 24, []int{3, 5, 5, 4, 5, 2}, []int{1, 2, 3, 3, 4, 5, 6, 7, 7, 8, 9, 10, 11, 11, 12, 13, 14, 14, 15, 16, 17, 18, 18, 19}},
		{24, 1e11, 10, append([]int{10}, repeated(14, 1)...), append([]int{1, 2, 3, 4, 5, 6, 7, 8, 9, 10}, repeated(14, 10)...)},
		{24, 2 * eta, 10, append([]int{3, 5, 4}, repeated(12, 1)...), append([]int{1, 2, 3, 3, 4, 5, 6, 7, 7, 8, 9}, repeated(13, 10)...)},
		{4, 1.5 * eta, 4, []int{2, 2}, []int{1, 2, 2, 3}},
		{24, eta, 24, repeated(24, 1), repeated(24, 1)},
		{24, 1.49 * eta, 24, repeated(24, 1), repeated(24, 1)},
	} {
		p := plan{budget: c.budget, buffer: c.buffer * segmentBits, segments: c.segments}
		batches, epochs := make([]int, c.segments), []int{}
		p.advance(math.MaxInt64, 100, equalSegments, func(d download) {
			batches[d.start/segmentMillis]++
			epochs = append(epochs, int((d.end-d.start)/segmentMillis))
		})
		if want := slices.Concat(c.batches, repeated(c.segments-len(c.batches), 0)); !slices.Equal(batches, want) || !slices.Equal(epochs, c.epochs) {
			t.Errorf("R_T %d, B_D %d: batches are %v, and downloads take %v epochs", c.budget, c.buffer, batches, epochs)
		}
	}
}

func TestRateInUse(t *testing.T) {
	p := plan{budget: 2 * eta, buffer: 24 * segmentBits, segments: 24}
	for epoch, want := range []float64{1.8333, 1.9262, 1.9961, 1.9853, 1.9670, 1.8252} {
		p.advance(int64(epoch)*segmentMillis, 100, equalSegments, nil)
		used := 0.0
		for _, d := range p.open {
			used += float64(d.rate().over) / float64(d.rate().under) / eta
		}
		if math.Abs(used-want) > 0.00005 {
			t.Errorf("epoch %d uses %.4f, want %.4f", epoch+1, used, want)
		}
	}
}

func TestRestraint(t *testing.T) {
	for uplink, want := range map[float64]float64{0.6: 1, 1.6: 1.6, 3: 2} {
		if got := restrain(1, 2, uplink); got != want {
			t.Errorf("T_T %v gives %v, want %v", uplink, got, want)
		}
	}
}

func TestSumsAreExact(t *testing.T) {
	// The first is 1 exactly. The second is above it by less than a float64 can show.
	const huge = 1 << 61
	if !sumAtMost([]fraction{{1, 2}, {1, 3}, {1, 7}, {1, 42}}, 1) || sumAtMost([]fraction{{huge - 1, huge}, {1, huge - 1}}, 1) {
		t.Error("an exact fit is misjudged")
	}
	rapid.Check(t, func(t *rapid.T) {
		var terms []fraction
		sum := new(big.Rat)
		for range rapid.IntRange(0, maxBatch).Draw(t, "count") {
			f := fraction{rapid.Int64Range(0, 1<<55).Draw(t, "over"), rapid.Int64Range(1, 1<<56).Draw(t, "under")}
			terms = append(terms, f)
			sum.Add(sum, big.NewRat(f.over, f.under))
		}
		limit := new(big.Int).Quo(sum.Num(), sum.Denom()).Int64() + rapid.Int64Range(-1, 1).Draw(t, "off")
		if got, want := sumAtMost(terms, limit), sum.Cmp(big.NewRat(limit, 1)) <= 0; got != want {
			t.Fatalf("%s against %d: got %v", sum, limit, got)
		}
	})
}

func TestAPlanOfVaryingSegmentsKeepsItsLimitsHoweverLateItLearnsTheirSizes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sizes := rapid.SliceOfN(rapid.Int64Range(0, 24e6), 1, 40).Draw(t, "sizes")
		ends, known := make([]int64, len(sizes)), len(sizes)
		for i := range ends {
			ends[i] = 8000*int64(i) + rapid.Int64Range(1, 8000).Draw(t, "end")
		}
		size := func(segment int) (int64, int64, bool) { return sizes[segment], ends[segment], segment < known }
		fresh := plan{budget: rapid.Int64Range(1e6, 5e6).Draw(t, "budget"), buffer: rapid.Int64Range(0, 2e8).Draw(t, "buffer"), segments: len(sizes)}

		var whole, piecemeal []download
		p := fresh
		p.advance(math.MaxInt64, 100, size, func(d download) {
			rate, bits := new(big.Rat), int64(0)
			for _, open := range p.open {
				rate.Add(rate, big.NewRat(open.rate().over, open.rate().under))
				bits += open.bits
			}
			if d.segment != len(whole) || d.start >= d.end || d.segment > p.epoch && (bits > p.buffer || rate.Cmp(big.NewRat(p.budget, 1)) > 0) {
				t.Fatalf("%+v is begun with %s bit/s and %d bits in use", d, rate, bits)
			}
			whole = append(whole, d)
		})
		for known, p = 0, fresh; known <= len(sizes); known++ {
			p.advance(math.MaxInt64, 100, size, func(d download) { piecemeal = append(piecemeal, d) })
		}
		if len(whole) != len(sizes) || !slices.Equal(whole, piecemeal) {
			t.Fatalf("got %v at once, and %v bit by bit", whole, piecemeal)
		}
	})
}
