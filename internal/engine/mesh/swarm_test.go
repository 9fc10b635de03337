package mesh

import (
	"fmt"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/playback"
	"github.com/shoalvideo/shoal/internal/wire"
)

const tick = 100 * time.Millisecond

// behaviour is how a member of a test swarm treats the blocks that it has agreed to send.
type behaviour int

const (
	honest behaviour = iota
	silent
	corrupt
)

type member struct {
	joins     time.Duration
	uplink    float64
	behaviour behaviour

	id     wire.PeerID
	engine *Engine
	player *playback.Player
	// uplinkFree is when its link has sent all that it was given.
	uplinkFree time.Duration
}

// swarm joins engines by links of one tick's delay, with a server that takes two.
type swarm struct {
	now     time.Duration
	members map[wire.PeerID]*member
	events  map[time.Duration][]func()
}

func (s *swarm) after(delay time.Duration, event func()) {
	at := s.now + max(tick, delay.Round(tick))
	s.events[at] = append(s.events[at], event)
}

func (s *swarm) carryOut(m *member, action engine.Action) {
	switch a := action.(type) {
	case engine.Fetch:
		s.after(2*tick, func() { m.engine.Fetched(s.now, a.Block, hashOf(a.Block)) })
	case engine.Dial:
		s.after(tick, func() {
			if other := s.members[a.Peer].engine; other.Accept(s.now, m.id) {
				other.Connected(m.id)
				m.engine.Connected(a.Peer)
			} else {
				m.engine.Disconnected(s.now, a.Peer)
			}
		})
	case engine.Drop:
		s.after(tick, func() { s.members[a.Peer].engine.Disconnected(s.now, m.id) })
	case engine.Send:
		s.after(tick, func() { s.members[a.Peer].engine.Receive(s.now, m.id, a.Message) })
	case engine.Upload:
		hash := hashOf(a.Block)
		if m.behaviour == corrupt {
			hash[0]++
		}
		m.uplinkFree = max(m.uplinkFree, s.now) + transferTime(blockSize, m.uplink)
		s.after(m.uplinkFree-s.now, func() {
			if m.engine.Uploaded(a.Peer, true); m.behaviour != silent {
				s.members[a.Peer].engine.Delivered(m.id, a.Block, hash)
			}
		})
	}
}

// play runs the members until all have had time to finish, and returns their sums.
func play(seed uint64, members []*member) (total engine.Counters, stalls, finished int) {
	s := &swarm{members: map[wire.PeerID]*member{}, events: map[time.Duration][]func(){}}
	var present []wire.PeerID
	for ; s.now < members[len(members)-1].joins+testTitle.Duration+2*second; s.now += tick {
		for _, event := range s.events[s.now] {
			event()
		}
		for i, m := range members {
			if s.now == m.joins {
				m.id = wire.PeerID(fmt.Sprint(i))
				m.engine = newEngine(s.now, func(c *Config) { c.Seed, c.Uplink = seed+uint64(i), m.uplink })
				m.player = playback.New(s.now, testTitle.Duration, second, 4*second)
				m.engine.Introduce(present, 0.5)
				s.members[m.id], present = m, append(present, m.id)
			}
			if m.engine == nil {
				continue
			}
			m.player.Advance(s.now, m.engine.Buffered())
			m.engine.Play(s.now, m.player.Position(), 0)
			for _, action := range m.engine.Step(s.now) {
				s.carryOut(m, action)
			}
		}
	}
	for _, m := range members {
		c := m.engine.Counters()
		total.FromServers += c.FromServers
		total.FromPeers += c.FromPeers
		total.Duplicate += c.Duplicate
		stalls += m.player.Metrics().Stalls
		if m.player.State() == playback.Ended {
			finished++
		}
	}
	return total, stalls, finished
}

func TestTenViewersShareMostOfATitle(t *testing.T) {
	for _, c := range []struct {
		apart           time.Duration
		uplink, offload float64
	}{
		{second, 10e6, 0.85},
		{0, 10e6, 0.8},
		{second, 0.5e6, 0.3},
	} {
		var members []*member
		for i := range 10 {
			members = append(members, &member{joins: time.Duration(i) * c.apart, uplink: c.uplink})
		}
		total, stalls, finished := play(1, members)
		offload := float64(total.FromPeers) / float64(total.FromPeers+total.FromServers)
		if offload < c.offload || stalls > 0 || finished != 10 || total.Duplicate > total.FromPeers/20 {
			t.Errorf("%+v: offload %.2f, %d stalls, %d finished, %+v", c, offload, stalls, finished, total)
		}
	}
}

func TestNoNeighboursCanMakeAViewerStall(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		members := make([]*member, rapid.IntRange(1, 5).Draw(t, "members"))
		var joins time.Duration
		for i := range members {
			joins += time.Duration(rapid.IntRange(0, 200).Draw(t, "gap")) * tick
			members[i] = &member{
				joins:     joins,
				uplink:    rapid.SampledFrom([]float64{0, 8e3, 300e3, 1e6, 20e6}).Draw(t, "uplink"),
				behaviour: rapid.SampledFrom([]behaviour{honest, silent, corrupt}).Draw(t, "behaviour"),
			}
		}
		if _, stalls, finished := play(rapid.Uint64().Draw(t, "seed"), members); stalls > 0 || finished != len(members) {
			t.Fatalf("%d stalls, %d finished", stalls, finished)
		}
	})
}

func TestTheSameSeedGivesTheSameRun(t *testing.T) {
	run := func() engine.Counters {
		total, _, _ := play(7, []*member{{uplink: 6e5}, {uplink: 3e5}, {joins: second, uplink: 2e6, behaviour: silent}, {joins: 9 * second, uplink: 9e5}})
		return total
	}
	if first, again := run(), run(); first != again {
		t.Errorf("%+v, then %+v", first, again)
	}
}
