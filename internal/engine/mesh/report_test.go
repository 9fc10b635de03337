package mesh

import (
	"testing"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

func TestAPausedViewerIsNoDemandButAStalledOneIs(t *testing.T) {
	for held, want := range map[int]wire.Role{10: wire.Filling, 1: wire.Downloader} {
		e := holding(held, nil)
		e.Play(0, second, 0)
		if role := e.Report(pausedAfter - 1).Role; role != wire.Downloader {
			t.Errorf("with %d pieces, just after playing: %s", held, role)
		}
		if role := e.Report(pausedAfter).Role; role != want {
			t.Errorf("with %d pieces, standing still: %s", held, role)
		}
	}
}

func TestFlowIsMeasuredFromReportToReport(t *testing.T) {
	e := newEngine(0, nil)
	e.counters = engine.Counters{FromPeers: 500, FromServers: 50, Uploaded: 5}
	want := wire.Flow{FromPeers: 800, FromServers: 80, Uploaded: 8}
	if first, soonAfter := *e.Report(5 * second).Flow, *e.Report(6 * second).Flow; first != want || soonAfter != want {
		t.Errorf("got %+v, then %+v", first, soonAfter)
	}
	if got := *e.Report(10 * second).Flow; got != (wire.Flow{}) {
		t.Errorf("when idle: %+v", got)
	}
}
