package neighbors

import (
	"context"
	"math/rand/v2"
	"time"
)

// A broadcast waits behind the viewers at its source. A feed that fails is done without for a while.
const broadcastTimeout, feedRest = 30 * time.Second, time.Minute

// feed is the state of the neighbour that broadcasts come from. It is guarded by the Mesh's lock.
type feed struct {
	// current ends when the plan names another. Routers hear of that at different times,
	// so two may be waiting for each other by then.
	current   context.Context
	replace   context.CancelFunc
	restUntil time.Time
}

func newFeed() *feed {
	current, replace := context.WithCancel(context.Background())
	return &feed{current: current, replace: replace}
}

// FromFeed gets a block of a broadcast from the neighbour that is nearer its source, and keeps it.
// It fails at once for a source, and while the feed is down.
func (m *Mesh) FromFeed(ctx context.Context, b Block) ([]byte, error) {
	m.mu.Lock()
	l, f := m.link(m.role.Feed), m.feed
	usable := l != nil && l.up() && time.Now().After(f.restUntil)
	m.mu.Unlock()
	if !usable {
		return nil, ErrNotFound
	}
	asking, cancel := context.WithTimeout(ctx, broadcastTimeout)
	defer cancel()
	defer context.AfterFunc(f.current, cancel)()
	data, err := m.download(asking, l, broadcastPath, b, b)
	if err == nil {
		m.config.Local.Keep(b, data)
	} else if ctx.Err() == nil {
		m.mu.Lock()
		defer m.mu.Unlock()
		f.restUntil = time.Now().Add(feedRest)
	}
	return data, err
}

// passOn returns a block of a broadcast once there is bandwidth that no viewer has booked.
func (m *Mesh) passOn(ctx context.Context, b Block) ([]byte, error) {
	data, err := m.config.Local.Broadcast(ctx, b)
	for ; err == nil; err = sleep(ctx, preloadSlack) {
		start, booked := time.Duration(0), true
		m.mu.Lock()
		// A router that has yet to get its plan has no cap to keep.
		if len(m.links) > 0 {
			r := m.request(seek{ID: rand.Uint64(), Block: b, Preload: true})
			start, booked = m.node.Book(r.At, r)
		}
		m.mu.Unlock()
		if booked {
			return data, sleep(ctx, start-m.now())
		}
	}
	return nil, err
}
