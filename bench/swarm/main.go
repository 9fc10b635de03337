// Command swarm measures the offload of a thousand simulated viewers, the simulator's speed, and how well it agrees with real peers.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"os/signal"
	"syscall"
	"text/tabwriter"
	"time"

	"github.com/shoalvideo/shoal/internal/engine/viewer"
	"github.com/shoalvideo/shoal/internal/progress"
	"github.com/shoalvideo/shoal/internal/sim"
	"github.com/shoalvideo/shoal/internal/sim/scenario"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx)
	if stop(); err != nil {
		fmt.Fprintln(os.Stderr, "swarm:", err)
		os.Exit(1)
	}
}

// trial is a simulation and the processor time that it took, garbage collection included.
type trial struct {
	*sim.Result
	cpu time.Duration
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // It fails only on bad arguments.
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

func simulate(ctx context.Context, label string, change func(*scenario.Scenario)) (trial, error) {
	s, err := scenario.Load(ctx, "bench/scenarios/swarm.yaml")
	if err != nil {
		return trial{}, err
	}
	change(s)
	bar := progress.NewBar(os.Stderr, label)
	defer bar.Close()
	before := cpuTime()
	result, err := sim.Run(ctx, s, 1, bar.Set)
	return trial{result, cpuTime() - before}, err
}

func run(ctx context.Context) error {
	swarm, err := simulate(ctx, "1000 viewers", func(*scenario.Scenario) {})
	if err != nil {
		return err
	}
	tenth, err := simulate(ctx, "100 viewers", func(s *scenario.Scenario) {
		for i := range s.Viewers {
			s.Viewers[i].Count /= 10
		}
	})
	if err != nil {
		return err
	}
	// These servers are there from the start, with twice the bandwidth that the audience needs.
	alone, err := simulate(ctx, "1000 viewers on servers alone", func(s *scenario.Scenario) {
		s.Sharing.Enabled, s.Transmitters.MinReplicas = false, 4
	})
	if err != nil {
		return err
	}
	pairs, err := compareWithRealPeers(ctx)
	if err != nil {
		return err
	}

	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "RUN\tFINISHED\tOFFLOAD\tDUPLICATES\tSTART-UP\tSTALLED\tRELATIVE LAYER\tCPU")
	row := func(name string, r viewer.Report, cpu string) {
		fmt.Fprintf(table, "%s\t%d of %d\t%.1f%%\t%.2f%%\t%.2f s\t%.1f s\t%.3f\t%s\n",
			name, r.Completed, r.Viewers, 100*r.Offload, 100*duplicates(r), r.StartupSecondsMedian, r.StallSeconds, r.RelativeLayer, cpu)
	}
	cost := func(t trial) string { return fmt.Sprintf("%.1f s for %.0f s", t.cpu.Seconds(), t.SimulatedSeconds) }
	row("simulated, with peers", swarm.Report, cost(swarm))
	row("simulated, servers alone", alone.Report, cost(alone))
	row("simulated, a tenth of them", tenth.Report, cost(tenth))
	var worst float64
	for _, p := range pairs {
		row("simulated, "+p.name, p.simulated, "")
		row("real WebRTC, "+p.name, p.real, "")
		worst = max(worst, math.Abs(p.simulated.Offload-p.real.Offload))
	}
	rounded := func(value float64) float64 { return math.Round(value*1e4) / 1e4 }
	return errors.Join(table.Flush(), json.NewEncoder(os.Stdout).Encode(map[string]any{
		"simulated":                true,
		"offload":                  rounded(swarm.Offload),
		"duplicateShare":           rounded(duplicates(swarm.Report)),
		"stallSeconds":             rounded(swarm.StallSeconds),
		"stallSecondsServersAlone": rounded(alone.StallSeconds),
		"speedVsRealTime":          rounded(swarm.SimulatedSeconds / swarm.cpu.Seconds()),
		"cpuGrowth":                rounded(swarm.cpu.Seconds() / tenth.cpu.Seconds()),
		"eventGrowth":              rounded(float64(swarm.Events) / float64(tenth.Events)),
		"simulatorError":           rounded(worst),
	}))
}

func duplicates(r viewer.Report) float64 {
	return float64(r.BytesDuplicate) / float64(r.BytesFromServers+r.BytesFromPeers)
}
