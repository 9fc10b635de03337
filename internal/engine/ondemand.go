package engine

import (
	"time"

	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/wire"
)

// OnDemand is what a player steers and reads of a title's engine, in any delivery mode.
type OnDemand interface {
	// Play says where playback needs data next. A player that keeps its own buffer
	// gives as ahead how long it can play on without that data.
	Play(now, position, ahead time.Duration)
	// Select sets the cells to fetch beside those of the layer, and their rate in bit/s.
	Select(cells []int, rate float64)
	// SetDevice chooses the layer afresh. Replan makes that choice show at once.
	SetDevice(now time.Duration, device layer.Device)
	Replan()
	SetUplink(uplink float64)

	// Buffered returns the position up to which the title can be played from the play position.
	Buffered() time.Duration
	// Layer returns the layer that a piece is to be played at, and Ceiling the one that the device would get if nothing were short.
	Layer(piece int) layer.Layer
	Ceiling() layer.Layer
	// Holds reports whether a piece can be played with the given cells.
	Holds(piece int, cells []int) bool
	Blocks(piece int) []Block
	Lost(block wire.BlockID)

	Counters() Counters
	Neighbours() int
}
