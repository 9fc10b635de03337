package autoscale

import (
	"math"
	"strconv"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/shoalvideo/shoal/internal/capacity"
	"github.com/shoalvideo/shoal/internal/stats"
)

var (
	start  = time.Unix(1e9, 0)
	policy = Policy{
		Model:      capacity.Model{PrefetchFactor: 1, UploadUtilization: 0.8},
		TargetLoad: 0.8, Bandwidth: 1000, Min: 1, Max: 20, ScaleDownDelay: 5 * time.Minute,
		Startup: 20 * time.Second,
	}
)

func audience(titles ...stats.Demand) *stats.Swarm {
	report := &stats.Swarm{Complete: true}
	for _, title := range titles {
		report.Channels = append(report.Channels, stats.Channel{Name: "film" + strconv.Itoa(len(report.Channels)), Demand: title})
	}
	return report
}

// needing is an audience for which the model needs the given number of transmitters. Its size shows no trend.
func needing(transmitters int) *stats.Swarm {
	return audience(stats.Demand{Downloaders: 3, Rate: float64(transmitters) * policy.Bandwidth / 3})
}

// crowd is so many viewers, of whom a transmitter carries a hundred.
func crowd(viewers int) *stats.Swarm { return audience(stats.Demand{Downloaders: viewers, Rate: 10}) }

func sending(ready int, egress float64) *stats.Swarm {
	return &stats.Swarm{Complete: true, Transmitters: stats.Transmitters{Ready: ready, Bandwidth: float64(ready) * policy.Bandwidth, Egress: egress}}
}

func incomplete(report *stats.Swarm) *stats.Swarm {
	report.Complete = false
	return report
}

func TestSizesOfTheThesis(t *testing.T) {
	crowd := audience(stats.Demand{Downloaders: 120, Uploaders: 20, Rate: 512, Uplink: 256, UploaderSupply: 20 * 256})
	for load, want := range map[float64]int{1: 8, 0.5: 11} {
		p := policy
		p.TargetLoad, p.Bandwidth = load, 4086
		if got := new(Scaler).Decide(start, p, 1, crowd); got.Transmitters != want || got.Reason != Model {
			t.Errorf("at load %g: got %#v, want %d by the model", load, got, want)
		}
	}
}

func TestStories(t *testing.T) {
	type moment struct {
		seconds int
		report  *stats.Swarm
		want    int
		reason  Reason
	}
	short, spare := stats.Demand{Downloaders: 3, Rate: 1000}, stats.Demand{Downloaders: 100, Rate: 100, Uplink: 1000}
	for name, story := range map[string]struct {
		size    int
		moments []moment
	}{
		"a surge is met at once, and released after the delay": {1, []moment{
			{0, needing(0), 1, Model}, {3, needing(7), 7, Model}, {6, needing(0), 7, ScaleDownDelay},
			{302, needing(0), 7, ScaleDownDelay}, {303, needing(0), 1, Model},
		}},
		"a slow decline is followed, a delay behind": {1, []moment{
			{0, needing(9), 9, Model}, {100, needing(5), 9, ScaleDownDelay}, {300, needing(2), 5, ScaleDownDelay}, {400, needing(2), 2, Model},
		}},
		"one title's spare uplink does not serve another": {1, []moment{{0, audience(short, spare), 3, Model}}},
		"transmitters that an unseen audience fills are doubled, once they are ready": {1, []moment{
			{0, sending(1, 800), 1, Model}, {3, sending(1, 1000), 2, Egress}, {20, sending(1, 1000), 2, Egress},
			{30, sending(2, 2000), 4, Egress}, {45, sending(2, 2000), 4, Egress},
			{60, sending(4, 2400), 4, ScaleDownDelay}, {75, sending(4, 2400), 3, Egress},
		}},
		"a burst within the headroom is let pass, but not one that lasts": {10, []moment{
			{0, sending(10, 8200), 10, Egress}, {3, sending(10, 9000), 10, Egress}, {30, sending(10, 9000), 11, Egress},
		}},
		"a crowd is met where it will be when a pod is ready": {1, []moment{
			{0, crowd(10), 1, Model}, {9, crowd(100), 4, Trend}, {18, crowd(190), 5, Trend},
		}},
		"a guess that proves wrong is not held for the whole delay": {1, []moment{
			{0, crowd(10), 1, Model}, {9, crowd(100), 4, Trend}, {18, crowd(100), 4, ScaleDownDelay}, {39, crowd(100), 1, Model},
		}},
		"a steady climb is seen": {8, []moment{
			{0, crowd(740), 8, Model}, {12, crowd(760), 8, Model}, {21, crowd(778), 8, Model}, {30, crowd(796), 9, Trend},
		}},
		"chance is no trend": {8, []moment{{0, crowd(780), 8, Model}, {9, crowd(800), 8, Model}}},
		"viewers who reconnect are no trend": {8, []moment{
			{0, crowd(800), 8, Model}, {9, crowd(400), 8, ScaleDownDelay}, {18, crowd(800), 8, Model},
			{100, incomplete(crowd(0)), 8, IncompleteData}, {200, crowd(800), 8, Model}, {209, crowd(800), 8, Model},
		}},
		"a restart starts the delay again": {6, []moment{
			{0, needing(1), 6, ScaleDownDelay}, {299, needing(1), 6, ScaleDownDelay}, {300, needing(1), 1, Model},
		}},
		"silence holds the size, and does not count towards the delay": {6, []moment{
			{0, nil, 6, NoData}, {3600, nil, 6, NoData}, {3603, needing(1), 6, ScaleDownDelay}, {3900, needing(1), 1, Model},
		}},
		"a short gap does not start the delay again": {6, []moment{
			{0, needing(1), 6, ScaleDownDelay}, {240, needing(1), 6, ScaleDownDelay}, {243, incomplete(needing(1)), 6, IncompleteData},
			{246, nil, 6, NoData}, {300, needing(1), 1, Model},
		}},
		"a lone viewer's word is taken unless it is absurd": {1, []moment{
			{0, audience(stats.Demand{Downloaders: 1, Rate: 1e9}), 1, Model}, {3, audience(stats.Demand{Downloaders: 1, Rate: 2000}), 2, Model},
		}},
		"an incomplete report can only grow it": {6, []moment{
			{0, incomplete(needing(1)), 6, IncompleteData}, {3600, incomplete(needing(1)), 6, IncompleteData},
			{3603, incomplete(needing(8)), 8, Model},
		}},
		"the bounds hold at once, even with no report": {50, []moment{{0, nil, 20, MaxReplicas}}},
		"a new Swarm starts at its minimum":            {0, []moment{{0, nil, 1, MinReplicas}}},
		"absurd figures stop at the maximum, or move nothing": {2, []moment{
			{0, sending(2, math.NaN()), 2, NoData}, {3, audience(stats.Demand{Downloaders: math.MaxInt, Rate: math.MaxFloat64}), 20, MaxReplicas},
		}},
	} {
		t.Run(name, func(t *testing.T) {
			var scaler Scaler
			size := story.size
			for _, m := range story.moments {
				got := scaler.Decide(start.Add(time.Duration(m.seconds)*time.Second), policy, size, m.report)
				if size = got.Transmitters; size != m.want || got.Reason != m.reason {
					t.Fatalf("at %d s: got %d (%s), want %d (%s)", m.seconds, size, got.Reason, m.want, m.reason)
				}
			}
		})
	}
}

func TestLowerMinimumReleasesWhatHasBeenSpare(t *testing.T) {
	var scaler Scaler
	warm := policy
	warm.Min = 5
	scaler.Decide(start, warm, 5, needing(1))
	scaler.Decide(start.Add(time.Hour), warm, 5, needing(1))
	if got := scaler.Decide(start.Add(time.Hour+time.Second), policy, 5, needing(1)); got.Transmitters != 1 {
		t.Errorf("got %d, want 1", got.Transmitters)
	}
}

func TestSizeIsTheMostNeededWithinTheDelay(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := policy
		p.Min = rapid.IntRange(1, p.Max).Draw(t, "min")
		p.ScaleDownDelay = time.Duration(rapid.IntRange(0, 60).Draw(t, "delay")) * time.Second
		var scaler Scaler
		now, size := start, p.Min
		var history []mark
		for _, needed := range rapid.SliceOf(rapid.IntRange(0, 30)).Draw(t, "needs") {
			now = now.Add(time.Duration(rapid.IntRange(0, 30).Draw(t, "gap")) * time.Second)
			want := needed
			for _, past := range history {
				if now.Sub(past.at) < p.ScaleDownDelay {
					want = max(want, past.count)
				}
			}
			history = append(history, mark{at: now, count: needed})
			want = min(max(want, p.Min), p.Max)
			if size = scaler.Decide(now, p, size, needing(needed)).Transmitters; size != want {
				t.Fatalf("got %d, want %d", size, want)
			}
			if len(scaler.needs.marks) > p.Max {
				t.Fatalf("remembers %d needs", len(scaler.needs.marks))
			}
		}
	})
}
