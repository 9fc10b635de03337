package mesh

import "github.com/shoalvideo/shoal/internal/wire"

// cellSet has a bit for each of a manifest's cells.
type cellSet [4]uint64

func cellsOf(cells []int) (set cellSet) {
	for _, cell := range cells {
		set.add(cell)
	}
	return set
}

func (s *cellSet) add(cell int)      { s[cell>>6] |= 1 << (cell & 63) }
func (s *cellSet) remove(cell int)   { s[cell>>6] &^= 1 << (cell & 63) }
func (s *cellSet) has(cell int) bool { return s[cell>>6]&(1<<(cell&63)) != 0 }

func (s cellSet) with(o cellSet) cellSet {
	return cellSet{s[0] | o[0], s[1] | o[1], s[2] | o[2], s[3] | o[3]}
}

func (s cellSet) within(o cellSet) bool { return s[0]&^o[0]|s[1]&^o[1]|s[2]&^o[2]|s[3]&^o[3] == 0 }

func (s cellSet) bits() (bits wire.Bits) {
	for cell := range 64 * len(s) {
		if s.has(cell) {
			bits.Add(cell)
		}
	}
	return bits
}
