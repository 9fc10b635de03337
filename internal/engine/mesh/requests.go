package mesh

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// restAfterRefusal is how long a sender that declined is left alone.
	restAfterRefusal = 500 * time.Millisecond
	// transitAllowance is the time for a block, or word that it is not coming, to cross the network.
	transitAllowance = 500 * time.Millisecond
	// A sender is blamed for a missed request only if it had this long.
	fairChance = time.Second
)

// request is a block that has been asked of a neighbour.
type request struct {
	from           *neighbour
	urgent         bool
	asked, expires time.Duration
}

// holders counts the neighbours that hold a block, and picks the one to ask, if any can be asked now.
// The pick is the least loaded for its rank, so adjacent blocks come from different senders.
// willing is false when every holder has lately refused.
func (e *Engine) holders(now time.Duration, id wire.BlockID) (pick *neighbour, count int, willing bool) {
	ties := 0
	for _, n := range e.neighbours.list {
		if !n.holds(id) {
			continue
		}
		count++
		if now < n.restUntil {
			continue
		}
		willing = true
		if n.open >= n.rank {
			continue
		}
		order := -1
		if pick != nil {
			order = cmp.Compare(n.open*pick.rank, pick.open*n.rank)
		}
		if order < 0 {
			pick, ties = n, 1
		} else if order == 0 {
			if ties++; e.random.IntN(ties) == 0 {
				pick = n
			}
		}
	}
	return pick, count, willing
}

// ask opens a request, or changes the terms of the one that is open with that neighbour.
func (e *Engine) ask(now time.Duration, n *neighbour, id wire.BlockID, within time.Duration, urgent bool) {
	if e.requests[id] == nil {
		n.open++
	}
	e.requests[id] = &request{from: n, urgent: urgent, asked: now, expires: now + within + transitAllowance}
	e.send(n, wire.Request{Block: id, Within: within, Urgent: urgent})
}

func (e *Engine) closeRequest(id wire.BlockID) {
	e.requests[id].from.open--
	delete(e.requests, id)
}

func (e *Engine) cancel(id wire.BlockID) {
	e.send(e.requests[id].from, wire.Cancel{Block: id})
	e.closeRequest(id)
}

// abandon cancels a request that was not met in time, and holds that against the sender.
func (e *Engine) abandon(now time.Duration, id wire.BlockID) {
	r := e.requests[id]
	if now-r.asked >= fairChance {
		r.from.rank--
		r.from.restUntil = max(r.from.restUntil, now+restAfterRefusal)
	}
	e.cancel(id)
}

// expireRequests ends the requests that are overdue, or for blocks that are no longer wanted.
func (e *Engine) expireRequests(now time.Duration) {
	current, end := e.currentPiece(), e.prefetchEnd()
	for _, id := range slices.SortedFunc(maps.Keys(e.requests), compareBlocks) {
		block, _ := e.inventory.block(id)
		if id.Piece < current || id.Piece >= end || !e.wanted[block.Cell] {
			e.cancel(id)
		} else if now >= e.requests[id].expires {
			e.abandon(now, id)
		}
	}
}

func (e *Engine) declined(now time.Duration, n *neighbour, m wire.Decline) {
	r := e.requests[m.Block]
	if r == nil || r.from != n {
		return
	}
	e.closeRequest(m.Block)
	if m.Reason == wire.Missing {
		n.has[m.Block.Piece].Remove(m.Block.Index)
	}
	// Refusals come in runs, and a run counts once.
	if now >= n.restUntil {
		n.restUntil = now + restAfterRefusal
		e.demote(n)
	}
}

// Delivered reports a whole block from a peer, with its hash. It returns whether the host should keep the bytes.
// A peer that sends a wrong block is dropped and never linked to again.
func (e *Engine) Delivered(from wire.PeerID, id wire.BlockID, hash engine.Hash) bool {
	n := e.neighbours.byID[from]
	block, known := e.inventory.block(id)
	if n == nil || !known {
		return false
	}
	if hash != block.Hash {
		e.counters.RejectedBlocks++
		e.drop(n, forever)
		return false
	}
	if r := e.requests[id]; r != nil && r.from == n {
		n.rank = min(n.rank+1, maxRank)
		e.closeRequest(id)
	} else if r != nil {
		e.cancel(id)
	}
	if !e.keep(id, block.Size) {
		return false
	}
	e.counters.FromPeers += int64(block.Size)
	return true
}

func compareBlocks(a, b wire.BlockID) int {
	return cmp.Or(cmp.Compare(a.Piece, b.Piece), cmp.Compare(a.Index, b.Index))
}
