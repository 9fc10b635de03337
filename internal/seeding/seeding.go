// Package seeding decides which titles a seeder holds, and how it divides its uplink. It is pure.
package seeding

import (
	"cmp"
	"slices"
)

// MaxTitles keeps a seeder's uplink from being spread too thin to matter.
const MaxTitles = 8

// heldAdvantage is how much needier a title must be to displace one that is held:
// a change costs the transmitters a whole copy.
const heldAdvantage = 2

// Title is one channel as a seeder sees it.
type Title struct {
	Name string
	// Shortage is the rate that the title would need from transmitters without this seeder.
	Shortage float64
	Viewers  int
	// Size is in bytes.
	Size int64
	Held bool
	// Expected is the audience that a reservation promises, if one is in effect.
	Expected int
}

// Choose returns the titles to hold within so many bytes: those that are reserved first, then those
// most short of supply, then those with most viewers. A title that is held stays for as long as there is room.
func Choose(titles []Title, space int64) []Title {
	weight := func(t Title) float64 {
		if t.Held {
			return heldAdvantage
		}
		return 1
	}
	ranked := slices.SortedFunc(slices.Values(titles), func(a, b Title) int {
		return cmp.Or(
			cmp.Compare(weight(b)*float64(b.Expected), weight(a)*float64(a.Expected)),
			cmp.Compare(weight(b)*max(0, b.Shortage), weight(a)*max(0, a.Shortage)),
			cmp.Compare(weight(b)*float64(b.Viewers), weight(a)*float64(a.Viewers)),
			cmp.Compare(a.Name, b.Name),
		)
	})
	var chosen []Title
	for _, t := range ranked {
		if (t.Held || t.Viewers > 0 || t.Expected > 0) && t.Size <= space && len(chosen) < MaxTitles {
			chosen = append(chosen, t)
			space -= t.Size
		}
	}
	return chosen
}

// Divide shares an uplink among titles. A little goes evenly, so that each stays on offer. Of the rest,
// a reserved title takes what it is short of, or the share of its audience that has come if that is more.
// What is left goes by shortage.
func Divide(titles []Title, uplink float64) []float64 {
	const evenShare = 0.1
	short := slices.ContainsFunc(titles, func(t Title) bool { return t.Shortage > 0 })
	first, claims := make([]float64, len(titles)), make([]float64, len(titles))
	var reserved, claimed float64
	for i, t := range titles {
		if t.Expected > 0 {
			first[i] = min(1, max(t.Shortage/max(1, uplink), float64(t.Viewers)/float64(t.Expected)))
		}
		if claims[i] = float64(t.Viewers); short {
			claims[i] = max(0, t.Shortage)
		}
		reserved, claimed = reserved+first[i], claimed+claims[i]
	}
	even := 1 / float64(len(titles))
	shares := make([]float64, len(titles))
	for i, claim := range claims {
		rest := even
		if claimed > 0 {
			rest = claim / claimed
		}
		share := first[i]/max(1, reserved) + max(0, 1-reserved)*rest
		shares[i] = uplink * (evenShare*even + (1-evenShare)*share)
	}
	return shares
}
