package browser

import (
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/feed"
	"github.com/shoalvideo/shoal/internal/host"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/titles"
	"github.com/shoalvideo/shoal/internal/wire"
)

// Setup is what a delivery mode makes its Host from.
type Setup struct {
	Opening  Opening
	Settings manifest.Settings
	Ladder   titles.Ladder
	Host     host.Config
	World    World
}

// Mode joins the player to the engine of one delivery mode.
type Mode interface {
	Prefer(now time.Duration, before, wanted Preferences)
	// Ask refuses a request that no player of this revision should make.
	Ask(*feed.Request) error
	Withdraw(*feed.Request)
	// Drive comes before each step of the Host. The playhead counts from the start of piece 0.
	Drive(now, playhead time.Duration, speed float64, read feed.Reader)
	Counters() engine.Counters
	Neighbours() int
}

// LiveMode is the Mode of a live stream.
type LiveMode interface {
	Hear(now time.Duration, head []byte)
}

// UploadRate is the most that the viewer uploads, in bit/s.
func (p Preferences) UploadRate() float64 {
	if p.Private {
		return 0
	}
	return min(max(p.Uplink, 0), wire.MaxUplink)
}
