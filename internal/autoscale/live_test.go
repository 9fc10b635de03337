package autoscale

import (
	"testing"
	"time"

	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/tracker/registry"
	"github.com/shoalvideo/shoal/internal/wire"
)

// prefetching has on-demand viewers fetch at twice their rate.
func prefetching() Policy {
	p := policy
	p.Model.PrefetchFactor, p.Bandwidth, p.Max = 2, 100e6, 100
	return p
}

func TestLiveViewersAreDemandForAsLongAsTheyWatchWithNoPrefetchFactor(t *testing.T) {
	p, tracker, scaler := prefetching(), registry.New(1), new(Scaler)
	for minute := range 30 {
		for id := range wire.PeerID(200) {
			viewer := wire.Announce{Revision: "r", Role: wire.Downloader, Rate: 3e6, Uplink: 2e6}
			// One viewer of each is wrong about its channel.
			viewer.Live = id == 0
			tracker.Announce("film", id, "", viewer)
			viewer.Live = id != 0
			tracker.Announce("news", id, "", viewer)
		}
		now := start.Add(time.Duration(minute) * time.Minute)
		report := registry.Summarize(p.Model, tracker.Channels(now), []stats.Transmitter{{Bandwidth: p.Bandwidth}})
		report.Complete = true
		// The deficits are 200 · (2 · 3 − 0.8 · 0.8 · 2) = 944 and 200 · (3 − 0.8 · 0.8 · 2) = 344 Mbit/s.
		if got := scaler.Decide(now, p, 1, &report); got.Transmitters != 13 || got.Reason != Model || got.Demand != 1800e6 {
			t.Fatalf("after %d minutes: got %+v, want 13 by the model", minute, got)
		}
	}
}

func TestAReservedLiveAudienceHasNoPrefetchFactor(t *testing.T) {
	for live, want := range map[bool]int{true: 30, false: 60} {
		p := prefetching()
		p.Reservations = []Reservation{{Channel: "final", From: start, Until: start.Add(time.Hour), Viewers: 1000}}
		p.TopRates, p.Live = map[string]float64{"final": 3e6}, map[string]bool{"final": live}
		if got := new(Scaler).Decide(start, p, 1, audience()); got.Transmitters != want {
			t.Errorf("live %t: got %+v, want %d", live, got, want)
		}
	}
}
