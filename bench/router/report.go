package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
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
	if fifo.StallSeconds == 0 {
		return errors.New("nobody stalled under FIFO, so there is nothing to compare with")
	}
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
	copies, audience := r.crossed.payload()/r.copyBytes, meansOf(r.crowd)
	fmt.Fprintf(table, "\n%d viewers of one title of %s: %.3f copies crossed the link, %.3f with packet headers. Relative layer %.3f, %.2f s stalled.\n",
		crowd, units.Size(r.copyBytes), copies, r.crossed.Bytes/r.copyBytes, audience.RelativeLayer, audience.StallSeconds)
	shaperError := float64(r.shaped/shapedRate) - 1
	fmt.Fprintf(table, "The shaper, set to %s, held %s: %+.1f%%.\n\n", shapedRate, r.shaped, 100*shaperError)
	return errors.Join(table.Flush(), json.NewEncoder(out).Encode(map[string]any{
		"stallSecondsVsFifo":         vsFifo(allocation.Weighted),
		"strictStallSecondsVsFifo":   vsFifo(allocation.Strict),
		"diffServStallSecondsVsFifo": vsFifo(allocation.DiffServ),
		"playedRateVsFifo":           weighted.PlayedRate / fifo.PlayedRate,
		"copiesOverLink":             copies,
		"shaperRateError":            math.Abs(shaperError),
		"runs":                       len(r.drops[0]),
		"policies":                   byPolicy,
	}))
}
