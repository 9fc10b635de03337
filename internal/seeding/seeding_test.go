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
			[]Title{{"popular", -5, 100, 6, false, 0}, {"short", 10, 3, 6, false, 0}}, []string{"short"},
		},
		"by viewers when none is short": {
			[]Title{{"a", -1, 2, 6, false, 0}, {"b", -9, 5, 6, false, 0}}, []string{"b"},
		},
		"a smaller title fills the space left": {
			[]Title{{"a", 9, 1, 6, false, 0}, {"b", 8, 1, 6, false, 0}, {"c", 1, 1, 4, false, 0}}, []string{"a", "c"},
		},
		"a held title resists a small difference": {
			[]Title{{"held", 10, 1, 6, true, 0}, {"new", 15, 1, 6, false, 0}}, []string{"held"},
		},
		"but not a large one": {
			[]Title{{"held", 10, 1, 6, true, 0}, {"new", 25, 1, 6, false, 0}}, []string{"new"},
		},
		"a reserved title comes first, with no viewer yet": {
			[]Title{{"held", 99, 99, 6, true, 0}, {"small", 0, 0, 6, false, 10}, {"premiere", 0, 0, 6, false, 50}}, []string{"premiere"},
		},
		"an unwatched title is kept but not fetched": {
			[]Title{{"held", 0, 0, 1, true, 0}, {"new", 0, 0, 1, false, 0}}, []string{"held"},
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

func TestAPremiereTakesTheUplinkAsItsCrowdComes(t *testing.T) {
	for premiere, want := range map[Title]float64{
		{Expected: 1000}: 5,
		{Expected: 1000, Viewers: 500, Shortage: -1}: 50,
		{Expected: 1000, Viewers: 2000}:              95,
		{Expected: 1000, Viewers: 10, Shortage: 100}: 95,
	} {
		if shares := Divide([]Title{premiere, {Viewers: 9000, Shortage: 1e6}}, 100); math.Abs(shares[0]-want) > 1e-9 {
			t.Errorf("%+v gets %g, not %g", premiere, shares[0], want)
		}
	}
}

func TestChoiceFitsAndUsesTheWholeUplink(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		titles := make([]Title, rapid.IntRange(1, 20).Draw(t, "count"))
		for i := range titles {
			titles[i] = Title{
				strconv.Itoa(i), float64(rapid.IntRange(-9, 9).Draw(t, "shortage")), rapid.IntRange(0, 9).Draw(t, "viewers"),
				rapid.Int64Range(1, 30).Draw(t, "size"), rapid.Bool().Draw(t, "held"), rapid.IntRange(0, 3).Draw(t, "expected"),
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
