package capacity

import (
	"math"
	"testing"

	"pgregory.net/rapid"
)

var thesis = Model{PrefetchFactor: DefaultPrefetchFactor, UploadUtilization: DefaultUploadUtilization}

func near(t *testing.T, name string, got, want float64) {
	t.Helper()
	if math.Abs(got-want) > 1e-6*max(1, math.Abs(want)) {
		t.Errorf("%s = %.7f, want %.7f", name, got, want)
	}
}

func servers(t *testing.T, d Demand, load, bandwidth, exact float64, whole int) {
	t.Helper()
	deficit := thesis.Deficit(load, d)
	near(t, "S", deficit/bandwidth, exact)
	if got := Servers(deficit, bandwidth); got != whole {
		t.Errorf("servers = %d, want %d", got, whole)
	}
}

func TestSingleLayerSetUp(t *testing.T) {
	const server = 4086
	audience := func(downloaders, uploaders int) Demand {
		return Combine(Class{Downloaders: downloaders, Uploaders: uploaders, Rate: 512, Uplink: 256})
	}
	near(t, "D_max", thesis.MaxDownloaders(4*server, audience(20, 0)), 53.203125)
	near(t, "raw p", thesis.RawLoad(4*server, audience(20, 0)), -1.490234)
	near(t, "p", thesis.Load(4*server, audience(20, 0)), 0)
	near(t, "p", thesis.Load(4*server, audience(40, 0)), 0.504883)
	near(t, "raw p", thesis.RawLoad(4*server, audience(60, 0)), 1.169922)
	near(t, "p", thesis.Load(4*server, audience(60, 0)), 1)

	near(t, "D_max", thesis.MaxDownloaders(4*server, audience(60, 20)), 69.869792)
	near(t, "p", thesis.Load(4*server, audience(60, 20)), 0.753255)

	servers(t, audience(120, 20), 1, server, 7.768967, 8)
	near(t, "p", thesis.Load(8*server, audience(120, 20)), 0.961589)
	servers(t, audience(120, 20), 0.5, server, 10.776309, 11)
}

func TestThreeClasses(t *testing.T) {
	even := Combine(Class{30, 0, 150, 128}, Class{30, 0, 450, 320}, Class{30, 0, 1000, 800})
	near(t, "mean rate", even.Rate, 533.333333)
	near(t, "mean uplink", even.Uplink, 416)
	servers(t, even, 1, 6000, 3.008, 4)
	near(t, "u_S for 4 servers", thesis.Deficit(1, even)/4, 4512)
	near(t, "D_max", thesis.MaxDownloaders(4*6000, even), 119.680851)
	near(t, "p", thesis.Load(4*6000, even), 0.801282)

	seeded := Combine(Class{10, 0, 150, 128}, Class{30, 0, 450, 320}, Class{20, 5, 1000, 800})
	near(t, "mean rate", seeded.Rate, 583.333333)
	near(t, "mean uplink", seeded.Uplink, 475.076923)
	near(t, "W", seeded.UploaderSupply, 4000)
	servers(t, seeded, 1, 6000, 1.366051, 2)
}

func TestWorstCaseSizing(t *testing.T) {
	d := Combine(Class{20, 0, 1880.56, 500}, Class{50, 0, 7051.904, 3000}, Class{30, 0, 12320, 8000})
	near(t, "mean rate", d.Rate, 7598.064)
	near(t, "mean uplink", d.Uplink, 4000)
	near(t, "u_S for 9 servers", thesis.Deficit(1, d)/9, 48867.378)
	servers(t, d, 1, 25000, 17.592256, 18)
	near(t, "raw p", thesis.RawLoad(9*25000, d), 1.67127)

	d.Rate = 7626.864
	near(t, "u_S as published", thesis.Deficit(1, d)/9, 49187.378)
}

func TestEdges(t *testing.T) {
	rich := Combine(Class{Downloaders: 1000, Rate: 500, Uplink: 800})
	if limit := thesis.MaxDownloaders(1, rich); !math.IsInf(limit, 1) {
		t.Errorf("D_max = %g for peers that bring what they take", limit)
	}
	servers(t, rich, 1, 1000, 0, 1)

	near(t, "p with no audience", thesis.Load(1000), 0)
	near(t, "p with uploaders only", thesis.Load(0, Combine(Class{Uploaders: 3, Uplink: 10})), 0)
	mute := Combine(Class{Downloaders: 10, Rate: 100})
	near(t, "p with no uplink, in deficit", thesis.Load(999, mute), 1)
	near(t, "p with no uplink, supplied", thesis.Load(1000, mute), 0)

	if got := Servers(0.1+0.2, 0.1); got != 3 {
		t.Errorf("an exact fit needs %d servers, want 3", got)
	}
}

func TestSpareUplinkOfOneTitleDoesNotServeAnother(t *testing.T) {
	poor := Combine(Class{Downloaders: 10, Rate: 1000, Uplink: 500})
	rich := Combine(Class{Downloaders: 10, Rate: 1000, Uplink: 50000})
	near(t, "deficit", thesis.Deficit(1, poor, rich), 6000)
	near(t, "p", thesis.Load(8000, poor, rich), 0.5)
	near(t, "D_max", thesis.MaxDownloaders(12000, poor, rich), 40)
}

func drawTitles(t *rapid.T) []Demand {
	return rapid.SliceOfN(rapid.Custom(func(t *rapid.T) Demand {
		return Combine(Class{
			Downloaders: rapid.IntRange(1, 500).Draw(t, "D"),
			Uploaders:   rapid.IntRange(0, 50).Draw(t, "U"),
			Rate:        float64(rapid.IntRange(100, 8000).Draw(t, "r")),
			Uplink:      float64(rapid.IntRange(50, 8000).Draw(t, "u")),
		})
	}), 1, 6).Draw(t, "titles")
}

func TestDeficitAtTheLoadIsTheSupply(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		titles, supply := drawTitles(t), float64(rapid.IntRange(1, 2e6).Draw(t, "supply"))
		if deficit := thesis.Deficit(thesis.RawLoad(supply, titles...), titles...); math.Abs(deficit-supply) > 1e-3 {
			t.Fatalf("deficit %g, supply %g", deficit, supply)
		}
	})
}

func TestServersForATargetHoldTheLoadAtOrBelowIt(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		titles, target := drawTitles(t), rapid.Float64Range(0, 1).Draw(t, "target")
		const bandwidth = 10000
		count := Servers(thesis.Deficit(target, titles...), bandwidth)
		if load := thesis.RawLoad(float64(count)*bandwidth, titles...); load > target+1e-6 {
			t.Fatalf("%d servers give p = %g", count, load)
		}
		if load := thesis.RawLoad(float64(count-1)*bandwidth, titles...); count > 1 && load <= target {
			t.Fatalf("%d servers would do: p = %g", count-1, load)
		}
	})
}

func TestMaxDownloadersIsPassedExactlyWhenTheLoadPassesOne(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		titles, supply := drawTitles(t), float64(rapid.IntRange(1, 2e6).Draw(t, "supply"))
		downloaders := 0
		for _, d := range titles {
			downloaders += d.Downloaders
		}
		load, limit := thesis.RawLoad(supply, titles...), thesis.MaxDownloaders(supply, titles...)
		if math.Abs(load-1) > 1e-9 && (load > 1) != (float64(downloaders) > limit) {
			t.Fatalf("p = %g with D = %d and D_max = %g", load, downloaders, limit)
		}
	})
}
