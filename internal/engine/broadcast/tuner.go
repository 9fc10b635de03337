package broadcast

import (
	"cmp"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

// tuner is the thesis's PB client.
type tuner struct {
	loaders []*loader
	lastID  int
	// clocked is set once the servers' time is known.
	clocked bool
	// taken lists the loops that were given a loader for the slot, whatever became of them.
	slot  int64
	taken []int
	// heard is when any loop last brought a block. deaf is set if none has during a whole airing,
	// and silent for each loop whose own last airing brought nothing.
	heard  time.Duration
	deaf   bool
	silent []bool
}

type loader struct {
	id, chunk int
	airing    Airing
	heard     bool
}

func (t *tuner) loading(chunk int) *loader {
	return t.find(func(l *loader) bool { return l.chunk == chunk })
}

func (t *tuner) find(matches func(*loader) bool) *loader {
	if i := slices.IndexFunc(t.loaders, matches); i >= 0 {
		return t.loaders[i]
	}
	return nil
}

// slotStart and slotEnd are on the engine's clock.
func (e *Engine) slotStart(slot int64) time.Duration { return e.layout.SlotStart(slot) - e.clock }
func (e *Engine) slotEnd(slot int64) time.Duration   { return e.slotStart(slot + 1) }

// nextSlot returns the first whose data can still be caught from its beginning.
func (e *Engine) nextSlot(now time.Duration) int64 {
	return e.layout.SlotAt(now+e.clock+e.config.Join-e.layout.Gap-1) + 1
}

// tune gives loaders to the best chunks that are about to air.
func (e *Engine) tune(now time.Duration) {
	t := &e.tuner
	for _, l := range slices.Clone(t.loaders) {
		if e.due(now, e.slotEnd(l.airing.Slot)+e.config.Linger) {
			e.miss(now, l)
		}
	}
	slot := e.nextSlot(now)
	opens := e.slotStart(slot) - min(2*e.config.Join, e.layout.SlotLength()/2)
	if !e.due(now, opens) {
		return
	}
	e.due(now, opens+e.layout.SlotLength())
	if t.slot != slot {
		t.slot, t.taken = slot, t.taken[:0]
	}
	free := e.config.Loaders - len(t.taken)
	for _, number := range e.order[:e.admitted()] {
		if free == 0 {
			return
		}
		if e.chunks[number].injected() {
			continue
		}
		airing := e.layout.NextAiring(number, slot)
		if airing.Slot != slot || t.loading(number) != nil || slices.Contains(t.taken, airing.Loop) || e.forgo(now, number, slot) {
			continue
		}
		// A chunk that is not described yet keeps its loader, in case it soon is.
		if free--; e.describe(number) {
			e.tuneIn(number, airing)
		}
	}
}

func (e *Engine) tuneIn(number int, airing Airing) {
	t := &e.tuner
	e.preempt(number)
	if !e.allocate(number) {
		return
	}
	t.lastID++
	t.loaders, t.taken = append(t.loaders, &loader{id: t.lastID, chunk: number, airing: airing}), append(t.taken, airing.Loop)
	e.do(TuneIn{ID: t.lastID, Airing: airing})
	e.wake = min(e.wake, e.slotEnd(airing.Slot)+e.config.Linger)
}

// forgo reports whether an airing is let pass because a peer should finish its chunk first. Only one download of
// a chunk is trusted so, or a peer that accepted before each airing and sent nothing would hold up a start for ever.
func (e *Engine) forgo(now time.Duration, number int, slot int64) bool {
	if !e.config.EarlierFinisher || !e.downloading(number) || e.downloadEnd(now) >= e.slotEnd(slot) {
		return false
	}
	c := &e.chunks[number]
	c.forgoneFor = cmp.Or(c.forgoneFor, e.download.ticket)
	return c.forgoneFor == e.download.ticket
}

// preempt cancels the download if an airing brings the same first-class chunk, or a better one that competes for its space.
func (e *Engine) preempt(number int) {
	d := e.download
	if d == nil {
		return
	}
	same, better := d.chunk == number, e.chunks[number].rank < e.chunks[d.chunk].rank
	if e.firstClass(number) && same || !e.firstClass(number) && better && e.used >= e.capacity {
		e.cancelDownload()
	}
}

func (e *Engine) tuneOut(l *loader) {
	e.tuner.loaders = slices.DeleteFunc(e.tuner.loaders, func(other *loader) bool { return other == l })
	e.do(TuneOut{ID: l.id})
}

// miss ends an airing that has left its chunk incomplete.
func (e *Engine) miss(now time.Duration, l *loader) {
	t := &e.tuner
	e.tuneOut(l)
	e.release(l.chunk)
	e.tally.Missed++
	e.chunks[l.chunk].missed, e.reseek = true, true
	if !l.heard {
		t.silent[l.airing.Loop], t.deaf = true, t.heard < now-e.layout.SlotLength()-e.config.Linger
	}
}

// Aired reports a block of an airing, with its hash. It returns whether the host should keep the bytes.
func (e *Engine) Aired(now time.Duration, id int, blockID wire.BlockID, hash engine.Hash) bool {
	t := &e.tuner
	l, block := t.find(func(l *loader) bool { return l.id == id }), e.find(blockID)
	if l == nil || block == nil || e.layout.ChunkOf(blockID.Piece) != l.chunk {
		return false
	}
	if hash != block.Hash {
		e.counters.RejectedBlocks++
		return false
	}
	l.heard, t.heard, t.deaf, t.silent[l.airing.Loop] = true, now, false, false
	e.counters.FromLoops += int64(block.Size)
	return e.keep(blockID, &e.tally.FromLoops)
}

// AiringFailed reports that no more of an airing will come. It returns whether the engine was still tuned in.
func (e *Engine) AiringFailed(now time.Duration, id int) bool {
	l := e.tuner.find(func(l *loader) bool { return l.id == id })
	if l != nil {
		e.miss(now, l)
	}
	return l != nil
}

// airedBy returns when the loops should have brought a chunk, if they can be counted on.
func (e *Engine) airedBy(now time.Duration, number int) (end time.Duration, ok bool) {
	t := &e.tuner
	airing := e.layout.NextAiring(number, e.nextSlot(now))
	if l := t.loading(number); l != nil {
		airing = l.airing
	}
	return e.slotEnd(airing.Slot), !t.deaf && !t.silent[airing.Loop]
}
