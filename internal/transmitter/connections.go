package transmitter

import (
	"math/rand/v2"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

const (
	// A connection is ended after about one of these. Transmitters are added before the old ones are
	// full, so load must move soon from one that is merely busy.
	spareLifetime = time.Minute
	busyLifetime  = 10 * time.Second
	fullLifetime  = 2 * time.Second
	// maxConnections bounds the record. A connection that drops out of it counts as new.
	maxConnections = 1 << 15
)

// connections decides when a client should connect again. A Service balances connections,
// not requests, so a new transmitter would get nothing from viewers who kept theirs.
type connections struct {
	mu sync.Mutex
	// born is by remote address.
	born *simplelru.LRU[string, birth]
}

type birth struct {
	at time.Time
	// scale varies the lifetime from 0.5 to 1.5 times, so that a crowd does not return together.
	scale float64
}

func newConnections() *connections {
	born, _ := simplelru.NewLRU[string, birth](maxConnections, nil) // It fails only for a count that is not positive.
	return &connections{born: born}
}

func lifetimeAt(u *uplink) time.Duration {
	switch {
	case u.full():
		return fullLifetime
	case u.busy():
		return busyLifetime
	default:
		return spareLifetime
	}
}

// spent reports whether the next response on a connection should be its last.
func (c *connections) spent(remoteAddress string, lifetime time.Duration) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	b, known := c.born.Get(remoteAddress)
	if !known {
		c.born.Add(remoteAddress, birth{at: time.Now(), scale: 0.5 + rand.Float64()})
		return false
	}
	return time.Since(b.at).Seconds() >= b.scale*lifetime.Seconds() && c.born.Remove(remoteAddress)
}
