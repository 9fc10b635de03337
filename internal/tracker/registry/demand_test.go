package registry

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/shoalvideo/shoal/internal/capacity"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/wire"
)

var model = capacity.Model{PrefetchFactor: 1, UploadUtilization: 0.8}

// crowdOf is so many downloaders of a 2 Mbit/s title, who each claim 10 Mbit/s of uplink.
func crowdOf(count int, flow *wire.Flow) *Registry {
	r := New(1)
	for id := range count {
		r.Announce("film", wire.PeerID(id), "", wire.Announce{Revision: "r", Role: wire.Downloader, Rate: 2e6, Uplink: 10e6, Flow: flow})
	}
	return r
}

func TestOnePeersAbsurdFiguresCountAsAnOrdinaryPeers(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		flow := wire.Flow{FromPeers: 1e6, FromServers: 1e6, Uploaded: 1e6}
		count, role := rapid.IntRange(2, 300).Draw(t, "viewers"), rapid.SampledFrom([]wire.Role{wire.Downloader, wire.Uploader}).Draw(t, "role")
		honest, misled := crowdOf(count, &flow), crowdOf(count, &flow)
		a := wire.Announce{Revision: "r", Role: role, Rate: 2e6, Uplink: 10e6, Flow: &flow}
		honest.Announce("film", 1000, "", a)

		absurd := func(name string) float64 { return rapid.Float64Range(100e6, wire.MaxRate).Draw(t, name) }
		a.Rate, a.Uplink = absurd("rate"), 100*absurd("uplink")
		a.Flow = &wire.Flow{FromPeers: absurd("fromPeers"), FromServers: absurd("fromServers"), Uploaded: absurd("uploaded")}
		misled.Announce("film", 1000, "", a)
		if got, want := misled.Channels(start)[0], honest.Channels(start)[0]; got != want {
			t.Fatalf("got %+v, want %+v", got, want)
		}
	})
}

func TestOfTwoViewersTheModestOnesRateIsBelieved(t *testing.T) {
	r := crowdOf(1, nil)
	r.Announce("film", 1000, "", wire.Announce{Revision: "r", Role: wire.Downloader, Rate: wire.MaxRate})
	if got := r.Channels(start)[0].Rate; got != 2e6 {
		t.Errorf("r̄ = %g", got)
	}
}

func TestAFastClassIsBelievedAsFarAsAViewerCanServe(t *testing.T) {
	r := crowdOf(98, nil)
	for _, id := range ids("a", "b") {
		r.Announce("film", id, "", wire.Announce{Revision: "r", Role: wire.Downloader, Rate: 2e6, Uplink: 510e6})
	}
	if got := r.Channels(start)[0].Uplink; got != (98*10e6+2*maxStreams*2e6)/100 {
		t.Errorf("ū = %g", got)
	}
}

func TestSeedersAreInWAlone(t *testing.T) {
	r := crowdOf(4, nil)
	r.Announce("film", wire.IDOf("pod"), "", wire.Announce{Revision: "r", Role: wire.Uploader, Seeder: true, Uplink: 1e9})
	want := stats.Demand{Downloaders: 4, Uploaders: 1, Rate: 2e6, Uplink: 10e6, UploaderSupply: 1e9, SeederSupply: 1e9}
	if got := r.Channels(start)[0].Demand; got != want {
		t.Errorf("got %+v", got)
	}
}

func TestASitesViewersAreNeitherDemandNorSupply(t *testing.T) {
	r := crowdOf(4, nil)
	want := r.Channels(start)[0].Demand
	r.Announce("film", wire.IDOf("at work"), RouterSite("office"), viewer(0))
	if got := r.Channels(start)[0]; got.Demand != want || got.Viewers != 5 {
		t.Errorf("got %+v", got)
	}
}

func TestLoadFollowsWhatPeersDeliver(t *testing.T) {
	busy := []stats.Transmitter{{Bandwidth: 120e6, Egress: 100e6}}
	if swarm := Summarize(model, crowdOf(100, nil).Channels(start), busy); swarm.Load != 0.1 {
		t.Errorf("by their claims, p = %g", swarm.Load)
	}
	halved := crowdOf(100, &wire.Flow{FromPeers: 1e6, FromServers: 1e6, Uploaded: 1e6}).Channels(start)
	if swarm := Summarize(model, halved, busy); math.Abs(swarm.Load-0.8) > 1e-9 || swarm.Channels[0].Utilization != 0.1 {
		t.Errorf("p = %g, g = %g", swarm.Load, swarm.Channels[0].Utilization)
	}
}

func TestALeavingTransmitterIsNoSupplyButItsEgressCounts(t *testing.T) {
	got := Summarize(model, nil, []stats.Transmitter{{Bandwidth: 10, Egress: 3}, {Bandwidth: 10, Egress: 4, Draining: true}}).Transmitters
	if got.Ready != 1 || got.Bandwidth != 10 || got.Egress != 7 {
		t.Errorf("got %+v", got)
	}
}

func TestOnePeerDoesNotMoveTheLoad(t *testing.T) {
	load := func(channel string, a wire.Announce) float64 {
		r := New(1)
		for id := range wire.PeerID(100) {
			r.Announce("film", id, "", wire.Announce{
				Revision: "r", Role: wire.Downloader, Rate: 2e6, Uplink: 2e6, Flow: &wire.Flow{FromPeers: 1.8e6, FromServers: 0.2e6, Uploaded: 1.8e6},
			})
		}
		a.Revision = "r"
		r.Announce(channel, 1000, "", a)
		return Summarize(model, r.Channels(start), []stats.Transmitter{{Bandwidth: 100e6, Egress: 20e6}}).Load
	}
	want := load("film", wire.Announce{Role: wire.Filling})
	seeder := load("film", wire.Announce{Role: wire.Uploader, Seeder: true, Uplink: wire.MaxUplink})
	alone := load("other", wire.Announce{Role: wire.Downloader, Rate: wire.MaxRate})
	if want != 0.625 || seeder != want || alone != load("other", wire.Announce{Role: wire.Downloader, Rate: 2e6}) {
		t.Errorf("p = %g, but %g with a false seeder and %g with a glutton on another channel", want, seeder, alone)
	}
}

func TestLoadSaturatesWhenOtherPlayersFillTheTransmitters(t *testing.T) {
	starved := crowdOf(100, &wire.Flow{FromPeers: 1e6, FromServers: 0.1e6, Uploaded: 1e6}).Channels(start)
	if swarm := Summarize(model, starved, []stats.Transmitter{{Bandwidth: 1e9, Egress: 1e9}}); swarm.Load != 1 || *swarm.MaxDownloaders != 100 {
		t.Errorf("p = %g, D_max = %g", swarm.Load, *swarm.MaxDownloaders)
	}
}
