package blockcache_test

import (
	"testing"

	. "github.com/onsi/gomega"
)

func TestAPinnedBlockStaysUntilItsLastUnpin(t *testing.T) {
	g := NewWithT(t)
	c := open(t, t.TempDir(), 3)
	first, _ := block(1)
	second, _ := block(2)
	third, _ := block(3)
	turnOver := func() {
		for n := range byte(4) {
			g.Expect(c.Put(block(10 + n))).To(Succeed())
		}
	}
	g.Expect([]bool{c.Pin(first, blockSize), c.Pin(first, blockSize), c.Pin(second, blockSize), c.Pin(third, blockSize)}).
		To(Equal([]bool{true, true, true, false}), "some room must stay unpinned")
	g.Expect(c.Has(first)).To(BeFalse())
	g.Expect(c.Put(block(1))).To(Succeed())

	c.Unpin(first)
	turnOver()
	g.Expect(c.Has(first)).To(BeTrue())
	g.Expect(c.Len()).To(Equal(3))

	c.Unpin(first)
	turnOver()
	g.Expect(c.Has(first)).To(BeFalse())
	g.Expect(c.Pin(third, blockSize)).To(BeTrue())
}
