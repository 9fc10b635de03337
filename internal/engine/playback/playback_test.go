package playback

import (
	"testing"
	"time"

	"pgregory.net/rapid"
)

const s = time.Second

func TestStartupAndTwoStalls(t *testing.T) {
	p := New(0, 300*s, 2*s, 4*s)
	for _, step := range []struct {
		now, buffered, position time.Duration
		state                   State
	}{
		{1 * s, 1 * s, 0, Starting},
		{2 * s, 10 * s, 0, Playing},
		{13 * s, 20 * s, 10 * s, Playing}, // Ran dry at 12 s.
		{24 * s, 22 * s, 20 * s, Stalled},
		{26 * s, 300 * s, 20 * s, Playing},
		{400 * s, 300 * s, 300 * s, Ended},
	} {
		if p.Advance(step.now, step.buffered); p.State() != step.state || p.Position() != step.position {
			t.Fatalf("at %s: state %d at %s", step.now, p.State(), p.Position())
		}
	}
	m := p.Metrics()
	if m != (Metrics{Startup: 2 * s, Stalls: 2, Stalled: 4 * s, Played: 300 * s}) || m.MeanStall() != 2*s || m.TotalDelay() != 6*s || m.RelativeDelay() != 0.02 {
		t.Errorf("got %+v", m)
	}
}

func TestSeeksAndPausesAreNotStalls(t *testing.T) {
	p := New(0, 300*s, 2*s, 4*s)
	p.Advance(0, 10*s)
	p.Advance(3*s, 10*s)
	p.SetPaused(true)
	p.Advance(60*s, 10*s)
	p.SetPaused(false)
	p.Seek(100 * s)
	p.Advance(61*s, 102*s)
	p.Advance(62*s, 110*s)
	if m := p.Metrics(); m != (Metrics{Seeks: 1, Seeking: s, Played: 4 * s}) || p.Position() != 101*s {
		t.Errorf("got %+v at %s", m, p.Position())
	}
}

func TestEveryMomentIsAccountedFor(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const duration = 20 * s
		p := New(0, duration, 2*s, 4*s)
		var now, buffered time.Duration
		for range 40 {
			now += time.Duration(rapid.IntRange(0, 2000).Draw(t, "ms")) * time.Millisecond
			buffered = min(buffered+time.Duration(rapid.IntRange(0, 2).Draw(t, "arrived"))*s, duration)
			if p.Advance(now, buffered); p.State() == Ended {
				return
			}
			if m := p.Metrics(); m.Startup+m.Stalled+p.Position() != now || p.Position() > buffered {
				t.Fatalf("%+v and position %s at %s with %s buffered", m, p.Position(), now, buffered)
			}
		}
	})
}
