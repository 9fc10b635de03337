package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"os"

	"github.com/shoalvideo/shoal/internal/progress"
	"github.com/shoalvideo/shoal/internal/sim/livesim"
	"github.com/shoalvideo/shoal/internal/sim/report"
	"github.com/shoalvideo/shoal/internal/sim/scenario"
)

const simulatedScenario = "bench/scenarios/live.yaml"

// simulated is the run of a large audience, from its first arrival on, with the product's default settings.
type simulated struct{ *livesim.Result }

func simulateAudience(ctx context.Context, viewers int) (*simulated, error) {
	file, err := scenario.Read(ctx, simulatedScenario)
	switch {
	case err != nil:
		return nil, err
	case file.Live == nil:
		return nil, fmt.Errorf("%s is not a live scenario", simulatedScenario)
	case viewers > scenario.MaxLiveViewers:
		return nil, fmt.Errorf("at most %d live viewers can be simulated", scenario.MaxLiveViewers)
	}
	// The classes keep their shares.
	total, classes := 0, file.Live.Viewers
	for _, class := range classes {
		total += class.Count
	}
	for i, class := range classes {
		classes[i].Count = viewers * class.Count / total
		viewers, total = viewers-classes[i].Count, total-class.Count
	}
	bar := progress.NewBar(os.Stderr, "Simulating")
	defer bar.Close()
	run, err := livesim.Trial{Scenario: file.Live, Seed: 1, Progress: bar.Set}.Run(ctx)
	return &simulated{run}, err
}

func (s *simulated) print(out io.Writer) {
	_ = report.PrintLive(out, s.Result) // The line of JSON that follows reports a broken output.
}

func (s *simulated) figures() map[string]any {
	round := func(value float64) float64 { return math.Round(value*1e4) / 1e4 }
	return map[string]any{
		"simulatedViewers": s.PeakViewers, "simulatedOffload": round(s.Offload), "simulatedDelaySeconds": round(s.DelaySeconds),
		"simulatedStallSeconds": round(s.StallSeconds), "simulatedLevel": round(s.Level),
	}
}
