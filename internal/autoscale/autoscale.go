// Package autoscale decides how many transmitters a Swarm needs. It is pure: reports
// and the time go in, a decision comes out.
package autoscale

import (
	"fmt"
	"math"
	"time"

	"github.com/shoalvideo/shoal/internal/capacity"
	"github.com/shoalvideo/shoal/internal/stats"
)

// egressTarget is the share of its cap that a transmitter should send. It is below 1
// because egress never exceeds the cap: saturated transmitters must ask for more.
const egressTarget = 0.8

// Reason names the term that decided.
type Reason string

// The terms that can decide.
const (
	Model          Reason = "Model"
	Egress         Reason = "Egress"
	MinReplicas    Reason = "MinReplicas"
	MaxReplicas    Reason = "MaxReplicas"
	ScaleDownDelay Reason = "ScaleDownDelay"
	NoData         Reason = "NoData"
	IncompleteData Reason = "IncompleteData"
)

// Policy is what the user has set.
type Policy struct {
	Model      capacity.Model
	TargetLoad float64
	// Bandwidth is u_S in bit/s.
	Bandwidth      float64
	Min, Max       int
	ScaleDownDelay time.Duration
}

// Decision is a size and how it came about.
type Decision struct {
	Transmitters int
	Reason       Reason
	// Model and EgressFloor are the counts that the two terms ask for, and 0 without data.
	Model, EgressFloor int
}

// String gives the reason in words.
func (d Decision) String() string {
	if d.Model == 0 {
		return fmt.Sprintf("%s decided, with no report from the trackers", d.Reason)
	}
	return fmt.Sprintf("%s decided; the model needs %d and measured egress needs %d", d.Reason, d.Model, d.EgressFloor)
}

// Scaler remembers what one Swarm has needed lately. Its zero value is ready, and takes
// the size that it is first given as needed at that moment, so a restart never shrinks
// a Swarm early. It is not safe for concurrent use.
type Scaler struct {
	// needs falls in count as it rises in time, so the first is the most that was needed lately.
	needs []need
}

type need struct {
	at    time.Time
	count int
}

// Decide returns the size that should follow the current one. A nil report means that
// there is none. The time must not go backwards.
func (s *Scaler) Decide(now time.Time, policy Policy, current int, report *stats.Swarm) Decision {
	if len(s.needs) == 0 {
		s.record(now, current)
	}
	decision := policy.demand(current, report)
	// A gap in the reports is recorded as a need for the current size, so the delay starts again.
	s.record(now, min(decision.Transmitters, policy.Max))
	switch {
	case decision.Transmitters > policy.Max:
		decision.Transmitters, decision.Reason = policy.Max, MaxReplicas
	case decision.Transmitters < policy.Min:
		decision.Transmitters, decision.Reason = policy.Min, MinReplicas
	}

	for len(s.needs) > 1 && now.Sub(s.needs[0].at) >= policy.ScaleDownDelay {
		s.needs = s.needs[1:]
	}
	if held := min(s.needs[0].count, current, policy.Max); held > decision.Transmitters {
		decision.Transmitters, decision.Reason = held, ScaleDownDelay
	}
	return decision
}

func (s *Scaler) record(now time.Time, count int) {
	for len(s.needs) > 0 && s.needs[len(s.needs)-1].count <= count {
		s.needs = s.needs[:len(s.needs)-1]
	}
	s.needs = append(s.needs, need{at: now, count: count})
}

// demand is the size that one report asks for, before bounds and delay.
func (p Policy) demand(current int, report *stats.Swarm) Decision {
	if report == nil {
		return Decision{Transmitters: current, Reason: NoData}
	}
	titles := make([]capacity.Demand, len(report.Channels))
	for i, channel := range report.Channels {
		titles[i] = capacity.Demand(channel.Demand)
	}
	deficit, egress := p.Model.Deficit(p.TargetLoad, titles...), report.Transmitters.Egress
	if math.IsNaN(deficit + egress) {
		return Decision{Transmitters: current, Reason: NoData}
	}

	model, floor := capacity.Servers(deficit, p.Bandwidth), capacity.Servers(egress, egressTarget*p.Bandwidth)
	decision := Decision{Transmitters: model, Reason: Model, Model: model, EgressFloor: floor}
	if floor > model {
		decision.Transmitters, decision.Reason = floor, Egress
	}
	// An incomplete report is a lower bound: enough to grow on, but not to shrink on.
	if !report.Complete && decision.Transmitters <= current {
		decision.Transmitters, decision.Reason = current, IncompleteData
	}
	return decision
}
