package blockcache

import "time"

const (
	// briefLife is how long a brief block outlives its last use.
	briefLife = time.Minute
	// briefPercent of the limit is the most that brief blocks take.
	briefPercent = 25
)

// PutBrief is Put for a block that many want for a moment, and then nobody. Such blocks soon
// give their room back, so that an endless run of them does not push out all else. Open forgets which they are.
func (c *Cache) PutBrief(hash Hash, data []byte) error {
	if k := (key{hash: hash}); !c.touch(k) {
		return c.put(k, data, true)
	}
	return nil
}

// makeLasting turns a brief block into an ordinary one.
func (c *Cache) makeLasting(k key) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.brief.Remove(k)
}

// expire drops the brief blocks that are no longer used, and those that leave no room in their share for so many bytes more.
func (c *Cache) expire(room int64) {
	for {
		k, e, ok := c.brief.GetOldest()
		if !ok || time.Since(e.used) < briefLife && c.briefSize+room <= c.limit/100*briefPercent {
			return
		}
		if c.brief.Remove(k); c.pins[k].count == 0 {
			c.entries.Remove(k)
		}
	}
}
