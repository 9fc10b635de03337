// Command operator measures how soon the manager settles a thousand channels, in how much memory, and what it writes afterwards.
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

	"github.com/go-logr/logr"
	ctrl "sigs.k8s.io/controller-runtime"
)

const (
	swarms   = 10
	channels = 1000
	// idleTime spans ten polls of each Swarm, and three of each recheck.
	idleTime = 30 * time.Second
)

func main() {
	ctrl.SetLogger(logr.Discard())
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx)
	if stop(); err != nil {
		fmt.Fprintln(os.Stderr, "operator:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context) error {
	tenth, err := measure(ctx, channels/10, false)
	if err != nil {
		return err
	}
	full, err := measure(ctx, channels, true)
	if err != nil {
		return err
	}

	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "PHASE\tTIME\tMANAGER'S CPU\tPEAK RESIDENT\tWRITES\tREADS\tLEASE REQUESTS")
	for _, p := range append(tenth, full...) {
		fmt.Fprintf(table, "%s\t%.1f s\t%.1f s\t%.0f MiB\t%d\t%d\t%d\n", p.name, p.time.Seconds(), p.cpu.Seconds(), p.peakMiB, p.writes, p.reads, p.leases)
	}
	settle, idle, restart := full[0], full[1], full[2]
	rounded := func(value float64) float64 { return math.Round(value*100) / 100 }
	return errors.Join(table.Flush(), json.NewEncoder(os.Stdout).Encode(map[string]any{
		"settleSeconds":      rounded(settle.time.Seconds()),
		"rssMiB":             rounded(max(idle.peakMiB, restart.peakMiB)),
		"idleWrites":         idle.writes + restart.writes,
		"idleReadsPerSecond": rounded(float64(idle.reads) / idle.time.Seconds()),
		"timeGrowth":         rounded(settle.time.Seconds() / tenth[0].time.Seconds()),
		"cpuGrowth":          rounded(settle.cpu.Seconds() / tenth[0].cpu.Seconds()),
	}))
}
