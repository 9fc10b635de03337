package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/shoalvideo/shoal/internal/engine/viewer"
	"github.com/shoalvideo/shoal/internal/router/allocation"
	"github.com/shoalvideo/shoal/internal/units"
)

// means are those of one viewer.
type means struct {
	Stalls         float64 `json:"stalls"`
	StallSeconds   float64 `json:"stallSeconds"`
	StartupSeconds float64 `json:"startupSeconds"`
	PlayedRate     float64 `json:"playedRate"`
	RelativeLayer  float64 `json:"relativeLayer"`
	Rating         float64 `json:"rating"`
	// Direct is the share of the bytes from servers that went past the router.
	Direct float64 `json:"direct"`
}

func meansOf(reports []viewer.Report) (m means) {
	n := float64(len(reports))
	for _, r := range reports {
		m.Stalls += float64(r.Stalls) / n
		m.StallSeconds += r.StallSeconds / n
		m.StartupSeconds += r.StartupSecondsMedian / n
		m.PlayedRate += 8 * float64(r.BytesPlayed) / titleLength.Seconds() / n
		m.RelativeLayer += r.RelativeLayer / n
		m.Rating += r.RatingMean / n
		m.Direct += float64(r.BytesFromServers-r.BytesFromRouters) / float64(max(1, r.BytesFromServers)) / n
	}
	return m
}

// leastBusy is the use of the slowed link below which something else was the bottleneck.
const leastBusy = 0.9

// check says why the figures would not mean what their keys say.
func (r *results) check() error {
	unfinished := func(report viewer.Report) bool { return report.Completed == 0 }
	for i, policy := range policies {
		for run, d := range r.drops[i] {
			if d.busy < leastBusy {
				return fmt.Errorf("run %d is void: under %s the link was only %.0f%% in use, so the machine was too busy or the router left it idle", run+1, policy, 100*d.busy)
			}
			if slices.ContainsFunc(d.viewers, unfinished) {
				return fmt.Errorf("run %d is void: under %s a viewer did not finish", run+1, policy)
			}
		}
	}
	if slices.ContainsFunc(r.crowd, unfinished) {
		return errors.New("the count of copies is void: a viewer of one title did not finish")
	}
	return nil
}

// oneCopy is no more than some viewer played, or a crowd at a low quality would pass for one that shares well.
func (r *results) oneCopy() float64 {
	var most int64
	for _, report := range r.crowd {
		most = max(most, report.BytesPlayed)
	}
	return min(r.copyBytes, float64(most))
}

func (r *results) print(out io.Writer) error {
	byPolicy := map[allocation.Policy]means{}
	for i, policy := range policies {
		var viewers []viewer.Report
		for _, d := range r.drops[i] {
			viewers = append(viewers, d.viewers...)
		}
		byPolicy[policy] = meansOf(viewers)
	}
	fifo, weighted := byPolicy[allocation.FIFO], byPolicy[allocation.Weighted]
	vsFifo := func(policy allocation.Policy) float64 { return byPolicy[policy].StallSeconds / fifo.StallSeconds }

	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "%d viewers of as many titles, on a link that drops from %s to %s. Means for one viewer.\n\n", siteViewers, fullLink, slowedLink)
	fmt.Fprintln(table, "POLICY\tSTALLED\tEACH RUN\tVS FIFO\tSTALLS\tSTART-UP\tPLAYED\tRELATIVE LAYER\tRATING\tPAST THE ROUTER\tLINK BUSY")
	for i, policy := range policies {
		var each []string
		var busy float64
		for _, d := range r.drops[i] {
			each, busy = append(each, fmt.Sprintf("%.2f", meansOf(d.viewers).StallSeconds)), busy+d.busy/float64(len(r.drops[i]))
		}
		m := byPolicy[policy]
		fmt.Fprintf(table, "%s\t%.2f s\t%s\t%.2f\t%.2f\t%.2f s\t%.0f kbit/s\t%.3f\t%.3f\t%.1f%%\t%.1f%%\n", policy, m.StallSeconds, strings.Join(each, " "),
			vsFifo(policy), m.Stalls, m.StartupSeconds, m.PlayedRate/1e3, m.RelativeLayer, m.Rating, 100*m.Direct, 100*busy)
	}
	copyBytes := r.oneCopy()
	copies, audience := r.crossed.payload()/copyBytes, meansOf(r.crowd)
	fmt.Fprintf(table, "\n%d viewers of one title of %s, of which the best served played %.1f%%: %.3f copies crossed the link, %.3f with packet headers. Relative layer %.3f, %.2f s stalled.\n",
		crowd, units.Size(r.copyBytes), 100*copyBytes/r.copyBytes, copies, r.crossed.Bytes/copyBytes, audience.RelativeLayer, audience.StallSeconds)
	shaperError := float64(r.shaped/shapedRate) - 1
	fmt.Fprintf(table, "The shaper, set to %s, held %s: %+.1f%%.\n\n", shapedRate, r.shaped, 100*shaperError)
	if err := errors.Join(table.Flush(), r.check()); err != nil {
		return err
	}
	if fifo.StallSeconds == 0 {
		return errors.New("nobody stalled under FIFO, so there is nothing to compare with")
	}
	return json.NewEncoder(out).Encode(map[string]any{
		"stallSecondsVsFifo":         vsFifo(allocation.Weighted),
		"strictStallSecondsVsFifo":   vsFifo(allocation.Strict),
		"diffServStallSecondsVsFifo": vsFifo(allocation.DiffServ),
		"delaySecondsVsFifo":         (weighted.StartupSeconds + weighted.StallSeconds) / (fifo.StartupSeconds + fifo.StallSeconds),
		"playedRateVsFifo":           weighted.PlayedRate / fifo.PlayedRate,
		"copiesOverLink":             copies,
		"shaperRateError":            math.Abs(shaperError),
		"runs":                       len(r.drops[0]),
		"policies":                   byPolicy,
	})
}
