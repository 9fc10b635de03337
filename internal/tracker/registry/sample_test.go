package registry

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/wire"
)

func rowOf(r *Registry, site, version string) (wire.Row, bool) {
	return r.Sample("news").Row(r.random, site, wire.RowName{Channel: "news", Revision: "r", Version: version})
}

func audience(size int) *Registry {
	r := New(1)
	for i := range size {
		r.Announce("news", wire.PeerID(i+1), "", viewer(0))
	}
	return r
}

func TestLiveViewersAreDrawnUniformly(t *testing.T) {
	const size, rounds = 200, 1000
	r, asking := audience(size), viewer(0)
	asking.Want = wire.RowLength
	for way, draw := range map[string]func() []wire.PeerID{
		"an announce": func() []wire.PeerID { return r.Announce("news", size+1, "", asking) },
		"a row": func() []wire.PeerID {
			r.Leave(start, "news", size+1)
			row, _ := rowOf(r, "", "")
			return row.Peers
		},
	} {
		var counts [size]float64
		for i := range rounds {
			// Announces move their peers about in the pools.
			r.Announce("news", wire.PeerID(i%size+1), "", viewer(0))
			for _, id := range draw() {
				counts[id-1]++
			}
		}
		const expected = rounds * wire.RowLength / size
		var chiSquare float64
		for _, count := range counts {
			chiSquare += (count - expected) * (count - expected) / expected
		}
		// With 199 degrees of freedom, chance exceeds 310 less than once in a million.
		if chiSquare > 310 {
			t.Errorf("%s: χ² is %.0f", way, chiSquare)
		}
	}
}

func TestARowHasOnlyPeersThatTheAskerMayMeet(t *testing.T) {
	r := New(1)
	join := func(name, site string, change func(*wire.Announce)) {
		a := viewer(0)
		change(&a)
		r.Announce("news", wire.IDOf(name), site, a)
	}
	join("outside", "192.0.2.0/24", func(*wire.Announce) {})
	join("inside", RouterSite("office"), func(*wire.Announce) {})
	join("private", "", func(a *wire.Announce) { a.Private = true })
	join("no uplink", "", func(a *wire.Announce) { a.Uplink = 0 })
	join("earlier stream", "", func(a *wire.Announce) { a.Revision = "q" })
	for site, want := range map[string][]wire.PeerID{"198.51.100.0/24": ids("outside"), RouterSite("office"): ids("inside"), RouterSite("lab"): nil} {
		if row, _ := rowOf(r, site, ""); !slices.Equal(row.Peers, want) {
			t.Errorf("%s is given %v, want %v", site, row.Peers, want)
		}
	}
	for _, rule := range []manifest.Sharing{{Disabled: true}, {MinViewers: 6}} {
		r.SetSharing("news", rule)
		if row, changed := rowOf(r, "", "held"); !changed || row.Peers != nil {
			t.Errorf("under %+v the row is %v", rule, row)
		}
	}
}

func TestARowIsSentAgainOnlyWhenAViewerComesOrGoes(t *testing.T) {
	r := audience(3)
	row, _ := rowOf(r, "", "")
	for _, step := range []struct {
		event   string
		do      func()
		changed bool
		peers   int
	}{
		{"an announce", func() { r.Announce("news", 2, "", viewer(0)) }, false, 0},
		{"an arrival", func() { r.Announce("news", 4, "", viewer(0)) }, true, 4},
		{"a departure", func() { r.Leave(start, "news", 1) }, true, 3},
	} {
		step.do()
		next, changed := rowOf(r, "", row.Version)
		if changed != step.changed || len(next.Peers) != step.peers {
			t.Errorf("after %s: %v, changed %t", step.event, next, changed)
		}
		if changed {
			row = next
		}
	}
}

func BenchmarkSample(b *testing.B) {
	for _, size := range []int{1000, 100_000} {
		r, random := audience(size), rand.New(rand.NewPCG(1, 0))
		b.Run(strconv.Itoa(size), func(b *testing.B) {
			for b.Loop() {
				r.Sample("news").Row(random, "", wire.RowName{Revision: "r"})
			}
		})
	}
}
