// Package placement decides which routers of a mesh keep which parts of a title, so that the
// n-th part is within n-1 hops of each: the later a part is played, the farther away it may be.
//
// The rule is from Sze Kwok Tung, "Providing Robust and Cost-effective Large-scale Video-on-demand
// Services in Networks". The thesis gives no algorithm; this one is a greedy set cover, which suits
// any graph. Parts are numbered from 0 here, so part n is within n hops.
package placement

import "slices"

// Parts is how many parts a title is cut into, if it has that many pieces.
const Parts = 15

// PartsOf returns the number of parts of a title.
func PartsOf(pieces int) int { return min(pieces, Parts) }

// Pieces returns the first piece of a part, and the one after its last.
func Pieces(pieces, part int) (first, end int) {
	parts := PartsOf(pieces)
	return part * pieces / parts, (part + 1) * pieces / parts
}

// LowerBound is the fewest copies that put a part within so many hops of every router of a
// square grid. It ignores the grid's edges, so it is seldom reached.
func LowerBound(routers, hops int) int {
	ball := 2*hops*hops + 2*hops + 1
	return (routers + ball - 1) / ball
}

// Router is what one router offers and asks.
type Router struct {
	// Space is the room for replicas, in the unit of the parts' sizes.
	Space int64
	// MaxHops is the farthest that it looks for a part.
	MaxHops int
	// Broadcast is the number of first parts that reach it by broadcast. They buy the others no time
	// to travel, so the part that follows them must be at hand, as the first otherwise is.
	Broadcast int
}

// Hops returns how far from the router a part may be.
func (r Router) Hops(part int) int { return min(max(part-r.Broadcast, 0), r.MaxHops) }

// Title is something to place.
type Title struct {
	// Sizes has an entry for each part.
	Sizes []int64
	// Unwanted marks the routers that neither need the title nor keep any of it. It may be nil.
	Unwanted []bool
	// Held lists, for each part, the routers that an earlier placement chose. They are kept
	// unless they are no longer needed or no longer have room. It may be nil.
	Held [][]int
}

func (t Title) wantedBy(router int) bool { return t.Unwanted == nil || !t.Unwanted[router] }

// Part says where one part of a title went. Both lists are in rising order.
type Part struct {
	Holders []int
	// Unserved are the routers that have no holder near enough, since none there had room.
	Unserved []int
}

// Place returns the parts of each title. When room is short, every title's first part goes before
// any title's second, and an earlier title before a later one. The same input gives the same
// result, and so does that result when it is passed back as Held.
func Place(graph Graph, routers []Router, titles []Title) [][]Part {
	m := mesh{routers: routers, around: make([]Surroundings, len(routers)), free: make([]int64, len(routers))}
	for i, router := range routers {
		m.around[i], m.free[i] = graph.Around(i), router.Space
	}
	placed, longest := make([][]Part, len(titles)), 0
	for _, title := range titles {
		longest = max(longest, len(title.Sizes))
	}
	for part := range longest {
		serves := m.reach(part)
		for i, title := range titles {
			if part < len(title.Sizes) {
				c := cover{mesh: &m, title: title, part: part, serves: serves}
				placed[i] = append(placed[i], c.solve())
			}
		}
	}
	return placed
}

type mesh struct {
	routers []Router
	around  []Surroundings
	free    []int64
}

// near returns the routers that could hold a part for the given one.
func (m *mesh) near(router, part int) []int {
	return m.around[router].Within(m.routers[router].Hops(part))
}

// reach is the inverse of near: it lists, for each router, those that its copy of a part would serve.
func (m *mesh) reach(part int) [][]int {
	serves := make([][]int, len(m.routers))
	for router := range m.routers {
		for _, holder := range m.near(router, part) {
			serves[holder] = append(serves[holder], router)
		}
	}
	return serves
}

// cover places one part.
type cover struct {
	*mesh
	title  Title
	part   int
	serves [][]int

	holders []int
	// copies counts the holders that are near enough to each router.
	copies []int
}

func (c *cover) solve() Part {
	c.copies = make([]int, len(c.routers))
	if c.part < len(c.title.Held) {
		for _, router := range c.title.Held[c.part] {
			if c.fits(router) && !slices.Contains(c.holders, router) {
				c.add(router)
			}
		}
	}
	c.extend()
	c.prune()
	result := Part{Holders: c.holders}
	slices.Sort(result.Holders)
	for router := range c.routers {
		if c.lacks(router) {
			result.Unserved = append(result.Unserved, router)
		}
	}
	return result
}

func (c *cover) fits(router int) bool {
	return c.title.wantedBy(router) && c.free[router] >= c.title.Sizes[c.part]
}

func (c *cover) lacks(router int) bool { return c.copies[router] == 0 && c.title.wantedBy(router) }

func (c *cover) add(holder int) {
	c.holders = append(c.holders, holder)
	c.account(holder, 1)
}

func (c *cover) account(holder, change int) {
	c.free[holder] -= int64(change) * c.title.Sizes[c.part]
	for _, router := range c.serves[holder] {
		c.copies[router] += change
	}
}

// extend adds the holder that serves the most routers still lacking, again and again.
// Of equals it takes the one with the most room, which spreads late parts over the mesh.
func (c *cover) extend() {
	gains := make([]int, len(c.routers))
	count := func(router, change int) {
		if c.lacks(router) {
			for _, holder := range c.near(router, c.part) {
				gains[holder] += change
			}
		}
	}
	for router := range c.routers {
		count(router, 1)
	}
	for {
		best := -1
		for router, gain := range gains {
			if gain > 0 && c.fits(router) && (best < 0 || gain > gains[best] || gain == gains[best] && c.free[router] > c.free[best]) {
				best = router
			}
		}
		if best < 0 {
			return
		}
		for _, router := range c.serves[best] {
			count(router, -1)
		}
		c.add(best)
	}
}

// prune drops the holders that later ones have made needless.
func (c *cover) prune() {
	c.holders = slices.DeleteFunc(c.holders, func(holder int) bool {
		needed := slices.ContainsFunc(c.serves[holder], func(router int) bool { return c.copies[router] == 1 && c.title.wantedBy(router) })
		if !needed {
			c.account(holder, -1)
		}
		return !needed
	})
}
