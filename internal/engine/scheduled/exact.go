package scheduled

import (
	"math/bits"
	"slices"
)

// fraction has a numerator of at least 0 and a denominator of at least 1.
type fraction struct{ over, under int64 }

func (f fraction) ceil() int64 { return (f.over + f.under - 1) / f.under }

// sumAtMost compares exactly, since exact fits occur and every peer must derive the same plan.
// It does without math/big, which browsers would have to download.
func sumAtMost(terms []fraction, limit int64) bool {
	for _, f := range terms {
		limit -= f.over / f.under
	}
	if limit < 0 || limit >= int64(len(terms)) {
		return limit >= 0
	}
	// Only the remainders can tell. They add up to sum/common.
	words := len(terms) + 1
	sum, common, zero := make(natural, words), make(natural, words), make(natural, words)
	common[0] = 1
	for _, f := range terms {
		sum.combine(f.under, common, f.over%f.under)
		common.combine(f.under, zero, 0)
	}
	common.combine(limit, zero, 0)
	slices.Reverse(sum)
	slices.Reverse(common)
	return slices.Compare(sum, common) <= 0
}

// natural is a number of fixed width, with its lowest word first.
type natural []uint64

// combine sets n to n·a + other·b. The factors are below 2^63, so a carry fits one word.
func (n natural) combine(a int64, other natural, b int64) {
	var carry uint64
	for i := range n {
		highA, lowA := bits.Mul64(n[i], uint64(a))
		highB, lowB := bits.Mul64(other[i], uint64(b))
		low, first := bits.Add64(lowA, lowB, 0)
		low, second := bits.Add64(low, carry, 0)
		n[i], carry = low, highA+highB+first+second
	}
}
