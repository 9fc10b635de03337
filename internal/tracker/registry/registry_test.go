package registry

import (
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/shoalvideo/shoal/internal/capacity"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/wire"
)

var start = time.Unix(1e9, 0)

func viewer(piece int) wire.Announce {
	return wire.Announce{Revision: "r", Role: wire.Downloader, Piece: piece, Rate: 1000, Uplink: 500}
}

func ids(names ...string) (list []wire.PeerID) {
	for _, name := range names {
		list = append(list, wire.IDOf(name))
	}
	return list
}

func TestMatchingPrefersTheAskersLayerAndThenItsSite(t *testing.T) {
	r := New(1)
	join := func(name, site string, cells byte, want int) []wire.PeerID {
		a := viewer(0)
		a.Cells, a.Want = wire.Bits{cells}, want
		return r.Announce("film", wire.IDOf(name), site, a)
	}
	join("another resolution", "here", 0b111000, 0)
	join("lower", "here", 0b001, 0)
	join("higher, far", "there", 0b111, 0)
	join("same, near", "here", 0b011, 0)
	if got, want := join("me", "here", 0b011, 9), ids("same, near", "higher, far", "lower", "another resolution"); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestInALargeSwarmAPeerMeetsItsSiteAndThoseJustAhead(t *testing.T) {
	r := New(1)
	for i := range 5000 {
		r.Announce("film", wire.PeerID(i), "", viewer(i/5))
	}
	r.Announce("film", wire.IDOf("colleague"), "office", viewer(900))
	asking := viewer(400)
	asking.Want = 10
	got := r.Announce("film", wire.IDOf("me"), "office", asking)
	if got[0] != wire.IDOf("colleague") || slices.Min(got[1:]) < 5*400 || slices.Max(got[1:]) > 5*440 {
		t.Errorf("got %d", got)
	}
}

func TestMatching(t *testing.T) {
	r := New(1)
	join := func(name string, a wire.Announce, change func(*wire.Announce)) []wire.PeerID {
		if change != nil {
			change(&a)
		}
		return r.Announce("film", wire.IDOf(name), "", a)
	}
	join("far behind", viewer(1), nil)
	join("just behind", viewer(5), nil)
	join("ahead", viewer(20), nil)
	join("excluded", viewer(20), nil)
	join("seeder", viewer(0), func(a *wire.Announce) { a.Seeder, a.Role = true, wire.Uploader })
	join("not sharing", viewer(20), func(a *wire.Announce) { a.Uplink = 0 })
	join("old revision", viewer(20), func(a *wire.Announce) { a.Revision = "old" })
	join("left", viewer(20), nil)
	r.Leave(start, "film", wire.IDOf("left"))
	r.Announce("another film", wire.IDOf("elsewhere"), "", viewer(20))
	join("me", viewer(10), nil)

	got := join("me", viewer(10), func(a *wire.Announce) { a.Want, a.Exclude = 10, ids("excluded") })
	if want := ids("seeder", "ahead", "just behind", "far behind"); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if !r.Together("film", wire.IDOf("me"), wire.IDOf("ahead")) || r.Together("film", wire.IDOf("me"), wire.IDOf("old revision")) || r.Together("film", wire.IDOf("me"), wire.IDOf("elsewhere")) {
		t.Error("only peers of one revision are together")
	}
}

func TestMatchesSpreadOverALargeSwarm(t *testing.T) {
	r := New(1)
	for i := range 500 {
		r.Announce("film", wire.PeerID(i), "", viewer(0))
	}
	asking, met := viewer(0), map[wire.PeerID]int{}
	asking.Want = 10
	for range 1000 {
		for _, id := range r.Announce("film", wire.IDOf("me"), "", asking) {
			met[id]++
		}
	}
	for i := range 500 {
		if count := met[wire.PeerID(i)]; count < 5 || count > 45 {
			t.Fatalf("peer %d was introduced %d times, where 20 is the mean", i, count)
		}
	}
}

func TestDemandIsThatOfThePeersPresent(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r, present := New(1), map[wire.PeerID]wire.Announce{}
		r.Announce("film", wire.IDOf("a"), "", viewer(0))
		r.Leave(start, "film", wire.IDOf("a"))
		for range rapid.IntRange(1, 60).Draw(t, "events") {
			id := rapid.SampledFrom(ids("a", "b", "c", "d", "e")).Draw(t, "peer")
			if rapid.IntRange(0, 3).Draw(t, "leaves") == 0 {
				r.Leave(start, "film", id)
				delete(present, id)
				continue
			}
			present[id] = wire.Announce{
				Revision: rapid.SampledFrom([]string{"old", "new"}).Draw(t, "revision"),
				Role:     rapid.SampledFrom([]wire.Role{wire.Downloader, wire.Uploader, wire.Filling}).Draw(t, "role"),
				Want:     3, Piece: rapid.IntRange(0, 30).Draw(t, "piece"),
				Rate: float64(rapid.IntRange(4, 15).Draw(t, "rate")), Uplink: float64(rapid.IntRange(4, 15).Draw(t, "uplink")),
			}
			r.Announce("film", id, rapid.SampledFrom([]string{"", "here"}).Draw(t, "site"), present[id])
		}
		var classes []capacity.Class
		for _, a := range present {
			class := capacity.Class{Rate: a.Rate, Uplink: a.Uplink}
			switch a.Role {
			case wire.Downloader:
				class.Downloaders = 1
			case wire.Uploader:
				class.Uploaders = 1
			case wire.Filling:
			}
			classes = append(classes, class)
		}
		if got, want := capacity.Demand(r.Channels(start)[0].Demand), capacity.Combine(classes...); got != want {
			t.Fatalf("got %+v, want %+v", got, want)
		}
	})
}

func TestByteCountsAreViewersOnlyAndOutlastThemForAWhile(t *testing.T) {
	r, a := New(1), viewer(0)
	a.FromServers, a.FromPeers = 10, 30
	r.Announce("film", wire.IDOf("viewer"), "", a)
	r.Announce("film", wire.IDOf("viewer"), "", a)
	a.Seeder = true
	r.Announce("film", wire.IDOf("seeder"), "", a)
	r.Leave(start, "film", wire.IDOf("viewer"))
	r.Leave(start, "film", wire.IDOf("seeder"))
	if got := r.Channels(start.Add(forgetAfter))[0].Traffic; got != (stats.Traffic{BytesFromServers: 20, BytesFromPeers: 60, Offload: 0.75}) {
		t.Errorf("got %+v", got)
	}
	if got := r.Channels(start.Add(forgetAfter + 1)); len(got) != 0 {
		t.Errorf("still has %+v", got)
	}
}

func TestAPeerBetweenTwoTrackersIsCountedOnce(t *testing.T) {
	film := stats.Channel{
		Name: "film", Traffic: stats.Traffic{Viewers: 40, BytesFromServers: 10, BytesFromPeers: 30},
		Demand: stats.Demand{Downloaders: 40, Rate: 512, Uplink: 256},
	}
	merged := Merge(map[string][]stats.Channel{"old": {film}, "new": {film}}, func(string) string { return "new" })
	transmitter := stats.Transmitter{Bandwidth: 2 * 4086}
	swarm := Summarize(capacity.Model{PrefetchFactor: 1, UploadUtilization: 0.8}, merged, []stats.Transmitter{transmitter, transmitter})

	if want := (stats.Traffic{Viewers: 40, BytesFromServers: 20, BytesFromPeers: 60, Offload: 0.75}); swarm.Traffic != want {
		t.Errorf("got %+v, want %+v", swarm.Traffic, want)
	}
	if math.Abs(swarm.Load-0.504883) > 1e-6 || math.Abs(*swarm.MaxDownloaders-53.203125) > 1e-6 || swarm.Channels[0].Shortfall != 12288 {
		t.Errorf("p = %g, D_max = %g, shortfall = %g", swarm.Load, *swarm.MaxDownloaders, swarm.Channels[0].Shortfall)
	}
}
