package main

import (
	"fmt"
	"io"
	"slices"
	"text/tabwriter"
)

// switching has the switches of each of the ways.
type switching struct {
	options  options
	trips    roundTrips
	switches [][]switched
}

// tally is of one way's switches. Bytes are the mean of a stay.
type tally struct {
	pictures, peerBlocks            []float64
	hitRate, serverBytes, peerBytes float64
	stalls                          int
}

func tallyOf(switches []switched) (t tally) {
	n := float64(len(switches))
	for _, s := range switches {
		t.pictures, t.peerBlocks = append(t.pictures, s.picture), append(t.peerBlocks, s.peerBlock)
		t.serverBytes += float64(s.serverBytes) / n
		t.peerBytes += float64(s.peerBytes) / n
		t.stalls += s.stalls
		if s.hit {
			t.hitRate += 1 / n
		}
	}
	return t
}

func (s *switching) print(w io.Writer) {
	fmt.Fprintf(w, "%d switches in each way, among %d channels with %d real viewers each\n", s.options.switches, s.options.channels, s.options.channelViewers)
	fmt.Fprintf(w, "Round trip: %.1f ms for a TCP handshake and %.1f ms for UDP at the median, and %.1f ms at the longest\n",
		1e3*median(s.trips.tcp), 1e3*median(s.trips.udp), 1e3*slices.Max(slices.Concat(s.trips.tcp, s.trips.udp)))
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "WAY\tFIRST PICTURE\t90TH PERCENTILE\tHITS\tFIRST BLOCK FROM A PEER\tFROM SERVERS\tFROM PEERS\tSTALLS")
	for i, way := range ways {
		t := tallyOf(s.switches[i])
		fmt.Fprintf(table, "%s\t%.3f s\t%.3f s\t%.0f%%\t%.2f s\t%.0f kB\t%.0f kB\t%d\n",
			way.name, median(t.pictures), quantile(t.pictures, 0.9), 100*t.hitRate, median(t.peerBlocks), t.serverBytes/1e3, t.peerBytes/1e3, t.stalls)
	}
	_ = table.Flush() // The line of JSON fails in the same way.
}

func (s *switching) figures() map[string]any {
	figures := map[string]any{
		"roundTripSeconds": figure(median(slices.Concat(s.trips.tcp, s.trips.udp))),
		"monitorHitRate":   figure(tallyOf(s.switches[0]).hitRate),
	}
	for i, way := range ways {
		t := tallyOf(s.switches[i])
		figures["switchSecondsMedian"+way.key] = figure(median(t.pictures))
		figures["switchPeerSecondsMedian"+way.key] = figure(median(t.peerBlocks))
		figures["switchServerBytes"+way.key] = int(t.serverBytes)
		figures["switchStalls"+way.key] = t.stalls
	}
	return figures
}
