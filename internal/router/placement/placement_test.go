package placement_test

import (
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/shoalvideo/shoal/internal/router/placement"
)

const far = 1000

func alike(count int, router placement.Router) []placement.Router {
	return slices.Repeat([]placement.Router{router}, count)
}

func title(parts int) placement.Title {
	return placement.Title{Sizes: slices.Repeat([]int64{1}, parts)}
}

func holders(parts []placement.Part) (all [][]int) {
	for _, part := range parts {
		all = append(all, part.Holders)
	}
	return all
}

func TestLowerBoundOfTheThesis(t *testing.T) {
	want := append([]int{400, 80, 31, 16, 10, 7, 5, 4, 3, 3, 2, 2, 2, 2}, slices.Repeat([]int{1}, 16)...)
	total := 0
	for hops, copies := range want {
		got := placement.LowerBound(400, hops)
		if total += got; got != copies {
			t.Errorf("%d hops need %d copies, want %d", hops, got, copies)
		}
		if hops == 14 && total != 568 || hops == 29 && total != 583 {
			t.Errorf("%d parts need %d copies in all", hops+1, total)
		}
	}
}

func TestBroadcastingThreeOfFifteen(t *testing.T) {
	router := placement.Router{MaxHops: far, Broadcast: 3}
	if fourth, last := router.Hops(3), router.Hops(14); fourth != 0 || last != 11 {
		t.Errorf("the fourth part may be %d hops away and the last %d, want 0 and 11", fourth, last)
	}
}

func TestTheGridStaysNearTheLowerBound(t *testing.T) {
	total := 0
	for hops, part := range placement.Place(placement.Grid(20, 20), alike(400, placement.Router{Space: 15, MaxHops: far}), []placement.Title{title(15)})[0] {
		if total += len(part.Holders); len(part.Holders) < placement.LowerBound(400, hops) || part.Unserved != nil {
			t.Errorf("part %d has %d copies and leaves out %v", hops, len(part.Holders), part.Unserved)
		}
	}
	if total > 568*5/4 {
		t.Errorf("%d copies, where the bound is 568", total)
	}
}

func TestThreeInALine(t *testing.T) {
	got := placement.Place(placement.Grid(3, 1), alike(3, placement.Router{Space: 9, MaxHops: far}), []placement.Title{title(5)})[0]
	if want := [][]int{{0, 1, 2}, {1}, {0}, {2}, {0}}; !reflect.DeepEqual(holders(got), want) {
		t.Errorf("holders are %v, want %v", holders(got), want)
	}
}

func TestFirstPartsGoFirstAndTheRestIsReported(t *testing.T) {
	routers := []placement.Router{{Space: 3, MaxHops: far}, {Space: 1, MaxHops: far}}
	got := placement.Place(placement.Grid(2, 1), routers, []placement.Title{title(2), title(2)})
	want := [][]placement.Part{
		{{Holders: []int{0, 1}}, {Holders: []int{0}}},
		{{Holders: []int{0}, Unserved: []int{1}}, {Unserved: []int{0, 1}}},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestPartsCoverEveryPiece(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		pieces, next := rapid.IntRange(1, 5000).Draw(t, "pieces"), 0
		for part := range placement.PartsOf(pieces) {
			first, end := placement.Pieces(pieces, part)
			if first != next || end <= first {
				t.Fatalf("part %d is %d to %d, after %d", part, first, end, next)
			}
			next = end
		}
		if next != pieces {
			t.Fatalf("the parts end at %d", next)
		}
	})
}

// drawGraph may give cycles, islands, and links that are repeated or lead nowhere.
func drawGraph(t *rapid.T) placement.Graph {
	graph := make(placement.Graph, rapid.IntRange(1, 12).Draw(t, "routers"))
	router := rapid.IntRange(0, len(graph)-1)
	for range rapid.IntRange(0, 2*len(graph)).Draw(t, "links") {
		graph.Link(router.Draw(t, "from"), router.Draw(t, "to"))
	}
	return graph
}

// distances shares no code with the package.
func distances(graph placement.Graph) [][]int {
	d := make([][]int, len(graph))
	for a := range d {
		d[a] = slices.Repeat([]int{far + 1}, len(graph))
		d[a][a] = 0
		for _, b := range graph[a] {
			d[a][b] = 1
		}
	}
	for via := range d {
		for a := range d {
			for b := range d {
				d[a][b] = min(d[a][b], d[a][via]+d[via][b])
			}
		}
	}
	return d
}

func TestAnyMesh(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		graph := drawGraph(t)
		routers := make([]placement.Router, len(graph))
		for i := range routers {
			routers[i] = placement.Router{
				Space: rapid.Int64Range(0, 60).Draw(t, "space"), MaxHops: rapid.IntRange(1, 8).Draw(t, "hops"), Broadcast: rapid.IntRange(0, 2).Draw(t, "broadcast"),
			}
		}
		titles := make([]placement.Title, rapid.IntRange(1, 4).Draw(t, "titles"))
		for i := range titles {
			titles[i].Sizes = rapid.SliceOfN(rapid.Int64Range(1, 9), 1, 8).Draw(t, "sizes")
			titles[i].Unwanted = rapid.SliceOfN(rapid.SampledFrom([]bool{false, false, false, true}), len(graph), len(graph)).Draw(t, "unwanted")
		}
		placed, d := placement.Place(graph, routers, titles), distances(graph)

		used := make([]int64, len(graph))
		for i, parts := range placed {
			for n, part := range parts {
				for _, holder := range part.Holders {
					if used[holder] += titles[i].Sizes[n]; used[holder] > routers[holder].Space || titles[i].Unwanted[holder] {
						t.Fatalf("router %d holds too much, or what it does not want", holder)
					}
				}
			}
		}
		for i, parts := range placed {
			for n, part := range parts {
				for router, r := range routers {
					near := func(other int) bool { return d[router][other] <= min(max(n-r.Broadcast, 0), r.MaxHops) }
					lacks := !titles[i].Unwanted[router] && !slices.ContainsFunc(part.Holders, near)
					if lacks != slices.Contains(part.Unserved, router) {
						t.Fatalf("title %d, part %d is %+v, and router %d lacks it: %t", i, n, part, router, lacks)
					}
					for other := range routers {
						if lacks && near(other) && !titles[i].Unwanted[other] && used[other]+titles[i].Sizes[n] <= routers[other].Space {
							t.Fatalf("router %d had room for title %d, part %d", other, i, n)
						}
					}
				}
			}
		}

		if !reflect.DeepEqual(placement.Place(graph, routers, titles), placed) {
			t.Fatal("a second run differs")
		}
		for i := range titles {
			titles[i].Held = holders(placed[i])
		}
		if again := placement.Place(graph, routers, titles); !reflect.DeepEqual(again, placed) {
			t.Fatalf("%v became %v", placed, again)
		}
	})
}

func TestANewRouterAddsAtMostOneCopyOfEachPart(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		graph, roomy := drawGraph(t), placement.Router{Space: far, MaxHops: far}
		film := title(8)
		film.Held = holders(placement.Place(graph, alike(len(graph), roomy), []placement.Title{film})[0])

		graph = append(graph, nil)
		for _, neighbour := range rapid.SliceOfN(rapid.IntRange(0, len(graph)-2), 1, 3).Draw(t, "neighbours") {
			graph.Link(len(graph)-1, neighbour)
		}
		for n, part := range placement.Place(graph, alike(len(graph), roomy), []placement.Title{film})[0] {
			if added := slices.DeleteFunc(part.Holders, func(r int) bool { return slices.Contains(film.Held[n], r) }); len(added) > 1 || part.Unserved != nil {
				t.Fatalf("part %d has new copies at %v, and leaves out %v", n, added, part.Unserved)
			}
		}
	})
}

func TestAFloodStartsAtTheCentre(t *testing.T) {
	if got, want := placement.Grid(7, 1).Flood(func(router int) bool { return router != 5 }), []int{1, 2, -1, 2, 3, -1, -1}; !slices.Equal(got, want) {
		t.Errorf("parents are %v, want %v", got, want)
	}
}

func TestAFloodHasOneSourceAndNoCycle(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		graph := drawGraph(t)
		parents, d := graph.Flood(func(int) bool { return true }), distances(graph)
		sources := make([]int, len(graph))
		for router := range graph {
			at, hops := router, 0
			for ; parents[at] >= 0 && hops <= len(graph); hops++ {
				if !slices.Contains(graph[at], parents[at]) {
					t.Fatalf("router %d is fed by %d, which is no neighbour", at, parents[at])
				}
				at = parents[at]
			}
			if sources[router] = at; hops != d[router][at] {
				t.Fatalf("router %d is %d hops down the tree, but %d from its source", router, hops, d[router][at])
			}
			for other := range router {
				if d[router][other] <= far && sources[other] != at {
					t.Fatalf("routers %d and %d have different sources", router, other)
				}
			}
		}
	})
}

func TestOnlyTheRoutersOfARingAreOnACycle(t *testing.T) {
	graph := placement.Grid(7, 1)
	graph.Link(2, 5)
	for router := range graph {
		if got := graph.OnCycle(router); got != (router >= 2 && router <= 5) {
			t.Errorf("router %d is on a cycle: %t", router, got)
		}
	}
}
