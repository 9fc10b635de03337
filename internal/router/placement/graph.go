package placement

import "slices"

// Graph lists each router's neighbours. Routers are numbered from 0, and links run both ways.
type Graph [][]int

// Link joins two routers. A link that exists, or that leads back to its router, changes nothing.
func (g Graph) Link(a, b int) {
	if at, linked := slices.BinarySearch(g[a], b); !linked && a != b {
		g[a] = slices.Insert(g[a], at, b)
		at, _ = slices.BinarySearch(g[b], a)
		g[b] = slices.Insert(g[b], at, a)
	}
}

// Grid returns a rectangle of routers, numbered row by row, each linked to those on its four sides.
func Grid(columns, rows int) Graph {
	g := make(Graph, columns*rows)
	for router := range g {
		if router%columns > 0 {
			g.Link(router, router-1)
		}
		if router >= columns {
			g.Link(router, router-columns)
		}
	}
	return g
}

// Surroundings are the routers that one can reach, itself first and the nearest next.
type Surroundings struct {
	routers []int
	// ends[h] counts those within h hops.
	ends []int
}

// Around explores the graph from one router.
func (g Graph) Around(router int) Surroundings {
	seen := make([]bool, len(g))
	seen[router] = true
	s := Surroundings{routers: []int{router}}
	for start := 0; start < len(s.routers); {
		ring := s.routers[start:]
		start = len(s.routers)
		s.ends = append(s.ends, start)
		for _, inner := range ring {
			for _, next := range g[inner] {
				if !seen[next] {
					seen[next], s.routers = true, append(s.routers, next)
				}
			}
		}
	}
	return s
}

// Within returns the routers that are at most so many hops away. The caller must not change them.
func (s Surroundings) Within(hops int) []int { return s.routers[:s.ends[min(hops, len(s.ends)-1)]] }

// Radius is the number of hops to the farthest router.
func (s Surroundings) Radius() int { return len(s.ends) - 1 }

// Flood returns a tree over which something spreads to every member: the neighbour that each gets
// it from, or -1 for a source and for a router that is no member. Each connected group of members
// has one source, at its centre.
func (g Graph) Flood(member func(router int) bool) []int {
	members, parents := make(Graph, len(g)), make([]int, len(g))
	for router, neighbours := range g {
		parents[router] = -1
		for _, next := range neighbours {
			if member(router) && member(next) {
				members.Link(router, next)
			}
		}
	}
	reached := make([]bool, len(g))
	for first := range members {
		if reached[first] {
			continue
		}
		tree := members.Around(first)
		for _, router := range tree.routers {
			if other := members.Around(router); other.Radius() < tree.Radius() {
				tree = other
			}
		}
		reached[tree.routers[0]] = true
		for _, router := range tree.routers {
			for _, next := range members[router] {
				if !reached[next] {
					reached[next], parents[next] = true, router
				}
			}
		}
	}
	return parents
}

// OnCycle reports whether a way leads from a router back to it, with no link taken twice.
func (g Graph) OnCycle(router int) bool {
	// Each neighbour claims what it reaches first. Where two claims meet, there is a cycle.
	claims := map[int]int{}
	for _, neighbour := range g[router] {
		claims[neighbour] = neighbour
	}
	for queue := slices.Clone(g[router]); len(queue) > 0; queue = queue[1:] {
		for _, next := range g[queue[0]] {
			if claim, claimed := claims[next]; claimed && claim != claims[queue[0]] {
				return true
			} else if !claimed && next != router {
				claims[next], queue = claims[queue[0]], append(queue, next)
			}
		}
	}
	return false
}
