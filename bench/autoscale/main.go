// Command autoscale compares the shipped scaling decision with the HPA's and with a fixed size, on simulated audiences.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/shoalvideo/shoal/internal/sim"
	"github.com/shoalvideo/shoal/internal/sim/scenario"
)

// A story is a scenario, and the time for which each way of scaling is charged. That outlasts
// the audience by more than any delay in shrinking.
type story struct {
	name, title string
	span        time.Duration
}

var stories = []story{
	{"flash", "Flash crowd", 18 * time.Minute},
	{"daily", "Daily curve", 72 * time.Minute},
	{"exit", "Mass exit of uploaders", 26 * time.Minute},
	{"blocked", "Half without WebRTC", 18 * time.Minute},
}

const (
	byShoal = "Shoal"
	byHPA   = "HPA"
	// byTightHPA has the headroom of Shoal's egress floor, which shows how much of the result is owed to that.
	byTightHPA = "HPA at 85%"
	fixed      = "fixed"

	hpaTarget, tightTarget = 0.7, 0.85
)

var sizings = []string{byShoal, byHPA, byTightHPA, fixed}

// comparison has the runs of one story and seed, by sizing.
type comparison struct {
	story
	runs map[string]*sim.Result
}

func main() {
	only := flag.String("only", "", "run just these scenarios, such as flash,exit")
	seed := flag.Uint64("seed", 1, "the seed of every run")
	chart := flag.String("chart", "dist/autoscale.html", "where to write the charts")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, *only, *seed, *chart)
	if stop(); err != nil {
		fmt.Fprintln(os.Stderr, "autoscale:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, only string, seed uint64, chart string) error {
	var comparisons []comparison
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for _, s := range stories {
		if only == "" || slices.Contains(strings.Split(only, ","), s.name) {
			c := comparison{s, map[string]*sim.Result{}}
			comparisons = append(comparisons, c)
			group.Go(func() error { return c.run(ctx, seed) })
		}
	}
	if len(comparisons) == 0 {
		return fmt.Errorf("no scenario is named %q", only)
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return errors.Join(writeCharts(chart, comparisons), summarize(comparisons, chart))
}

func (c comparison) run(ctx context.Context, seed uint64) error {
	for _, sizing := range sizings {
		s, err := scenario.Load(ctx, "bench/autoscale/"+c.name+".yaml")
		if err != nil {
			return err
		}
		trial := sim.Trial{Scenario: s, Seed: seed, AtLeast: c.span}
		switch sizing {
		case byHPA:
			trial.Scaler = &hpa{target: hpaTarget}
		case byTightHPA:
			trial.Scaler = &hpa{target: tightTarget}
		case fixed:
			// With hindsight: the fewest that carry the peak of egress in the first two runs, with that headroom.
			var peak float64
			for _, point := range slices.Concat(c.runs[byShoal].Timeline, c.runs[byHPA].Timeline) {
				peak = max(peak, point.Egress)
			}
			size := int(math.Ceil(peak / (tightTarget * float64(s.Transmitters.Bandwidth))))
			s.Transmitters.MinReplicas, s.Transmitters.MaxReplicas = size, size
		}
		fmt.Fprintf(os.Stderr, "%s, %s\n", c.title, sizing)
		if c.runs[sizing], err = trial.Run(ctx); err != nil {
			return err
		}
	}
	return nil
}

// total sums runs. Layers are weighted by viewers.
type total struct {
	viewers, serverSeconds                   float64
	stallSeconds, delay, layers, bytesPlayed float64
}

func (t *total) add(r *sim.Result) {
	viewers := float64(r.Viewers)
	t.viewers += viewers
	t.serverSeconds += float64(r.TransmitterSeconds)
	t.stallSeconds += r.StallSeconds
	t.delay += r.DelaySecondsMean * viewers
	t.layers += r.RelativeLayer * viewers
	t.bytesPlayed += float64(r.BytesPlayed)
}

func summarize(comparisons []comparison, chart string) error {
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "SIMULATED\tSIZED BY\tSTALLED\tSTART-UP AND STALLS\tRELATIVE LAYER\tPLAYED\tTRANSMITTER-SECONDS\tPEAK")
	row := func(name, sizing string, t total, peak string) {
		fmt.Fprintf(table, "%s\t%s\t%.0f s\t%.0f s\t%.3f\t%.1f GB\t%.0f\t%s\n",
			name, sizing, t.stallSeconds, t.delay, t.layers/t.viewers, t.bytesPlayed/1e9, t.serverSeconds, peak)
	}
	all := map[string]*total{byShoal: {}, byHPA: {}, byTightHPA: {}, fixed: {}}
	for _, c := range comparisons {
		for _, sizing := range sizings {
			var one total
			one.add(c.runs[sizing])
			all[sizing].add(c.runs[sizing])
			row(c.title, sizing, one, fmt.Sprint(c.runs[sizing].PeakTransmitters))
		}
	}
	for _, sizing := range sizings {
		row("All", sizing, *all[sizing], "")
	}
	// A baseline of nothing gives no ratio.
	ratio := func(a, b float64) *float64 {
		if b == 0 {
			return nil
		}
		return new(math.Round(a/b*1e3) / 1e3)
	}
	ours, theirs := all[byShoal], all[byHPA]
	return errors.Join(table.Flush(), json.NewEncoder(os.Stdout).Encode(map[string]any{
		"simulated":            true,
		"stallSecondsVsHPA":    ratio(ours.stallSeconds, theirs.stallSeconds),
		"serverSecondsVsHPA":   ratio(ours.serverSeconds, theirs.serverSeconds),
		"qualityVsHPA":         ratio(ours.layers, theirs.layers),
		"bytesPlayedVsHPA":     ratio(ours.bytesPlayed, theirs.bytesPlayed),
		"delaySecondsVsHPA":    ratio(ours.delay, theirs.delay),
		"serverSecondsVsFixed": ratio(ours.serverSeconds, all[fixed].serverSeconds),
		"chart":                chart,
	}))
}
