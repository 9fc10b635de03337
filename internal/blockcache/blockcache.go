// Package blockcache keeps blocks on disk, named by their hash, within a size limit.
// It survives a restart, and never returns a block that has been damaged.
package blockcache

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

// Hash is a block's SHA-256.
type Hash = [sha256.Size]byte

const (
	// The cache touches no file that lacks its suffixes, so it can share a directory.
	blockSuffix   = ".block"
	partialSuffix = ".block-partial"
	// allocationUnit is what a file system takes for even the smallest file.
	allocationUnit = 4 << 10
)

// Cache drops the blocks that were used least recently. It is safe for concurrent use within one process.
type Cache struct {
	dir   string
	limit int64

	mu    sync.Mutex
	size  int64 // with the writes under way
	sizes *simplelru.LRU[Hash, int64]
}

// Open takes over the blocks that dir already holds, and creates it if need be.
func Open(dir string, limit int64) (*Cache, error) {
	c := &Cache{dir: dir, limit: limit}
	// NewLRU fails only for a count that is not positive.
	c.sizes, _ = simplelru.NewLRU(math.MaxInt, func(hash Hash, size int64) {
		c.size -= size
		_ = os.Remove(c.path(hash)) // One that stays is found again by the next Open.
	})
	if err := c.scan(); err != nil {
		return nil, fmt.Errorf("cannot use %s as a cache: %w", dir, err)
	}
	return c, nil
}

func (c *Cache) scan() error {
	if err := os.MkdirAll(c.dir, 0o755); err != nil {
		return err
	}
	// Find out now, and not at every block, if the directory cannot be written.
	probe, err := os.CreateTemp(c.dir, "*"+partialSuffix)
	if err != nil {
		return err
	}
	_ = probe.Close()
	entries, err := os.ReadDir(c.dir)
	if err != nil {
		return err
	}
	var files []fs.FileInfo
	for _, entry := range entries {
		if strings.HasSuffix(entry.Name(), partialSuffix) {
			_ = os.Remove(filepath.Join(c.dir, entry.Name()))
		} else if info, err := entry.Info(); err == nil && info.Mode().IsRegular() {
			files = append(files, info)
		}
	}
	slices.SortFunc(files, func(a, b fs.FileInfo) int { return a.ModTime().Compare(b.ModTime()) })
	for _, file := range files {
		name, isBlock := strings.CutSuffix(file.Name(), blockSuffix)
		if hash, err := hex.DecodeString(name); isBlock && err == nil && len(hash) == sha256.Size {
			c.sizes.Add(Hash(hash), onDisk(file.Size()))
			c.size += onDisk(file.Size())
		}
	}
	c.makeRoom(0)
	return nil
}

// Len returns the number of blocks held.
func (c *Cache) Len() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.sizes.Len()
}

// Get returns a block, if it is held and still matches its hash.
func (c *Cache) Get(hash Hash) ([]byte, bool) {
	c.mu.Lock()
	_, held := c.sizes.Get(hash)
	c.mu.Unlock()
	if !held {
		return nil, false
	}
	if data, err := os.ReadFile(c.path(hash)); err == nil && sha256.Sum256(data) == hash {
		return data, true
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.sizes.Remove(hash)
	return nil, false
}

// Put keeps a block, unless it is larger than the room that can be made.
func (c *Cache) Put(hash Hash, data []byte) error {
	size := onDisk(int64(len(data)))
	if !c.reserve(hash, size) {
		return nil
	}
	err := c.write(hash, data)

	c.mu.Lock()
	defer c.mu.Unlock()
	if err != nil || c.sizes.Contains(hash) {
		c.size -= size
		return err
	}
	c.sizes.Add(hash, size)
	return nil
}

func (c *Cache) reserve(hash Hash, size int64) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if size > c.limit || c.sizes.Contains(hash) || !c.makeRoom(size) {
		return false
	}
	c.size += size
	return true
}

func (c *Cache) makeRoom(size int64) bool {
	for c.size+size > c.limit && c.sizes.Len() > 0 {
		c.sizes.RemoveOldest()
	}
	return c.size+size <= c.limit
}

// write does not sync: a block that a power cut spoils fails its hash, and is fetched again.
func (c *Cache) write(hash Hash, data []byte) error {
	file, err := os.CreateTemp(c.dir, "*"+partialSuffix)
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	if err = errors.Join(err, file.Close()); err == nil {
		err = os.Rename(file.Name(), c.path(hash))
	}
	if err != nil {
		_ = os.Remove(file.Name())
	}
	return err
}

func (c *Cache) path(hash Hash) string {
	return filepath.Join(c.dir, hex.EncodeToString(hash[:])+blockSuffix)
}

func onDisk(size int64) int64 { return (size + allocationUnit - 1) / allocationUnit * allocationUnit }
