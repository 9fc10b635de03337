package blockcache_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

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

func TestARestartRemembersWhatWasUsedAndKeepsDocuments(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := NewWithT(t)
		dir := t.TempDir()
		c := open(t, dir, 5)
		g.Expect(c.PutDocument("manifest", []byte("{}"))).To(Succeed())
		for n := range byte(4) {
			g.Expect(c.Put(block(n))).To(Succeed())
		}
		for _, n := range []byte{3, 1, 2, 0} {
			time.Sleep(time.Hour)
			g.Expect(holds(c, n)).To(BeTrue())
		}
		c = open(t, dir, 3)
		g.Expect([]bool{holds(c, 0), holds(c, 1), holds(c, 2), holds(c, 3)}).To(Equal([]bool{true, false, true, false}))
		g.Expect(document(c, "manifest")).To(Equal("{}"))
	})
}

func document(c *blockcache.Cache, name string) string {
	if data, ok := c.Document(name); ok {
		return string(data)
	}
	return "absent"
}

func TestADocumentIsReplacedAndRemoved(t *testing.T) {
	g := NewWithT(t)
	dir := t.TempDir()
	c := open(t, dir, 2)
	g.Expect(c.Put(block(1))).To(Succeed())
	for n := range 10 {
		g.Expect(c.PutDocument("../a", []byte(fmt.Sprint("version ", n)))).To(Succeed())
	}
	g.Expect(document(open(t, dir, 2), "../a")).To(Equal("version 9"))
	g.Expect(c.Len()).To(Equal(1))
	c.RemoveDocument("../a")
	g.Expect(document(c, "../a")).To(Equal("absent"))
	g.Expect(os.ReadDir(dir)).To(HaveLen(1))
}

func TestWhatIsDamagedIsDropped(t *testing.T) {
	for name, damage := range map[string]func(path string) error{
		"overwritten": func(path string) error { return os.WriteFile(path, make([]byte, blockSize), 0o600) },
		"cut short":   func(path string) error { return os.Truncate(path, 40) },
		"emptied":     func(path string) error { return os.Truncate(path, 0) },
		"lengthened":  func(path string) error { return os.Truncate(path, blockSize+1) },
		"removed":     os.Remove,
	} {
		for _, restart := range []bool{false, true} {
			g := NewWithT(t)
			dir := t.TempDir()
			c := open(t, dir, 4)
			g.Expect(c.Put(block(1))).To(Succeed())
			g.Expect(c.PutDocument("manifest", make([]byte, 100))).To(Succeed())
			files, _ := filepath.Glob(filepath.Join(dir, "*"))
			g.Expect(files).To(HaveLen(2))
			for _, file := range files {
				g.Expect(damage(file)).To(Succeed())
			}
			if restart {
				c = open(t, dir, 4)
			}
			hash, _ := block(1)
			_, ok := c.Get(hash)
			g.Expect(ok).To(BeFalse(), name)
			g.Expect(document(c, "manifest")).To(Equal("absent"), name)
			g.Expect(os.ReadDir(dir)).To(BeEmpty(), name)
			g.Expect(c.Put(block(1))).To(Succeed())
			g.Expect(holds(c, 1)).To(BeTrue(), name)
		}
	}
}

func TestOnAFullDiskTheCacheTurnsOver(t *testing.T) {
	g := NewWithT(t)
	dir := t.TempDir()
	c := open(t, dir, 100)
	room := 3
	c.BeforeWrite(func() error {
		if files, _ := os.ReadDir(dir); len(files) >= room {
			return &os.PathError{Op: "write", Path: dir, Err: syscall.ENOSPC}
		}
		return nil
	})
	for n := range byte(10) {
		g.Expect(c.Put(block(n))).To(Succeed())
	}
	g.Expect([]bool{holds(c, 6), holds(c, 7), holds(c, 8), holds(c, 9)}).To(Equal([]bool{false, true, true, true}))

	room = 0
	g.Expect(c.Put(block(10))).To(MatchError(syscall.ENOSPC))
	room = 1000
	for n := range byte(120) {
		g.Expect(c.Put(block(n))).To(Succeed())
	}
	g.Expect(c.Len()).To(Equal(100))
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
