// Package autoscale decides how many transmitters a Swarm needs. It is pure: reports
// and the time go in, a decision comes out.
package autoscale

import (
	"time"

	"github.com/shoalvideo/shoal/internal/capacity"
	"github.com/shoalvideo/shoal/internal/meter"
	"github.com/shoalvideo/shoal/internal/stats"
)

// Interval is how often a Swarm is looked at.
const Interval = 3 * time.Second

const (
	// trial is how long transmitters that came on a guess serve before they are judged: the span of a measure of egress.
	trial = meter.Window
	// A gap in the reports that lasts longGap could have hidden a need, so it starts the scale-down delay again.
	longGap = 30 * time.Second
)

// Policy is what the user has set, and what is known of the Swarm beside its trackers' report.
type Policy struct {
	Model      capacity.Model
	TargetLoad float64
	// Bandwidth is u_S in bit/s.
	Bandwidth      float64
	Min, Max       int
	ScaleDownDelay time.Duration
	Paused         bool
	// Pinned, unless it is 0, is the size.
	Pinned       int
	Reservations []Reservation

	// Startup is how long a new transmitter takes to become ready.
	Startup time.Duration
	// TopRates has the rate of each reserved channel's best layer, where that is known.
	TopRates map[string]float64
	// Live has the reserved channels that are live ones.
	Live map[string]bool
	// Scheduled and Loops have the channels of those two modes, reserved or not.
	Scheduled map[string]bool
	Loops     map[string]Loops
	// Routers is how many the Swarm has.
	Routers int
}

// Scaler remembers what one Swarm has needed lately. Its zero value is ready, and takes
// the size that it is first given as needed at that moment, so a restart never shrinks
// a Swarm early. It is not safe for concurrent use.
type Scaler struct {
	trend              trend
	egress, correction average
	// Needs that were seen are held for the scale-down delay, and guesses only until they can be judged.
	needs, guesses peak
	// whole is when the last complete report came.
	whole time.Time
}

// Decide returns the size that should follow the current one. A nil report means that
// there is none. The time must not go backwards.
func (s *Scaler) Decide(now time.Time, policy Policy, current int, report *stats.Swarm) Decision {
	if s.needs.empty() {
		s.needs.record(mark{at: now, count: current, assumed: true})
	}
	terms, certain := s.assess(now, policy, report)
	d := Decision{Terms: terms}
	d.Transmitters, d.Reason = terms.Needed()
	s.needs.record(mark{at: now, count: min(certain, policy.Max)})
	if d.Transmitters > certain {
		s.guesses.record(mark{at: now, count: min(d.Transmitters, policy.Max)})
	} else {
		s.guesses.record(mark{at: now})
	}

	switch {
	case terms.Reported && report.Complete:
		s.whole = now
	case d.Transmitters > current:
		// What is known without a whole report is a lower bound: enough to grow on, but not to shrink on.
	case terms.Reported:
		d.Transmitters, d.Reason = current, IncompleteData
	default:
		d.Transmitters, d.Reason = current, NoData
	}
	if now.Sub(s.whole) >= longGap && current > certain {
		s.needs.record(mark{at: now, count: min(current, policy.Max), assumed: true})
	}
	need, guess := s.needs.within(now, policy.ScaleDownDelay), s.guesses.within(now, policy.Startup+trial)

	if policy.Paused {
		d.Transmitters, d.Reason = current, Paused
	}
	switch {
	case policy.Pinned > 0:
		d.Transmitters, d.Reason = policy.Pinned, Pinned
		return d
	case d.Transmitters > policy.Max:
		d.Transmitters, d.Reason = policy.Max, MaxReplicas
	case d.Transmitters < policy.Min:
		d.Transmitters, d.Reason = policy.Min, MinReplicas
	}
	if held := min(max(need.count, guess.count), current, policy.Max); held > d.Transmitters {
		d.Transmitters, d.Reason, d.Recovering = held, ScaleDownDelay, need.assumed && need.count >= held
	}
	return d
}
