package mesh

import (
	"testing"
	"time"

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

func TestTheRateIsWhatAViewerCouldPlayUnlessItsOwnLinkHoldsItDown(t *testing.T) {
	e := New(0, DefaultConfig(), ladderTitle)
	e.quality.current = &e.quality.options[0]
	for _, m := range []struct {
		at         time.Duration
		load, want float64
	}{{0, 1, titleRate}, {time.Hour, 1, titleRate}, {time.Hour + recovery - 1, 0.5, titleRate}, {time.Hour + recovery, 0.5, titleRate / 2}} {
		e.Introduce(nil, m.load)
		if got := e.Report(m.at).Rate; got != m.want {
			t.Errorf("at %s with p = %g: %g, want %g", m.at, m.load, got, m.want)
		}
	}
}
