package cyclon

import (
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/shoalvideo/shoal/internal/wire"
)

const members, size, length = 300, 20, 8

// period has every living peer shuffle once. The dead are nil.
func period(views []*View) {
	for _, v := range views {
		if v == nil {
			continue
		}
		v.Age()
		if partner, offer, ok := v.Offer(); ok && views[partner] != nil {
			v.Finish(partner, views[partner].Answer(offer))
		}
	}
}

func inDegrees(views []*View) []int {
	degrees := make([]int, len(views))
	for _, v := range views {
		if v != nil {
			for _, entry := range v.entries {
				degrees[entry.Peer]++
			}
		}
	}
	return degrees
}

func TestAStarBecomesEvenAndTheDeadAreForgotten(t *testing.T) {
	views := make([]*View, members)
	for id := range views {
		views[id] = New(wire.PeerID(id), size, length, rand.New(rand.NewPCG(uint64(id), 0)))
		views[id].Learn(0)
	}
	for range 60 {
		period(views)
	}
	if degrees := inDegrees(views); slices.Min(degrees) < size/2 || slices.Max(degrees) > 2*size {
		t.Errorf("peers are in %d to %d views", slices.Min(degrees), slices.Max(degrees))
	}

	clear(views[:members/2])
	for range 2 * size {
		period(views)
	}
	degrees := inDegrees(views)
	if dead, living := slices.Max(degrees[:members/2]), slices.Min(degrees[members/2:]); dead > 0 || living < size/2 {
		t.Errorf("a dead peer is in %d views, and a living one in %d", dead, living)
	}
}

func TestAShuffleGoesToTheOldestAndTradesPlaces(t *testing.T) {
	v := New(1, 3, 2, rand.New(rand.NewPCG(1, 0)))
	v.Learn(2)
	v.Age()
	v.Learn(3)
	v.Learn(4)
	partner, offer, _ := v.Offer()
	if partner != 2 || len(offer.Entries) != 2 || offer.Entries[1] != (wire.ViewEntry{Peer: 1}) {
		t.Fatalf("offered %v to %v", offer, partner)
	}
	v.Finish(9, wire.Shuffle{Entries: []wire.ViewEntry{{Peer: 8}}})
	v.Finish(2, wire.Shuffle{Entries: []wire.ViewEntry{{Peer: 5}, {Peer: 6}}})
	if v.find(5) < 0 || v.find(6) < 0 || v.find(8) >= 0 || v.find(offer.Entries[0].Peer) >= 0 {
		t.Errorf("the view is %v after offering %v", v.entries, offer)
	}
}

func TestOneOfferCannotTakeOverAView(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		v := New(1, size, length, rand.New(rand.NewPCG(1, 0)))
		for id := range wire.PeerID(size) {
			v.Learn(100 + id)
		}
		var offer wire.Shuffle
		for _, id := range rapid.SliceOf(rapid.Uint64Range(0, 40)).Draw(t, "peers") {
			offer.Entries = append(offer.Entries, wire.ViewEntry{Peer: wire.PeerID(id)})
		}
		v.Answer(offer)
		seen, kept := map[wire.PeerID]bool{1: true}, 0
		for _, entry := range v.entries {
			if seen[entry.Peer] {
				t.Fatalf("the view %v has a double, or the peer itself", v.entries)
			}
			if seen[entry.Peer] = true; entry.Peer >= 100 {
				kept++
			}
		}
		if len(v.entries) != size || kept < size-length {
			t.Fatalf("%d of %d entries are left", kept, len(v.entries))
		}
	})
}

func TestAnyAgeThatCameCanBePassedOn(t *testing.T) {
	v := New(1, size, length, rand.New(rand.NewPCG(1, 0)))
	v.Answer(wire.Shuffle{Entries: []wire.ViewEntry{{Peer: 2, Age: maxAge}}})
	v.Age()
	if _, err := wire.Decode(wire.Encode(v.Answer(wire.Shuffle{}))); err != nil {
		t.Error(err)
	}
}
