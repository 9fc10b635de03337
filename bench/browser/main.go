// Command browser measures the hls.js plug-in against p2p-media-loader and plain hls.js in Chromium.
// Run it from the root of the checkout. docs/player.md gives the method.
package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/shoalvideo/shoal/internal/chromium"
)

const (
	shoal = "shoal"
	p2pml = "p2pml"
	plain = "hls"

	frameRate = 24
)

var players = []string{shoal, p2pml, plain}

// audience is some viewers of one channel, by the height that each plays, in the order that they join.
type audience struct {
	name, channel string
	heights       []int
}

var (
	like  = audience{"like", "h264", []int{360, 360, 360, 360, 360, 360}}
	mixed = audience{"mixed", "vp9", []int{180, 360, 90, 360, 90, 180}}
)

type bench struct {
	seconds, buffer, rounds int
	highDemand              int
	joinEvery, delay        time.Duration
	dir                     string
}

func main() {
	var b bench
	flag.IntVar(&b.seconds, "seconds", 40, "length of the clip")
	flag.IntVar(&b.buffer, "buffer", 20, "how many seconds ahead every player may fetch")
	flag.IntVar(&b.highDemand, "high-demand", 15, "p2p-media-loader's highDemandTimeWindow, whose own default this is")
	flag.IntVar(&b.rounds, "rounds", 3, "runs of each player, of which the median counts")
	flag.DurationVar(&b.joinEvery, "join-every", 2*time.Second, "time between one viewer's start and the next's")
	flag.DurationVar(&b.delay, "delay", 20*time.Millisecond, "what the server adds to each request, for the distance to it")
	flag.Parse()
	err := chromium.Isolate()
	if err == nil {
		ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
		err = b.run(ctx)
		stop()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench-browser:", err)
		os.Exit(1)
	}
}

func (b *bench) run(ctx context.Context) (err error) {
	if b.dir, err = os.MkdirTemp("", "shoal-bench-"); err != nil {
		return err
	}
	defer os.RemoveAll(b.dir)
	if err := b.prepare(ctx); err != nil {
		return err
	}
	// Taking turns spreads the machine's other load over all.
	runs := map[trial][]outcome{}
	for round := range max(b.rounds, 1) {
		for _, a := range []audience{like, mixed} {
			for _, player := range players {
				o, err := b.play(ctx, a, player)
				if err != nil {
					return fmt.Errorf("%s, %s viewers: %w", player, a.name, err)
				}
				fmt.Fprintf(os.Stderr, "Round %d, %s viewers, %s: %.2f MB, %g stalls, first frames after %v\n",
					round+1, a.name, player, o.Media/1e6, o.Stalls, o.Startups)
				runs[trial{a.name, player}] = append(runs[trial{a.name, player}], o)
			}
		}
	}
	return report(runs)
}
