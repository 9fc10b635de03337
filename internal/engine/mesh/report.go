package mesh

import (
	"math"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// A flow is measured over no less than a piece, or it would show single blocks.
	minFlowSpan = 2 * time.Second
	// A viewer that has stood still this long with nothing left to fetch has paused.
	pausedAfter = 10 * time.Second
	// A viewer climbs back to its layer within recovery of a shortage. One that has not is held down by its own link.
	recovery = time.Minute
)

// flowMeter turns the counters into rates, from one report to the next.
type flowMeter struct {
	since  time.Duration
	before engine.Counters
	latest wire.Flow
}

func (m *flowMeter) read(now time.Duration, counters engine.Counters) wire.Flow {
	if span := now - m.since; span >= minFlowSpan {
		rate := func(bytes int64) float64 { return min(math.Round(8*float64(bytes)/span.Seconds()), wire.MaxUplink) }
		m.latest = wire.Flow{
			FromPeers:   rate(counters.FromPeers - m.before.FromPeers),
			FromServers: rate(counters.FromServers - m.before.FromServers),
			Uploaded:    rate(counters.Uploaded - m.before.Uploaded),
		}
		m.since, m.before = now, counters
	}
	return m.latest
}

// Report fills in the engine's part of an announce to the tracker.
func (e *Engine) Report(now time.Duration) wire.Announce {
	e.neighbours.pardon(now)
	report := wire.Announce{
		Role: wire.Downloader, Seeder: e.config.Seeder, Piece: e.currentPiece(),
		Cells: e.selectedCells().bits(), Rate: e.ceilingRate(), Uplink: e.uploads.uplink,
		Flow: new(e.flow.read(now, e.counters)),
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
