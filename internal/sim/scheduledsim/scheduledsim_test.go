package scheduledsim

import (
	"math"
	"testing"
	"time"
)

// small is the thesis's set-up with a quarter of its title.
func small(scheme Scheme) Setup {
	s := Thesis(scheme, 40*time.Second)
	s.Duration, s.Length = 30*time.Minute, time.Hour
	return s
}

func simulate(t *testing.T, s Setup) Result {
	t.Helper()
	r, err := Run(t.Context(), s, 1)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestLoadByFlowsAgreesWithTheBlocksThatTheServerSent(t *testing.T) {
	t.Parallel()
	s := small(Restrained)
	s.Block = 20 * time.Second
	if r := simulate(t, s); math.Abs(r.BlockBits/r.FlowBits-1) > 0.1 || r.Stalls > 0 || r.Losses > 0 || r.Load > 0.5 {
		t.Errorf("got %+v", r)
	}
}

func TestWithNoHoldTimeEverySchemeIsClientServer(t *testing.T) {
	t.Parallel()
	for _, scheme := range []Scheme{Restrained, Chaining} {
		s := small(scheme)
		if s.Hold, s.Receive = 0, s.Rate; math.Abs(simulate(t, s).Load-1) > 0.01 {
			t.Errorf("%s: got %+v", scheme, simulate(t, s))
		}
	}
}

func TestChainingLeavesTheServerThoseWhoFollowAThinUplink(t *testing.T) {
	t.Parallel()
	// Two uplinks in seven are below the bit rate, and none carries two streams.
	if r := simulate(t, Thesis(Chaining, 5*time.Second)); math.Abs(r.Load-2.0/7) > 0.03 {
		t.Errorf("got %+v", r)
	}
}

func TestALongerPlayoutDelayRidesOutLossesAndASeedGivesOneResult(t *testing.T) {
	t.Parallel()
	s := small(Restrained)
	s.Quit = 0.4
	short, again := simulate(t, s), simulate(t, s)
	s.Level = 4
	if long := simulate(t, s); short != again || short.Stalls == 0 || short.Stalls > short.Losses || long.Losses == 0 || long.Stalls > 0 {
		t.Errorf("got %+v, then %+v, and with four times the delay %+v", short, again, long)
	}
}
