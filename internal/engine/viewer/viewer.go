// Package viewer joins a modelled player to an engine, and keeps account of what was played.
// It is pure: real and simulated audiences are both made of it.
package viewer

import (
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/engine/playback"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/manifest"
)

// A viewer starts on its first piece, as HLS players do, but is more wary after a stall.
const startBuffer, resumeBuffer = time.Second, 4 * time.Second

// Viewer plays a title in real time.
type Viewer struct {
	*playback.Player
	// Begun, if set, is told of each piece as it begins to play, with the cells that are played.
	Begun func(piece int, cells []int)

	engine engine.OnDemand
	title  engine.Title
	sound  []int

	// next is the first piece that has not been counted as played.
	next    int
	quality Quality
}

// Quality sums the layers of the pieces that a viewer has begun to play.
type Quality struct {
	Pieces int
	Bytes  int64
	// Changes counts changes of layer, and Amplitude sums their sizes (6.5).
	Changes, Amplitude int
	// Relative (6.6) and Rating are sums over the pieces.
	Relative, Rating float64
	// Latest is the layer of the last piece.
	Latest layer.Position
}

// Count adds a piece that was played at a layer, by a viewer with the given ceiling.
func (q *Quality) Count(played layer.Layer, ceiling layer.Position) {
	if q.Pieces > 0 && played.Position != q.Latest {
		q.Changes++
		q.Amplitude += played.Distance(q.Latest)
	}
	q.Pieces++
	q.Latest = played.Position
	q.Rating += played.Rating
	if ceiling.Levels() == 0 {
		q.Relative++
	} else {
		q.Relative += min(1, float64(played.Levels())/float64(ceiling.Levels()))
	}
}

// New returns a viewer who began to wait at the given time, and hears the given cells.
func New(now time.Duration, e engine.OnDemand, title engine.Title, sound []int, soundRate float64) *Viewer {
	e.Select(sound, soundRate)
	return &Viewer{Player: playback.New(now, title.Duration, startBuffer, resumeBuffer), engine: e, title: title, sound: sound}
}

// Drive plays on until now and tells the engine. The host calls it before each Step.
func (v *Viewer) Drive(now time.Duration) {
	v.Advance(now, v.engine.Buffered())
	for ; v.next < v.title.Pieces && v.title.Start(v.next) < v.Position() && v.State() != playback.Seeking && v.State() != playback.Starting; v.next++ {
		played := v.engine.Layer(v.next)
		v.quality.Count(played, v.engine.Ceiling().Position)
		for _, block := range v.engine.Blocks(v.next) {
			if slices.Contains(played.Cells, block.Cell) || slices.Contains(v.sound, block.Cell) {
				v.quality.Bytes += int64(block.Size)
			}
		}
		if v.Begun != nil {
			v.Begun(v.next, slices.Concat(played.Cells, v.sound))
		}
	}
	v.engine.Play(now, v.Position(), 0)
}

// Jump seeks to a position.
func (v *Viewer) Jump(now, position time.Duration) {
	v.Drive(now)
	v.Seek(position)
	v.next = v.title.PieceAt(v.Position())
	v.engine.Play(now, v.Position(), 0)
}

// Outcome is how far one viewer has got.
type Outcome struct {
	State    playback.State
	Playback playback.Metrics
	Quality  Quality
	Traffic  engine.Counters
	// FromRouters is the part of Traffic.FromServers that came through a router. Only the host knows it.
	FromRouters int64
	// FailedRequests, to transmitters and routers, is from the host too.
	FailedRequests int
	// Mode is the delivery mode played, and Digest names the bytes played. A driver may leave either out.
	Mode   manifest.Mode
	Digest string
	// Live is nil for a viewer of a title.
	Live *live.Outcome
}

// Outcome returns the figures so far.
func (v *Viewer) Outcome() Outcome {
	return Outcome{State: v.State(), Playback: v.Metrics(), Quality: v.quality, Traffic: v.engine.Counters()}
}
