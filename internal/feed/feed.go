// Package feed turns an HLS player's requests for segments into the engine's play position,
// and answers them from the blocks that the peer holds. It is pure.
package feed

import (
	"maps"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/titles"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// Handover is how long before its turn a piece is given to a player whose playhead is known. Until then its
	// layer can change, and the player's appetite does not move the engine's windows.
	Handover = 6 * time.Second
	// Any other player is made to wait no more than about half of this for peers, however far it has buffered.
	maxPatience = 6 * time.Second
	// For such a player, an audio language is fetched until it has asked only for others for this long.
	soundMemory = 30 * time.Second
)

// Engine is what a Feed steers and reads of the on-demand engine.
type Engine interface {
	Play(now, position, ahead time.Duration)
	Select(cells []int, rate float64)
	Layer(piece int) layer.Layer
	Holds(piece int, cells []int) bool
	Blocks(piece int) []engine.Block
	Lost(block wire.BlockID)
}

// Reader returns the bytes of a block that the engine holds, unless the host has lost them.
type Reader func(id wire.BlockID, hash engine.Hash) ([]byte, bool)

// Request is a player's wait for one segment.
type Request struct {
	Piece int
	// Cells are a track's. Video is answered with whichever layer the engine chose.
	Cells []int
	// Answer is called once, from Drive, with a layer's cells and the bytes of each.
	Answer func(cells []int, data [][]byte)
	// Miss is called instead if a live stream no longer has the piece, or never will.
	Miss func()
}

// Feed serves one player. It is not safe for concurrent use.
type Feed struct {
	manifest *manifest.Manifest
	title    engine.Title

	// heard holds when each audio cell was last asked for.
	heard    map[int]time.Duration
	selected []int
	requests []*Request
	// next is the piece that the player should want next, and dry when it would run out without it.
	next int
	dry  time.Duration

	playhead time.Duration
	// speed is 0 while the playhead is not known.
	speed float64
}

// New returns a feed that fetches the default sound until it is asked for another.
func New(m *manifest.Manifest, title engine.Title) *Feed {
	f := &Feed{manifest: m, title: title, heard: map[int]time.Duration{}}
	for _, cell := range titles.Sound(m) {
		f.heard[cell] = 0
	}
	return f
}

// Ask adds a request.
func (f *Feed) Ask(r *Request) { f.requests = append(f.requests, r) }

// Withdraw removes a request, if it is still waiting.
func (f *Feed) Withdraw(r *Request) {
	f.requests = slices.DeleteFunc(f.requests, func(other *Request) bool { return other == r })
}

// Skip says that the player got the pieces before next from elsewhere.
func (f *Feed) Skip(next int) { f.next = next }

// Observe gives the player's position and its speed, which is above 0 even in a pause.
// Without it, both are guessed from the requests.
func (f *Feed) Observe(playhead time.Duration, speed float64) { f.playhead, f.speed = playhead, speed }

func (f *Feed) observed() bool { return f.speed > 0 }

func (f *Feed) lead(piece int) time.Duration {
	return time.Duration(float64(max(0, f.title.Start(piece)-f.playhead)) / f.speed)
}

// TrackOf returns the track that a layer's cells are played as.
func TrackOf(m *manifest.Manifest, cells []int) manifest.Track {
	track, _ := m.Track(m.Cells[cells[len(cells)-1]].Track)
	return track
}

// Drive answers what it can, and tells the engine what is needed next. It belongs before each step.
func (f *Feed) Drive(now time.Duration, e Engine, read Reader) {
	f.requests = slices.DeleteFunc(f.requests, func(r *Request) bool { return f.answer(now, e, read, r) })
	f.selectSound(e)

	piece := f.next
	if len(f.requests) > 0 {
		piece = slices.MinFunc(f.requests, func(a, b *Request) int { return a.Piece - b.Piece }).Piece
	} else if f.observed() {
		piece = max(piece, f.title.PieceAt(f.playhead)) // A seek has withdrawn the requests.
	}
	if f.observed() {
		e.Play(now, f.title.Start(piece), f.lead(piece))
	} else {
		e.Play(now, f.title.Start(piece), f.guessLead(now, piece))
	}
}

func (f *Feed) guessLead(now time.Duration, piece int) time.Duration {
	switch {
	case len(f.requests) == 0 && f.dry == 0:
		return maxPatience // No player yet.
	case len(f.requests) == 0:
		return max(0, f.dry-now)
	case piece > f.next+1 || f.title.Start(piece) < f.title.Start(f.next)-maxPatience:
		return 0 // Audio and video are asked for a piece or two apart. Anything more is a seek.
	}
	return min(max(0, f.dry-now), maxPatience)
}

func (f *Feed) answer(now time.Duration, e Engine, read Reader, r *Request) bool {
	cells, video := r.Cells, TrackOf(f.manifest, r.Cells).Kind == manifest.Video
	if video {
		cells = e.Layer(r.Piece).Cells
	} else {
		f.heard[cells[0]] = now
	}
	if f.observed() && f.lead(r.Piece) > Handover || !e.Holds(r.Piece, cells) {
		return false
	}
	data := make([][]byte, len(cells))
	for index, block := range e.Blocks(r.Piece) {
		if i := slices.Index(cells, block.Cell); i >= 0 {
			id := wire.BlockID{Piece: r.Piece, Index: index}
			bytes, held := read(id, block.Hash)
			if !held {
				e.Lost(id)
				return false
			}
			data[i] = append(data[i], bytes...)
		}
	}
	r.Answer(cells, data)
	// Requests for video tell where the player is, unless there is none.
	if video || len(f.title.Layers) == 0 {
		if r.Piece != f.next {
			f.dry = now
		}
		f.next, f.dry = r.Piece+1, max(f.dry, now)+f.title.PieceDuration
	}
	return true
}

func (f *Feed) selectSound(e Engine) {
	var oldest time.Duration
	for _, at := range f.heard {
		oldest = max(oldest, at)
	}
	if !f.observed() {
		oldest -= soundMemory
	}
	maps.DeleteFunc(f.heard, func(_ int, at time.Duration) bool { return at < oldest })
	if cells := slices.Sorted(maps.Keys(f.heard)); !slices.Equal(cells, f.selected) {
		f.selected = cells
		e.Select(cells, titles.Rate(f.manifest, cells))
	}
}
