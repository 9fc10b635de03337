// Package livefeed serves an HLS player from a live engine. It says what the playlist lists, turns the
// requests for segments into the engine's play position, and answers them. It is pure.
package livefeed

import (
	"errors"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/feed"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/onair"
	"github.com/shoalvideo/shoal/internal/titles"
)

const (
	// HoldBack is how many pieces before the end of a playlist a player starts.
	HoldBack = 3
	// Handover is how long before its turn a piece is given to a player whose playhead is known.
	Handover = 3 * time.Second
	// A piece that is needed within lastMoment is given at whichever level is whole.
	lastMoment = 400 * time.Millisecond
	// A player that has asked for nothing for so long has gone, and the peer keeps up with the stream for the next.
	idleAfter = 6 * time.Second
	// No player is made to wait longer than this for peers, however far it has buffered.
	maxPatience = 6 * time.Second
	// The engine's head may be old, but not so old that a piece this far beyond it exists.
	horizon = time.Minute
)

// Feed serves one player, or several that keep close together. It is not safe for concurrent use.
type Feed struct {
	manifest *manifest.Manifest
	stream   live.Stream

	requests []*feed.Request
	// next is the piece that the player should want next, and dry when it would run out without it.
	next int
	dry  time.Duration
	// idleAt is when the player counts as gone.
	idleAt time.Duration

	playhead time.Duration
	// speed is 0 while the playhead is not known.
	speed float64

	listed manifest.Head
}

// New returns a feed for an engine whose stream was made with the same ladder.
func New(m *manifest.Manifest, ladder titles.Ladder) *Feed {
	return &Feed{manifest: m, stream: onair.Stream(m, ladder)}
}

// Ask adds a request, which needs both Answer and Miss.
func (f *Feed) Ask(r *feed.Request) { f.requests = append(f.requests, r) }

// Withdraw removes a request, if it is still waiting.
func (f *Feed) Withdraw(r *feed.Request) {
	f.requests = slices.DeleteFunc(f.requests, func(other *feed.Request) bool { return other == r })
}

// Skip says that the player got the pieces before next from elsewhere.
func (f *Feed) Skip(next int) { f.next = next }

// Observe gives the player's position, counted from the start of piece 0, and its speed, which is
// above 0 even in a pause. Without it, both are guessed from the requests.
func (f *Feed) Observe(playhead time.Duration, speed float64) { f.playhead, f.speed = playhead, speed }

func (f *Feed) observed() bool { return f.speed > 0 }

func (f *Feed) span(pieces int) time.Duration { return time.Duration(pieces) * f.stream.PieceDuration }

// Window returns what a playlist should list, and false until the engine has a head and the stream is old
// enough to be shown. It leaves out the newest pieces, which peers are still passing round, so that
// a player starts at the channel's delay. Neither end ever moves back.
func (f *Feed) Window(now time.Duration, e *live.Engine) (manifest.Head, bool) {
	head, known := e.Head()
	// A player that started any sooner would stall when it had caught up with the window.
	if !known || f.listed.Next == 0 && (head.Next == 0 || e.Due(head.First)-now > f.stream.PieceDuration) {
		return manifest.Head{}, false
	}
	window := head
	window.Next = max(min(e.Start(now)+HoldBack, head.Next), f.listed.Next)
	window.First = min(max(head.First, f.listed.First), window.Next)
	window.NextAt, window.Now = head.NextAt-f.span(head.Next-window.Next).Milliseconds(), 0
	if head.State == manifest.Ended && window.Next < head.Next {
		window.State = manifest.Waiting
	}
	f.listed = window
	return window, true
}

// Drive answers what it can, and tells the engine what is needed next. It belongs before each step.
func (f *Feed) Drive(now time.Duration, e *live.Engine, read feed.Reader) {
	head, known := e.Head()
	if !known {
		return
	}
	f.requests = slices.DeleteFunc(f.requests, func(r *feed.Request) bool { return f.miss(e, head, r) })
	slices.SortStableFunc(f.requests, func(a, b *feed.Request) int { return a.Piece - b.Piece })
	if len(f.requests) > 0 {
		f.follow(now, e, f.requests[0])
		f.idleAt = now + idleAfter
	}
	f.requests = slices.DeleteFunc(f.requests, func(r *feed.Request) bool { return f.answer(now, e, read, r) })
	switch {
	case len(f.requests) > 0:
	case f.observed():
		f.next = max(f.next, int(f.playhead/f.stream.PieceDuration)) // A seek has withdrawn the requests.
	case now >= f.idleAt:
		f.next = max(f.next, e.Start(now))
		f.dry = e.Due(f.next) - f.stream.PieceDuration
	}
	// The engine looks for no piece beyond the first that it has not heard of.
	piece := min(f.next, head.Next)
	e.Play(now, piece, f.lead(now, piece))
}

func (f *Feed) miss(e *live.Engine, head manifest.Head, r *feed.Request) bool {
	expired := r.Piece < head.First && e.Level(r.Piece) == 0
	never := r.Piece >= head.Next && head.State == manifest.Ended || f.span(r.Piece-head.Next) > horizon
	if expired || never {
		r.Miss()
	}
	return expired || never
}

// follow moves to the earliest request if it is a start or a seek. Sound is asked for a piece
// or two apart from the picture, and what is held behind the position needs no move.
func (f *Feed) follow(now time.Duration, e *live.Engine, r *feed.Request) {
	starts := now >= f.idleAt && !f.observed()
	ahead := r.Piece > f.next+HoldBack || r.Piece > f.next && f.leads(r)
	if starts || ahead || r.Piece < f.next && e.Level(r.Piece) == 0 {
		f.next, f.dry = r.Piece, now
	}
}

// lead is the time until the player needs a piece.
func (f *Feed) lead(now time.Duration, piece int) time.Duration {
	if f.observed() {
		return time.Duration(float64(max(f.span(piece)-f.playhead, 0)) / f.speed)
	}
	return min(max(f.dry+f.span(piece-f.next)-now, 0), maxPatience)
}

func (f *Feed) isVideo(r *feed.Request) bool {
	return feed.TrackOf(f.manifest, r.Cells).Kind == manifest.Video
}

// leads reports whether a request tells where the player is. Those for video do, unless there is none.
func (f *Feed) leads(r *feed.Request) bool { return f.isVideo(r) || len(f.stream.Levels[0].Video) == 0 }

func (f *Feed) answer(now time.Duration, e *live.Engine, read feed.Reader, r *feed.Request) bool {
	lead := f.lead(now, r.Piece)
	improving := f.isVideo(r) && r.Piece >= f.next && !e.Ready(r.Piece) && lead > lastMoment
	if improving || f.observed() && lead > Handover {
		return false
	}
	level, held, err := onair.Cells(f.manifest, f.stream, e, r.Piece, read)
	if errors.Is(err, onair.ErrNotHeld) {
		return false
	}
	if err != nil {
		r.Miss() // Its blocks are the ingest's own, so fetching them again would not help.
		return true
	}
	cells := f.stream.Levels[level-1].Sound
	if f.isVideo(r) {
		cells = f.stream.Levels[level-1].Video
	}
	r.Answer(cells, Pick(held, cells))
	if f.leads(r) && r.Piece >= f.next {
		f.next, f.dry = r.Piece+1, max(f.dry, now)+f.stream.PieceDuration
	}
	return true
}

// Pick returns the bytes of some cells, given those of all.
func Pick(all [][]byte, cells []int) [][]byte {
	picked := make([][]byte, len(cells))
	for i, cell := range cells {
		picked[i] = all[cell]
	}
	return picked
}
