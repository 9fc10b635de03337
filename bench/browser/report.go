package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"text/tabwriter"
	"time"
)

type trial struct{ audience, player string }

// outcome is one run. Bytes and stalls are the whole audience's. Startup is its median, in seconds.
type outcome struct {
	Media, Lists, Scripts, Engine float64
	Startup, Stalls               float64
	Startups                      []time.Duration
}

var playerNames = map[string]string{shoal: "Shoal", p2pml: "p2p-media-loader", plain: "hls.js"}

func median[T any](items []T, of func(T) float64) float64 {
	values := make([]float64, len(items))
	for i, item := range items {
		values[i] = of(item)
	}
	slices.Sort(values)
	return (values[len(values)/2] + values[(len(values)-1)/2]) / 2
}

func typical(runs []outcome) outcome {
	return outcome{
		Media:   median(runs, func(o outcome) float64 { return o.Media }),
		Lists:   median(runs, func(o outcome) float64 { return o.Lists }),
		Scripts: median(runs, func(o outcome) float64 { return o.Scripts }),
		Engine:  median(runs, func(o outcome) float64 { return o.Engine }),
		Startup: median(runs, func(o outcome) float64 { return o.Startup }),
		Stalls:  median(runs, func(o outcome) float64 { return o.Stalls }),
	}
}

func report(runs map[trial][]outcome) error {
	of := func(a audience, player string) outcome { return typical(runs[trial{a.name, player}]) }
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "VIEWERS\tPLAYER\tMEDIA\tMANIFESTS\tSCRIPTS\tENGINE\tFIRST FRAME\tSTALLS")
	for _, a := range []audience{like, mixed} {
		for _, player := range players {
			o := of(a, player)
			fmt.Fprintf(table, "%s\t%s\t%.2f MB\t%.2f MB\t%.2f MB\t%.2f MB\t%.0f ms\t%g\n",
				a.name, playerNames[player], o.Media/1e6, o.Lists/1e6, o.Scripts/1e6, o.Engine/1e6, 1000*o.Startup, o.Stalls)
		}
	}
	if err := table.Flush(); err != nil {
		return err
	}
	if of(like, p2pml).Media > 0.9*of(like, plain).Media {
		return errors.New("p2p-media-loader shared next to nothing, so it is no baseline")
	}
	ratio := func(a, b float64) float64 { return math.Round(1000*a/b) / 1000 }
	stalls := func(player string) float64 { return of(like, player).Stalls + of(mixed, player).Stalls }
	viewers := float64(len(like.heights))
	return json.NewEncoder(os.Stdout).Encode(map[string]float64{
		"serverBytesVsP2PML":      ratio(of(like, shoal).Media, of(like, p2pml).Media),
		"mixedServerBytesVsP2PML": ratio(of(mixed, shoal).Media, of(mixed, p2pml).Media),
		"startupVsHls":            ratio(of(like, shoal).Startup, of(like, plain).Startup),
		"stalls":                  stalls(shoal),
		"stallsP2PML":             stalls(p2pml),
		"stallsHls":               stalls(plain),
		"scriptBytes":             of(like, shoal).Scripts / viewers,
		"engineBytes":             of(like, shoal).Engine / viewers,
	})
}
