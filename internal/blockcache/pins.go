package blockcache

// pinnedPercent of the limit may be pinned. The rest is left for what comes and goes.
const pinnedPercent = 90

// pin counts the callers who hold a block in place.
type pin struct {
	count int
	size  int64
}

// Has reports whether a block is held. It neither reads the block nor counts as a use.
func (c *Cache) Has(hash Hash) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.entries.Contains(key{hash: hash})
}

// Pin keeps a block, held now or put later, from being dropped for room, until as many calls of Unpin.
// It fails if too much of the cache would be pinned. Pins are not kept on disk.
func (c *Cache) Pin(hash Hash, size int) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	p := c.pins[key{hash: hash}]
	if p.count == 0 {
		if p.size = onDisk(int64(size)); c.pinned+p.size > c.limit/100*pinnedPercent {
			return false
		}
		c.pinned += p.size
	}
	p.count++
	c.pins[key{hash: hash}] = p
	return true
}

// Unpin undoes a Pin.
func (c *Cache) Unpin(hash Hash) {
	c.mu.Lock()
	defer c.mu.Unlock()
	k := key{hash: hash}
	if p := c.pins[k]; p.count > 1 {
		c.pins[k] = pin{count: p.count - 1, size: p.size}
	} else {
		c.pinned -= p.size
		delete(c.pins, k)
	}
}
