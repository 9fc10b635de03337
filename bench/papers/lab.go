package main

import (
	"context"
	"fmt"
	"math"
	"os"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/shoalvideo/shoal/internal/progress"
	"github.com/shoalvideo/shoal/internal/sim"
	"github.com/shoalvideo/shoal/internal/sim/livesim"
	"github.com/shoalvideo/shoal/internal/sim/scenario"
)

// lab gathers variants, and then runs each with every seed.
type lab struct {
	seeds int
	// peers is the size of MeshTV's packet-level runs.
	peers int
	jobs  []func(context.Context) error
}

// variant is an example scenario with some changes.
type variant struct {
	// results is indexed by seed. A seed gives every variant the same arrivals.
	results []*sim.Result
}

func (l *lab) add(name string, changes ...func(*scenario.Scenario)) *variant {
	v := &variant{results: make([]*sim.Result, l.seeds)}
	for seed := range l.seeds {
		l.jobs = append(l.jobs, func(ctx context.Context) error {
			s, err := scenario.Load(ctx, "bench/scenarios/"+name+".yaml")
			if err != nil {
				return err
			}
			for _, change := range changes {
				change(s)
			}
			v.results[seed], err = sim.Run(ctx, s, uint64(seed+1), nil)
			return err
		})
	}
	return v
}

// addLive adds a run whose figures are gathered by its own observers.
func (l *lab) addLive(trial livesim.Trial) {
	l.jobs = append(l.jobs, func(ctx context.Context) error {
		_, err := trial.Run(ctx)
		return err
	})
}

func (l *lab) run(ctx context.Context) error {
	bar := progress.NewBar(os.Stderr, "Simulating")
	defer bar.Close()
	var mu sync.Mutex
	finished := 0
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for _, job := range l.jobs {
		group.Go(func() error {
			err := job(ctx)
			mu.Lock()
			defer mu.Unlock()
			finished++
			bar.Set(float64(finished) / float64(len(l.jobs)))
			return err
		})
	}
	return group.Wait()
}

func (v *variant) measure(metric func(*sim.Result) float64) (s sample) {
	for _, result := range v.results {
		s = append(s, metric(result))
	}
	return s
}

// sample has a value for each seed, or for each peer of one run.
type sample []float64

// studentT is the two-sided 95% point for 1 to 9 degrees of freedom.
var studentT = [...]float64{12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262}

func (s sample) mean() (mean float64) {
	for _, value := range s {
		mean += value / float64(len(s))
	}
	return mean
}

func (s sample) deviation() float64 {
	mean, squares := s.mean(), 0.0
	for _, value := range s {
		squares += (value - mean) * (value - mean)
	}
	return math.Sqrt(squares / float64(len(s)-1))
}

// margin is half the width of the confidence interval of a mean over seeds.
func (s sample) margin() float64 {
	return studentT[len(s)-2] * s.deviation() / math.Sqrt(float64(len(s)))
}

// below reports whether the differences, seed by seed, have a confidence interval wholly under zero.
func (s sample) below(other sample) bool {
	differences := make(sample, len(s))
	for i := range s {
		differences[i] = s[i] - other[i]
	}
	return differences.mean()+differences.margin() < 0
}

func (s sample) String() string {
	if len(s) == 1 {
		return fmt.Sprintf("%.2f", s[0])
	}
	return fmt.Sprintf("%.3f ± %.3f", s.mean(), s.margin())
}

func between(value, low, high float64) bool { return low <= value && value <= high }

// near reports whether a value is within a share of another.
func near(value, want, share float64) bool { return math.Abs(value-want) <= share*want }
