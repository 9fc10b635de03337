package scheduled

import (
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// With more fetches, the block that is due first would share a slow link with many later ones.
	maxFetches               = 4
	firstRetry, longestRetry = 250 * time.Millisecond, 4 * time.Second
	// A shortBreak is the time from the end of one fetch to the step that starts the next.
	shortBreak = 50 * time.Millisecond
)

// server is the peer's view of the transmitters, or of the router in front of them.
type server struct {
	fetching            []wire.BlockID
	retryAt, retryDelay time.Duration
	// There has been a fetch all the time from busySince, when the peer had received bytesThen. The last ended at ended.
	busySince, ended time.Duration
	bytesThen        int64
}

func (e *Engine) measureAfresh(now time.Duration) {
	e.server.busySince, e.server.bytesThen = now, e.counters.FromServers+e.counters.FromPeers
}

// fetch reports whether there was room for it.
func (e *Engine) fetch(now time.Duration, id wire.BlockID) bool {
	s := &e.server
	if len(s.fetching) >= maxFetches || !e.due(now, s.retryAt) {
		return false
	}
	if len(s.fetching) == 0 && (s.ended == 0 || now-s.ended > shortBreak) {
		e.measureAfresh(now)
	}
	s.fetching = append(s.fetching, id)
	*e.inventory.state(id) |= fetching
	ahead, window := id.Piece-e.title.PieceAt(e.position), int(2*e.cushion()/e.title.PieceDuration)
	e.do(engine.Fetch{Block: id, Due: e.lead(now, id.Piece), Priority: engine.PriorityOf(ahead, window, e.title.Cells[e.inventory.block(id).Cell], e.top)})
	return true
}

// rescue fetches what is about to be late, whoever else was to bring it.
func (e *Engine) rescue(now time.Duration) {
	for number := e.wholeUntil(); e.config.Rescue > 0 && number < e.title.Pieces && e.lead(now, number) <= e.config.Rescue; number++ {
		p := e.inventory.pieces[number]
		if p == nil {
			e.do(engine.Describe{Piece: number})
			return
		}
		for index, state := range p.state {
			if state&fetching != 0 || !e.lacks(p, index) {
				continue
			}
			id := wire.BlockID{Piece: number, Index: index}
			if !e.fetch(now, id) {
				return
			}
			if slices.ContainsFunc(e.flows, func(f *flow) bool { return f.source != nil && f.has(id) }) {
				e.protection.tally.Rescued++
			}
		}
	}
}

func (f *flow) has(id wire.BlockID) bool {
	return slices.ContainsFunc(f.turns, func(t turn) bool { return t.block == id })
}

// fetchOrphans keeps the flows that have no source to their pace, the earliest segment first.
func (e *Engine) fetchOrphans(now time.Duration) {
	for _, f := range e.flows {
		for i := 0; f.source == nil && i < len(f.turns) && e.due(now, f.turns[i].ask); i++ {
			if id := f.turns[i].block; !e.inventory.is(id, held|fetching) && !e.fetch(now, id) {
				return
			}
		}
	}
}

// endFetch reports whether the block was being fetched.
func (e *Engine) endFetch(now time.Duration, id wire.BlockID) bool {
	s := &e.server
	i := slices.Index(s.fetching, id)
	if i >= 0 {
		s.fetching, s.ended = slices.Delete(s.fetching, i, i+1), now
		*e.inventory.state(id) &^= fetching
	}
	return i >= 0
}

// abortOutside gives up the fetches that a new profile has no early use for.
func (e *Engine) abortOutside(now time.Duration, first, last int) {
	for _, id := range slices.Clone(e.server.fetching) {
		if id.Piece < first || id.Piece > last || !e.lacks(e.inventory.pieces[id.Piece], id.Index) {
			e.endFetch(now, id)
			e.do(engine.Abort{Block: id})
			e.measureAfresh(now)
		}
	}
}

// Fetched reports a block from a server, with its hash. It returns whether the host should keep the bytes.
func (e *Engine) Fetched(now time.Duration, id wire.BlockID, hash engine.Hash) bool {
	if !e.inventory.is(id, fetching) {
		return false
	}
	block := e.inventory.block(id)
	if hash != block.Hash {
		e.counters.RejectedBlocks++
		e.FetchFailed(now, id)
		return false
	}
	e.endFetch(now, id)
	e.server.retryDelay = 0
	e.counters.FromServers += int64(block.Size)
	return e.keep(id)
}

// FetchFailed reports that a server did not give a block. It is asked for again after a pause.
func (e *Engine) FetchFailed(now time.Duration, id wire.BlockID) {
	// Fetches fail together, and count once.
	if s := &e.server; e.endFetch(now, id) && now >= s.retryAt {
		s.retryDelay = min(max(2*s.retryDelay, firstRetry), longestRetry)
		s.retryAt = now + s.retryDelay/2 + time.Duration(e.random.Int64N(int64(s.retryDelay/2)))
	}
}

// FetchDeclined reports that a router turned a block down. A room has no optional block, so that is a failure.
func (e *Engine) FetchDeclined(now time.Duration, id wire.BlockID) { e.FetchFailed(now, id) }
