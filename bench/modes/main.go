// Command modes plays one workload in each delivery mode with real processes, and simulates scheduled retrieval in its thesis's set-up.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/shoalvideo/shoal/internal/netns"
)

const simulatedPart = "simulated"

func main() {
	all := []string{simulatedPart}
	for _, s := range setups {
		all = append(all, s.name)
	}
	var w workload
	parts := flag.String("parts", strings.Join(all, ","), "the parts to run, separated by commas")
	flag.DurationVar(&w.length, "length", 36*time.Second, "the clip's length")
	flag.DurationVar(&w.arrivals, "arrivals", 16*time.Second, "the time over which viewers arrive")
	flag.IntVar(&w.audiences[0], "few", 4, "viewers in the small audience")
	flag.IntVar(&w.audiences[1], "many", 40, "viewers in the large audience")
	flag.Parse()
	chosen := strings.Split(*parts, ",")

	err := w.check()
	if i := slices.IndexFunc(chosen, func(part string) bool { return !slices.Contains(all, part) }); i >= 0 {
		err = fmt.Errorf("no part is named %q; there are %s", chosen[i], strings.Join(all, ", "))
	}
	if err == nil {
		err = netns.Isolate()
	}
	if err == nil {
		ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
		err = run(ctx, w, chosen)
		stop()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "modes:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, w workload, parts []string) error {
	keys := map[string]any{}
	chosen := slices.DeleteFunc(slices.Clone(setups), func(s setup) bool { return !slices.Contains(parts, s.name) })
	if len(chosen) > 0 {
		results, err := w.play(ctx, chosen)
		if err = errors.Join(err, printResults(os.Stdout, results)); err != nil {
			return err
		}
		keys = keysOf(results)
	}
	if slices.Contains(parts, simulatedPart) {
		fmt.Fprintln(os.Stderr, "Simulating scheduled retrieval")
		load, err := simulateScheduled(ctx, os.Stdout)
		if err != nil {
			return err
		}
		fmt.Printf("scheduledServerLoad is %.3f; the target is at most %g.\n", load, scheduledLoadTarget)
		keys["scheduledServerLoad"] = rounded(load)
	}
	return json.NewEncoder(os.Stdout).Encode(keys)
}
