package broadcast

import (
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	maxFetches               = 4
	firstRetry, longestRetry = 250 * time.Millisecond, 4 * time.Second
	// What no loop will bring is fetched so many times Config.Rescue ahead, since nothing is gained by waiting.
	unairedLeads = 4
)

// rescues are the fetches from the transmitters, or from the router in front of them.
type rescues struct {
	open                map[wire.BlockID]bool
	retryAt, retryDelay time.Duration
}

// rescue fetches what is about to be late, in the order of play.
func (e *Engine) rescue(now time.Duration) {
	if e.config.Rescue == 0 || !e.due(now, e.rescues.retryAt) {
		return
	}
	step, horizon := 1, unairedLeads*e.config.Rescue
	if e.motion.Speed < 0 {
		step = -1
	}
	for piece := e.currentPiece(); piece >= 0 && piece < e.title.Pieces; piece += step {
		number, lead := e.layout.ChunkOf(piece), e.lead(now, piece)
		if lead > horizon || !e.firstClass(number) {
			return
		}
		// A player in a fast or reverse mode can outrun any loop, so it waits for a chunk's first airing.
		end, aired := e.airedBy(now, number)
		late := lead <= e.config.Rescue && end > now+lead && (!e.motion.trick() || e.chunks[number].missed)
		for index, block := range e.pieces[piece].blocks {
			id := wire.BlockID{Piece: piece, Index: index}
			if e.has(id) || e.rescues.open[id] || !slices.Contains(e.cells, block.Cell) || aired && !late && e.layout.Looped(block.Cell) {
				continue
			}
			if len(e.rescues.open) >= maxFetches {
				return
			}
			e.rescues.open[id] = true
			e.do(engine.Fetch{Block: id, Due: lead, Priority: engine.Priority{Temporal: 1 - float64(lead)/float64(horizon), Quality: 1}})
		}
	}
}

// Fetched reports a block from a server, with its hash. It returns whether the host should keep the bytes.
func (e *Engine) Fetched(now time.Duration, id wire.BlockID, hash engine.Hash) bool {
	if !e.rescues.open[id] {
		return false
	}
	if hash != e.find(id).Hash {
		e.counters.RejectedBlocks++
		e.FetchFailed(now, id)
		return false
	}
	delete(e.rescues.open, id)
	e.rescues.retryDelay = 0
	e.counters.FromServers += int64(e.find(id).Size)
	return e.keep(id, &e.tally.FromServers)
}

// FetchFailed reports that a server did not give a block. It is asked for again after a pause.
func (e *Engine) FetchFailed(now time.Duration, id wire.BlockID) {
	r := &e.rescues
	if r.open[id] && now >= r.retryAt {
		r.retryDelay = min(max(2*r.retryDelay, firstRetry), longestRetry)
		r.retryAt = now + r.retryDelay/2 + time.Duration(e.random.Int64N(int64(r.retryDelay/2)))
	}
	delete(r.open, id)
}

// FetchDeclined reports that a router turned a block down. No block is optional, so that is a failure.
func (e *Engine) FetchDeclined(now time.Duration, id wire.BlockID) { e.FetchFailed(now, id) }
