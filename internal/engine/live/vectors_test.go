package live_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/wire"
)

// chunk is the thesis's (d,t), whose descriptions count from 1.
func chunk(d, t int) wire.BlockID { return wire.BlockID{Piece: t, Index: d - 1} }

func near(a, b float64) bool { return math.Abs(a-b) < 1e-9 }

func TestReferAndDrop(t *testing.T) {
	for _, c := range []struct{ rates, refer, drop []float64 }{
		{[]float64{100, 100, 100, 100}, []float64{.25, .25, .25, .25}, []float64{.25, .25, .25, .25}},
		{[]float64{300, 100, 100}, []float64{1, 0, 0}, []float64{0, .5, .5}},
		{[]float64{120, 100, 80}, []float64{3. / 5, 1. / 3, 1. / 15}, []float64{1. / 5, 1. / 3, 7. / 15}},
		{[]float64{200, 150, 50, 40}, []float64{5. / 7, 2. / 7, 0, 0}, []float64{0, 0, 4. / 9, 5. / 9}},
		{[]float64{0, 100, 200}, []float64{0, 0, 1}, []float64{1, 0, 0}},
		{[]float64{0, 0, 200}, []float64{0, 0, 1}, []float64{.5, .5, 0}},
		{[]float64{70}, []float64{1}, []float64{1}},
	} {
		if got := live.Refer(c.rates); !slices.EqualFunc(got, c.refer, near) {
			t.Errorf("Refer(%v) = %v, want %v", c.rates, got, c.refer)
		}
		if got := live.Drop(c.rates); !slices.EqualFunc(got, c.drop, near) {
			t.Errorf("Drop(%v) = %v, want %v", c.rates, got, c.drop)
		}
	}
}

func TestOddsSumToOneAndFollowTheRates(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var rates []float64
		for _, rate := range rapid.SliceOfN(rapid.IntRange(0, 1000), 1, 20).Draw(t, "rates") {
			rates = append(rates, float64(rate))
		}
		for direction, odds := range map[float64][]float64{+1: live.Refer(rates), -1: live.Drop(rates)} {
			sum := 0.0
			for i, p := range odds {
				if sum += p; direction*(rates[i]-rates[0]) > 0 && p < odds[0]-1e-9 {
					t.Fatalf("odds %v run against the rates", odds)
				}
			}
			if drawn := live.Draw(odds, rapid.Float64Range(0, 1).Draw(t, "uniform")); !near(sum, 1) || odds[drawn] <= 0 {
				t.Fatalf("odds %v sum to %g, and %d was drawn", odds, sum, drawn)
			}
		}
	})
}

func TestProgress(t *testing.T) {
	r := newRig(live.ThesisConfig(), described(10), 20, 10, 0)
	r.addSender(1)
	for i, count := range []int{3, 3, 2, 3, 0} {
		r.give(1, 10+i, count)
	}
	for m, slots := range []int{4, 4, 2, 0} {
		if got := r.Progress(m + 1); got != time.Duration(slots)*slotLength {
			t.Errorf("progress(%d) = %s, want %d slots", m+1, got, slots)
		}
	}
}

func TestTheTargetRisesWithThe46thSlot(t *testing.T) {
	if got := slotLength.Round(10 * time.Microsecond); got != 218450*time.Microsecond {
		t.Fatalf("T = %s", got)
	}
	r := newRig(live.ThesisConfig(), described(10), 100, 0, 0)
	r.addSender(1)
	for slot := range 46 {
		if r.Target() != 1 {
			t.Fatalf("q = %d after %d slots", r.Target(), slot)
		}
		r.give(1, slot, 2)
	}
	if r.Target() != 2 {
		t.Errorf("q = %d after 46 slots", r.Target())
	}
}

func TestPeriodicCheck(t *testing.T) {
	for rate, want := range map[float64]int{1300e3: 8, 1179e3: 7, 700e3: 4, 100e3: 1} {
		config := live.ThesisConfig()
		config.Limits.Lowest = 8
		r := newRig(config, described(10), 200, 0, 0)
		r.SetLimits(0, live.Limits{})
		r.addSender(1)
		for left, slot := int(rate*5/8/chunkSize), 0; left > 0; left, slot = left-8, slot+1 {
			r.give(1, slot, min(left, 8))
		}
		if step[engine.Send](r, 5*time.Second); r.Target() != want {
			t.Errorf("at %g bit/s q = %d, want %d", rate, r.Target(), want)
		}
	}
}

func TestPull(t *testing.T) {
	// Slot 10 is playing, so 11 is the first that is of use.
	r := newRig(live.ThesisConfig(), described(10), 13, 11, 0)
	r.addSender(1)
	r.offer(1, mapOf(12, 0, 1), mapOf(11, 1), mapOf(10, 0))
	if got, want := r.requests(), []wire.BlockID{chunk(1, 12), chunk(2, 11)}; !slices.Equal(got, want) {
		t.Errorf("requested %v, want %v", got, want)
	}
}

func TestTheProbeWaitsForProgress(t *testing.T) {
	r := newRig(live.ThesisConfig(), described(10), 100, 0, 0)
	r.addSender(1)
	for slot := range 45 {
		r.give(1, slot, 1)
	}
	r.offer(1, mapOf(7, 0, 4, 5))
	if got := r.requests(); len(got) > 0 {
		t.Fatalf("probed %v too soon", got)
	}
	r.give(1, 45, 1)
	if got, want := r.requests(), []wire.BlockID{chunk(5, 7)}; !slices.Equal(got, want) {
		t.Errorf("probed %v, want %v", got, want)
	}
}

// drain has every upload end at once.
func drain(p *live.Pusher) (blocks map[wire.PeerID][]wire.BlockID) {
	blocks = map[wire.PeerID][]wire.BlockID{}
	for busy := true; busy; {
		busy = false
		for _, action := range slices.Clone(p.Step()) {
			if upload, ok := action.(engine.Upload); ok {
				busy, blocks[upload.Peer] = true, append(blocks[upload.Peer], upload.Block)
				p.Uploaded(upload.Peer)
			}
		}
	}
	return blocks
}

func publish(p *live.Pusher, stream live.Stream, pieces ...int) {
	for _, number := range pieces {
		piece, _ := stream.Open(sealOf(number).Data)
		p.Publish(piece)
	}
}

func TestPush(t *testing.T) {
	p := live.NewPusher(live.PushConfig{Pieces: 100})
	publish(p, described(2), 10, 11, 12)
	for id, from := range []int{12, 11} {
		p.Join(wire.PeerID(id))
		p.Receive(wire.PeerID(id), wire.Wish{From: from, Target: wire.Demand{Descriptions: 2}})
		if got, want := drain(p)[1], []wire.BlockID{chunk(1, 11), chunk(2, 11), chunk(1, 12), chunk(2, 12)}; id == 1 && !slices.Equal(got, want) {
			t.Errorf("pushed %v, want %v", got, want)
		}
	}
}

// The vectors of Shu-Hsien Li's key-frame prefetch: a group of pictures has 15 chunks, and the window ends at 49.
func TestKeyFramePrefetch(t *testing.T) {
	const group, none = 15, -1
	for _, c := range []struct{ offset, held, want int }{{24, none, 30}, {29, none, 30}, {30, none, 45}, {45, none, none}, {24, 30, none}} {
		config := live.ThesisConfig()
		config.Order, config.KeyFrames, config.Pipeline = live.OldestFirst, true, 2
		r := newRig(config, layered(group), 4, 1, 0)
		r.addSender(1)
		var maps []wire.PieceMap
		for frame := range 50 {
			if frame%group == 0 {
				maps = append(maps, mapOf(frame/group))
				r.Receive(0, 1, sealOf(frame/group))
			}
			if maps[frame/group].Blocks.Add(frame % group); frame < c.offset || frame == c.held {
				r.Delivered(0, 1, wire.BlockID{Piece: frame / group, Index: frame % group}, engine.Hash{})
			}
		}
		r.offer(1, maps...)
		var frames []int
		for _, block := range r.requests() {
			frames = append(frames, block.Piece*group+block.Index)
		}
		want := []int{c.offset, c.want}
		if c.want == none {
			want[1] = c.offset + 1
		}
		if !slices.Equal(frames, want) {
			t.Errorf("at offset %d requested %v, want %v", c.offset, frames, want)
		}
	}
}
