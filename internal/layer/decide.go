package layer

import (
	"cmp"
	"errors"
	"slices"
	"strings"
)

// Strategy names a way to decide on a layer, or to switch to it.
type Strategy string

// The strategies. The zero value means QoE.
const (
	// Simple decides on one step at a time, and switches in one jump.
	Simple Strategy = "Simple"
	// Priority raises the frame rate first, then the resolution, then the quality level.
	Priority Strategy = "Priority"
	// Bandwidth decides on the highest rate, and switches by the path that changes the rate least.
	Bandwidth Strategy = "Bandwidth"
	// QoE decides on the best rating, and switches by the path that changes the rating least.
	QoE Strategy = "QoE"
)

// MarshalText implements encoding.TextMarshaler.
func (s Strategy) MarshalText() ([]byte, error) { return []byte(s), nil }

// UnmarshalText reads a strategy's name, in any case.
func (s *Strategy) UnmarshalText(text []byte) error {
	for _, known := range []Strategy{Simple, Priority, Bandwidth, QoE} {
		if strings.EqualFold(string(text), string(known)) {
			*s = known
			return nil
		}
	}
	return errors.New(`"` + string(text) + `" is not one of Simple, Priority, Bandwidth and QoE`)
}

func (s Strategy) ratesQuality() bool { return s == QoE || s == "" }

// Compare orders layers from worse to better, as a decision strategy sees them.
func (s Strategy) Compare(a, b Layer) int {
	if s.ratesQuality() {
		return cmp.Or(cmp.Compare(b.Rating, a.Rating), byRate(b, a))
	}
	return byRate(a, b)
}

// Best is the second half of initial quality adaptation: the layer that a viewer should get if nothing is short.
func (s Strategy) Best(t Table) Layer { return slices.MaxFunc(t, s.Compare) }

// Decide picks the layer to aim for among those allowed, which need not include the current one.
func (s Strategy) Decide(allowed Table, current Position) Layer {
	switch s {
	case Simple:
		return stepOnce(allowed, current)
	case Priority:
		return climb(allowed, current)
	default:
		return s.Best(allowed)
	}
}

// descend lowers the dimensions in the given order until the position is allowed.
func descend(allowed Table, from Position, order ...dimension) Layer {
	for _, along := range order {
		for !allowed.has(from) && from.level(along) > 0 {
			from = from.moved(along, -1)
		}
	}
	if l, ok := allowed.At(from); ok {
		return l
	}
	return allowed.Base()
}

func stepOnce(allowed Table, current Position) Layer {
	if !allowed.has(current) {
		return descend(allowed, current, quality, temporal, spatial)
	}
	order := []dimension{spatial, temporal, quality}
	slices.SortStableFunc(order, func(a, b dimension) int { return cmp.Compare(current.level(a), current.level(b)) })
	for _, along := range order {
		if l, ok := allowed.At(current.moved(along, 1)); ok {
			return l
		}
	}
	return descend(allowed, current)
}

func climb(allowed Table, current Position) Layer {
	if !allowed.has(current) {
		return descend(allowed, current, quality, spatial, temporal)
	}
	for _, along := range []dimension{temporal, spatial, quality} {
		for allowed.has(current.moved(along, 1)) {
			current = current.moved(along, 1)
		}
	}
	return descend(allowed, current)
}
