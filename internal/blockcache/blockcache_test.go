package blockcache_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/blockcache"
)

const blockSize = 8 << 10

func block(n byte) (blockcache.Hash, []byte) {
	data := bytes.Repeat([]byte{n}, blockSize)
	return sha256.Sum256(data), data
}

func open(t *testing.T, dir string, blocks int64) *blockcache.Cache {
	t.Helper()
	c, err := blockcache.Open(dir, blocks*blockSize)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func holds(c *blockcache.Cache, n byte) bool {
	hash, want := block(n)
	data, ok := c.Get(hash)
	return ok && bytes.Equal(data, want)
}

func TestTheLeastRecentlyUsedGoes(t *testing.T) {
	g := NewWithT(t)
	dir := t.TempDir()
	c := open(t, dir, 2)
	g.Expect(c.Put(block(1))).To(Succeed())
	g.Expect(c.Put(block(2))).To(Succeed())
	g.Expect(holds(c, 1)).To(BeTrue())
	g.Expect(c.Put(block(3))).To(Succeed())
	g.Expect(c.Put(blockcache.Hash{}, make([]byte, 3*blockSize))).To(Succeed())
	g.Expect([]bool{holds(c, 1), holds(c, 2), holds(c, 3)}).To(Equal([]bool{true, false, true}))
	g.Expect(os.ReadDir(dir)).To(HaveLen(2))
}

func TestARestartKeepsWhatFitsAndLeavesOtherFiles(t *testing.T) {
	g := NewWithT(t)
	dir := t.TempDir()
	c := open(t, dir, 4)
	for n := range byte(4) {
		g.Expect(c.Put(block(n))).To(Succeed())
	}
	g.Expect(os.WriteFile(filepath.Join(dir, "notes.block"), nil, 0o600)).To(Succeed())
	g.Expect(os.WriteFile(filepath.Join(dir, "1.block-partial"), nil, 0o600)).To(Succeed())

	g.Expect(holds(open(t, dir, 4), 0)).To(BeTrue())
	g.Expect(open(t, dir, 2).Len()).To(Equal(2))
	g.Expect(os.ReadDir(dir)).To(HaveLen(3))
	g.Expect(filepath.Join(dir, "notes.block")).To(BeARegularFile())
}

func TestADamagedBlockIsDropped(t *testing.T) {
	g := NewWithT(t)
	dir := t.TempDir()
	c := open(t, dir, 2)
	hash, data := block(1)
	g.Expect(c.Put(hash, data)).To(Succeed())
	g.Expect(os.WriteFile(filepath.Join(dir, fmt.Sprintf("%x.block", hash)), make([]byte, blockSize), 0o600)).To(Succeed())
	_, ok := c.Get(hash)
	g.Expect(ok).To(BeFalse())
	g.Expect(c.Put(hash, data)).To(Succeed())
	g.Expect(holds(c, 1)).To(BeTrue())
}

func TestConcurrentUseKeepsTheAccount(t *testing.T) {
	g := NewWithT(t)
	dir := t.TempDir()
	c := open(t, dir, 5)
	var workers sync.WaitGroup
	for range 8 {
		workers.Go(func() {
			for n := range byte(40) {
				if err := c.Put(block(n % 7)); err != nil {
					t.Error(err)
				}
				holds(c, n%5)
			}
		})
	}
	workers.Wait()
	for n := range byte(5) {
		g.Expect(c.Put(block(100 + n))).To(Succeed())
	}
	g.Expect(c.Len()).To(Equal(5))
	g.Expect(os.ReadDir(dir)).To(HaveLen(5))
}
