package autoscale

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/tracker/registry"
	"github.com/shoalvideo/shoal/internal/wire"
)

// reportOf is the trackers' report of so many viewers of each kind, who play 3 Mbit/s and have no uplink.
func reportOf(p Policy, kinds map[*wire.Announce]int) *stats.Swarm {
	tracker, id := registry.New(1), wire.PeerID(0)
	for kind, count := range kinds {
		kind.Revision, kind.Role, kind.Rate = "r", wire.Downloader, 3e6
		for range count {
			id++
			tracker.Announce("film", id, "", *kind)
		}
	}
	report := registry.Summarize(p.Model, tracker.Channels(start), []stats.Transmitter{{Bandwidth: p.Bandwidth}})
	report.Complete = true
	return &report
}

// looping has 20 loops of 3.6 Mbit/s, which one transmitter of 100 Mbit/s can send.
func looping() Policy {
	p := policy
	p.Bandwidth, p.Max, p.TopRates = 100e6, 1000, map[string]float64{"film": 3e6}
	p.Loops = map[string]Loops{"film": {Sent: 20, Rate: 3.6e6, Share: 0.045, PerRouter: 9e6}}
	return p
}

func TestBroadcastIsSizedByItsLoopsAndByThoseWhoPlayAsMesh(t *testing.T) {
	p := looping()
	for _, c := range []struct{ hearing, asMesh, want int }{{0, 0, 1}, {4, 0, 1}, {4000, 0, 1}, {4000, 100, 4}} {
		got := new(Scaler).Decide(start, p, 1, reportOf(p, map[*wire.Announce]int{{Mode: wire.BroadcastMode}: c.hearing, {}: c.asMesh}))
		if got.Transmitters != c.want || got.Deficit != 72e6+3e6*float64(c.asMesh) {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}

func TestLoopsGetTransmittersWithNoReportAndFitTheFullest(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, l := range []Loops{{Sent: 23, Share: 0.045}, {Sent: 256, Share: 0.045}, {Sent: 2049, Share: 1.0 / 2048}} {
		p := looping()
		p.Loops["film"] = l
		got := new(Scaler).Decide(start, p, 1, nil)
		if got.Reason != Looped || got.Transmitters < 2 || float64(got.Transmitters) > 1+2*float64(l.Sent)*l.Share {
			t.Fatalf("%+v: got %+v", l, got)
		}
		overfull := 0
		for range 200 {
			shares := make([]float64, got.Transmitters)
			for range l.Sent {
				shares[random.IntN(len(shares))] += l.Share
			}
			if slices.Max(shares) > 1 {
				overfull++
			}
		}
		if overfull > 20 {
			t.Errorf("%+v: %d transmitters were too few in %d deals of 200", l, got.Transmitters, overfull)
		}
	}
}

func TestAReservedBroadcastAudienceCostsWhatItsCarriersDo(t *testing.T) {
	for name, c := range map[string]struct{ sent, routers, hearing, asMesh, want int }{
		"multicast":                  {sent: 20, want: 1},
		"thirty routers":             {routers: 30, want: 3},
		"no carrier":                 {want: 300},
		"a tenth has played as Mesh": {sent: 20, hearing: 90, asMesh: 10, want: 31},
	} {
		p := looping()
		p.Routers, p.Loops["film"] = c.routers, Loops{Sent: c.sent, Rate: 3.6e6, Share: 0.045, PerRouter: 9e6}
		p.Reservations = []Reservation{{Channel: "film", From: start, Until: start.Add(time.Hour), Viewers: 10_000}}
		report := reportOf(p, map[*wire.Announce]int{{Mode: wire.BroadcastMode}: c.hearing, {}: c.asMesh})
		if got := new(Scaler).Decide(start, p, 1, report); got.Reserved != c.want {
			t.Errorf("%s: got %+v, want %d", name, got, c.want)
		}
	}
}

func TestScheduledIsSizedByWhatItsViewersLeaveToTheServers(t *testing.T) {
	p := prefetching()
	p.Scheduled, p.Bandwidth = map[string]bool{"film": true}, 10e6
	// The needy are few enough to pass for outliers, and no seeder serves them.
	report := reportOf(p, map[*wire.Announce]int{
		{Mode: wire.ScheduledMode, Seat: &wire.Seat{}}: 1990, {Mode: wire.ScheduledMode, Seat: &wire.Seat{Demand: 3e6}}: 10,
	})
	report.Channels[0].UploaderSupply, report.Channels[0].SeederSupply = 100e6, 100e6
	if got := new(Scaler).Decide(start, p, 1, report); got.Transmitters != 3 || got.Deficit != 30e6 {
		t.Errorf("got %+v, want 3 for 30 Mbit/s", got)
	}
}
