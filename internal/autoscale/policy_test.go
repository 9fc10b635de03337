package autoscale

import (
	"testing"
	"time"

	"github.com/shoalvideo/shoal/internal/stats"
)

func expect(t *testing.T, got Decision, transmitters int, reason Reason) {
	t.Helper()
	if got.Transmitters != transmitters || got.Reason != reason {
		t.Errorf("got %d (%s), want %d (%s)", got.Transmitters, got, transmitters, reason)
	}
}

func TestAPauseHoldsTheSizeWithinTheBounds(t *testing.T) {
	paused := policy
	paused.Paused, paused.ScaleDownDelay = true, 0
	for _, report := range []*stats.Swarm{nil, needing(1), needing(50)} {
		expect(t, new(Scaler).Decide(start, paused, 4, report), 4, Paused)
	}
	expect(t, new(Scaler).Decide(start, paused, 0, nil), 1, MinReplicas)
	expect(t, new(Scaler).Decide(start, paused, 30, needing(1)), 20, MaxReplicas)
}

func TestAPinOverridesEverythingAndLeavesNothingBehind(t *testing.T) {
	var scaler Scaler
	pinned := policy
	pinned.Pinned, pinned.Paused = 40, true
	expect(t, scaler.Decide(start, pinned, 1, needing(3)), 40, Pinned)
	expect(t, scaler.Decide(start.Add(time.Second), policy, 40, needing(2)), 3, ScaleDownDelay)
}

func TestAReservationHoldsFromAPodsStartBeforeItUntilItsEnd(t *testing.T) {
	p := policy
	p.ScaleDownDelay, p.TopRates = 0, map[string]float64{"premiere": 10}
	p.Reservations = []Reservation{
		{Channel: "premiere", From: start.Add(time.Minute), Until: start.Add(time.Hour), Viewers: 600},
		{Channel: "unpublished", From: start, Until: start.Add(time.Hour), Viewers: 600},
	}
	at := func(after time.Duration, report *stats.Swarm) Decision {
		return new(Scaler).Decide(start.Add(after), p, 1, report)
	}
	expect(t, at(39*time.Second, needing(2)), 2, Model)
	expect(t, at(40*time.Second, needing(2)), 8, Reserved)
	expect(t, at(time.Minute, nil), 6, Reserved)
	expect(t, at(time.Hour, needing(2)), 2, Model)

	arrived := func(viewers int) *stats.Swarm {
		return &stats.Swarm{Complete: true, Channels: []stats.Channel{
			{Name: "premiere", Demand: stats.Demand{Downloaders: viewers, Rate: 10, Uplink: 10}},
		}}
	}
	expect(t, at(time.Minute, arrived(50)), 6, Reserved)
	// Half of them show what peers give, and they are not counted twice.
	expect(t, at(time.Minute, arrived(300)), 3, Reserved)
	expect(t, at(time.Minute, arrived(1000)), 4, Model)
}

func TestClaimsThatTheSwarmsOwnFactsRuleOutMoveNothing(t *testing.T) {
	p := policy
	p.TopRates, p.SeederSupply = map[string]float64{"film0": 10, "film1": 10, "film2": 10}, 2000
	seeded := stats.Demand{Downloaders: 500, Rate: 10, UploaderSupply: 2000, SeederSupply: 2000}
	bare, lone := stats.Demand{Downloaders: 450, Rate: 10}, stats.Demand{Downloaders: 1, Rate: 10}
	expect(t, new(Scaler).Decide(start, p, 1, audience(seeded, bare, lone)), 8, Model)

	bare.UploaderSupply, bare.SeederSupply, lone.Rate = 100e9, 100e9, 1e9
	expect(t, new(Scaler).Decide(start, p, 1, audience(seeded, bare, lone)), 8, Model)
}

func TestAHoldSaysWhetherItIsForWantOfFigures(t *testing.T) {
	var scaler Scaler
	for _, m := range []struct {
		seconds    int
		report     *stats.Swarm
		recovering bool
	}{{0, needing(1), true}, {10, needing(6), false}, {20, needing(1), false}, {30, nil, false}, {40, needing(1), true}} {
		if got := scaler.Decide(start.Add(time.Duration(m.seconds)*time.Second), policy, 6, m.report); got.Transmitters != 6 || got.Recovering != m.recovering {
			t.Errorf("at %d s: %#v", m.seconds, got)
		}
	}
}

func TestADecisionNamesItsTerms(t *testing.T) {
	for want, d := range map[string]Decision{
		"NoData decided, with no report from the trackers": {Reason: NoData},
		"Trend decided; the model needs 4, measured egress needs 2 and the arrival trend needs 9": {
			Reason: Trend, Terms: Terms{Model: 4, EgressFloor: 2, Trend: 9},
		},
		"Reservation decided, with no report from the trackers; the reserved audience needs 7": {Reason: Reserved, Terms: Terms{Reserved: 7}},
	} {
		if got := d.String(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
