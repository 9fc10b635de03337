package live

import (
	"math"
	"math/bits"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

// busyRest is how long a sender that is busy, or that let a request expire, is asked for nothing.
const busyRest = 200 * time.Millisecond

// sender is a link's state as a source of blocks.
type sender struct {
	seat int
	open []request
	// stale is set if it may have something to be asked for.
	stale       bool
	restedUntil time.Duration

	// rate is r, or NaN until it has been measured. bytes have come since measured.
	rate     float64
	bytes    int
	measured time.Duration
}

type request struct {
	block wire.BlockID
	size  int
	at    time.Duration
}

// offered takes a buffer map or a notification, and reports whether it is of interest.
func (e *Engine) offered(now time.Duration, l *link, m wire.Have) (matters bool) {
	if !l.sends {
		return false
	}
	if !l.answered {
		l.answered, l.measured, matters = true, now, true
		e.gained(now, l)
	}
	for _, offer := range m.Pieces {
		s := e.reach(offer.Piece)
		if s == nil || l.id == Transmitter {
			continue
		}
		if s.offers[l.seat] = offer.Blocks; s.piece == nil {
			s.seal.holders |= 1 << l.seat
			asked := len(e.actions)
			e.askForSeal(now, s)
			matters = matters || len(e.actions) > asked
		} else if s.wanted.Shared(offer.Blocks) > 0 || e.quality.probing {
			l.stale = true
			matters = matters || len(l.open) < e.config.Pipeline
		}
	}
	return matters
}

// pull fills the senders' pipelines, one request each in turn.
func (e *Engine) pull(now time.Duration) {
	senders := e.links.senders
	e.links.turn++
	room := e.room(now)
	for asked := true; asked; {
		asked = false
		for i := range senders {
			l := senders[(i+e.links.turn)%len(senders)]
			if !l.stale || len(l.open) >= e.config.Pipeline || now < l.restedUntil || room <= 0 {
				continue
			}
			s, index := e.choose(now, l.seat)
			if l.stale = s != nil; s != nil {
				e.request(now, l, s, index)
				asked, room = true, room-s.piece.Blocks[index].Size
			}
		}
	}
}

// room is how many more bytes may be asked for. Full pipelines would take a thin
// downlink several seconds to clear, and whatever became urgent would wait behind them.
func (e *Engine) room(now time.Duration) int {
	if e.config.Outstanding == 0 {
		return math.MaxInt
	}
	owed := 0
	for _, l := range e.links.senders {
		for _, r := range l.open {
			owed += r.size
		}
	}
	if owed == 0 {
		e.download.counted = now
	}
	return int(max(e.download.speed(), e.level(e.quality.target).Rate)/8*e.config.Outstanding.Seconds()) - owed
}

// choose picks the block to ask of a sender, or returns nil.
func (e *Engine) choose(now time.Duration, seat int) (*slot, int) {
	if s := e.window.at(e.offset + 1); e.config.KeyFrames && s != nil && s.piece != nil && e.pullable(now, s) {
		if index := common(s.wanted, s.offers[seat], s.piece.Keys, 0); index >= 0 {
			return s, index
		}
	}
	s, index := e.chooseUrgent(now, seat)
	if s == nil {
		s, index = e.walk(now, seat, func(s *slot) wire.Bits { return s.wanted })
	}
	if s == nil && e.quality.probing {
		above := e.level(e.quality.target + 1).Demand
		s, index = e.walk(now, seat, func(s *slot) wire.Bits {
			if s.level > e.quality.target {
				return nil
			}
			e.scratch, _ = s.piece.lacking(above, s.taken, e.scratch)
			return e.scratch
		})
	}
	if s != nil {
		e.offset = s.number
	}
	return s, index
}

// chooseUrgent fills the pieces that are nearly due, which newest first would leave to the last.
// With no server behind the mesh, it only makes them playable.
func (e *Engine) chooseUrgent(now time.Duration, seat int) (*slot, int) {
	for _, s := range e.window.ahead() {
		if e.lead(now, s) >= e.config.Urgent {
			break
		}
		wanted := s.wanted
		if len(wanted) > 0 && !e.config.backed() {
			e.scratch, _ = s.piece.lacking(e.level(1).Demand, s.taken, e.scratch)
			wanted = e.scratch
		}
		if index := e.pick(now, s, wanted, seat); index >= 0 {
			return s, index
		}
	}
	return nil, 0
}

// walk looks through the window in the configured order.
func (e *Engine) walk(now time.Duration, seat int, wanted func(*slot) wire.Bits) (chosen *slot, index int) {
	ahead, seen := e.window.ahead(), 0
	for i, s := range ahead {
		if e.config.Order == NewestFirst {
			s = ahead[len(ahead)-1-i]
		}
		if s.piece == nil || s.offers[seat] == nil {
			continue
		}
		blocks := wanted(s)
		found := e.pick(now, s, blocks, seat)
		if found < 0 {
			continue
		}
		if e.config.Order != Random {
			return s, found
		}
		count := blocks.Shared(s.offers[seat])
		if seen += count; e.random.IntN(seen) < count {
			chosen, index = s, found
		}
	}
	return chosen, index
}

// pick chooses among those of a slot's blocks that a sender offers, or returns -1.
func (e *Engine) pick(now time.Duration, s *slot, wanted wire.Bits, seat int) int {
	offer := s.offers[seat]
	if wanted.Shared(offer) == 0 || !e.pullable(now, s) {
		return -1
	}
	from := 0
	if e.config.backed() || e.config.Order == Random {
		// Receivers that take different blocks have something for each other.
		from = e.random.IntN(len(s.piece.Blocks))
	}
	if key := common(wanted, offer, s.piece.Keys, from); e.config.KeyFrames && key >= 0 {
		return key
	}
	return common(wanted, offer, wanted, from)
}

// common returns the first index that is in all three sets, going round from a given one, or -1.
func common(a, b, c wire.Bits, from int) int {
	first := -1
	for i := range min(len(a), len(b), len(c)) {
		for set := a[i] & b[i] & c[i]; set != 0; set &= set - 1 {
			index := 8*i + bits.TrailingZeros8(set)
			if index >= from {
				return index
			}
			if first < 0 {
				first = index
			}
		}
	}
	return first
}

// pullable reports whether a peer could still bring a block of a slot in time, and take no room from a rescue.
func (e *Engine) pullable(now time.Duration, s *slot) bool {
	if s.number < e.window.play || !e.usesServers(now) || e.server.retryDelay > 0 {
		return s.number >= e.window.play
	}
	if e.server.pressed {
		return s.number <= e.server.focus+1 && (e.server.slow || e.lead(now, s) > e.lastCall()+busyRest)
	}
	return e.lead(now, s) > e.lastCall()+busyRest
}

func (e *Engine) request(now time.Duration, l *link, s *slot, index int) {
	id := wire.BlockID{Piece: s.number, Index: index}
	l.open = append(l.open, request{id, s.piece.Blocks[index].Size, now})
	e.take(s, index)
	e.send(l, wire.Request{Block: id, Within: e.config.RequestTimeout, Urgent: true})
}

// close ends a request, and reports whether it was open.
func (l *sender) close(id wire.BlockID) bool {
	before := len(l.open)
	l.open, l.stale = slices.DeleteFunc(l.open, func(r request) bool { return r.block == id }), true
	return len(l.open) < before
}

// cancel withdraws some of the requests to a sender.
func (e *Engine) cancel(l *link, which func(request) bool) {
	for _, r := range slices.Backward(l.open) {
		if which(r) {
			if l.close(r.block); l.connected {
				e.send(l, wire.Cancel{Block: r.block})
			}
			e.release(e.window.at(r.block.Piece), r.block.Index)
		}
	}
}

// expire gives up the requests that have taken too long. A sender that only takes requests must soon get few.
func (e *Engine) expire(now time.Duration, l *link) {
	e.cancel(l, func(r request) bool {
		late := now-r.at >= e.config.RequestTimeout
		if late {
			l.restedUntil = now + 2*e.config.RequestTimeout
			e.overlay.short = true
		}
		return late
	})
}

func (e *Engine) declined(now time.Duration, l *link, m wire.Decline) {
	if !l.sends || !l.close(m.Block) {
		return
	}
	s := e.window.at(m.Block.Piece)
	if l.restedUntil = now + busyRest; m.Reason == wire.Missing {
		s.offers[l.seat] = slices.Clone(s.offers[l.seat])
		s.offers[l.seat].Remove(m.Block.Index)
	}
	e.release(s, m.Block.Index)
}

// Delivered reports a whole block from a peer or the transmitter, and returns whether the host must keep it.
func (e *Engine) Delivered(now time.Duration, from wire.PeerID, id wire.BlockID, hash engine.Hash) bool {
	l, s := e.links.byID[from], e.sealedSlot(id)
	if l == nil || s == nil {
		return false
	}
	block := s.piece.Blocks[id.Index]
	if hash != block.Hash {
		e.punish(now, l)
		return false
	}
	if l.close(id) {
		e.download.measure(now, block.Size)
	}
	kept := e.keep(now, s, id.Index)
	switch {
	case from == Transmitter:
		e.counters.FromServers += int64(block.Size)
	case kept:
		e.counters.FromPeers += int64(block.Size)
	}
	if kept {
		l.bytes += block.Size
	}
	return kept
}
