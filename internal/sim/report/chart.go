package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// The plot's place in a chart's SVG, in pixels.
const plotLeft, plotTop, plotWidth, plotHeight = 48, 10, 500, 170

// Chart is some lines over time.
type Chart struct {
	Title   string
	Seconds []float64
	Lines   []Line
	// Ceiling, if set, is where the vertical axis ends at the most. Lines are cut off there.
	Ceiling float64
}

// Line has a value for each of its chart's Seconds. NaN leaves a gap.
type Line struct {
	Name   string
	Values []float64
}

// drawing is a chart laid out for the template.
type drawing struct {
	Title          string
	Paths          []path
	XTicks, YTicks []tick
}

type path struct{ Name, Data string }

type tick struct {
	At    float64
	Label string
}

// roundStep returns 1, 2 or 5 times a power of ten, such that about four steps cover a span.
func roundStep(span float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(span/4)))
	for _, factor := range []float64{1, 2, 5} {
		if span/(factor*power) <= 5 {
			return factor * power
		}
	}
	return 10 * power
}

func (c Chart) draw() drawing {
	end, highest := 1.0, 1.0
	if len(c.Seconds) > 0 {
		end = max(end, c.Seconds[len(c.Seconds)-1])
	}
	for _, line := range c.Lines {
		for _, value := range line.Values {
			if value > highest {
				highest = value
			}
		}
	}
	if c.Ceiling > 0 {
		highest = min(highest, c.Ceiling)
	}
	step := roundStep(highest)
	steps := int(math.Ceil(highest / step))
	top := float64(steps) * step
	x := func(seconds float64) float64 { return math.Round(10*(plotLeft+plotWidth*seconds/end)) / 10 }
	y := func(value float64) float64 { return math.Round(10*(plotTop+plotHeight*(1-value/top))) / 10 }

	d := drawing{Title: c.Title}
	for i := range steps + 1 {
		d.YTicks = append(d.YTicks, tick{y(float64(i) * step), strconv.FormatFloat(float64(i)*step, 'g', 6, 64)})
	}
	unit, name := time.Second, " s"
	if end > 5*3600 {
		unit, name = time.Hour, " h"
	} else if end > 5*60 {
		unit, name = time.Minute, " min"
	}
	for at, every := 0.0, max(1, roundStep(end/unit.Seconds())); at*unit.Seconds() <= end; at += every {
		d.XTicks = append(d.XTicks, tick{x(at * unit.Seconds()), fmt.Sprint(at, name)})
	}
	for _, line := range c.Lines {
		var data strings.Builder
		command := "M"
		for i, value := range line.Values {
			if math.IsNaN(value) || value > top {
				command = "M"
				continue
			}
			fmt.Fprint(&data, command, x(c.Seconds[i]), ",", y(value))
			command = "L"
		}
		d.Paths = append(d.Paths, path{line.Name, data.String()})
	}
	return d
}
