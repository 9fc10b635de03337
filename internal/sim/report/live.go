package report

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/shoalvideo/shoal/internal/sim/livesim"
	"github.com/shoalvideo/shoal/internal/units"
)

func liveFigures(r *livesim.Result) []Figure {
	figures := []Figure{
		{"Viewers", fmt.Sprintf("%d at the peak, %d in all", r.PeakViewers, r.Viewers)},
		{"Offload", fmt.Sprintf("%.1f%%", 100*r.Offload)},
		{"Delay", fmt.Sprintf("%.1f s, at most %.1f s", r.DelaySeconds, r.WorstDelaySeconds)},
		{"Start-up", fmt.Sprintf("%.2f s (median)", r.StartupSecondsMedian)},
		{"Stalls", fmt.Sprintf("%d (%.1f s)", r.Stalls, r.StallSeconds)},
		{"Level", fmt.Sprintf("%.2f of %d", r.Level, r.Levels)},
		{"Egress", fmt.Sprintf("%s, for %s played", units.Size(r.EgressBytes), units.Size(r.BytesPlayed))},
	}
	if r.Started < r.Viewers {
		figures = append(figures, Figure{"Saw no picture", fmt.Sprint(r.Viewers - r.Started)})
	}
	if r.CostWithoutPeers > 0 {
		figures = append(figures, Figure{"Egress cost", fmt.Sprintf("%.2f, against %.2f without peers", r.EgressCost, r.CostWithoutPeers)})
	}
	return figures
}

func liveTable(r *livesim.Result) [][]string {
	table := [][]string{{"Class", "Viewers", "Offload", "Delay", "Start-up", "Stalls", "Level"}}
	for _, c := range r.Classes {
		table = append(table, []string{
			c.Name, fmt.Sprint(c.Viewers), fmt.Sprintf("%.1f%%", 100*c.Offload), fmt.Sprintf("%.1f s", c.DelaySeconds),
			fmt.Sprintf("%.2f s", c.StartupSecondsMedian), fmt.Sprintf("%d (%.1f s)", c.Stalls, c.StallSeconds), fmt.Sprintf("%.2f", c.Level),
		})
	}
	return table
}

// PrintLive writes a live run as text.
func PrintLive(out io.Writer, r *livesim.Result) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "Simulated: %s, seed %d, %s\n\n", r.Scenario, r.Seed, time.Duration(r.SimulatedSeconds)*time.Second)
	for _, figure := range liveFigures(r) {
		fmt.Fprintf(table, "%s\t%s\n", figure.Name, figure.Value)
	}
	if rows := liveTable(r); len(r.Classes) > 1 {
		fmt.Fprintf(table, "\n%s\n", strings.ToUpper(strings.Join(rows[0], "\t")))
		for _, row := range rows[1:] {
			fmt.Fprintln(table, strings.Join(row, "\t"))
		}
	}
	return table.Flush()
}

// WriteLive writes the page of a live run.
func WriteLive(out io.Writer, r *livesim.Result) error {
	line := lineMaker(r.Timeline)
	seconds := line("", func(p livesim.Point) float64 { return p.Seconds }).Values
	return Page{
		Title: r.Scenario, Note: fmt.Sprintf("A live channel, seed %d.", r.Seed), Figures: liveFigures(r), Table: liveTable(r),
		Charts: []Chart{
			{Title: "Audience", Seconds: seconds, Lines: []Line{
				line("viewers", func(p livesim.Point) float64 { return float64(p.Viewers) }),
				line("stalled", func(p livesim.Point) float64 { return float64(p.Stalled) }),
			}},
			{Title: "From peers, Mbit/s", Seconds: seconds, Lines: []Line{line("pulled", func(p livesim.Point) float64 { return p.PeerRate / 1e6 })}},
			{Title: "From transmitters, Mbit/s", Seconds: seconds, Lines: []Line{
				line("pushed", func(p livesim.Point) float64 { return p.Pushed / 1e6 }),
				line("fetched", func(p livesim.Point) float64 { return p.Fetched / 1e6 }),
			}},
			{Title: "Quality", Seconds: seconds, Lines: []Line{line("mean level", func(p livesim.Point) float64 { return p.Level })}},
		},
	}.Write(out)
}
