package autoscale

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Reason names the term that decided.
type Reason string

// The terms that can decide.
const (
	Model          Reason = "Model"
	Egress         Reason = "Egress"
	Trend          Reason = "Trend"
	Reserved       Reason = "Reservation"
	Looped         Reason = "Loops"
	MinReplicas    Reason = "MinReplicas"
	MaxReplicas    Reason = "MaxReplicas"
	ScaleDownDelay Reason = "ScaleDownDelay"
	NoData         Reason = "NoData"
	IncompleteData Reason = "IncompleteData"
	Paused         Reason = "Paused"
	Pinned         Reason = "Pinned"
)

// Decision is a size and how it came about.
type Decision struct {
	Transmitters int
	Reason       Reason
	// Recovering marks a size that is held only because the Scaler's start, or a gap in the reports, is recent.
	Recovering bool
	Terms
}

// Terms are the counts that each term asks for. One that does not apply, or has no data, is 0.
type Terms struct {
	// Reported is false when there was no report that could be used.
	Reported                            bool
	Model, EgressFloor, Trend, Reserved int
	// Loops is for the multicast loops alone. The other counts have their rate in them.
	Loops int
	// Demand is Σ D·f·r̄ and Deficit the part of it that peers are not counted on for, with the multicast loops, in bit/s.
	Demand, Deficit float64
	// Utilization is g as it was used: the mean over the titles, by their downloaders' uplink.
	Utilization float64
}

type term struct {
	reason Reason
	name   string
	count  int
}

func (t Terms) list() []term {
	return []term{
		{Model, "the model", t.Model}, {Egress, "measured egress", t.EgressFloor},
		{Trend, "the arrival trend", t.Trend}, {Reserved, "the reserved audience", t.Reserved},
		{Looped, "multicast", t.Loops},
	}
}

// Needed returns the largest count, and the first term that asks for it.
func (t Terms) Needed() (int, Reason) {
	largest := slices.MaxFunc(t.list(), func(a, b term) int { return cmp.Compare(a.count, b.count) })
	return largest.count, largest.reason
}

// String gives the reason in words.
func (d Decision) String() string {
	var needs []string
	for _, term := range d.list() {
		if term.count > 0 {
			needs = append(needs, fmt.Sprintf("%s needs %d", term.name, term.count))
		}
	}
	text := string(d.Reason) + " decided"
	if !d.Reported {
		text += ", with no report from the trackers"
	}
	switch last := len(needs) - 1; last {
	case -1:
		return text
	case 0:
		return text + "; " + needs[0]
	default:
		return text + "; " + strings.Join(needs[:last], ", ") + " and " + needs[last]
	}
}
