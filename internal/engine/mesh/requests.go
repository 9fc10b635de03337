package mesh

import (
	"cmp"
	"math"
	"math/bits"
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
	block          wire.BlockID
	size           int
	from           *neighbour
	urgent         bool
	asked, expires time.Duration
}

// senders returns the bits of the neighbours that have not lately refused, and of those that can be asked now.
func (e *Engine) senders(now time.Duration) (willing, free uint64) {
	for _, n := range e.neighbours.list {
		if now >= n.restUntil {
			willing |= n.bit
			if n.open < n.rank {
				free |= n.bit
			}
		}
	}
	return willing, free
}

// pick chooses among the neighbours in a mask the least loaded for its rank,
// so that adjacent blocks come from different senders.
func (e *Engine) pick(mask uint64) (pick *neighbour) {
	for ties := 0; mask != 0; mask &= mask - 1 {
		n := e.neighbours.byBit[bits.TrailingZeros64(mask)]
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
	return pick
}

// requestRoom is how many more bytes may be asked of peers: no more than could all arrive before the buffer is used up.
// On a slow link, later blocks would otherwise crowd out the one that is due.
func (e *Engine) requestRoom(now time.Duration) int {
	rate := e.config.Device.Downlink
	if rate == 0 {
		rate = e.server.throughput(now)
		if e.server.retryDelay > 0 {
			// Fetches that fail take the measure towards 0, and say nothing of the viewer's link.
			rate = max(rate, e.currentRate())
		}
	}
	span := max((e.Buffered()-e.position+e.ahead)/2, time.Second)
	room := int(min(rate/8*span.Seconds(), math.MaxInt32))
	for i := range e.requests {
		room -= e.requests[i].size
	}
	return room
}

func (e *Engine) requestFor(id wire.BlockID) int {
	if e.inventory.pieces[id.Piece].state[id.Index]&asked == 0 {
		return -1
	}
	return slices.IndexFunc(e.requests, func(r request) bool { return r.block == id })
}

// ask opens a request, or changes the terms of the one that is open with that neighbour.
// It returns the neighbour's bit if that can now take no more.
func (e *Engine) ask(now time.Duration, n *neighbour, m wire.Request) (full uint64) {
	if i := e.requestFor(m.Block); i >= 0 {
		e.closeRequest(i)
	}
	n.open++
	p := e.inventory.pieces[m.Block.Piece]
	p.state[m.Block.Index] |= asked
	e.requests = append(e.requests, request{
		block: m.Block, size: p.blocks[m.Block.Index].Size, from: n,
		urgent: m.Urgent, asked: now, expires: now + m.Within + transitAllowance,
	})
	e.send(n, m)
	if n.open >= n.rank {
		return n.bit
	}
	return 0
}

func (e *Engine) closeRequest(i int) {
	r := e.requests[i]
	r.from.open--
	e.inventory.pieces[r.block.Piece].state[r.block.Index] &^= asked
	e.requests = slices.Delete(e.requests, i, i+1)
	if e.prefetch.worthLooking = true; r.urgent || len(e.requests) == 0 || len(e.requests) == maxPrefetches/2 {
		e.nextPlan = 0
	}
}

func (e *Engine) cancel(i int) {
	e.send(e.requests[i].from, wire.Cancel{Block: e.requests[i].block})
	e.closeRequest(i)
}

// abandon cancels a request that was not met in time, and holds that against the sender.
func (e *Engine) abandon(now time.Duration, i int) {
	if r := e.requests[i]; now-r.asked >= fairChance {
		r.from.rank--
		r.from.restUntil = max(r.from.restUntil, now+restAfterRefusal)
	}
	e.cancel(i)
}

// expireRequests ends the requests that are overdue, or for blocks that are no longer wanted.
func (e *Engine) expireRequests(now time.Duration) {
	urgentEnd, end := e.urgentEnd(), e.prefetchEnd()
	for i, r := range slices.Backward(e.requests) {
		switch {
		case r.block.Piece >= end || r.block.Piece < urgentEnd && !e.wants(r.block, end):
			e.cancel(i)
		case now >= r.expires:
			e.abandon(now, i)
		}
	}
}

func (e *Engine) declined(now time.Duration, n *neighbour, m wire.Decline) {
	p := e.inventory.find(m.Block)
	if p == nil {
		return
	}
	i := e.requestFor(m.Block)
	if i < 0 || e.requests[i].from != n {
		return
	}
	e.closeRequest(i)
	if m.Reason == wire.Missing {
		p.holders[m.Block.Index] &^= n.bit
	}
	// Refusals come in runs, and a run counts once.
	if now >= n.restUntil {
		n.restUntil = now + restAfterRefusal
		e.nextPlan = 0
		e.demote(n, now >= e.neighbours.nextTrial)
	}
}

// Delivered reports a whole block from a peer, with its hash. It returns whether the host should keep the bytes.
// A peer that sends a wrong block is dropped and never linked to again.
func (e *Engine) Delivered(now time.Duration, from wire.PeerID, id wire.BlockID, hash engine.Hash) bool {
	n, p := e.neighbours.find(from), e.inventory.find(id)
	if n == nil || p == nil {
		return false
	}
	block := &p.blocks[id.Index]
	if hash != block.Hash {
		e.counters.RejectedBlocks++
		e.drop(n, forever)
		return false
	}
	if i := e.requestFor(id); i >= 0 && e.requests[i].from == n {
		n.rank = min(n.rank+1, maxRank)
		e.closeRequest(i)
	} else if i >= 0 {
		e.cancel(i)
	}
	if e.server.intake.active {
		e.server.intake.add(now, block.Size)
	}
	if !e.keep(id) {
		return false
	}
	e.counters.FromPeers += int64(block.Size)
	if id.Piece >= e.urgentEnd() {
		e.counters.Prefetched += int64(block.Size)
	}
	return true
}
