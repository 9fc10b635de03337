// Package allocation shares a link among transfers by block priority. It follows the
// media-aware router in Osama Abboud, "Quality Adaptation in Peer-to-Peer Video Streaming",
// whose equation numbers are in parentheses. It is pure.
package allocation

import (
	"cmp"
	"math"
	"slices"
)

// DefaultTemporalWeight is the T that did best in the thesis.
const DefaultTemporalWeight = 0.7

// Priority is P (5.6), from 1 to e. Its inputs run from 0 to 1: T, how soon the block
// is due (P_T), and how low its layer is (P_Q).
func Priority(temporalWeight, temporal, quality float64) float64 {
	return temporalWeight*math.Exp(temporal) + (1-temporalWeight)*math.Exp(quality)
}

// Claim is what one transfer asks of the link.
type Claim struct {
	// Priority is above zero.
	Priority float64
	// Demand is the most that the transfer can use. It may be +Inf.
	Demand float64
}

// Share divides capacity in proportion to priority. What a claim cannot use goes to
// the others, so capacity is left over only when every demand is met.
func Share(capacity float64, claims []Claim) []float64 {
	order := make([]int, len(claims))
	var priorities float64
	for i, claim := range claims {
		order[i] = i
		priorities += claim.Priority
	}
	// Those that are soonest satisfied go first, so that their surplus reaches the rest.
	slices.SortStableFunc(order, func(a, b int) int {
		return cmp.Compare(claims[a].Demand/claims[a].Priority, claims[b].Demand/claims[b].Priority)
	})
	shares := make([]float64, len(claims))
	for _, i := range order {
		shares[i] = min(claims[i].Demand, capacity*min(1, claims[i].Priority/priorities))
		capacity -= shares[i]
		priorities -= claims[i].Priority
	}
	return shares
}
