// Command live measures live channels: the offload and delay of real viewers, the offload of a simulated
// audience, and the time that a switch between channels takes.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"math"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/shoalvideo/shoal/internal/chromium"
)

type options struct {
	parts, source                      string
	viewers, simulated                 int
	length, describedLength            time.Duration
	channels, channelViewers, switches int
	roundTrip                          time.Duration
	seed                               uint64
}

// result is what one part measured.
type result interface {
	print(io.Writer)
	figures() map[string]any
}

var partNames = []string{"audience", "descriptions", "switching", "simulated"}

func main() {
	var o options
	if media := os.Getenv("SHOAL_TEST_MEDIA"); media != "" {
		o.source = filepath.Join(media, "bigbuckbunny.mp4")
	}
	flag.StringVar(&o.parts, "parts", strings.Join(partNames, ","), "the parts to run")
	flag.StringVar(&o.source, "source", o.source, "a video whose first 10 s are looped; by default bigbuckbunny.mp4 in SHOAL_TEST_MEDIA, or else a test pattern")
	flag.IntVar(&o.viewers, "viewers", 12, "real viewers of the audience and descriptions parts")
	flag.DurationVar(&o.length, "length", 2*time.Minute, "the audience part's length, from the first viewer's arrival")
	flag.DurationVar(&o.describedLength, "descriptions-length", 45*time.Second, "the descriptions part's length")
	flag.IntVar(&o.channels, "channels", 10, "channels to switch between")
	flag.IntVar(&o.channelViewers, "channel-viewers", 3, "real viewers who stay on each of them")
	flag.IntVar(&o.switches, "switches", 25, "switches made in each way")
	flag.DurationVar(&o.roundTrip, "round-trip", 50*time.Millisecond, "the round trip of every path while switching")
	flag.Uint64Var(&o.seed, "seed", 1, "the seed of the keys pressed")
	flag.IntVar(&o.simulated, "simulated-viewers", 1000, "viewers of the simulated part")
	flag.Parse()
	err := o.check()
	if err == nil {
		err = chromium.Isolate()
	}
	if err == nil {
		ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
		err = run(ctx, o)
		stop()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "live:", err)
		os.Exit(1)
	}
}

func (o options) check() error {
	for part := range strings.SplitSeq(o.parts, ",") {
		if !slices.Contains(partNames, part) {
			return fmt.Errorf("no part is named %q; there are: %s", part, strings.Join(partNames, ", "))
		}
	}
	switch {
	case min(o.viewers, o.simulated, o.channelViewers, o.switches) < 1 || o.channels < len(ways):
		return fmt.Errorf("there must be a viewer, a switch and %d channels at least", len(ways))
	case min(o.length, o.describedLength) < time.Duration(o.viewers+5)*joinEvery || max(o.length, o.describedLength) > time.Hour:
		return errors.New("a length must be at most an hour, and at least 5 s more than a second for each viewer")
	case o.roundTrip < 0 || o.roundTrip > time.Second:
		return errors.New("-round-trip must be 0 to 1s")
	}
	return nil
}

// run takes the parts one after another, since each needs the processors to itself.
func run(ctx context.Context, o options) error {
	film, err := loadFootage(ctx, o.source)
	if err != nil {
		return err
	}
	parts := map[string]func() (result, error){
		"audience":     func() (result, error) { return watchLive(ctx, film, o.viewers, o.length, false) },
		"descriptions": func() (result, error) { return watchLive(ctx, film, o.viewers, o.describedLength, true) },
		"switching":    func() (result, error) { return switchChannels(ctx, film, o) },
		"simulated":    func() (result, error) { return simulateAudience(ctx, o.simulated) },
	}
	figures := map[string]any{}
	for _, name := range partNames {
		if !slices.Contains(strings.Split(o.parts, ","), name) {
			continue
		}
		fmt.Fprintf(os.Stderr, "Running the %s part\n", name)
		r, err := parts[name]()
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		r.print(os.Stdout)
		fmt.Println()
		maps.Copy(figures, r.figures())
	}
	return json.NewEncoder(os.Stdout).Encode(figures)
}

func sleep(ctx context.Context, span time.Duration) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(span):
		return nil
	}
}

// quantile interpolates, and needs a value.
func quantile(values []float64, share float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	place := share * float64(len(sorted)-1)
	below, above := sorted[int(place)], sorted[int(math.Ceil(place))]
	if below == above {
		return below
	}
	return below + (above-below)*(place-math.Floor(place))
}

func median(values []float64) float64 { return quantile(values, 0.5) }

// figure is a value for the line of JSON, which has no infinity.
func figure(value float64) any {
	if math.IsInf(value, 0) {
		return nil
	}
	return math.Round(value*1e4) / 1e4
}
