package main

import (
	"context"
	"fmt"
	"io"
	"math"
	"runtime"
	"text/tabwriter"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/shoalvideo/shoal/internal/sim/scheduledsim"
)

// scheduledLoadTarget bounds scheduledServerLoad. The thesis has 0.10.
const scheduledLoadTarget = 0.15

// simulateScheduled returns Restrained Sliding Batch's share of client-server peak load, at the best of the thesis's arrival rates.
func simulateScheduled(ctx context.Context, out io.Writer) (float64, error) {
	const seeds = 3
	gaps := []time.Duration{5 * time.Second, 10 * time.Second, 20 * time.Second, time.Minute}
	results := make([][seeds]scheduledsim.Result, len(gaps))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, gap := range gaps {
		for seed := range seeds {
			group.Go(func() (err error) {
				results[i][seed], err = scheduledsim.Run(ctx, scheduledsim.Thesis(scheduledsim.Restrained, gap), uint64(seed+1))
				return err
			})
		}
	}
	if err := group.Wait(); err != nil {
		return 0, err
	}

	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "Simulated: Restrained Sliding Batch in its thesis's default set-up, means over %d seeds.\n", seeds)
	fmt.Fprintln(table, "AN ARRIVAL EVERY\tVIEWERS\tSTALLS\tSHARE OF CLIENT-SERVER PEAK LOAD")
	best := math.Inf(1)
	for i, gap := range gaps {
		var viewers, stalls, load float64
		for _, r := range results[i] {
			viewers, stalls, load = viewers+float64(r.Viewers)/seeds, stalls+float64(r.Stalls)/seeds, load+r.Load/seeds
		}
		best = min(best, load)
		fmt.Fprintf(table, "%s\t%.0f\t%.1f\t%.3f\n", gap, viewers, stalls, load)
	}
	return best, table.Flush()
}
