package live

import (
	"time"

	"github.com/shoalvideo/shoal/internal/manifest"
)

// catchUp is how far a player may fall behind the delay before it skips ahead.
const catchUp = 2 * time.Second

// Player models a player that shows a stream in real time, and steers an engine as it goes.
type Player struct {
	// FixedLag has it pass over a piece that is missing, as in the thesis, rather than wait.
	FixedLag bool
	// StartBuffer is how much must be playable before it starts.
	StartBuffer time.Duration
	// OnPiece, if set, is told of each piece as its turn comes. The level is 0 for one that is passed over.
	OnPiece func(at time.Duration, piece, level int)

	engine  *Engine
	began   time.Duration
	placed  bool
	playing bool
	// next is the piece to show at due or, in a stall, since due.
	next int
	due  time.Duration

	outcome Outcome
}

// Outcome is how a Player has fared.
type Outcome struct {
	Started, Ended bool
	Startup        time.Duration
	// Stalled includes a stall that has not ended.
	Stalls  int
	Stalled time.Duration
	// Pieces were shown and Missed were not. Levels and Bytes are the sums over those shown.
	Pieces, Missed, Levels int
	Bytes                  int64
	// Delays is the sum over those pieces of the time from the ingest to the screen, and WorstDelay the longest.
	Delays, WorstDelay time.Duration
}

// NewPlayer returns a player whose viewer asked for the stream at the given time.
func NewPlayer(began time.Duration, e *Engine) *Player { return &Player{engine: e, began: began} }

// Playing reports whether a picture is moving.
func (p *Player) Playing() bool { return p.playing }

// Outcome returns the figures so far.
func (p *Player) Outcome(now time.Duration) Outcome {
	outcome := p.outcome
	if outcome.Started && !outcome.Ended && !p.playing {
		outcome.Stalled += now - p.due
	}
	return outcome
}

// Drive plays up to now. It belongs before each of the engine's steps.
func (p *Player) Drive(now time.Duration) {
	e := p.engine
	head, known := e.Head()
	if !known || p.outcome.Ended {
		return
	}
	over := func() bool { return head.State == manifest.Ended && p.next >= head.Next }
	if !p.playing {
		p.wait(now, head)
	}
	for p.playing && now >= p.due && !over() {
		p.show()
	}
	if over() && (!p.playing || now >= p.due) {
		if p.outcome.Started && !p.playing {
			p.outcome.Stalls-- // It was waiting for a piece that was never to be.
		}
		p.outcome.Ended, p.playing = true, false
	}
	if p.playing {
		e.Play(now, p.next, p.due-now)
	} else {
		e.Play(now, p.next, e.Due(p.next)-e.stream.PieceDuration-now)
	}
}

// wait starts or resumes as soon as there is something to show that is not too early.
func (p *Player) wait(now time.Duration, head manifest.Head) {
	e := p.engine
	start := e.Start(now)
	for ; p.FixedLag && p.placed && e.Level(p.next) == 0 && now >= e.Due(p.next); p.next++ {
		if p.OnPiece != nil {
			p.OnPiece(now, p.next, 0)
		}
	}
	// A skip gives up what has been fetched, so on a slow link one that came too soon would never end.
	behind := e.span(start - p.next)
	if !p.placed || p.next < head.First || behind > slack || behind > catchUp && (p.FixedLag || e.Level(start) > 0) {
		if p.outcome.Started {
			p.outcome.Missed += start - p.next
		}
		p.next, p.placed = start, true
	}
	buffered := p.outcome.Started || e.Progress(1) >= p.StartBuffer
	if e.Level(p.next) == 0 || !buffered || now < e.Due(p.next)-e.stream.PieceDuration {
		return
	}
	if p.outcome.Started {
		p.outcome.Stalled += now - p.due
	} else {
		p.outcome.Started, p.outcome.Startup = true, now-p.began
	}
	p.playing, p.due = true, now
}

func (p *Player) show() {
	e, o := p.engine, &p.outcome
	level := e.Level(p.next)
	switch {
	case level > 0:
		piece := e.Piece(p.next)
		_, bytes := piece.lacking(e.level(level).Demand, nil, nil)
		delay := e.Lateness(p.due, piece)
		o.Pieces, o.Levels, o.Bytes = o.Pieces+1, o.Levels+level, o.Bytes+int64(bytes)
		o.Delays, o.WorstDelay = o.Delays+delay, max(o.WorstDelay, delay)
	case p.FixedLag:
		o.Missed++
	default:
		p.playing = false
		o.Stalls++
		return
	}
	if p.OnPiece != nil {
		p.OnPiece(p.due, p.next, level)
	}
	p.next, p.due = p.next+1, p.due+e.stream.PieceDuration
}
