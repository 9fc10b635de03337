package scheduledsim

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/playback"
	"github.com/shoalvideo/shoal/internal/engine/scheduled"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/sim/network"
	"github.com/shoalvideo/shoal/internal/tracker/registry"
)

const rate = 1e6

// newSwarm has Shoal's own defaults and real blocks: a title of two layers, whose pieces vary by half their size.
func newSwarm(pieces int) *swarm {
	random := rand.New(rand.NewPCG(1, 2))
	blocks := make([][]engine.Block, pieces)
	for i := range blocks {
		for cell, share := range []float64{0.25, 0.75} {
			for left := int(share * rate / 4 * (0.5 + random.Float64())); left > 0; left -= manifest.DefaultBlockSize {
				blocks[i] = append(blocks[i], engine.Block{Cell: cell, Size: min(left, manifest.DefaultBlockSize)})
			}
		}
	}
	upper := layer.Position{D: 1}
	return &swarm{
		title: engine.Title{
			Pieces: pieces, PieceDuration: 2 * time.Second, Duration: time.Duration(2*pieces) * time.Second, Cells: []layer.Position{{}, upper},
			Layers: layer.Table{{Rate: rate / 4, Rating: 0.5, Cells: []int{0}}, {Position: upper, Rate: rate, Cells: []int{0, 1}}},
		},
		blocks: func(piece int) []engine.Block { return blocks[piece] }, registry: registry.New(1), interval: 5 * time.Second,
		served: func(int) {}, carried: func(time.Duration, time.Duration, float64) {},
	}
}

func (s *swarm) run(span time.Duration) { s.clock.RunUntil(s.clock.Now() + span) }

// admit lets viewers with one uplink arrive some time apart.
func (s *swarm) admit(count int, uplink float64, gap time.Duration) (peers []*peer) {
	config := scheduled.DefaultConfig(manifest.ScheduledSettings{})
	config.Uplink = uplink
	for range count {
		peers = append(peers, s.join(config))
		s.run(gap)
	}
	return peers
}

func offload(peers ...*peer) float64 {
	var fromPeers, all int64
	for _, p := range peers {
		c := p.engine.Counters()
		fromPeers, all = fromPeers+c.FromPeers, all+c.FromPeers+c.FromServers
	}
	return float64(fromPeers) / float64(all)
}

func expectSmooth(t *testing.T, peers ...*peer) {
	t.Helper()
	for _, p := range peers {
		if m := p.player.Metrics(); p.player.State() != playback.Ended || m.Stalls > 0 || m.Startup > 4100*time.Millisecond {
			t.Errorf("peer %s is in state %d with %+v", p.id, p.player.State(), m)
		}
	}
}

func TestUplinksOffloadTheServer(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name          string
		uplink, least float64
		gap           time.Duration
	}{
		{"ample", 4 * rate, 0.8, 5 * time.Second},
		{"all below the bit rate", 0.6 * rate, 0.38, 5 * time.Second},
		{"all at a quarter of it", 0.25 * rate, 0.12, 5 * time.Second},
		{"a crowd at once", 2 * rate, 0.6, 100 * time.Millisecond},
	} {
		s := newSwarm(60)
		peers := s.admit(10, c.uplink, c.gap)
		s.run(130 * time.Second)
		expectSmooth(t, peers...)
		got := offload(peers...)
		if t.Logf("%s: offload %.2f, last viewer %+v", c.name, got, peers[9].engine.Tally()); got < c.least {
			t.Errorf("%s: offload is %.2f, under %.2f", c.name, got, c.least)
		}
	}
}

func TestAWellConnectedViewerDoesNotOvertakeAThinSource(t *testing.T) {
	t.Parallel()
	s := newSwarm(60)
	peers := append(s.admit(1, 1.3*rate, 8*time.Second), s.admit(2, 10*rate, 8*time.Second)...)
	s.run(130 * time.Second)
	if expectSmooth(t, peers...); offload(peers[1]) < 0.8 || offload(peers[2]) < 0.8 {
		t.Errorf("offloads are %.2f and %.2f", offload(peers[1]), offload(peers[2]))
	}
}

func TestAMixedAudienceLosesNoSource(t *testing.T) {
	t.Parallel()
	s, random := newSwarm(60), rand.New(rand.NewPCG(3, 4))
	for range 20 {
		s.admit(1, rate*(0.3+2.7*random.Float64()), time.Duration(random.ExpFloat64()*float64(4*time.Second)))
	}
	s.run(130 * time.Second)
	losses := 0
	for _, p := range s.peers {
		losses += p.engine.Tally().Losses
	}
	if expectSmooth(t, s.peers...); offload(s.peers...) < 0.75 || losses > 0 {
		t.Errorf("offload is %.2f, with %d losses", offload(s.peers...), losses)
	}
}

func TestAKilledSourceCostsNoStall(t *testing.T) {
	t.Parallel()
	for _, noticed := range []time.Duration{0, time.Minute} {
		s := newSwarm(60)
		peers := s.admit(3, 1.3*rate, 6*time.Second)
		s.run(20 * time.Second)
		peers[1].leave(noticed)
		s.run(110 * time.Second)
		expectSmooth(t, peers[0], peers[2])
		if last := peers[2]; last.engine.Tally().Losses == 0 || offload(last) < 0.7 {
			t.Errorf("noticed after %s: the last viewer has %+v and an offload of %.2f", noticed, last.engine.Tally(), offload(last))
		}
	}
}

func TestASeekRejoinsBehindThoseWhoAreThere(t *testing.T) {
	t.Parallel()
	s := newSwarm(200)
	s.admit(1, 4*rate, 300*time.Second)
	seeker := s.admit(1, 4*rate, 10*time.Second)[0]
	before := seeker.engine.Counters()
	seeker.player.Seek(271 * time.Second)
	s.run(140 * time.Second)
	expectSmooth(t, seeker)
	after := seeker.engine.Counters()
	if before.FromPeers > 0 || after.FromPeers < 5*(after.FromServers-before.FromServers) {
		t.Errorf("traffic was %+v before the seek and %+v at the end", before, after)
	}
	if joins, wait := seeker.engine.Tally().Joins, seeker.player.Metrics().Seeking; joins != 2 || wait > time.Second {
		t.Errorf("it joined %d times and waited %s", joins, wait)
	}
}

func TestAPauseGivesUpTheSeatAndPlayingOnTakesANewOne(t *testing.T) {
	t.Parallel()
	s := newSwarm(60)
	peers := s.admit(3, 1.3*rate, 6*time.Second)
	paused := peers[1]
	paused.player.SetPaused(true)
	s.run(20 * time.Second)
	traffic := paused.engine.Counters()
	s.run(20 * time.Second)
	if report := paused.engine.Report(s.clock.Now()); report.Seat != nil || paused.engine.Counters() != traffic {
		t.Errorf("while paused it reports %+v, and its traffic went from %+v to %+v", report, traffic, paused.engine.Counters())
	}
	paused.player.SetPaused(false)
	s.run(120 * time.Second)
	expectSmooth(t, peers...)
	if joins := paused.engine.Tally().Joins; joins != 2 || offload(paused) < 0.7 || offload(peers[2]) < 0.7 {
		t.Errorf("it joined %d times; offloads are %.2f and %.2f", joins, offload(paused), offload(peers[2]))
	}
}

func TestALayerThatTheServerCannotSustainIsGivenUpAndTriedAgain(t *testing.T) {
	t.Parallel()
	s := newSwarm(100)
	p := s.admit(1, rate, 0)[0]
	p.downlink = network.NewLink(rate / 2)
	s.run(20 * time.Second)
	stalls := p.player.Metrics().Stalls
	s.run(30 * time.Second)
	if got := p.engine.Layer(30); got.D != 0 || p.engine.Ceiling().D != 1 || p.player.Metrics().Stalls > stalls || p.player.Position() < 35*time.Second {
		t.Errorf("it plays %+v at %s with %+v", got, p.player.Position(), p.player.Metrics())
	}
	p.downlink.SetRate(4 * rate)
	s.run(30 * time.Second)
	if got := p.engine.Layer(90); got.D != 1 || p.player.Metrics().Stalls > stalls {
		t.Errorf("with the link restored it plays %+v with %+v", got, p.player.Metrics())
	}
}

func TestAnUplinkSlowerThanItClaimsIsPromisedLess(t *testing.T) {
	t.Parallel()
	s := newSwarm(60)
	source := s.admit(1, 10*rate, 5*time.Second)[0]
	source.uplink.SetRate(rate / 2)
	receiver := s.admit(1, 0, 25*time.Second)[0]
	if uplink := source.engine.Report(s.clock.Now()).Uplink; uplink > rate {
		t.Errorf("it still offers %.0f bit/s", uplink)
	}
	s.run(110 * time.Second)
	expectSmooth(t, source, receiver)
	if offload(receiver) < 0.2 {
		t.Errorf("the receiver's offload is %.2f", offload(receiver))
	}
}

func TestTheTrackerIsToldWhatTheServerMustSend(t *testing.T) {
	t.Parallel()
	s := newSwarm(150)
	s.admit(10, 0.6*rate, 4*time.Second)
	s.run(20 * time.Second)
	var sent, told float64
	s.served = func(bytes int) { sent += 8 * float64(bytes) }
	for range 100 {
		s.run(time.Second)
		demand := s.registry.Channels(s.wallTime())[0].Demand
		told += float64(demand.Downloaders) * (demand.Rate - demand.Uplink)
	}
	if told < 0.9*sent || told > 1.3*sent {
		t.Errorf("the server sent %.0f bits, and the tracker was told of %.0f", sent, told)
	}
}
