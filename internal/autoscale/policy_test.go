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

func TestAReservationComesOnTopOfWhatTheModelDoesNotSee(t *testing.T) {
	p := policy
	p.TopRates, p.Reservations = map[string]float64{"premiere": 10}, []Reservation{{"premiere", start, start.Add(time.Hour), 900}}
	expect(t, new(Scaler).Decide(start, p, 10, sending(10, 8500)), 19, Reserved)
}

func TestAGuessIsJudgedEvenWithNoDelay(t *testing.T) {
	var scaler Scaler
	p := policy
	p.ScaleDownDelay = 0
	expect(t, scaler.Decide(start, p, 4, sending(4, 4000)), 8, Egress)
	expect(t, scaler.Decide(start.Add(p.Startup), p, 8, sending(8, 4000)), 8, ScaleDownDelay)
	expect(t, scaler.Decide(start.Add(p.Startup+trial), p, 8, sending(8, 4000)), 5, Egress)
}

func TestTheTrendIsThatOfTheWholeSwarm(t *testing.T) {
	spread := func(viewers func(channel int) int) *stats.Swarm {
		var titles []stats.Demand
		for channel := range 100 {
			titles = append(titles, stats.Demand{Downloaders: viewers(channel), Rate: 10})
		}
		return audience(titles...)
	}
	after := func(viewers func(channel int) int) Decision {
		var scaler Scaler
		scaler.Decide(start, policy, 10, spread(func(int) int { return 10 }))
		return scaler.Decide(start.Add(shortSpan), policy, 10, spread(viewers))
	}
	expect(t, after(func(channel int) int { return 5 + channel%2*10 }), 10, Model)
	expect(t, after(func(int) int { return 11 }), 14, Trend)
}

func TestAHoldSaysWhetherItIsForWantOfFigures(t *testing.T) {
	var scaler Scaler
	for _, m := range []struct {
		seconds    int
		report     *stats.Swarm
		recovering bool
	}{{0, needing(1), true}, {10, needing(6), false}, {20, needing(1), false}, {60, nil, false}, {70, needing(1), true}} {
		if got := scaler.Decide(start.Add(time.Duration(m.seconds)*time.Second), policy, 6, m.report); got.Transmitters != 6 || got.Recovering != m.recovering {
			t.Errorf("at %d s: %#v", m.seconds, got)
		}
	}
}

func TestADecisionNamesItsTerms(t *testing.T) {
	for want, d := range map[string]Decision{
		"NoData decided, with no report from the trackers": {Reason: NoData},
		"Trend decided; the model needs 4, measured egress needs 2 and the arrival trend needs 9": {
			Reason: Trend, Terms: Terms{Reported: true, Model: 4, EgressFloor: 2, Trend: 9},
		},
		"Reservation decided, with no report from the trackers; the reserved audience needs 7": {Reason: Reserved, Terms: Terms{Reserved: 7}},
	} {
		if got := d.String(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
