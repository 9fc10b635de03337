package main

import (
	"context"
	"fmt"
	"time"

	"github.com/shoalvideo/shoal/internal/sim/scheduledsim"
)

// roomRuns is indexed by seed.
type roomRuns []scheduledsim.Result

func simulateRoom(l *lab, setup scheduledsim.Setup) roomRuns {
	runs := make(roomRuns, l.seeds)
	for seed := range runs {
		l.jobs = append(l.jobs, func(ctx context.Context) (err error) {
			runs[seed], err = scheduledsim.Run(ctx, setup, uint64(seed+1))
			return err
		})
	}
	return runs
}

func (runs roomRuns) measure(metric func(scheduledsim.Result) float64) (s sample) {
	for _, result := range runs {
		s = append(s, metric(result))
	}
	return s
}

func batchLoads(l *lab) []func() finding {
	const fast, slow = 10 * time.Second, time.Minute
	// The thesis gives round figures, so a load within so much of one bears it out.
	const near = 0.05
	schemes := []struct {
		name       scheduledsim.Scheme
		published  float64
		fast, slow roomRuns
	}{{name: scheduledsim.Restrained, published: 0.1}, {name: scheduledsim.SlidingBatch, published: 0.2}, {name: scheduledsim.Chaining, published: 0.3}}
	for i, s := range schemes {
		schemes[i].fast, schemes[i].slow = simulateRoom(l, scheduledsim.Thesis(s.name, fast)), simulateRoom(l, scheduledsim.Thesis(s.name, slow))
	}
	load := func(r scheduledsim.Result) float64 { return r.Load }
	ranks := func() finding {
		f := finding{claim: "Restrained Sliding Batch loads the server least, then Sliding Batch, then Chaining", reproduced: true}
		for i, s := range schemes {
			measured := s.fast.measure(load)
			f.rows = append(f.rows, row{fmt.Sprintf("share of client-server load, %s", s.name), fmt.Sprint(s.published), measured})
			f.reproduced = f.reproduced && measured.mean() <= s.published+near && (i == 0 || schemes[i-1].fast.measure(load).below(measured))
		}
		return f
	}
	gains := func() finding {
		f := finding{claim: fmt.Sprintf("Each does better with an arrival every %s than every %s", fast, slow), reproduced: true}
		for _, s := range schemes {
			f.rows = append(f.rows, row{fmt.Sprintf("share at %s, %s", slow, s.name), fmt.Sprint("above ", s.published), s.slow.measure(load)})
			f.reproduced = f.reproduced && s.fast.measure(load).below(s.slow.measure(load))
		}
		return f
	}
	return []func() finding{ranks, gains}
}

var playoutLevels = []int{1, 2, 4}

// churn has a run for each of the playoutLevels, with one chance of leaving early.
type churn struct {
	quit      float64
	published []string
	results   []roomRuns
}

func interruptions(l *lab) []func() finding {
	churns := []churn{{quit: 0.1, published: []string{"0.15", "0.04", "under 0.01"}}, {quit: 0.4, published: []string{"0.26", "0.10", "0.01"}}}
	for i, c := range churns {
		for _, level := range playoutLevels {
			setup := scheduledsim.Thesis(scheduledsim.Restrained, 30*time.Second)
			setup.Quit, setup.Level = c.quit, level
			churns[i].results = append(churns[i].results, simulateRoom(l, setup))
		}
	}
	perLoss := func(count int, r scheduledsim.Result) float64 { return float64(count) / float64(max(r.Losses, 1)) }
	return []func() finding{
		func() finding {
			return fallsWithDelay("by the thesis's formula", churns, func(r scheduledsim.Result) float64 { return perLoss(r.Predicted, r) })
		},
		func() finding {
			return fallsWithDelay("as players stall", churns, func(r scheduledsim.Result) float64 { return perLoss(r.Stalls, r) })
		},
	}
}

// fallsWithDelay asks for what the thesis found: twice the delay halves the interruptions or better, and four times leaves about one in a hundred.
func fallsWithDelay(how string, churns []churn, metric func(scheduledsim.Result) float64) finding {
	const aboutOnePercent = 0.02
	f := finding{claim: "Twice the playout delay halves interruptions, and four times leaves 1% of losses, " + how, reproduced: true}
	for _, c := range churns {
		var measured []sample
		for i, level := range playoutLevels {
			measured = append(measured, c.results[i].measure(metric))
			f.rows = append(f.rows, row{fmt.Sprintf("interruptions a loss, %.0f%% leave early, delay × %d", 100*c.quit, level), c.published[i], measured[i]})
		}
		f.reproduced = f.reproduced && measured[1].below(measured[0]) && measured[1].mean() <= measured[0].mean()/2 && measured[2].mean() <= aboutOnePercent
	}
	return f
}
