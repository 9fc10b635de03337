package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"text/tabwriter"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/stats"
)

// growthTarget bounds broadcastLoadGrowth.
const growthTarget = 1.1

// row is one audience of one setup.
type row struct {
	Setup   string `json:"setup"`
	Router  bool   `json:"router"`
	Viewers int    `json:"viewers"`
	// InMode leaves out those who fell back on Mesh. Their bytes count all the same.
	InMode      int     `json:"inMode"`
	SpanSeconds float64 `json:"spanSeconds"`
	EgressBytes float64 `json:"egressBytes"`
	WireBytes   float64 `json:"wireBytes"`
	Offload     float64 `json:"offload"`
	// StartupSeconds is the median of the uplink class that waited longer.
	StartupSeconds float64 `json:"startupSeconds"`
	Stalls         int     `json:"stalls"`
	StallSeconds   float64 `json:"stallSeconds"`
	RelativeLayer  float64 `json:"relativeLayer"`
}

func rounded(value float64) float64 { return math.Round(value*1e3) / 1e3 }

func (r result) rows() (rows []row) {
	for _, o := range r.outcomes {
		sum := row{Setup: r.name, Router: r.router, Viewers: o.viewers, SpanSeconds: rounded(r.span.Seconds()), EgressBytes: o.egress, WireBytes: o.wire}
		var fromPeers, rest int64
		for _, class := range o.reports {
			fromPeers, rest = fromPeers+class.BytesFromPeers, rest+class.BytesFromServers+class.BytesFromBroadcast
			sum.InMode += class.Modes[r.mode]
			sum.StartupSeconds = max(sum.StartupSeconds, rounded(class.StartupSecondsMedian))
			sum.Stalls, sum.StallSeconds = sum.Stalls+class.Stalls, rounded(sum.StallSeconds+class.StallSeconds)
			sum.RelativeLayer = rounded(sum.RelativeLayer + class.RelativeLayer/float64(len(o.reports)))
		}
		sum.Offload = rounded(stats.Offload(rest, fromPeers))
		rows = append(rows, sum)
	}
	return rows
}

func (r result) growth() (egress, wire float64) {
	few, many := r.outcomes[0], r.outcomes[1]
	return rounded(many.egress / few.egress), rounded(many.wire / few.wire)
}

// worstGrowth is known only if Broadcast was played on both of its carriers.
func worstGrowth(results []result) (egress, wire float64, known bool) {
	carriers := 0
	for _, r := range results {
		if r.mode == manifest.Broadcast {
			e, w := r.growth()
			egress, wire, carriers = max(egress, e), max(wire, w), carriers+1
		}
	}
	return egress, wire, carriers == 2
}

func printResults(out io.Writer, results []result) error {
	if len(results) == 0 {
		return nil
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "Real processes. Egress is the transmitter's own count; the wire adds headers and the tracker's messages.")
	fmt.Fprintln(table, "MODE\tROUTER\tVIEWERS\tIN THAT MODE\tSPAN\tEGRESS\tON THE WIRE\tOFFLOAD\tSTART-UP\tSTALLS\tRELATIVE LAYER\tGROWTH")
	for _, r := range results {
		mode, router := string(r.mode), "no"
		if r.multicast {
			mode += " by multicast"
		}
		if r.router {
			router = "yes"
		}
		egress, wire := r.growth()
		growths := []string{"", fmt.Sprintf("%.2f (%.2f on the wire)", egress, wire)}
		for i, a := range r.rows() {
			fmt.Fprintf(table, "%s\t%s\t%d\t%d\t%.0f s\t%.2f MB\t%.2f MB\t%.0f%%\t%.2f s\t%d (%.1f s)\t%.2f\t%s\n", mode, router, a.Viewers, a.InMode,
				a.SpanSeconds, a.EgressBytes/1e6, a.WireBytes/1e6, 100*a.Offload, a.StartupSeconds, a.Stalls, a.StallSeconds, a.RelativeLayer, growths[i])
		}
	}
	if egress, _, known := worstGrowth(results); known {
		fmt.Fprintf(table, "broadcastLoadGrowth is %.3f, on the worse carrier; the target is at most %g.\n", egress, growthTarget)
	}
	return table.Flush()
}

func keysOf(results []result) map[string]any {
	var rows []row
	growths := map[string]float64{}
	for _, r := range results {
		rows = slices.Concat(rows, r.rows())
		growths[r.name], _ = r.growth()
	}
	keys := map[string]any{"runs": rows, "loadGrowth": growths}
	if egress, wire, known := worstGrowth(results); known {
		keys["broadcastLoadGrowth"], keys["broadcastWireGrowth"] = egress, wire
	}
	return keys
}
