package broadcast

import (
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/layer"
)

// Speed is in thousandths of normal play. It is negative in reverse, and 0 in a pause.
type Speed int

const (
	// Normal is the speed of ordinary play.
	Normal Speed = 1000
	// MaxSpeed bounds a speed either way.
	MaxSpeed = 1000 * Normal
)

func (s Speed) magnitude() Speed { return max(s, -s) }

// Motion is how a player moves through the title.
type Motion struct {
	Speed Speed
	// Until is where a fast, slow or reverse mode ends.
	Until time.Duration
}

func (m Motion) trick() bool { return m.Speed != Normal && m.Speed != 0 }

// A playhead that moves by a piece and this much has jumped.
const jumpSlack = 500 * time.Millisecond

// viewing is what the engine knows of playback.
type viewing struct {
	// ahead is what a player outside the engine has already taken and not yet played.
	position, ahead time.Duration
	motion          Motion
	// cells are the layer's and the selected ones.
	cells     []int
	soundRate float64
	// waiting is set from a start or a jump until start, before which nothing is played.
	waiting bool
	start   time.Duration
}

// Play tells the engine where playback needs data next. A player that keeps its own buffer
// gives as ahead how long it can play on without that data.
func (e *Engine) Play(now, position, ahead time.Duration) {
	e.follow(now, position, ahead, Motion{Speed: Normal})
}

// Move is Play for a player that has other modes. It calls at each change of mode or of piece.
func (e *Engine) Move(now, position time.Duration, motion Motion) {
	motion.Speed = min(max(motion.Speed, -MaxSpeed), MaxSpeed)
	e.follow(now, position, 0, motion)
}

func (e *Engine) follow(now, position, ahead time.Duration, motion Motion) {
	before, chunk := e.viewing, e.currentChunk()
	e.position, e.ahead, e.motion = min(max(position, 0), e.title.Duration), max(ahead, 0), motion
	if e.currentChunk() != chunk || motion != before.motion {
		e.reorder()
	}
	jumped := (e.position - e.ahead - before.position + before.ahead).Abs() > e.title.PieceDuration+jumpSlack
	e.waiting = e.config.Margin > 0 && !motion.trick() && (e.waiting || jumped || before.motion.trick())
	if !e.tuner.clocked {
		return
	}
	// A guess at what a player has buffered can jump too, while its position stays.
	far := (e.position - before.position).Abs() > e.layout.SlotLength()+e.title.PieceDuration
	if e.tendStart(now); far && e.waiting && !before.waiting {
		for _, l := range e.links.list {
			l.near = false
		}
		e.do(Announce{}) // The tracker names peers near the new position.
	}
}

// pieceAt returns the piece that plays next from a position, at a speed.
func pieceAt(l *Layout, position time.Duration, speed Speed) int {
	if speed < 0 {
		position--
	}
	return l.Title.PieceAt(position)
}

func (e *Engine) currentPiece() int { return pieceAt(&e.layout, e.position, e.motion.Speed) }
func (e *Engine) currentChunk() int { return e.layout.ChunkOf(e.currentPiece()) }

// tendStart ends the wait once the loops alone can keep the player going. A player that began on its
// first chunk would run into one that has yet to air, and that would cost a stall or a fetch from a server.
func (e *Engine) tendStart(now time.Duration) {
	if !e.waiting {
		return
	}
	e.start = now
	// Any chunk airs within the longest period, so those further on cannot be late.
	last := min((e.currentChunk()+e.layout.longestPeriod()+3)*e.layout.ChunkPieces, e.title.Pieces)
	for piece := e.currentPiece(); piece < last; piece++ {
		number := e.layout.ChunkOf(piece)
		if end, ok := e.airedBy(now, number); ok && !e.chunks[number].missed && !e.pieces[piece].holds(e.layout.Cells) {
			e.start = max(e.start, end+e.config.Margin-e.distance(piece))
		}
	}
	e.waiting = !e.due(now, e.start)
}

// distance is the playing time until a piece's turn.
func (e *Engine) distance(piece int) time.Duration {
	span := e.title.Start(piece) - e.position
	if e.motion.Speed < 0 {
		span = e.position - e.title.Start(piece+1)
	}
	if e.motion.trick() {
		span = span / time.Duration(e.motion.Speed.magnitude()) * time.Duration(Normal)
	}
	return max(span, 0) + e.ahead
}

// lead is the time until a piece is needed.
func (e *Engine) lead(now time.Duration, piece int) time.Duration {
	if e.waiting {
		return max(e.start-now, 0) + e.distance(piece)
	}
	return e.distance(piece)
}

// Holds reports whether a piece can be played with the given cells. None can while a start or a seek is held back.
func (e *Engine) Holds(piece int, cells []int) bool {
	return !e.waiting && e.pieces[piece].holds(cells)
}

// Playable is Holds for the layer and the selected cells.
func (e *Engine) Playable(piece int) bool { return e.Holds(piece, e.cells) }

// Buffered returns the position up to which the title can be played from the play position.
func (e *Engine) Buffered() time.Duration {
	if e.waiting {
		return e.title.Start(e.currentPiece())
	}
	return e.title.Start(e.wholeUntil())
}

func (e *Engine) wholeUntil() int {
	piece := e.currentPiece()
	for piece < e.title.Pieces && e.pieces[piece].holds(e.cells) {
		piece++
	}
	return piece
}

// Select sets the cells to play beside those of the layer, and their rate in bit/s. Any that is not looped comes from a server.
func (e *Engine) Select(cells []int, rate float64) {
	e.cells, e.soundRate = slices.Concat(e.layout.Layer.Cells, cells), rate
}

// Layer returns the one layer that is looped.
func (e *Engine) Layer(int) layer.Layer { return e.layout.Layer }

// Ceiling is that layer too.
func (e *Engine) Ceiling() layer.Layer { return e.layout.Layer }

// SetDevice changes nothing, since there is no other layer. Layout.Suits says whether the viewer should stay.
func (e *Engine) SetDevice(time.Duration, layer.Device) {}

// Replan changes nothing, for the same reason.
func (e *Engine) Replan() {}
