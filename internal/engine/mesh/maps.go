package mesh

import (
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/wire"
)

// slowNews is how long word of prefetched blocks is held back, so that one message tells of many.
const slowNews = time.Second

// learn takes in a neighbour's block maps, and reports whether they bear on the urgent window.
func (e *Engine) learn(n *neighbour, have wire.Have) (pressing bool) {
	pressing, n.introduced = !n.introduced, true
	if n.bit == 0 {
		return false
	}
	current, end := e.currentPiece(), e.urgentEnd()
	for _, m := range have.Pieces {
		if m.Piece >= e.title.Pieces {
			continue
		}
		p := e.inventory.pieces[m.Piece]
		if p == nil {
			n.undescribed[m.Piece] = m.Blocks
			continue
		}
		// It may not have been told of blocks that it held itself.
		if p.learn(n, m.Blocks) && p.bytes > 0 && e.config.Uplink > 0 {
			e.send(n, wire.Have{Pieces: []wire.PieceMap{{Piece: m.Piece, Blocks: p.bits(held)}}})
		}
		if m.Piece >= end {
			e.prefetch.worthLooking = true
		} else if m.Piece >= current && !e.complete(m.Piece) {
			pressing = true
		}
	}
	return pressing
}

// learn replaces what is known of a neighbour's blocks, and reports whether it has lost any.
func (p *piece) learn(n *neighbour, blocks wire.Bits) (lost bool) {
	for index, holders := range p.holders {
		if blocks.Has(index) {
			p.holders[index] = holders | n.bit
		} else if holders&n.bit != 0 {
			p.holders[index], lost = holders&^n.bit, true
		}
	}
	return lost
}

// advertise tells neighbours of the pieces that changed, apart from those that hold the new blocks themselves.
func (e *Engine) advertise(now time.Duration) {
	v := &e.inventory
	if len(v.changed) == 0 || now-v.told < busyPause || !v.pressing && now-v.told < slowNews {
		return
	}
	v.told, v.pressing = now, false
	uninterested := ^uint64(0)
	maps := make([]wire.PieceMap, len(v.changed))
	for i, number := range v.changed {
		p := v.pieces[number]
		for index, state := range p.state {
			if state&untold == 0 {
				continue
			}
			if p.state[index] &^= untold; state&held != 0 {
				uninterested &= p.holders[index]
			} else {
				uninterested = 0
			}
		}
		maps[i] = wire.PieceMap{Piece: number, Blocks: p.bits(held)}
	}
	v.changed = v.changed[:0]
	if e.config.Uplink > 0 {
		for _, have := range wire.SplitHave(maps) {
			e.broadcast(have, uninterested)
		}
	}
}

// greet tells a new neighbour of all that is on offer.
func (e *Engine) greet(n *neighbour) {
	var maps []wire.PieceMap
	for number, p := range e.inventory.pieces {
		if p != nil && p.bytes > 0 && e.config.Uplink > 0 {
			maps = append(maps, wire.PieceMap{Piece: number, Blocks: p.bits(held)})
		}
	}
	for _, have := range wire.SplitHave(maps) {
		e.send(n, have)
	}
}

// expect takes in word that blocks are on their way. Word travels faster than blocks do,
// which is what keeps the rest of a crowd from fetching them too.
func (e *Engine) expect(m wire.Expect) (news bool) {
	current, end := e.currentPiece(), e.windowEnd(e.config.UrgentWindow+electionTime)
	for _, blocks := range m.Pieces {
		if blocks.Piece < current || blocks.Piece >= end || e.inventory.pieces[blocks.Piece] == nil {
			continue
		}
		p := e.inventory.pieces[blocks.Piece]
		for index := range p.missing(e.wantedOf(p)) {
			if blocks.Blocks.Has(index) && e.markExpected(wire.BlockID{Piece: blocks.Piece, Index: index}) {
				news = true
			}
		}
	}
	return news
}

func (e *Engine) markExpected(id wire.BlockID) bool {
	v := &e.inventory
	p := v.pieces[id.Piece]
	if p.state[id.Index]&expected != 0 || p.holders[id.Index] != 0 {
		return false
	}
	p.state[id.Index] |= expected | rumoured
	if !slices.Contains(v.rumoured, id.Piece) {
		v.rumoured = append(v.rumoured, id.Piece)
	}
	return true
}

// spreadExpected passes each piece of news on once.
func (e *Engine) spreadExpected() {
	v := &e.inventory
	var m wire.Expect
	for _, number := range v.rumoured {
		p := v.pieces[number]
		m.Pieces = append(m.Pieces, wire.PieceMap{Piece: number, Blocks: p.bits(rumoured)})
		for index := range p.state {
			p.state[index] &^= rumoured
		}
	}
	v.rumoured = v.rumoured[:0]
	if m.Pieces != nil && e.config.Uplink > 0 {
		e.broadcast(m, 0)
	}
}
