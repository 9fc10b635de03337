package main

import (
	"math"
	"slices"
	"testing"
)

func TestMeshTVsFormulas(t *testing.T) {
	for name, c := range map[string][2]float64{
		"mean uplink": {meanUplink(), 1179.2}, "fair share": {fairShare(5000), 1180.2}, "overhead": {100 * controlOverhead(10), 12.89},
		"degree of A": {idealDegree(5000, 5000, 10), 42.37}, "degree of B": {idealDegree(1000, 5000, 10), 8.47},
		"degree of C": {idealDegree(384, 5000, 10), 3.25}, "degree of D": {idealDegree(128, 5000, 10), 1.08},
	} {
		if math.Abs(c[0]-c[1]) > 0.005 {
			t.Errorf("%s: got %v, want %v", name, c[0], c[1])
		}
	}
}

func TestTheFlowModelAdapts(t *testing.T) {
	o := newOverlay(1, 500, 10, false)
	if rounds := o.roundsToAdapt(20); rounds < 3 || rounds > 6 {
		t.Errorf("it took %d rounds", rounds)
	}
	for range 6 {
		o.round()
	}
	links := 0
	for _, receivers := range o.receivers[1:][:75] {
		links += receivers
	}
	if degree, mean := float64(links)/75, o.downloads().mean(); !near(degree, 42, 0.1) || !near(mean, fairShare(500), 0.02) {
		t.Errorf("class A has %.1f receivers, and peers download %.0f kbit/s", degree, mean)
	}
	if rounds := newOverlay(1, 500, 10, true).roundsToAdapt(15); rounds < 15 {
		t.Errorf("the basic rule took only %d rounds", rounds)
	}
}

func TestGOPClasses(t *testing.T) {
	var got []gopClass
	for _, received := range []int{15, 11, 10, 6, 5, 1} {
		got = append(got, classify(received, 15, true))
	}
	if got = append(got, classify(14, 15, false)); !slices.Equal(got, []gopClass{high, high, medium, medium, poor, poor, noPlay}) {
		t.Errorf("got %v", got)
	}
}
