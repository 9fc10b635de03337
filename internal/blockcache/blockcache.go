// Package blockcache keeps blocks on disk, named by their hash, within a size limit, and with them
// the documents that describe them. It survives a restart, and never returns what has been damaged.
package blockcache

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

// Hash is a block's SHA-256.
type Hash = [sha256.Size]byte

const (
	// The cache touches no file that lacks its suffixes, so it can share a directory.
	blockSuffix    = ".block"
	documentSuffix = ".block-document"
	partialSuffix  = ".block-partial"
	// allocationUnit is what a file system takes for even the smallest file.
	allocationUnit = 4 << 10
	// A file's date records its last use to within stampInterval, for the next Open.
	stampInterval = time.Minute
)

// Cache drops what was used least recently, unless that is pinned. It is safe for concurrent use within one process.
type Cache struct {
	dir string
	// write makes a file whole or not at all.
	write func(path string, data []byte) error

	mu      sync.Mutex
	limit   int64
	size    int64 // with the writes under way
	blocks  int
	entries *simplelru.LRU[key, *entry]
	pins    map[key]pin
	pinned  int64
	// brief has some of the entries again, and briefSize is their size.
	brief     *simplelru.LRU[key, *entry]
	briefSize int64
}

// key names a file. A document's hash is that of its name, and its file starts with the hash of its content.
type key struct {
	hash     Hash
	document bool
}

type entry struct {
	size          int64
	stamped, used time.Time
}

func documentKey(name string) key { return key{hash: sha256.Sum256([]byte(name)), document: true} }

func (k key) fileName() string {
	if k.document {
		return hex.EncodeToString(k.hash[:]) + documentSuffix
	}
	return hex.EncodeToString(k.hash[:]) + blockSuffix
}

// Open takes over what dir already holds, and creates it if need be.
func Open(dir string, limit int64) (*Cache, error) {
	c := &Cache{dir: dir, limit: limit, write: writeFile, pins: map[key]pin{}}
	// NewLRU fails only for a count that is not positive.
	c.brief, _ = simplelru.NewLRU(math.MaxInt, func(_ key, e *entry) { c.briefSize -= e.size })
	c.entries, _ = simplelru.NewLRU(math.MaxInt, func(k key, e *entry) {
		c.brief.Remove(k)
		c.size -= e.size
		if !k.document {
			c.blocks--
		}
		_ = os.Remove(c.path(k)) // One that stays is found again by the next Open.
	})
	if err := c.scan(); err != nil {
		return nil, fmt.Errorf("cannot use %s as a cache: %w", dir, err)
	}
	return c, nil
}

// Resize changes the limit. What is pinned stays, even if it no longer fits.
func (c *Cache) Resize(limit int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.limit = limit
	c.shrinkTo(limit)
}

// Len returns the number of blocks held.
func (c *Cache) Len() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.expire(0)
	return c.blocks
}

// Get returns a block, if it is held and still matches its hash.
func (c *Cache) Get(hash Hash) ([]byte, bool) { return c.read(key{hash: hash}) }

// Put keeps a block, unless it is larger than the room that can be made.
func (c *Cache) Put(hash Hash, data []byte) error {
	k := key{hash: hash}
	if !c.touch(k) {
		return c.put(k, data, false)
	}
	c.makeLasting(k)
	return nil
}

// Document returns what was last put under a name, if it is held and whole.
func (c *Cache) Document(name string) ([]byte, bool) { return c.read(documentKey(name)) }

// PutDocument keeps data under a name, in place of what was there.
func (c *Cache) PutDocument(name string, data []byte) error {
	if held, ok := c.Document(name); ok && bytes.Equal(held, data) {
		return nil
	}
	sum := sha256.Sum256(data)
	return c.put(documentKey(name), slices.Concat(sum[:], data), false)
}

// TouchDocument counts as a use of a document, and reports whether it is held.
func (c *Cache) TouchDocument(name string) bool { return c.touch(documentKey(name)) }

// RemoveDocument forgets a document.
func (c *Cache) RemoveDocument(name string) { c.remove(documentKey(name)) }

// touch reports whether the file is held.
func (c *Cache) touch(k key) bool {
	now := time.Now()
	c.mu.Lock()
	e, held := c.entries.Get(k)
	if _, brief := c.brief.Get(k); brief {
		e.used = now
	}
	stale := held && now.Sub(e.stamped) >= stampInterval
	if stale {
		e.stamped = now
	}
	c.mu.Unlock()
	if stale {
		_ = os.Chtimes(c.path(k), now, now) // At worst the file goes sooner after a restart.
	}
	return held
}

func (c *Cache) read(k key) ([]byte, bool) {
	if !c.touch(k) {
		return nil, false
	}
	data, err := os.ReadFile(c.path(k))
	if errors.Is(err, syscall.EMFILE) || errors.Is(err, syscall.ENFILE) {
		return nil, false // The file is not at fault.
	}
	want := k.hash
	if k.document && len(data) >= sha256.Size {
		want, data = Hash(data), data[sha256.Size:]
	}
	if err != nil || sha256.Sum256(data) != want {
		c.remove(k)
		return nil, false
	}
	return data, true
}

func (c *Cache) remove(k key) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.entries.Remove(k)
}

func (c *Cache) put(k key, data []byte, brief bool) error {
	size := onDisk(int64(len(data)))
	if !c.reserve(size, brief) {
		return nil
	}
	err := c.write(c.path(k), data)
	// A disk may fill before the limit is reached. The cache then turns over within the room that it has.
	if diskFull(err) && c.free(size) {
		err = c.write(c.path(k), data)
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	c.size -= size
	if err != nil {
		return err
	}
	e := &entry{size: size, stamped: time.Now(), used: time.Now()}
	if c.add(k, e); brief {
		c.brief.Add(k, e)
		c.briefSize += size
	}
	return nil
}

func (c *Cache) add(k key, e *entry) {
	if old, held := c.entries.Peek(k); held {
		c.size -= old.size
		c.brief.Remove(k)
	} else if !k.document {
		c.blocks++
	}
	c.size += e.size
	c.entries.Add(k, e)
}

func (c *Cache) reserve(size int64, brief bool) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if brief {
		c.expire(size)
	} else {
		c.expire(0)
	}
	if size > c.limit || !c.shrinkTo(c.limit-size) {
		return false
	}
	c.size += size
	return true
}

func (c *Cache) free(size int64) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.shrinkTo(c.size - size)
}

func (c *Cache) shrinkTo(size int64) bool {
	for left := c.entries.Len(); c.size > size && left > 0; left-- {
		if oldest, _, _ := c.entries.GetOldest(); c.pins[oldest].count > 0 {
			c.entries.Get(oldest) // It goes to the back, so that it is passed over only once in each turn of the cache.
		} else {
			c.entries.RemoveOldest()
		}
	}
	return c.size <= size
}

func (c *Cache) path(k key) string { return filepath.Join(c.dir, k.fileName()) }
