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
}

// Choose returns the titles to hold within so many bytes: those most short of supply first,
// then those with most viewers. A title that is held stays for as long as there is room.
func Choose(titles []Title, space int64) []Title {
	weight := func(t Title) float64 {
		if t.Held {
			return heldAdvantage
		}
		return 1
	}
	ranked := slices.SortedFunc(slices.Values(titles), func(a, b Title) int {
		return cmp.Or(
			cmp.Compare(weight(b)*max(0, b.Shortage), weight(a)*max(0, a.Shortage)),
			cmp.Compare(weight(b)*float64(b.Viewers), weight(a)*float64(a.Viewers)),
			cmp.Compare(a.Name, b.Name),
		)
	})
	var chosen []Title
	for _, t := range ranked {
		if (t.Held || t.Viewers > 0) && t.Size <= space && len(chosen) < MaxTitles {
			chosen = append(chosen, t)
			space -= t.Size
		}
	}
	return chosen
}

// Divide shares an uplink among titles. Most goes by shortage; the rest evenly, so that each stays on offer.
func Divide(titles []Title, uplink float64) []float64 {
	const evenShare = 0.1
	claims := make([]float64, len(titles))
	short := slices.ContainsFunc(titles, func(t Title) bool { return t.Shortage > 0 })
	var total float64
	for i, t := range titles {
		if claims[i] = float64(t.Viewers); short {
			claims[i] = max(0, t.Shortage)
		}
		total += claims[i]
	}
	even := 1 / float64(len(titles))
	shares := make([]float64, len(titles))
	for i, claim := range claims {
		if shares[i] = uplink * even; total > 0 {
			shares[i] = uplink * (evenShare*even + (1-evenShare)*claim/total)
		}
	}
	return shares
}
