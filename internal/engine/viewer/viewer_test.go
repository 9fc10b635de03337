package viewer

import (
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/playback"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/manifest"
)

func at(d, t int, rating float64) layer.Layer {
	return layer.Layer{Position: layer.Position{D: d, T: t}, Rating: rating}
}

func TestRelativeLayer(t *testing.T) {
	for want, c := range map[float64][2]layer.Layer{0.6: {at(1, 2, 0), at(2, 3, 0)}, 1: {at(0, 0, 0), at(0, 0, 0)}} {
		var q Quality
		if q.Count(c[0], c[1].Position); q.Relative != want {
			t.Errorf("%v under %v: %g", c[0], c[1], q.Relative)
		}
	}
}

func TestSummarize(t *testing.T) {
	var q Quality
	for _, l := range []layer.Layer{at(3, 0, 0.7), at(0, 4, 0.1), at(0, 4, 0.1), at(1, 4, 0.1)} {
		q.Count(l, layer.Position{D: 1, T: 4})
	}
	r := Summarize([]Outcome{
		{
			State: playback.Ended, Quality: q, Traffic: engine.Counters{FromServers: 1, FromPeers: 3},
			Playback: playback.Metrics{Startup: 2 * time.Second, Stalls: 2, Stalled: 4 * time.Second, Played: 300 * time.Second},
		},
		{State: playback.Starting},
	})
	r.RelativeLayer, r.RatingMean = math.Round(100*r.RelativeLayer)/100, math.Round(100*r.RatingMean)/100
	want := Report{
		Viewers: 2, Completed: 1, BytesFromServers: 1, BytesFromPeers: 3, Offload: 0.75,
		StartupSecondsMedian: 2, Stalls: 2, StallSeconds: 4, StallSecondsMean: 2, DelaySecondsMean: 3, RelativeDelay: 0.02,
		LayerChanges: 2, AmplitudeMean: 4, RelativeLayer: 0.8, RatingMean: 0.25, OpinionScore: 4,
	}
	if !reflect.DeepEqual(r, want) {
		t.Errorf("got  %+v\nwant %+v", r, want)
	}
}

func TestBytesByBroadcastAreNotOffload(t *testing.T) {
	r := Summarize([]Outcome{
		{Mode: manifest.Broadcast, Traffic: engine.Counters{FromLoops: 7, FromPeers: 2}},
		{Mode: manifest.Mesh, Traffic: engine.Counters{FromServers: 1}},
	})
	if r.Offload != 0.2 || r.BytesFromBroadcast != 7 || r.BytesFromServers != 1 || r.Modes[manifest.Broadcast] != 1 || r.Modes[manifest.Mesh] != 1 {
		t.Errorf("got %+v", r)
	}
}
