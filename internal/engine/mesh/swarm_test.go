package mesh

import (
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
		for _, to := range a.Peers {
			s.after(tick, func() { s.members[to].engine.Receive(s.now, m.id, a.Message) })
		}
	case engine.Upload:
		hash := hashOf(a.Block)
		if m.behaviour == corrupt {
			hash[0]++
		}
		m.uplinkFree = max(m.uplinkFree, s.now) + engine.TransferTime(blockSize, m.uplink)
		s.after(m.uplinkFree-s.now, func() {
			if m.engine.Uploaded(s.now, a.Peer, true); m.behaviour != silent {
				s.members[a.Peer].engine.Delivered(s.now, m.id, a.Block, hash)
			}
		})
	}
}

// play runs the members until all have had time to finish, and returns their sums.
func play(seed uint64, members []*member) (stalls, finished int) {
	s := &swarm{members: map[wire.PeerID]*member{}, events: map[time.Duration][]func(){}}
	var present []wire.PeerID
	for ; s.now < members[len(members)-1].joins+testTitle.Duration+2*second; s.now += tick {
		for _, event := range s.events[s.now] {
			event()
		}
		for i, m := range members {
			if s.now == m.joins {
				m.id = wire.PeerID(i)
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
		stalls += m.player.Metrics().Stalls
		if m.player.State() == playback.Ended {
			finished++
		}
	}
	return stalls, finished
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
		if stalls, finished := play(rapid.Uint64().Draw(t, "seed"), members); stalls > 0 || finished != len(members) {
			t.Fatalf("%d stalls, %d finished", stalls, finished)
		}
	})
}
