package layer

import (
	"cmp"
	"math"
	"slices"
)

// Path returns the positions to pass through, without the start and with the target last.
func (s Strategy) Path(allowed Table, from, to Position) []Position {
	switch {
	case from == to:
		return nil
	case s == Simple:
		return []Position{to}
	case s == Priority:
		return unitSteps(from, to)
	}
	if path, _ := s.shortestPath(allowed, from, to); path != nil {
		return path
	}
	return []Position{to}
}

// unitSteps goes down before it goes up, so that the rate never passes both ends'.
func unitSteps(from, to Position) (path []Position) {
	for _, along := range []dimension{quality, spatial, temporal} {
		for from.level(along) > to.level(along) {
			from = from.moved(along, -1)
			path = append(path, from)
		}
	}
	for _, along := range []dimension{temporal, spatial, quality} {
		for from.level(along) < to.level(along) {
			from = from.moved(along, 1)
			path = append(path, from)
		}
	}
	return path
}

func (s Strategy) weight(a, b Layer) float64 {
	if s.ratesQuality() {
		return math.Abs(a.Rating - b.Rating)
	}
	return math.Abs(a.Rate - b.Rate)
}

type route struct {
	cost float64
	path []Position
}

// shortestPath is Dijkstra's algorithm. All paths that only rise cost the same, so ties matter:
// the fewest hops win, then the lowest layer IDs.
func (s Strategy) shortestPath(allowed Table, from, to Position) ([]Position, float64) {
	top := allowed.Top()
	compare := func(a, b route) int {
		if math.Abs(a.cost-b.cost) > 1e-9*max(a.cost, b.cost) {
			return cmp.Compare(a.cost, b.cost)
		}
		return cmp.Or(cmp.Compare(len(a.path), len(b.path)),
			slices.CompareFunc(a.path, b.path, func(p, q Position) int { return cmp.Compare(p.ID(top), q.ID(top)) }))
	}
	if !allowed.has(from) {
		return nil, 0
	}
	frontier, settled := []route{{path: []Position{from}}}, map[Position]bool{}
	for len(frontier) > 0 {
		slices.SortFunc(frontier, compare)
		best := frontier[0]
		frontier = frontier[1:]
		here, _ := allowed.At(best.path[len(best.path)-1])
		if here.Position == to {
			return best.path[1:], best.cost
		}
		if settled[here.Position] {
			continue
		}
		settled[here.Position] = true
		for _, next := range allowed {
			if !settled[next.Position] && next.Distance(here.Position) == 1 {
				frontier = append(frontier, route{best.cost + s.weight(here, next), append(slices.Clip(best.path), next.Position)})
			}
		}
	}
	return nil, 0
}

// Sample thins a path to at most so many evenly spaced steps, ending on its target.
func Sample(path []Position, steps int) []Position {
	steps = max(steps, 1)
	if len(path) <= steps {
		return path
	}
	sampled := make([]Position, steps)
	for i := range sampled {
		sampled[i] = path[(i+1)*len(path)/steps-1]
	}
	return sampled
}
