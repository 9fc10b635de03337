package scheduled

import (
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

// maxLevel stands in where no level would meet the goal.
const maxLevel = 8

// levelFor is L_k: the least number of attempts of which one succeeds with the chance that is the goal.
func levelFor(loss, goal float64) int {
	const rounding = 1e-9
	level := 1
	for allLost := loss; 1-allLost < goal-rounding && level < maxLevel; allLost *= loss {
		level++
	}
	return level
}

// affordable cuts a level down to what the longest wait allows.
func affordable(level int, delay, maxWait time.Duration) int {
	return max(1, min(level, int(maxWait/delay)))
}

// Interruptions is the thesis's Γ, given for each batch the most losses that any one of its segments had.
func Interruptions(mostLosses []int, level int) int {
	sum := 0
	for _, losses := range mostLosses {
		sum += losses
	}
	return sum / level
}

// protection is the defence against lost sources.
type protection struct {
	// level is L. levels has L_k for each part of the title, and 0 where the tracker has given none.
	level  int
	levels [wire.LossParts]int
	// tried and lost are for the tracker. Only a part's first source counts, so that long titles' rates compare with short ones'.
	tried, lost wire.Bits
	tally       Tally
}

// Tally counts what became of a peer's flows.
type Tally struct {
	// Losses counts the flows whose source left or fell behind, and Rescued the blocks taken from a server because they were about to be late.
	Losses, Rescued int
	// Expedited counts the segments that were fetched faster for protection, and Unprotected those that should have been.
	Expedited, Unprotected int
	// Joins counts the profiles: one, and another for each pause, seek and change of room.
	Joins int
}

// Tally returns the counts so far.
func (e *Engine) Tally() Tally { return e.protection.tally }

func (e *Engine) partOf(segment int) int {
	return segment * wire.LossParts / max(e.segments, wire.LossParts)
}

func (e *Engine) learnLosses(now time.Duration, thousandths []int) {
	p := &e.protection
	p.levels = [wire.LossParts]int{}
	for part, loss := range thousandths[:min(len(thousandths), wire.LossParts)] {
		p.levels[part] = levelFor(float64(min(max(loss, 0), 1000))/1000, e.config.Goal)
	}
	// Once playback has begun, the delay can change only with a new profile.
	if before := p.level; now < e.start {
		e.chooseLevel(e.title.PieceAt(e.position))
		e.start += time.Duration(p.level-before) * e.config.Delay
	}
}

// chooseLevel covers the title from a piece on.
func (e *Engine) chooseLevel(piece int) {
	p := &e.protection
	if p.level = e.config.Level; p.level == 0 {
		for _, level := range p.levels[e.partOf(piece/e.segmentPieces):] {
			p.level = max(p.level, level)
		}
		p.level = affordable(p.level, e.config.Delay, e.config.MaxWait)
	}
}

// expedite ends a download early enough to survive the losses that the playout delay does not cover.
// It takes only spare bandwidth, so the advertised plan holds.
func (e *Engine) expedite(d download) download {
	p := &e.protection
	more := p.levels[e.partOf(d.segment)] - p.level
	if more <= 0 || e.config.Level > 0 {
		return d
	}
	faster := d
	faster.end -= int64(more) * e.config.Delay.Milliseconds()
	used := faster.rate().ceil()
	for _, f := range e.flows {
		if f.segment >= e.plan.epoch {
			used += f.rate
		}
	}
	if faster.end <= faster.start || float64(used) > e.receiveRate() {
		p.tally.Unprotected++
		return d
	}
	p.tally.Expedited++
	return faster
}

// SourceLost is an action that needs nothing done. It tells a host that keeps account that a flow's source left or fell behind.
type SourceLost struct {
	engine.Own
	Segment int
	// Batch is when the segment's download began.
	Batch time.Duration
}

func (e *Engine) countTry(f *flow) {
	if p, part := &e.protection, e.partOf(f.segment); !p.tried.Has(part) {
		p.tried.Add(part)
		f.sampled = true
	}
}

func (e *Engine) countLoss(f *flow) {
	p := &e.protection
	if p.tally.Losses++; f.sampled {
		p.lost.Add(e.partOf(f.segment))
	}
	e.do(SourceLost{Segment: f.segment, Batch: f.began})
}
