package main

import (
	"bytes"
	"os"
	"path/filepath"

	"github.com/shoalvideo/shoal/internal/sim"
	"github.com/shoalvideo/shoal/internal/sim/report"
)

func writeCharts(path string, comparisons []comparison) error {
	page := report.Page{Title: "Shoal's scaling against the HPA", Note: "Transmitters count from when they are asked for."}
	for _, c := range comparisons {
		page.Charts = append(page.Charts,
			c.chart("transmitters", func(p sim.Point) float64 { return float64(p.Transmitters + p.Starting) }),
			c.chart("received, Mbit/s", func(p sim.Point) float64 { return (p.Egress + p.PeerRate) / 1e6 }),
		)
	}
	var out bytes.Buffer
	if err := page.Write(&out); err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		return err
	}
	return os.WriteFile(path, out.Bytes(), 0o600)
}

func (c comparison) chart(name string, value func(sim.Point) float64) report.Chart {
	chart := report.Chart{Title: c.title + ": " + name}
	points := len(c.runs[byShoal].Timeline)
	for _, r := range c.runs {
		points = min(points, len(r.Timeline))
	}
	for _, point := range c.runs[byShoal].Timeline[:points] {
		chart.Seconds = append(chart.Seconds, point.Seconds)
	}
	for _, sizing := range sizings {
		line := report.Line{Name: sizing}
		for _, point := range c.runs[sizing].Timeline[:points] {
			line.Values = append(line.Values, value(point))
		}
		chart.Lines = append(chart.Lines, line)
	}
	return chart
}
