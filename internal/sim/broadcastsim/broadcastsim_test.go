package broadcastsim

import (
	"testing"
	"time"

	"github.com/shoalvideo/shoal/internal/engine/broadcast"
)

func simulate(t *testing.T, setup Setup) Result {
	t.Helper()
	result, err := Run(t.Context(), setup, 1)
	if err != nil || result.Viewers < 5 {
		t.Fatalf("%d viewers played: %v", result.Viewers, err)
	}
	return result
}

// shipped is a small audience of real viewers of a title of four minutes.
func shipped() Setup {
	return Setup{
		Layout: LayoutOf(120, 2*time.Second, 2, 250*time.Millisecond, 1, 2, 4), Config: broadcast.DefaultConfig(),
		Arrivals: 17 * time.Second, Lifetime: 4 * time.Minute, Length: 4 * time.Minute,
		Uploaders: 1, UploadQuotas: 3, PlayPeriod: 30 * time.Second, Value: time.Minute,
	}
}

func withoutPeers(s Setup) Setup {
	s.Config.PeerQuotas, s.Uploaders = 0, 0
	return s
}

func TestTheSetsHaveTheThesissFigures(t *testing.T) {
	t.Parallel()
	h, m := SetH().Layout, SetM().Layout
	if h.Chunks() != 214 || h.Loops() != 28 || h.Title.Duration.Minutes() != 160.5 || m.Loops() != 37 || m.Title.Duration != 9768*time.Second {
		t.Errorf("H has %d chunks in %d loops, and M %d loops", h.Chunks(), h.Loops(), m.Loops())
	}
	if h.Transfer(3).Round(10*time.Millisecond) != 14670*time.Millisecond || m.Transfer(2) != 21500*time.Millisecond {
		t.Errorf("a transfer takes %s in H and %s in M", h.Transfer(3), m.Transfer(2))
	}
}

func TestLoopsAloneNeverFreezeNormalPlay(t *testing.T) {
	t.Parallel()
	setup := SetH().Alone()
	setup.Config.Loaders, setup.Length = broadcast.Loaders, 20*time.Minute
	if r := simulate(t, setup); r.Freezes > 0 || r.LongestStartup > 134*time.Second+delay || r.FromPeers+r.FromServers > 0 {
		t.Errorf("%+v", r)
	}
}

func TestPlayingAndSeekingTakeNothingFromServers(t *testing.T) {
	t.Parallel()
	for name, setup := range map[string]Setup{"with peers": shipped(), "without": withoutPeers(shipped())} {
		if r := simulate(t, setup); r.FromServers > 0 || r.Freezes > 0 || r.LongestStartup > 10*time.Second {
			t.Errorf("playing %s: %+v", name, r)
		}
		setup.Commands = []broadcast.Mode{broadcast.JumpForward, broadcast.JumpBack, broadcast.Pause}
		if r := simulate(t, setup); r.FromServers > 0 || r.Commands < 10 || r.Freezes > r.Commands {
			t.Errorf("seeking %s: %+v", name, r)
		}
	}
}

func TestPeersRepairWhatAiringsLose(t *testing.T) {
	t.Parallel()
	setup := shipped()
	setup.Loss = 0.1
	with, without := simulate(t, setup), simulate(t, withoutPeers(setup))
	if with.Freezes+without.Freezes > 0 || with.FromServers*2 > without.FromServers || without.FromServers*10 > without.FromLoops {
		t.Errorf("with peers %+v\nwithout %+v", with, without)
	}
}

func TestAViewerWhoHearsNoLoopPlays(t *testing.T) {
	t.Parallel()
	setup := withoutPeers(shipped())
	setup.Loss = 1
	if r := simulate(t, setup); r.Freezes > 0 || r.LongestStartup > 10*time.Second || r.Played < 5*time.Minute {
		t.Errorf("%+v", r)
	}
}

func TestScarceUploadersBatchTheirClients(t *testing.T) {
	t.Parallel()
	setup := SetM()
	setup.Uploaders, setup.Length, setup.Config.Multicast = 0.2, 15*time.Minute, true
	setup.Arrivals = 20 * time.Second
	if r := simulate(t, setup); r.GroupSize() <= 1 || r.FromPeers == 0 {
		t.Errorf("%+v", r)
	}
}
