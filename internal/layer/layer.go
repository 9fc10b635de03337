// Package layer chooses which layer of a video to play, and how to move from one to another. It is pure, and follows
// Osama Abboud, "Quality Adaptation in Peer-to-Peer Video Streaming".
package layer

import (
	"cmp"
	"slices"
)

// Position is a place in the layer cube: spatial, temporal and quality level.
type Position struct{ D, T, Q int }

// Levels is how many steps a position lies above the base.
func (p Position) Levels() int { return p.D + p.T + p.Q }

// Distance is the amplitude of a change between two positions (6.5).
func (p Position) Distance(to Position) int {
	abs := func(n int) int { return max(n, -n) }
	return abs(p.D-to.D) + abs(p.T-to.T) + abs(p.Q-to.Q)
}

// Within reports whether no level is above the limit's.
func (p Position) Within(limit Position) bool {
	return p.D <= limit.D && p.T <= limit.T && p.Q <= limit.Q
}

// ID numbers the positions of a cube whose highest is top, with t running fastest (A.2 to A.4).
func (p Position) ID(top Position) int { return (p.D*(top.Q+1)+p.Q)*(top.T+1) + p.T }

// StorageIndex is a cell's place in a piece, with q running fastest. Every cell comes after those it needs.
func (p Position) StorageIndex(top Position) int { return (p.D*(top.T+1)+p.T)*(top.Q+1) + p.Q }

// dimension is a unit step.
type dimension = Position

var spatial, temporal, quality = dimension{D: 1}, dimension{T: 1}, dimension{Q: 1}

func (p Position) moved(along dimension, steps int) Position {
	return Position{p.D + steps*along.D, p.T + steps*along.T, p.Q + steps*along.Q}
}

func (p Position) level(along dimension) int { return p.D*along.D + p.T*along.T + p.Q*along.Q }

// Layer is one way to play a video.
type Layer struct {
	Position
	// Rate is in bit/s, for all of Cells together.
	Rate float64
	// Rating runs from 0, the best, to 1.
	Rating        float64
	Width, Height int
	// Cells are those that it is made of. The last is its own.
	Cells []int
}

// Table is a set of layers, each at a position of its own. No function takes an empty one.
type Table []Layer

// At finds the layer at a position.
func (t Table) At(p Position) (Layer, bool) {
	for i := range t {
		if t[i].Position == p {
			return t[i], true
		}
	}
	return Layer{}, false
}

func (t Table) has(p Position) bool {
	_, ok := t.At(p)
	return ok
}

// Top returns the highest level in each dimension.
func (t Table) Top() (top Position) {
	for _, l := range t {
		top = Position{max(top.D, l.D), max(top.T, l.T), max(top.Q, l.Q)}
	}
	return top
}

// Base returns the cheapest layer.
func (t Table) Base() Layer { return slices.MinFunc(t, byRate) }

// Keep returns the layers that pass a test, or the base layer if none does.
func (t Table) Keep(passes func(Layer) bool) Table {
	kept := slices.DeleteFunc(slices.Clone(t), func(l Layer) bool { return !passes(l) })
	if len(kept) == 0 {
		return Table{t.Base()}
	}
	return kept
}

func byRate(a, b Layer) int { return cmp.Compare(a.Rate, b.Rate) }

// Device is what a viewer can play. A zero field sets no limit.
type Device struct {
	// Width and Height are the screen's, either way up.
	Width, Height int
	// Downlink is the rate left for video, in bit/s.
	Downlink float64
	// Lowest and Highest are the viewer's own bounds. Highest is also where to say what the processor can decode.
	Lowest  Position
	Highest *Position
}

// Playable is the first half of initial quality adaptation: the layers that suit a device.
func (t Table) Playable(d Device) Table {
	within := func(value, limit float64) bool { return limit == 0 || value <= limit }
	fits := func(width, height int) bool {
		return within(float64(width), float64(d.Width)) && within(float64(height), float64(d.Height))
	}
	smallest := t.Base()
	return t.Keep(func(l Layer) bool {
		// A screen smaller than every picture still gets the smallest at its full frame rate.
		return l.D == smallest.D || fits(l.Width, l.Height) || fits(l.Height, l.Width)
	}).Keep(func(l Layer) bool {
		return within(l.Rate, d.Downlink) && d.Lowest.Within(l.Position) && (d.Highest == nil || l.Within(*d.Highest))
	})
}

// OpinionScore turns a rating into a mean opinion score, from 5 down to 1.
func OpinionScore(rating float64) int {
	score := 5
	for _, limit := range []float64{0.2, 0.4, 0.6, 0.8} {
		if rating >= limit {
			score--
		}
	}
	return score
}
