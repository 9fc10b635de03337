package broadcast

import (
	"testing"
	"time"
)

// shelf holds every piece but one.
type shelf struct {
	missing int
	motion  Motion
}

func (s *shelf) Move(_, _ time.Duration, motion Motion) { s.motion = motion }
func (s *shelf) Playable(piece int) bool                { return piece != s.missing }

func TestEachModeTakesItsTimeAndThenPlayResumes(t *testing.T) {
	const from, s = 50 * time.Second, time.Second
	for _, c := range []struct {
		command   Command
		takes, to time.Duration
	}{
		{Command{Mode: Reverse, Value: 15 * s}, 15 * s, 35 * s},
		{Command{Mode: FastForward, Value: 15 * s}, 7500 * time.Millisecond, 65 * s},
		{Command{Mode: FastForward, Value: 10 * s, Factor: 3}, 3333333334, 60 * s},
		{Command{Mode: FastBack}, 25 * s, 0},
		{Command{Mode: SlowForward, Value: 5 * s}, 10 * s, 55 * s},
		{Command{Mode: SlowBack, Value: time.Hour}, 100 * s, 0},
		{Command{Mode: JumpForward, Value: 25 * s}, 1, 75 * s},
		{Command{Mode: JumpBack, Value: time.Hour}, 1, 0},
		{Command{Mode: Pause, Value: time.Hour}, time.Hour, from},
	} {
		source := &shelf{missing: -1}
		p := NewPlayer(0, layoutOf(11, 1, 2, 4), source)
		p.Advance(0)
		p.Do(from, c.command)
		p.Advance(from + c.takes - 1)
		before := p.Mode()
		p.Advance(from + c.takes)
		if before != c.command.Mode || p.Mode() != Play || p.Position() != c.to || source.motion.Speed != Normal {
			t.Errorf("%+v: mode %d and then %d, at %s", c.command, before, p.Mode(), p.Position())
		}
	}
}

func TestAMissingChunkFreezesThePlayerAndIsNotSkipped(t *testing.T) {
	source := &shelf{}
	p := NewPlayer(0, layoutOf(3, 1, 2, 4), source)
	if p.Do(time.Second, Command{Mode: Reverse}) {
		t.Error("it reversed from the start")
	}
	source.missing = 1
	p.Advance(5 * time.Second)
	p.Advance(20 * time.Second)
	source.missing = -1
	p.Advance(22 * time.Second)
	p.Advance(time.Hour)
	want := Metrics{Started: true, Startup: 5 * time.Second, Played: 3 * slot, Frozen: 7 * time.Second, Freezes: 1}
	if p.Metrics() != want || !p.Ended() {
		t.Errorf("%+v", p.Metrics())
	}
}

func TestReverseAtAChunksStartNeedsTheOneBefore(t *testing.T) {
	r := newRig(t, plain(), 11)
	r.Move(r.now, 5*slot, Motion{Speed: -2 * Normal})
	expect(t, "order", r.order, 4, 3, 2, 1, 0, 5, 6, 7, 8, 9, 10)
}
