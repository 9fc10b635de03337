// Command package measures `shoal package` against plain ffmpeg making the same ladder as HLS.
// Run it from the root of the checkout. docs/packaging.md gives the method.
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"text/tabwriter"

	"github.com/shoalvideo/shoal/internal/packager/encode"
	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
	"github.com/shoalvideo/shoal/internal/units"
)

const longer = 10

func main() {
	var b bench
	flag.StringVar(&b.short, "source", "", "a progressive SDR video with sound, to use in place of the test pattern")
	flag.IntVar(&b.seconds, "seconds", 20, "length of the test pattern")
	flag.IntVar(&b.rounds, "rounds", 3, "runs of each program, of which the median counts")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := b.run(ctx)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench-package:", err)
		os.Exit(1)
	}
}

type bench struct {
	seconds, rounds         int
	dir, shoal, short, long string
}

func (b *bench) run(ctx context.Context) (err error) {
	if b.dir, err = os.MkdirTemp("", "shoal-bench-"); err != nil {
		return err
	}
	defer os.RemoveAll(b.dir)
	if err := b.prepare(ctx); err != nil {
		return err
	}
	baseline, err := b.baseline(ctx)
	if err != nil {
		return err
	}

	// Taking turns spreads the machine's other load over both.
	var plain, short []usage
	for round := range max(b.rounds, 1) {
		fmt.Fprintf(os.Stderr, "Round %d of %d\n", round+1, b.rounds)
		theirs, err := measure(ctx, "ffmpeg", baseline...)
		if err != nil {
			return err
		}
		ours, err := b.pack(ctx, b.short)
		if err != nil {
			return err
		}
		plain, short = append(plain, theirs), append(short, ours)
	}
	fmt.Fprintf(os.Stderr, "At %d times the length\n", longer)
	long, err := b.pack(ctx, b.long)
	if err != nil {
		return err
	}
	return report(median(plain), median(short), long)
}

func (b *bench) prepare(ctx context.Context) error {
	b.shoal, b.long = filepath.Join(b.dir, "shoal"), filepath.Join(b.dir, "long.mp4")
	steps := [][]string{{"go", "build", "-o", b.shoal, "./cmd/shoal"}}
	if b.short == "" {
		b.short = filepath.Join(b.dir, "short.mp4")
		steps = append(steps, append(strings.Fields("ffmpeg -v error -f lavfi -i testsrc2=size=1280x720:rate=30,noise=alls=6:allf=t "+
			"-f lavfi -i anoisesrc=color=pink:seed=1 -ac 2 -preset superfast -pix_fmt yuv420p -t "+strconv.Itoa(b.seconds)), b.short))
	}
	steps = append(steps, []string{"ffmpeg", "-v", "error", "-stream_loop", strconv.Itoa(longer - 1), "-i", b.short, "-c", "copy", b.long})
	for _, step := range steps {
		if _, err := measure(ctx, step[0], step[1:]...); err != nil {
			return err
		}
	}
	return nil
}

// baseline is one ffmpeg that decodes once, with the packager's own scalers and encoder settings.
// It does none of the packager's other work: no filter to mend the source, no hashes, ratings or poster.
func (b *bench) baseline(ctx context.Context) ([]string, error) {
	info, err := ffmpeg.Probe(ctx, "-i", b.short)
	if err != nil {
		return nil, err
	}
	video := slices.IndexFunc(info.Streams, func(s ffmpeg.Stream) bool { return s.Type == "video" })
	if video < 0 {
		return nil, fmt.Errorf("%s has no video", b.short)
	}
	plan, err := ladder.New(ladder.Spec{}, &info.Streams[video])
	if err != nil {
		return nil, err
	}
	hls := func(name string) []string {
		return []string{
			"-f", "hls", "-hls_time", strconv.Itoa(ladder.PieceSeconds), "-hls_playlist_type", "vod", "-hls_segment_type", "fmp4",
			"-hls_fmp4_init_filename", name + "init.mp4", filepath.Join(b.dir, name+".m3u8"),
		}
	}
	args := []string{"-v", "error", "-y", "-i", b.short, "-filter_complex", "[0:v]" + plan.SplitGraph()}
	for i, rung := range plan.H264 {
		args = slices.Concat(args, []string{"-map", fmt.Sprintf("[v%d]", i)}, plan.H264Args(rung, encode.Threads()), hls(fmt.Sprintf("v%d-", i)))
	}
	return slices.Concat(args, []string{"-map", "0:a:0"}, ladder.AudioArgs(), hls("a-")), nil
}

func (b *bench) pack(ctx context.Context, source string) (usage, error) {
	out := filepath.Join(b.dir, "store")
	defer os.RemoveAll(out)
	return measure(ctx, b.shoal, "package", "--out", out, "--", source)
}

func median(runs []usage) usage {
	middle := func(of func(usage) float64) float64 {
		values := make([]float64, len(runs))
		for i, run := range runs {
			values[i] = of(run)
		}
		slices.Sort(values)
		return values[len(values)/2]
	}
	return usage{cpu: middle(func(u usage) float64 { return u.cpu }), memory: middle(func(u usage) float64 { return u.memory })}
}

func report(plain, short, long usage) error {
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "RUN\tCPU TIME\tPEAK MEMORY")
	row := func(name string, u usage) { fmt.Fprintf(table, "%s\t%.1f s\t%v\n", name, u.cpu, units.Size(u.memory)) }
	row("ffmpeg to HLS", plain)
	row("shoal package", short)
	row(fmt.Sprintf("shoal package, %d times as long", longer), long)
	if err := table.Flush(); err != nil {
		return err
	}
	ratio := func(a, b float64) float64 { return math.Round(1000*a/b) / 1000 }
	return json.NewEncoder(os.Stdout).Encode(map[string]float64{
		"cpuVsFfmpeg":  ratio(short.cpu, plain.cpu),
		"memoryGrowth": ratio(long.memory, short.memory),
	})
}
