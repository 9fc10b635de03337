// Command router measures a site behind a real bottleneck: the stalls under each policy,
// the copies of a title that cross the link, and the rate that the shaper holds.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"golang.org/x/sync/errgroup"

	"github.com/shoalvideo/shoal/internal/chromium"
	"github.com/shoalvideo/shoal/internal/engine/viewer"
	"github.com/shoalvideo/shoal/internal/router/allocation"
	"github.com/shoalvideo/shoal/internal/units"
)

var policies = []allocation.Policy{allocation.FIFO, allocation.DiffServ, allocation.Strict, allocation.Weighted}

// results are all that was measured.
type results struct {
	// drops has, for each of the policies, each run.
	drops [][]drop

	crowd     []viewer.Report
	crossed   traffic
	copyBytes float64
	shaped    units.Rate
}

func main() {
	runs := flag.Int("runs", 3, "runs of each policy")
	flag.Parse()
	err := chromium.Isolate()
	if err == nil {
		ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
		err = run(ctx, *runs)
		stop()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "router:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, runs int) error {
	if runs < 1 {
		return errors.New("-runs must be at least 1")
	}
	scratch, err := os.MkdirTemp("", "shoal-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	fmt.Fprintln(os.Stderr, "Packaging the titles")
	titles, err := makeTitles(ctx, scratch)
	if err != nil {
		return err
	}
	r := results{drops: make([][]drop, len(policies)), copyBytes: titles.copyBytes}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return r.compare(ctx, titles, runs) })
	group.Go(func() (err error) {
		if r.crossed, r.crowd, err = playOneTitle(ctx, titles); err == nil {
			r.shaped, err = measureShaper(ctx, titles)
		}
		return err
	})
	if err := group.Wait(); err != nil {
		return err
	}
	return r.print(os.Stdout)
}

// compare runs the policies side by side, so that whatever else loads the machine bears on all alike.
func (r *results) compare(ctx context.Context, titles *titles, runs int) error {
	for run := range runs {
		fmt.Fprintf(os.Stderr, "Run %d of %d\n", run+1, runs)
		group, ctx := errgroup.WithContext(ctx)
		for i, policy := range policies {
			group.Go(func() error {
				d, err := playThroughADrop(ctx, titles, policy, run)
				r.drops[i] = append(r.drops[i], d)
				return err
			})
		}
		if err := group.Wait(); err != nil {
			return err
		}
	}
	return nil
}
