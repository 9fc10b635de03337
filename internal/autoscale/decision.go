package autoscale

import (
	"fmt"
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
	// Needed is the size before bounds, delay, pause and pin, and Driver the term that asks for it.
	Needed int
	Driver Reason
	// Recovering marks a size that is held only because the Scaler's start, or a gap in the reports, is recent.
	Recovering bool
	Terms
}

// Terms are the counts that each term asks for. One that does not apply, or has no data, is 0.
type Terms struct {
	Model, EgressFloor, Trend, Reserved int
	// Demand is Σ D·f·r̄ and Deficit the part of it that peers are not counted on for, in bit/s.
	Demand, Deficit float64
	// Utilization is g as it was used: the mean over the titles, by their downloaders' uplink.
	Utilization float64
}

// String gives the reason in words.
func (d Decision) String() string {
	var needs []string
	for _, term := range []struct {
		name  string
		count int
	}{{"the model", d.Model}, {"measured egress", d.EgressFloor}, {"the arrival trend", d.Trend}, {"the reserved audience", d.Reserved}} {
		if term.count > 0 {
			needs = append(needs, fmt.Sprintf("%s needs %d", term.name, term.count))
		}
	}
	text := string(d.Reason) + " decided"
	if d.Model == 0 {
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
