package mesh

import (
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// maxFetches is what a browser opens to one host.
	maxFetches = 6
	// A seeder has no deadline, and takes less of the transmitters than a viewer does.
	maxSeederFetches = 2

	firstRetry, longestRetry = 250 * time.Millisecond, 4 * time.Second
	// speedMemory is how much time spent fetching the speed is averaged over.
	speedMemory = 4 * time.Second
)

// server is the peer's view of the transmitters, or of the router in front of them.
type server struct {
	fetching map[wire.BlockID]bool

	retryAt, retryDelay time.Duration
	// Recent bytes, and the time with a fetch under way that they took.
	bytes        float64
	busy, marked time.Duration
}

func (s *server) mark(now time.Duration) {
	if len(s.fetching) > 0 {
		s.busy += now - s.marked
	}
	s.marked = now
}

// timeFor estimates how long so many bytes take. It is 0 until something has been fetched.
func (s *server) timeFor(bytes int) time.Duration {
	if s.bytes == 0 || s.busy == 0 {
		return 0
	}
	return transferTime(bytes, s.bytes*8/s.busy.Seconds())
}

func (s *server) hasRoom(now time.Duration, limit int) bool {
	return len(s.fetching) < limit && now >= s.retryAt
}

func (e *Engine) fetch(now time.Duration, id wire.BlockID, priority engine.Priority) {
	e.server.mark(now)
	e.server.fetching[id] = true
	e.do(engine.Fetch{Block: id, Priority: priority})
}

// Fetched reports a block from a server, with its hash. It returns whether the host should keep the bytes.
func (e *Engine) Fetched(now time.Duration, id wire.BlockID, hash engine.Hash) bool {
	s := &e.server
	if !s.fetching[id] {
		return false
	}
	block, _ := e.inventory.block(id)
	if hash != block.Hash {
		e.counters.RejectedBlocks++
		e.FetchFailed(now, id)
		return false
	}
	s.mark(now)
	delete(s.fetching, id)
	s.retryDelay = 0
	s.bytes += float64(block.Size)
	if s.busy > speedMemory {
		s.bytes *= speedMemory.Seconds() / s.busy.Seconds()
		s.busy = speedMemory
	}
	if e.requests[id] != nil {
		e.abandon(now, id)
	}
	e.counters.FromServers += int64(block.Size)
	return e.keep(id, block.Size)
}

// FetchFailed reports that a server did not give a block. It is asked for again after a pause.
func (e *Engine) FetchFailed(now time.Duration, id wire.BlockID) {
	s := &e.server
	s.mark(now)
	delete(s.fetching, id)
	// Fetches fail together, and count once.
	if now >= s.retryAt {
		s.retryDelay = min(max(2*s.retryDelay, firstRetry), longestRetry)
		s.retryAt = now + s.retryDelay/2 + time.Duration(e.random.Int64N(int64(s.retryDelay/2)))
	}
}

// fill fetches a seeder's blocks in order. It leaves peers alone: their uplink is what the title is short of.
func (e *Engine) fill(now time.Duration) {
	for number := e.firstIncomplete(); number < e.title.Pieces && e.described(number); number++ {
		for id := range e.missing(number) {
			if !e.server.hasRoom(now, maxSeederFetches) {
				return
			}
			if !e.server.fetching[id] {
				e.fetch(now, id, engine.Priority{})
			}
		}
	}
}
