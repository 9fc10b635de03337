package seeding

import (
	"math"
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"
)

func TestChoose(t *testing.T) {
	for name, c := range map[string]struct {
		titles []Title
		want   []string
	}{
		"the shortest of supply first": {
			[]Title{{"popular", -5, 100, 6, false}, {"short", 10, 3, 6, false}}, []string{"short"},
		},
		"by viewers when none is short": {
			[]Title{{"a", -1, 2, 6, false}, {"b", -9, 5, 6, false}}, []string{"b"},
		},
		"a smaller title fills the space left": {
			[]Title{{"a", 9, 1, 6, false}, {"b", 8, 1, 6, false}, {"c", 1, 1, 4, false}}, []string{"a", "c"},
		},
		"a held title resists a small difference": {
			[]Title{{"held", 10, 1, 6, true}, {"new", 15, 1, 6, false}}, []string{"held"},
		},
		"but not a large one": {
			[]Title{{"held", 10, 1, 6, true}, {"new", 25, 1, 6, false}}, []string{"new"},
		},
		"an unwatched title is kept but not fetched": {
			[]Title{{"held", 0, 0, 1, true}, {"new", 0, 0, 1, false}}, []string{"held"},
		},
	} {
		var got []string
		for _, title := range Choose(c.titles, 10) {
			got = append(got, title.Name)
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func TestUplinkGoesWhereSupplyIsShort(t *testing.T) {
	shares := Divide([]Title{{Shortage: 3}, {Shortage: -1, Viewers: 50}}, 100)
	if math.Abs(shares[0]-95) > 1e-9 || math.Abs(shares[1]-5) > 1e-9 {
		t.Errorf("got %v", shares)
	}
}

func TestChoiceFitsAndUsesTheWholeUplink(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		titles := make([]Title, rapid.IntRange(1, 20).Draw(t, "count"))
		for i := range titles {
			titles[i] = Title{
				strconv.Itoa(i), float64(rapid.IntRange(-9, 9).Draw(t, "shortage")), rapid.IntRange(0, 9).Draw(t, "viewers"),
				rapid.Int64Range(1, 30).Draw(t, "size"), rapid.Bool().Draw(t, "held"),
			}
		}
		chosen := Choose(titles, 50)
		var size int64
		var uplink float64
		for i, share := range Divide(chosen, 1000) {
			if share <= 0 {
				t.Fatalf("%s gets no uplink", chosen[i].Name)
			}
			size, uplink = size+chosen[i].Size, uplink+share
		}
		if size > 50 || len(chosen) > MaxTitles || len(chosen) > 0 && math.Abs(uplink-1000) > 1e-6 {
			t.Fatalf("%d titles of %d bytes share %g", len(chosen), size, uplink)
		}
	})
}
