// Package report writes simulated results for people. A page is one HTML file that loads nothing else.
package report

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"math"

	"github.com/shoalvideo/shoal/internal/sim"
	"github.com/shoalvideo/shoal/internal/units"
)

//go:embed page.html
var pageSource string

var pageTemplate = template.Must(template.New("page").Parse(pageSource))

// Page is what a report shows.
type Page struct {
	Title, Note string
	Figures     []Figure
	Charts      []Chart
	// Table's first row is its head.
	Table [][]string
}

// Figure is a headline number.
type Figure struct{ Name, Value string }

// Write writes the page.
func (p Page) Write(out io.Writer) error {
	drawings := make([]drawing, len(p.Charts))
	for i, chart := range p.Charts {
		drawings[i] = chart.draw()
	}
	return pageTemplate.Execute(out, struct {
		Page
		Drawings []drawing
	}{p, drawings})
}

// Write writes the page of one run.
func Write(out io.Writer, r *sim.Result) error {
	page := Page{
		Title: r.Scenario,
		Note:  fmt.Sprintf("%d viewers, seed %d.", r.Viewers, r.Seed),
		Figures: []Figure{
			{"from peers", fmt.Sprintf("%.1f%%", 100*r.Offload)},
			{"egress", units.Size(r.EgressBytes).String()},
			{"transmitters at the peak", fmt.Sprint(r.PeakTransmitters)},
			{"median start-up", fmt.Sprintf("%.2f s", r.StartupSecondsMedian)},
			{"stalled per viewer", fmt.Sprintf("%.2f s", r.StallSeconds/float64(r.Viewers))},
		},
		Charts: charts(r),
		Table:  [][]string{{"Class", "Finished", "Offload", "Start-up", "Stalls", "Stalled", "Relative layer", "Rating", "Layer changes"}},
	}
	if r.CostWithoutPeers > 0 {
		page.Figures = append(page.Figures, Figure{fmt.Sprintf("egress cost, against %.2f without peers", r.CostWithoutPeers), fmt.Sprintf("%.2f", r.EgressCost)})
	}
	for _, c := range r.Classes {
		page.Table = append(page.Table, []string{
			c.Name, fmt.Sprintf("%d of %d", c.Completed, c.Viewers), fmt.Sprintf("%.1f%%", 100*c.Offload),
			fmt.Sprintf("%.2f s", c.StartupSecondsMedian), fmt.Sprint(c.Stalls), fmt.Sprintf("%.1f s", c.StallSeconds),
			fmt.Sprintf("%.2f", c.RelativeLayer), fmt.Sprintf("%.2f", c.RatingMean), fmt.Sprint(c.LayerChanges),
		})
	}
	return page.Write(out)
}

// lineMaker returns a function that draws one figure of a timeline's points.
func lineMaker[P any](timeline []P) func(name string, value func(P) float64) Line {
	return func(name string, value func(P) float64) Line {
		l := Line{Name: name}
		for _, point := range timeline {
			l.Values = append(l.Values, value(point))
		}
		return l
	}
}

func charts(r *sim.Result) []Chart {
	line := lineMaker(r.Timeline)
	seconds := line("", func(p sim.Point) float64 { return p.Seconds }).Values
	return []Chart{
		{Title: "Audience", Seconds: seconds, Ceiling: 2 * float64(r.PeakViewers), Lines: []Line{
			line("viewers", func(p sim.Point) float64 { return float64(p.Viewers) }),
			line("downloaders, D", func(p sim.Point) float64 { return float64(p.Downloaders) }),
			line("capacity, D_max", func(p sim.Point) float64 {
				if p.MaxDownloaders == nil {
					return math.NaN()
				}
				return *p.MaxDownloaders
			}),
			line("stalled", func(p sim.Point) float64 { return float64(p.Stalled) }),
		}},
		{Title: "Traffic, Mbit/s", Seconds: seconds, Lines: []Line{
			line("from peers", func(p sim.Point) float64 { return p.PeerRate / 1e6 }),
			line("from transmitters", func(p sim.Point) float64 { return p.Egress / 1e6 }),
		}},
		{Title: "Transmitters", Seconds: seconds, Lines: []Line{line("ready", func(p sim.Point) float64 { return float64(p.Transmitters) })}},
		{Title: "Load", Seconds: seconds, Lines: []Line{line("p", func(p sim.Point) float64 { return p.Load })}},
	}
}
