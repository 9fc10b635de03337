package blockcache_test

import (
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"
)

func TestBriefBlocksKeepToTheirShareAndGoOnceUnused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := NewWithT(t)
		c := open(t, t.TempDir(), 17)
		g.Expect(c.Put(block(0))).To(Succeed())
		g.Expect(c.PutBrief(block(0))).To(Succeed())
		for n := range byte(40) {
			g.Expect(c.PutBrief(block(n + 1))).To(Succeed())
		}
		g.Expect(c.Len()).To(Equal(1 + 4))

		hash, _ := block(37)
		g.Expect(c.Pin(hash, blockSize)).To(BeTrue())
		g.Expect(c.Put(block(38))).To(Succeed())
		time.Sleep(40 * time.Second)
		g.Expect(holds(c, 39)).To(BeTrue())
		time.Sleep(40 * time.Second)
		g.Expect(c.Len()).To(Equal(4))
		time.Sleep(40 * time.Second)
		g.Expect(c.Len()).To(Equal(3))
		g.Expect([]bool{holds(c, 0), holds(c, 37), holds(c, 38)}).To(HaveEach(true))
	})
}
