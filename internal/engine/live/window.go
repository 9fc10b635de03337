package live

import (
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// slack is how far a viewer may fall behind the delay and still relay the newest pieces.
	slack = 8 * time.Second
	// A viewer whose player has stood still for so long has paused.
	pausedAfter = 10 * time.Second
	// A notification is about so many bytes, with its headers.
	notificationSize, notificationShare = 110, 0.06
	longestGather                       = 500 * time.Millisecond
)

// window is the pieces that the peer takes an interest in.
type window struct {
	placed bool
	// play is the piece that the player needs next, and needed when it needs it. moved is when play last changed.
	play          int
	needed, moved time.Duration

	// slots starts at piece first.
	first int
	slots []*slot
	// news has the slots that the receivers have not heard of since they changed, at told.
	news []*slot
	told time.Duration
}

// slot is the peer's state of one piece.
type slot struct {
	number int
	// piece is nil until the seal has come, at sealed.
	piece  *Piece
	sealed time.Duration
	seal   sealSearch

	// taken is what is held or requested.
	held, taken wire.Bits
	// level is the best that is whole, or 0. target is the one to fetch.
	level, target int
	// wanted is what would bring taken nearer to target.
	wanted wire.Bits
	// offers has each sender's buffer map, by its seat. They are shared with messages, and so never changed in place.
	offers []wire.Bits
	isNews bool
}

func (w *window) at(piece int) *slot {
	if i := piece - w.first; i >= 0 && i < len(w.slots) {
		return w.slots[i]
	}
	return nil
}

// ahead returns the slots from the play position on.
func (w *window) ahead() []*slot { return w.slots[min(max(w.play-w.first, 0), len(w.slots)):] }

// reach returns a piece's slot, and makes it if it is within the window.
func (e *Engine) reach(piece int) *slot {
	w := &e.window
	if !w.placed || piece > w.play+e.pieces(e.config.Delay+slack) {
		return nil
	}
	for w.first+len(w.slots) <= piece {
		w.slots = append(w.slots, &slot{number: w.first + len(w.slots), target: e.quality.target, offers: make([]wire.Bits, e.seats())})
	}
	return w.at(piece)
}

// Play tells the engine which piece the player needs next, and how long it can play on without it.
// Until the first call, the engine takes that to be Start.
func (e *Engine) Play(now time.Duration, piece int, lead time.Duration) {
	w := &e.window
	if needed := now + max(lead, 0); needed != w.needed {
		e.server.changed = e.server.changed || needed < w.needed
		w.needed = needed
	}
	if w.placed && piece == w.play {
		return
	}
	jumped := !w.placed || piece < w.play || piece > w.play+e.pieces(slack)
	if piece < w.first {
		e.evict(len(w.slots))
	}
	w.placed, w.play, w.moved = true, piece, now
	first := max(piece-e.pieces(e.config.Keep), 0)
	if e.evict(min(first-w.first, len(w.slots))); len(w.slots) == 0 {
		w.first = first
	}
	if e.schedule.known && piece > e.schedule.head.Next {
		e.schedule.doubtHead() // A viewer who was far behind has seen none of the newest seals.
	}
	if jumped {
		e.nextTick = 0
		e.askForMaps()
	}
	e.links.rouse()
}

func (e *Engine) paused(now time.Duration) bool {
	w := &e.window
	return w.placed && now-w.moved >= pausedAfter && w.play < e.Start(now)
}

// evict lets go of the oldest slots.
func (e *Engine) evict(count int) {
	w := &e.window
	if count <= 0 {
		return
	}
	for _, s := range w.slots[:count] {
		if s.piece != nil {
			e.abandon(s, func(int) bool { return true })
			e.do(engine.Evict{Piece: s.number})
		}
	}
	w.first, w.slots = w.first+count, slices.Delete(w.slots, 0, count)
}

// lead is the time until a slot is needed.
func (e *Engine) lead(now time.Duration, s *slot) time.Duration {
	return max(e.window.needed-now, 0) + e.span(s.number-e.window.play)
}

// Piece returns a piece's seal, or nil if the engine does not have it.
func (e *Engine) Piece(piece int) *Piece {
	if s := e.window.at(piece); s != nil {
		return s.piece
	}
	return nil
}

// Blocks lists a piece's blocks, or nothing if the engine does not have its seal.
func (e *Engine) Blocks(piece int) []engine.Block {
	if p := e.Piece(piece); p != nil {
		return p.Blocks
	}
	return nil
}

// Holds reports whether the host has a block.
func (e *Engine) Holds(id wire.BlockID) bool {
	s := e.window.at(id.Piece)
	return s != nil && s.held.Has(id.Index)
}

// Level returns the best level at which a piece can be played, or 0.
func (e *Engine) Level(piece int) int {
	if s := e.window.at(piece); s != nil {
		return s.level
	}
	return 0
}

// Ready reports whether a piece is as good as it is going to be.
func (e *Engine) Ready(piece int) bool {
	s := e.window.at(piece)
	return s != nil && s.level >= s.target
}

// Progress is the length of the unbroken run of pieces, from the play position on, that are whole at a level or above.
func (e *Engine) Progress(level int) time.Duration {
	ahead := e.window.ahead()
	if short := slices.IndexFunc(ahead, func(s *slot) bool { return s.level < level }); short >= 0 {
		return e.span(short)
	}
	return e.span(len(ahead))
}

// Lost reports that the host no longer has a block.
func (e *Engine) Lost(id wire.BlockID) {
	if s := e.window.at(id.Piece); s != nil && s.held.Has(id.Index) {
		s.held.Remove(id.Index)
		s.level = 0
		e.grade(s)
		e.release(s, id.Index)
	}
}

// sealedSlot returns the slot of a block that exists, or nil.
func (e *Engine) sealedSlot(id wire.BlockID) *slot {
	if s := e.window.at(id.Piece); s != nil && s.piece != nil && id.Index >= 0 && id.Index < len(s.piece.Blocks) {
		return s
	}
	return nil
}

// keep takes a block that matches its hash, and reports whether it is new.
func (e *Engine) keep(now time.Duration, s *slot, index int) bool {
	size := s.piece.Blocks[index].Size
	if s.held.Has(index) {
		e.counters.Duplicate += int64(size)
		return false
	}
	if s.held.Add(index); s.taken.Has(index) {
		// It may have been asked of someone other than its bringer.
		e.abandon(s, func(other int) bool { return other == index })
	} else {
		e.take(s, index)
	}
	e.quality.bytes += size
	if e.grade(s) {
		e.reconsider(s)
		e.progressed(now)
	}
	return true
}

// grade notes a change to what a slot holds, and reports whether its level rose.
func (e *Engine) grade(s *slot) bool {
	if !s.isNews {
		s.isNews, e.window.news = true, append(e.window.news, s)
	}
	for level := len(e.stream.Levels); level > s.level; level-- {
		if e.shortfall(s, level) == 0 {
			s.level = level
			return true
		}
	}
	return false
}

// shortfall is the bytes that a slot lacks of a level.
func (e *Engine) shortfall(s *slot, level int) (bytes int) {
	e.scratch, bytes = s.piece.lacking(e.level(level).Demand, s.held, e.scratch)
	return bytes
}

func (e *Engine) take(s *slot, index int) {
	s.taken.Add(index)
	e.reconsider(s)
}

// release is for a request that has ended without its block.
func (e *Engine) release(s *slot, index int) {
	if !s.held.Has(index) {
		s.taken.Remove(index)
		e.reconsider(s)
		e.links.rouse()
		e.server.changed = true
	}
}

// reconsider follows a change to what a slot has taken, or to its target.
func (e *Engine) reconsider(s *slot) {
	if s.piece == nil {
		return
	}
	if s.wanted = s.wanted[:0]; s.level < s.target {
		s.wanted, _ = s.piece.lacking(e.level(s.target).Demand, s.taken, s.wanted)
	}
	e.pushed.note(s)
}

// abandon withdraws the requests for some of a slot's blocks, from peers and from servers.
func (e *Engine) abandon(s *slot, which func(index int) bool) {
	matches := func(id wire.BlockID) bool { return id.Piece == s.number && which(id.Index) }
	for _, l := range e.links.senders {
		e.cancel(l, func(r request) bool { return matches(r.block) })
	}
	e.abort(matches)
}

// gather is the least time between two notifications. It is longer on an uplink of which they would take too much.
func (e *Engine) gather() time.Duration {
	if e.config.Backlog == 0 || len(e.links.receivers) == 0 {
		return e.config.Gather
	}
	takes := engine.TransferTime(len(e.links.receivers)*notificationSize, notificationShare*e.uplink())
	return max(e.config.Gather, min(takes, longestGather))
}

// notify tells the receivers of new seals and blocks.
func (e *Engine) notify(now time.Duration) {
	w := &e.window
	if len(w.news) == 0 || now-w.told < e.gather() {
		return
	}
	maps := make([]wire.PieceMap, len(w.news))
	for i, s := range w.news {
		s.isNews, maps[i] = false, wire.PieceMap{Piece: s.number, Blocks: slices.Clone(s.held)}
	}
	if w.news, w.told = w.news[:0], now; len(e.links.receivers) > 0 {
		for _, have := range wire.SplitHave(maps) {
			e.do(engine.Send{Peers: e.links.receivers, Message: have})
		}
	}
}

func (e *Engine) sendBufferMap(l *link) {
	var maps []wire.PieceMap
	for _, s := range e.window.slots {
		if s.piece != nil {
			maps = append(maps, wire.PieceMap{Piece: s.number, Blocks: slices.Clone(s.held)})
		}
	}
	for _, have := range wire.SplitHave(maps) {
		e.send(l, have)
	}
}
