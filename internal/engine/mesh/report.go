package mesh

import (
	"time"

	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// A viewer that has stood still this long with nothing left to fetch has paused.
	pausedAfter = 10 * time.Second
	// A viewer climbs back to its layer within recovery of a shortage. One that has not is held down by its own link.
	recovery = time.Minute
)

// Report fills in the engine's part of an announce to the tracker.
func (e *Engine) Report(now time.Duration) wire.Announce {
	e.neighbours.pardon(now)
	report := wire.Announce{
		Role: wire.Downloader, Seeder: e.config.Seeder, Piece: e.currentPiece(),
		Cells: e.selectedCells().bits(), Rate: e.ceilingRate(), Uplink: e.uploads.uplink,
		Flow: new(e.flow.Read(now, e.counters)),
	}
	if e.uploads.load >= 1 || e.currentRate() >= e.ceilingRate() {
		e.excused = now
	} else if now-e.excused >= recovery {
		report.Rate = e.currentRate()
	}
	switch {
	case e.firstIncomplete() == e.title.Pieces && e.inventory.bytes > 0:
		report.Role = wire.Uploader
	case e.config.Seeder:
		report.Role = wire.Filling
	default:
		report.Want, report.Exclude = e.peersWanted(now)
		if paused := now-e.moved >= pausedAfter && e.Buffered() >= e.title.Start(e.urgentEnd()); paused || e.Buffered() >= e.title.Duration {
			report.Role = wire.Filling
		}
	}
	return report
}
