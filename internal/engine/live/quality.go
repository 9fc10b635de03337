package live

import (
	"cmp"
	"time"
)

const (
	// With servers behind the mesh, a viewer that has missed nothing for calm tries the next level.
	calm = 3 * time.Second
	// Each trial that fails doubles the wait for the next, up to this many times HoldDown.
	maxBackoff = 16
	// A level may take this share of the speed at which a server was seen to deliver.
	speedShare = 0.7
	// A viewer that has been below its best level for so long is held down by its own link.
	recovery = time.Minute
)

// quality is the target-quality controller.
type quality struct {
	// target is q.
	target int
	// probing is set while blocks of the level above may be fetched.
	probing bool

	// bytes are the new ones since checked.
	bytes   int
	checked time.Duration

	changed, heldUntil, holdFor time.Duration
	// atBest is when target was last the highest that is allowed.
	atBest time.Duration
}

// startQuality begins at the lowest level, which is all there is to a fast start.
func (e *Engine) startQuality(now time.Duration) {
	e.quality = quality{target: e.lowest(), checked: now, changed: now, atBest: now, holdFor: e.config.HoldDown}
	if e.config.PeersFirst > 0 {
		// Peers may hold no other.
		e.quality.target = e.highest()
	}
}

func (e *Engine) level(level int) *Level { return &e.stream.Levels[level-1] }

func (e *Engine) highest() int {
	return min(max(cmp.Or(e.config.Limits.Highest, len(e.stream.Levels)), 1), len(e.stream.Levels))
}

func (e *Engine) lowest() int { return min(max(e.config.Limits.Lowest, 1), e.highest()) }

// Target returns q, the level at which new pieces are fetched.
func (e *Engine) Target() int { return e.quality.target }

// affordable returns the best level that a rate carries.
func (e *Engine) affordable(rate float64) int {
	level := e.highest()
	for level > e.lowest() && e.level(level).Rate > rate {
		level--
	}
	return level
}

// aim sets the target. With servers behind the mesh, a piece that is nearly due keeps a lower one,
// and so does a whole one whose blocks would be fetched in vain.
func (e *Engine) aim(now time.Duration, level int) {
	q := &e.quality
	q.target, q.changed = min(max(level, e.lowest()), e.highest()), now
	for _, s := range e.window.ahead() {
		lead, begun := e.lead(now, s), len(s.taken) > 0
		late := lead < e.stream.PieceDuration || begun && lead < e.server.rescue+e.stream.PieceDuration
		wasteful := s.level > 0 && !e.level(q.target).builtOn(*e.level(s.level))
		if q.target < s.target || s.target < e.lowest() || !e.config.backed() || !late && !wasteful {
			e.retarget(s, q.target)
		}
	}
	e.considerProbe(now)
}

func (e *Engine) retarget(s *slot, level int) {
	lowered := level < s.target
	if s.target = level; s.piece == nil {
		return
	}
	if lowered && e.config.backed() {
		useful, _ := s.piece.lacking(e.level(level).Demand, s.held, nil)
		e.abandon(s, func(index int) bool { return !useful.Has(index) })
	}
	e.reconsider(s)
	e.links.rouse()
	e.server.changed = true
}

// progressed is for a piece that has become whole at a better level.
func (e *Engine) progressed(now time.Duration) {
	if q := &e.quality; e.mayRise(now) && e.Progress(q.target+1) > e.config.Progress {
		e.aim(now, q.target+1)
	} else {
		e.considerProbe(now)
	}
}

func (e *Engine) mayRise(now time.Duration) bool {
	return e.quality.target < e.highest() && now >= e.quality.heldUntil
}

// considerProbe allows no probe of a level that shares nothing with the target: both would have to be fetched whole.
func (e *Engine) considerProbe(now time.Duration) {
	q := &e.quality
	probing := e.mayRise(now) && e.level(q.target+1).builtOn(*e.level(q.target)) && e.Progress(q.target) > e.config.Progress
	if probing && !q.probing {
		e.links.rouse()
	}
	q.probing = probing
}

func (e *Engine) checkQuality(now time.Duration) {
	q := &e.quality
	if q.target == e.highest() {
		q.atBest = now
	}
	if e.config.backed() {
		e.tryBetter(now)
	} else if span := now - q.checked; span >= e.config.QualityCheck {
		if level := e.affordable(8 * float64(q.bytes) / span.Seconds()); level < q.target {
			q.heldUntil = now + e.config.HoldDown
			e.aim(now, level)
		}
		q.bytes, q.checked = 0, now
	}
	e.considerProbe(now)
}

// tryBetter stands in for the periodic check where servers make up any shortage. The download rate
// then shows only what the level takes, and it is a piece in danger that lowers the target.
func (e *Engine) tryBetter(now time.Duration) {
	q := &e.quality
	if now-q.changed >= recovery && q.target == e.highest() {
		q.holdFor = e.config.HoldDown
	}
	if !e.mayRise(now) || e.server.pressed {
		return
	}
	if level := e.affordable(speedShare * e.server.speed()); level > q.target {
		e.aim(now, level)
		return
	}
	wait := calm
	if max(e.server.speed(), e.download.speed()) < e.level(q.target+1).Rate {
		wait = recovery / 2 // Nothing has come that fast, but then little was asked for.
	}
	if now-q.changed >= wait && e.Progress(q.target) >= min(e.config.Progress, e.config.Rescue) {
		e.aim(now, q.target+1)
	}
}

// fallBack is for a piece that cannot be had at its target in time.
func (e *Engine) fallBack(now time.Duration, s *slot, level int) {
	q := &e.quality
	failed := s.target
	if e.retarget(s, level); failed < q.target {
		return // It was too near to be raised with the rest.
	}
	if now >= q.heldUntil {
		q.heldUntil, q.holdFor = now+q.holdFor, min(2*q.holdFor, maxBackoff*e.config.HoldDown)
	}
	e.aim(now, min(q.target-1, max(level, e.affordable(speedShare*e.server.speed()))))
}

// demandedRate is that of the best level that the viewer could play.
func (e *Engine) demandedRate(now time.Duration) float64 {
	if now-e.quality.atBest >= recovery && e.gossip.load < 1 {
		return e.level(e.quality.target).Rate
	}
	return e.level(e.highest()).Rate
}
