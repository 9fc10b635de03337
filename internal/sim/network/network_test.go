package network

import (
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestEventsRunInOrderOfTimeAndThenOfScheduling(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var clock Clock
		times := rapid.SliceOf(rapid.IntRange(0, 20)).Draw(t, "times")
		var ran [][2]int
		for i, at := range times {
			clock.After(time.Duration(at), func() { ran = append(ran, [2]int{int(clock.Now()), i}) })
		}
		clock.RunUntil(20)
		if len(ran) != len(times) || !slices.IsSortedFunc(ran, func(a, b [2]int) int { return slices.Compare(a[:], b[:]) }) {
			t.Fatalf("ran %v", ran)
		}
	})
}

// arrivals sends one megabit over each path at once, and returns when each arrives, in seconds.
func arrivals(paths ...[]*Link) []float64 {
	n := Network{Clock: new(Clock), ChunkSize: 1000}
	seconds := make([]float64, len(paths))
	for i, path := range paths {
		n.Start(&Flow{Delay: 100 * time.Millisecond, Arrived: func() { seconds[i] = n.Clock.Now().Seconds() }}, 125_000, path...)
	}
	n.Clock.RunUntil(time.Hour)
	return seconds
}

func TestLinksAreSharedFairly(t *testing.T) {
	uplink, shared, site := NewLink(1e6), NewLink(1e6), NewLink(2e6)
	for name, c := range map[string]struct{ got, want []float64 }{
		"the slower end sets the rate": {arrivals([]*Link{NewLink(4e6), nil, NewLink(1e6)}), []float64{1.1}},
		"no limit leaves the delay":    {arrivals(nil), []float64{0.1}},
		"two flows get half each":      {arrivals([]*Link{uplink, NewLink(1e9)}, []*Link{uplink, NewLink(1e9)}), []float64{2.1, 2.1}},
		"what a slow receiver cannot take goes to the other": {
			arrivals([]*Link{shared, NewLink(0.2e6)}, []*Link{shared, NewLink(1e9)}), []float64{5.1, 1.35},
		},
		"a bottleneck in the middle": {
			arrivals([]*Link{NewLink(1e9), site, NewLink(1e9)}, []*Link{NewLink(1e9), site, NewLink(1e9)}), []float64{1.1, 1.1},
		},
	} {
		if !slices.EqualFunc(c.got, c.want, func(a, b float64) bool { return math.Abs(a-b) < 0.03*b }) {
			t.Errorf("%s: got %v, want %v", name, c.got, c.want)
		}
	}
}

func TestACancelledFlowStops(t *testing.T) {
	n, sent := Network{Clock: new(Clock), ChunkSize: 1000}, 0
	f := &Flow{Sent: func(bytes int, _ bool) { sent += bytes }, Arrived: func() { t.Error("it arrived") }}
	n.Start(f, 125_000, NewLink(1e6))
	n.Clock.After(500*time.Millisecond, f.Cancel)
	if n.Clock.RunUntil(time.Hour); sent != 62_000 {
		t.Errorf("sent %d bytes", sent)
	}
}

// The example is from Bartosz Biskupski, "Adaptable Peer-to-Peer Internet Live Media Streaming".
// The smaller of each flow's two equal shares would give X to A only 1 Mbit/s.
func TestNoUplinkIsWastedOnReceiversThatCannotTakeTheirShare(t *testing.T) {
	n := Network{Clock: new(Clock), ChunkSize: 1500}
	x, y, a, b, c := NewLink(3e6), NewLink(3e6), NewLink(3e6), NewLink(0.5e6), NewLink(1e6)
	megabits := make([]float64, 4)
	for i, path := range [][]*Link{{x, a}, {x, b}, {x, c}, {y, c}} {
		n.Start(&Flow{Sent: func(bytes int, _ bool) { megabits[i] += float64(bytes) * 8 / 1e6 / 10 }}, 1e9, path...)
	}
	n.Clock.RunUntil(10 * time.Second)
	if want := []float64{2, 0.5, 0.5, 0.5}; !slices.EqualFunc(megabits, want, func(a, b float64) bool { return math.Abs(a-b) < 0.03*b }) {
		t.Errorf("got %v Mbit/s, want %v", megabits, want)
	}
}

func TestCarriedBytesTakeTheirTurnAndTheirTime(t *testing.T) {
	link := NewLink(8000)
	got := []time.Duration{link.Carry(0, 500), link.Carry(0, 500), link.Carry(time.Minute, 1000), (*Link)(nil).Carry(time.Hour, 1000)}
	if want := []time.Duration{time.Second / 2, time.Second, 61 * time.Second, time.Hour}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
