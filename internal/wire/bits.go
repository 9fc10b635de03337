package wire

import "math/bits"

// Bits is a set of indices. Index 0 is the lowest bit of the first byte.
type Bits []byte

// Has reports whether the index is in the set.
func (b Bits) Has(index int) bool {
	return index >= 0 && index/8 < len(b) && b[index/8]&(1<<(index%8)) != 0
}

// Add puts an index into the set.
func (b *Bits) Add(index int) {
	for len(*b) <= index/8 {
		*b = append(*b, 0)
	}
	(*b)[index/8] |= 1 << (index % 8)
}

// Remove takes an index out of the set.
func (b Bits) Remove(index int) {
	if b.Has(index) {
		b[index/8] &^= 1 << (index % 8)
	}
}

// Join adds all of another set.
func (b *Bits) Join(other Bits) {
	for i, set := range other {
		if i == len(*b) {
			*b = append(*b, 0)
		}
		(*b)[i] |= set
	}
}

// Shared counts the indices that are in both sets.
func (b Bits) Shared(other Bits) (count int) {
	for i := range min(len(b), len(other)) {
		count += bits.OnesCount8(b[i] & other[i])
	}
	return count
}
