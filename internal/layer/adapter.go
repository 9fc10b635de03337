package layer

import (
	"math"
	"slices"
	"time"
)

// Policy says how a viewer adapts. The zero value adapts fully, by QoE.
type Policy struct {
	Decision, Switching Strategy
	// Fixed turns progressive adaptation off, so the viewer waits for the layer that it began with.
	Fixed bool
	// Interval is the time between rounds of progressive adaptation, 10 s by default.
	Interval time.Duration
}

const (
	defaultInterval = 10 * time.Second
	// sustain is how long each step of a path is held.
	sustain = 3 * time.Second

	lowFill, highFill = 0.1, 0.8
	// headroom leaves some throughput for refilling the buffer and for pieces above the mean rate.
	headroom = 0.85
)

// Conditions are what a round of progressive adaptation looks at.
type Conditions struct {
	// Fill is how full the buffer is, from 0 to 1.
	Fill float64
	// Throughput is the rate that the video can have, in bit/s, as measured.
	Throughput float64
	// Untested is set when nothing lately has shown that more could not be had.
	Untested bool
	// Available reports whether the sources within reach hold a layer.
	Available func(Layer) bool
}

// Adapter holds one viewer's choice of layer.
type Adapter struct {
	policy   Policy
	all      Table
	playable Table

	ceiling, current Layer
	rateCap          float64
	path             []Position
	round, step      time.Duration
}

// NewAdapter starts with initial quality adaptation.
func NewAdapter(now time.Duration, policy Policy, layers Table, device Device) *Adapter {
	if policy.Interval == 0 {
		policy.Interval = defaultInterval
	}
	a := &Adapter{policy: policy, all: layers}
	a.SetDevice(now, device)
	return a
}

// SetDevice runs initial quality adaptation again, after a resize or on a new network.
func (a *Adapter) SetDevice(now time.Duration, device Device) {
	a.playable = a.all.Playable(device)
	a.ceiling = a.policy.Decision.Best(a.playable)
	a.current, a.rateCap, a.path, a.round = a.ceiling, math.Inf(1), nil, now+a.policy.Interval
	if a.policy.Decision == Simple && !a.policy.Fixed {
		a.current = a.playable.Base()
	}
}

// Playable returns the layers that suit the device.
func (a *Adapter) Playable() Table { return a.playable }

// Ceiling returns the layer that initial adaptation chose.
func (a *Adapter) Ceiling() Layer { return a.ceiling }

// Current returns the layer to fetch.
func (a *Adapter) Current() Layer { return a.current }

// Advance runs a round if one is due, and takes the next step of a switch if that is.
func (a *Adapter) Advance(now time.Duration, observe func() Conditions) {
	if a.policy.Fixed {
		return
	}
	if now >= a.round {
		allowed := a.allowed(observe())
		target := a.policy.Decision.Decide(allowed, a.current.Position)
		a.path = Sample(a.policy.Switching.Path(allowed, a.current.Position, target.Position), int(a.policy.Interval/sustain))
		a.round, a.step = now+a.policy.Interval, now
	}
	if len(a.path) > 0 && now >= a.step {
		if next, ok := a.playable.At(a.path[0]); ok {
			a.current = next
		}
		a.path, a.step = a.path[1:], now+sustain
	}
}

// Retreat is for a buffer that will run dry before the next round: it jumps to a layer that can be kept up.
func (a *Adapter) Retreat(now time.Duration, c Conditions) {
	if a.policy.Fixed {
		return
	}
	c.Fill = 0
	if allowed := a.allowed(c); !allowed.has(a.current.Position) {
		a.current = a.policy.Decision.Decide(allowed, a.current.Position)
		a.path, a.round = nil, now+a.policy.Interval
	}
}

func (a *Adapter) allowed(c Conditions) Table {
	switch {
	case c.Fill < lowFill:
		a.rateCap = headroom * c.Throughput
	case c.Fill > highFill:
		// A full buffer shows that the current layer can be kept up, whatever was measured.
		a.rateCap = max(headroom*c.Throughput, a.current.Rate)
		if c.Untested {
			a.rateCap = max(a.rateCap, a.nextBetter().Rate)
		}
	}
	// In between, the last cap stands, or the layer would jump to the top.
	base := a.playable.Base()
	return a.playable.Keep(func(l Layer) bool { return l.Position == base.Position || l.Rate <= a.rateCap && c.Available(l) })
}

// nextBetter is the cheapest layer whose rate lets the decision improve on the current one, or else the current one.
func (a *Adapter) nextBetter() Layer {
	if a.policy.Decision.Compare(a.current, a.ceiling) >= 0 {
		return a.current
	}
	decision := a.policy.Decision
	for _, limit := range slices.SortedStableFunc(slices.Values(a.playable), byRate) {
		affordable := a.playable.Keep(func(l Layer) bool { return l.Rate <= limit.Rate })
		if decision.Compare(decision.Decide(affordable, a.current.Position), a.current) > 0 {
			return limit
		}
	}
	return a.current
}
