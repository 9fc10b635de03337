package capacity

import (
	"math"
	"testing"
)

func TestSupplyIsCorrectedOnlyWhenPeersArePressed(t *testing.T) {
	// By their claims, these peers need no server.
	claimed := Demand{Downloaders: 100, Uploaders: 5, Rate: 2000, Uplink: 10000, UploaderSupply: 50000}
	for name, c := range map[string]struct {
		flow    Flow
		full    bool
		deficit float64
	}{
		"peers keep up":                       {Flow{100, 1900, 100, 1900}, false, 0},
		"they keep up while servers are full": {Flow{100, 1900, 100, 1900}, true, 0},
		"too few report":                      {Flow{9, 1000, 1000, 1000}, false, 0},
		"servers bring half":                  {Flow{100, 1000, 1000, 1000}, false, 100_000},
		"uploaders bring a part":              {Flow{100, 1000, 1000, 800}, false, 100_000},
		"senders overstate":                   {Flow{100, 1000, 1000, 9000}, false, 100_000},
		"some viewers fetch ahead":            {Flow{100, 1500, 1500, 1500}, false, 100_000},
		"nobody can connect":                  {Flow{100, 0, 2000, 0}, false, 200_000},
		"the quality has yet to recover":      {Flow{100, 500, 500, 500}, false, 150_000},
		"a shortage holds the quality down":   {Flow{100, 500, 20, 500}, true, 150_000},
		"nothing moves":                       {Flow{100, 0, 0, 0}, true, 200_000},
	} {
		got := Model{PrefetchFactor: 1, UploadUtilization: 0.8}.Deficit(1, Corrected(claimed, c.flow, c.full))
		if math.Abs(got-c.deficit) > 2 {
			t.Errorf("%s: deficit %g, want %g", name, got, c.deficit)
		}
	}
}

func TestTheDeficitRisesWithTheServersShareWithoutAJump(t *testing.T) {
	model, claimed := Model{PrefetchFactor: 1, UploadUtilization: 0.8}, Demand{Downloaders: 100, Rate: 100, Uplink: 1000}
	last := 0.0
	for share := 0.0; share <= 100; share++ {
		// Egress is the floor under the model.
		need := max(100*share, model.Deficit(DefaultTargetLoad, Corrected(claimed, Flow{100, 100 - share, share, 100 - share}, false)))
		if need < last || need > last+200 {
			t.Fatalf("at %g%% the need goes from %g to %g", share, last, need)
		}
		last = need
	}
}

func TestASeederIsBelievedAsFarAsViewersBearItOut(t *testing.T) {
	claimed := Demand{Downloaders: 100, Rate: 2000, Uplink: 2000, UploaderSupply: 1e9, SeederSupply: 1e9}
	for uploaded, want := range map[float64]float64{2000: 0, 1500: 100_000} {
		if got := Corrected(claimed, Flow{100, 2000, 0, uploaded}, false); got.UploaderSupply != want || got.SeederSupply != want {
			t.Errorf("when downloaders give %g each: %+v", uploaded, got)
		}
	}
}
