package layer

import (
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func expect(t *testing.T, what string, got Layer, want Position) {
	t.Helper()
	if got.Position != want {
		t.Errorf("%s: got %v, want %v", what, got.Position, want)
	}
}

func expectPath(t *testing.T, got []Position, want ...Position) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestCubeNumbering(t *testing.T) {
	p, top := Position{1, 2, 1}, Position{D: 2, T: 3, Q: 2}
	if p.ID(top) != 18 || p.StorageIndex(top) != 19 || at(2, 3).ID(at(2, 3)) != 11 {
		t.Errorf("ID %d, stored at %d", p.ID(top), p.StorageIndex(top))
	}
	if got := at(3, 0).Distance(at(0, 4)); got != 7 {
		t.Errorf("amplitude %d", got)
	}
}

func TestInitialAdaptation(t *testing.T) {
	for _, c := range []struct {
		table    Table
		device   Device
		decision Strategy
		want     Position
	}{
		{simulated, Device{Width: 176, Height: 144, Downlink: 256}, Bandwidth, at(0, 3)},
		{simulated, Device{Width: 352, Height: 288, Downlink: 560}, Bandwidth, at(1, 3)},
		{simulated, Device{Width: 704, Height: 576, Downlink: 1200}, Bandwidth, at(2, 3)},
		{crowdRun, Device{Width: 480, Height: 270, Downlink: 2000}, Bandwidth, at(0, 4)},
		{crowdRun, Device{Width: 960, Height: 540, Downlink: 8000}, Bandwidth, at(2, 3)},
		{crowdRun, Device{Width: 1216, Height: 684, Downlink: 16000}, Bandwidth, at(3, 4)},
		{crowdRun, Device{Width: 960, Height: 540, Downlink: 8000}, QoE, at(1, 4)},
		{crowdRun, Device{Width: 360, Height: 640}, QoE, at(1, 4)},
		{crowdRun, Device{Width: 100, Height: 100}, QoE, at(0, 4)},
		{crowdRun, Device{Downlink: 1}, QoE, at(0, 0)},
		{crowdRun, Device{Highest: new(at(2, 1))}, Bandwidth, at(2, 1)},
		{crowdRun, Device{Downlink: 3000, Lowest: at(1, 0)}, QoE, at(1, 1)},
	} {
		expect(t, string(c.decision), c.decision.Best(c.table.Playable(c.device)), c.want)
	}
}

func TestDecisions(t *testing.T) {
	expect(t, "Bandwidth at 3000", Bandwidth.Decide(crowdRun.upTo(3000), at(0, 0)), at(2, 0))
	expect(t, "QoE at 3000", QoE.Decide(crowdRun.upTo(3000), at(0, 0)), at(0, 4))
	expect(t, "Bandwidth at 6000", Bandwidth.Decide(crowdRun.upTo(6000), at(0, 0)), at(3, 1))
	expect(t, "QoE at 6000", QoE.Decide(crowdRun.upTo(6000), at(0, 0)), at(1, 4))

	expect(t, "Priority up", Priority.Decide(crowdRun.Playable(Device{Highest: new(at(2, 2))}), at(1, 0)), at(2, 2))
	expect(t, "Priority down", Priority.Decide(crowdRun.upTo(5000), at(3, 4)), at(1, 4))

	expect(t, "Simple on a tie", Simple.Decide(crowdRun, at(1, 1)), at(2, 1))
	expect(t, "Simple on the lowest", Simple.Decide(crowdRun, at(2, 1)), at(2, 2))
	expect(t, "Simple where that cannot rise", Simple.Decide(crowdRun.upTo(3500), at(1, 1)), at(1, 2))
	expect(t, "Simple at the top", Simple.Decide(crowdRun, at(3, 4)), at(3, 4))
	expect(t, "Simple down", Simple.Decide(crowdRun.upTo(11000), at(3, 4)), at(3, 3))
}

func TestPriorityPath(t *testing.T) {
	path := Priority.Path(nil, Position{}, Position{3, 2, 2})
	expectPath(t, path, at(0, 1), at(0, 2), at(1, 2), at(2, 2), at(3, 2), Position{3, 2, 1}, Position{3, 2, 2})
	expectPath(t, Sample(path, 3), at(0, 2), at(2, 2), Position{3, 2, 2})
	expectPath(t, Sample(path, 0), Position{3, 2, 2})
	expectPath(t, Priority.Path(nil, at(2, 0), at(1, 1)), at(1, 0), at(1, 1))
}

// cheapestRisingPaths counts, by brute force, the paths from a layer to the top that cost what is left.
func cheapestRisingPaths(s Strategy, from Position, left float64) (count int) {
	if from == crowdRun.Top() && math.Abs(left) < 1e-6 {
		return 1
	}
	here, _ := crowdRun.At(from)
	for _, along := range []dimension{spatial, temporal} {
		if next, ok := crowdRun.At(from.moved(along, 1)); ok {
			count += cheapestRisingPaths(s, next.Position, left-s.weight(here, next))
		}
	}
	return count
}

func TestShortestPaths(t *testing.T) {
	for s, want := range map[Strategy]struct {
		across, up float64
		ties       int
	}{Bandwidth: {6329.592, 11653.256, 35}, QoE: {0.3670, 0.7838, 15}} {
		path, across := s.shortestPath(crowdRun, at(3, 2), at(1, 4))
		expectPath(t, path, at(2, 2), at(1, 2), at(1, 3), at(1, 4))
		path, up := s.shortestPath(crowdRun, at(0, 0), at(3, 4))
		expectPath(t, path, at(0, 1), at(0, 2), at(0, 3), at(0, 4), at(1, 4), at(2, 4), at(3, 4))
		if ties := cheapestRisingPaths(s, at(0, 0), up); math.Abs(across-want.across) > 1e-6 || math.Abs(up-want.up) > 1e-6 || ties != want.ties {
			t.Errorf("%s: costs %g and %g, with %d ties", s, across, up, ties)
		}
	}
	expectPath(t, QoE.Path(crowdRun.upTo(3000), at(3, 4), at(0, 4)), at(0, 4))
	expectPath(t, Simple.Path(crowdRun, at(0, 0), at(3, 4)), at(3, 4))
}

func TestOpinionScore(t *testing.T) {
	for rating, want := range map[float64]int{0: 5, 0.19: 5, 0.2: 4, 0.59: 3, 0.79: 2, 0.8: 1, 1: 1} {
		if got := OpinionScore(rating); got != want {
			t.Errorf("%g scores %d, want %d", rating, got, want)
		}
	}
}

func everything(Layer) bool { return true }

func TestAdapterStory(t *testing.T) {
	a := NewAdapter(0, Policy{}, crowdRun, Device{})
	advance := func(second int, c Conditions, want Position) {
		t.Helper()
		if c.Available == nil {
			c.Available = everything
		}
		a.Advance(time.Duration(second)*time.Second, func() Conditions { return c })
		expect(t, (time.Duration(second) * time.Second).String(), a.Current(), want)
	}
	advance(9, Conditions{Throughput: 1}, at(3, 4))
	advance(10, Conditions{Fill: 1, Throughput: 1}, at(3, 4))
	advance(20, Conditions{Throughput: 1200}, at(0, 1))
	advance(30, Conditions{Fill: 0.5, Throughput: 1e6}, at(0, 1))
	advance(40, Conditions{Fill: 1, Untested: true}, at(0, 2))

	advance(50, Conditions{Fill: 1, Throughput: 1e6}, at(0, 3))
	advance(52, Conditions{}, at(0, 3))
	advance(53, Conditions{}, at(1, 4))
	advance(56, Conditions{}, at(3, 4))

	advance(60, Conditions{Fill: 1, Throughput: 1e6, Available: func(l Layer) bool { return l.D < 3 }}, at(2, 4))
	a.Retreat(61*time.Second, Conditions{Fill: 1, Throughput: 3000, Available: everything})
	expect(t, "retreat", a.Current(), at(0, 4))
	expect(t, "ceiling", a.Ceiling(), at(3, 4))

	a.SetDevice(62*time.Second, Device{Width: 640, Height: 360})
	expect(t, "resize", a.Current(), at(1, 4))
}

func TestEveryPolicyStaysOnTheDeviceAndEndsWhereItCanKeepUp(t *testing.T) {
	strategies := rapid.SampledFrom([]Strategy{Simple, Priority, Bandwidth, QoE})
	rapid.Check(t, func(t *rapid.T) {
		device := Device{Height: rapid.IntRange(200, 700).Draw(t, "height")}
		a := NewAdapter(0, Policy{Decision: strategies.Draw(t, "decision"), Switching: strategies.Draw(t, "switching")}, crowdRun, device)
		var now time.Duration
		for range 10 {
			c := Conditions{Fill: rapid.SampledFrom([]float64{0, 0.5, 1}).Draw(t, "fill"), Throughput: rapid.Float64Range(800, 20000).Draw(t, "throughput"), Available: everything}
			now += time.Second
			for range 9 {
				now += time.Second
				a.Advance(now+8*time.Second, func() Conditions { return c })
				if !a.Playable().has(a.Current().Position) {
					t.Fatalf("%v does not suit the device", a.Current())
				}
			}
			if c.Fill == 0 && a.Current().Rate > c.Throughput {
				t.Fatalf("%v at a throughput of %g", a.Current(), c.Throughput)
			}
		}
	})
}
