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
	"github.com/shoalvideo/shoal/internal/sim/scenario"
)

// lab gathers variants, and then runs each with every seed.
type lab struct {
	seeds    int
	variants []*variant
}

// variant is an example scenario with some changes.
type variant struct {
	name    string
	changes []func(*scenario.Scenario)
	// results is indexed by seed. A seed gives every variant the same arrivals.
	results []*sim.Result
}

func (l *lab) add(name string, changes ...func(*scenario.Scenario)) *variant {
	v := &variant{name: name, changes: changes, results: make([]*sim.Result, l.seeds)}
	l.variants = append(l.variants, v)
	return v
}

func (l *lab) run(ctx context.Context) error {
	bar := progress.NewBar(os.Stderr, "Simulating")
	defer bar.Close()
	var mu sync.Mutex
	finished := 0
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for _, v := range l.variants {
		for seed := range l.seeds {
			group.Go(func() error {
				s, err := scenario.Load(ctx, "bench/scenarios/"+v.name+".yaml")
				if err != nil {
					return err
				}
				for _, change := range v.changes {
					change(s)
				}
				v.results[seed], err = sim.Run(ctx, s, uint64(seed+1), nil)
				mu.Lock()
				defer mu.Unlock()
				finished++
				bar.Set(float64(finished) / float64(len(l.variants)*l.seeds))
				return err
			})
		}
	}
	return group.Wait()
}

func (v *variant) measure(metric func(*sim.Result) float64) (s sample) {
	for _, result := range v.results {
		s = append(s, metric(result))
	}
	return s
}

// sample has a value for each seed.
type sample []float64

// studentT is the two-sided 95% point for 1 to 9 degrees of freedom.
var studentT = [...]float64{12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262}

func (s sample) mean() (mean float64) {
	for _, value := range s {
		mean += value / float64(len(s))
	}
	return mean
}

// margin is half the width of the mean's confidence interval.
func (s sample) margin() float64 {
	var squares float64
	for _, value := range s {
		squares += math.Pow(value-s.mean(), 2)
	}
	return studentT[len(s)-2] * math.Sqrt(squares/float64(len(s)-1)/float64(len(s)))
}

// below reports whether the differences, seed by seed, have a confidence interval wholly under zero.
func (s sample) below(other sample) bool {
	differences := make(sample, len(s))
	for i := range s {
		differences[i] = s[i] - other[i]
	}
	return differences.mean()+differences.margin() < 0
}

func (s sample) String() string { return fmt.Sprintf("%.3f ± %.3f", s.mean(), s.margin()) }
