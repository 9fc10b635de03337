package watch

import (
	"encoding/json"
	"slices"
	"sync"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/stream/streamtest"
	"github.com/shoalvideo/shoal/internal/wire"
)

// taker shares nothing, so the transmitter pushes it nothing and it must pull from peers.
func taker(c *LiveConfig) { c.Engine.Uplink = 0 }

func TestLivePeersShareAndPlayWhatWasPublishedToTheEnd(t *testing.T) {
	t.Parallel()
	for name, options := range map[string]streamtest.Options{"layers": {}, "descriptions": {Descriptions: true}} {
		t.Run(name, func(t *testing.T) {
			s := newStudio(t, options)
			best := func(c *LiveConfig) { c.Engine.Limits.Lowest = 2 }
			viewers := []*spectator{s.join(s.swarm.URL, best), s.join(s.swarm.URL, best), s.join(s.swarm.URL, nil)}
			s.playOn(viewers[2], 8)
			s.stream.End()
			for _, v := range viewers {
				s.Eventually(v.done).Should(Receive(Succeed()))
				s.Expect(v.played[len(v.played)-1]).To(HaveField("Piece", s.stream.Next()-1))
			}
			r := s.check(viewers...)
			s.Expect(r).To(And(HaveField("Completed", 3), HaveField("Stalls", 0), HaveField("RejectedBlocks", 0)))
			s.Expect(r.BytesFromPeers).To(BeNumerically(">", 0))
			s.Expect(r.BytesFromServers).To(BeNumerically("<=", s.swarm.Transmitter.Usage().BlockBytes))
		})
	}
}

func TestAViewerWhoMustNotShareStillPlays(t *testing.T) {
	t.Parallel()
	for name, private := range map[string]bool{"private": true, "sharing off": false} {
		t.Run(name, func(t *testing.T) {
			s := newStudio(t, streamtest.Options{})
			s.Expect(catalog.WriteSettings(t.Context(), s.store, "news", manifest.Settings{Sharing: manifest.Sharing{Disabled: !private}})).To(Succeed())
			other, v := s.join(s.swarm.URL, nil), s.join(s.swarm.URL, func(c *LiveConfig) { c.Private, c.MaxHeight = private, 90 })
			s.playOn(v, 11)
			s.Expect(s.check(v)).To(And(HaveField("Stalls", 0), HaveField("BytesFromPeers", BeZero()), HaveField("LevelMean", 1.0)))
			s.Expect(other.neighbours()).To(BeZero())
			s.Expect(s.swarm.Tracker.Stats().Viewers).To(Equal(2))
		})
	}
}

// shelf keeps blocks, and may give them back damaged.
type shelf struct {
	damages bool
	mu      sync.Mutex
	pieces  map[int]map[int][]byte
	most    int
}

func (s *shelf) Put(id wire.BlockID, _ engine.Hash, data []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.pieces[id.Piece] == nil {
		s.pieces[id.Piece] = map[int][]byte{}
	}
	if data = slices.Clone(data); s.damages {
		data[0]++
	}
	s.pieces[id.Piece][id.Index], s.most = data, max(s.most, len(s.pieces))
	return nil
}

func (s *shelf) Get(id wire.BlockID, _ engine.Hash) ([]byte, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	data, held := s.pieces[id.Piece][id.Index]
	return data, held
}

func (s *shelf) Evict(piece int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.pieces, piece)
}

// relay starts a peer that keeps up with the stream, and calls meddle before each step.
func (s *studio) relay(blocks *shelf, meddle func(peer.LiveState)) (stop func()) {
	blocks.pieces = map[int]map[int][]byte{}
	return swarmtest.Background(s.t, peer.NewLiveSession(s.open(s.swarm.URL), peer.LiveConfig{
		Engine: live.DefaultConfig(), Blocks: blocks, Log: swarmtest.Log(s.t),
		Drive: func(now time.Duration, state peer.LiveState) {
			if _, known := state.Head(); known {
				state.Play(now, state.Start(now), state.Due(state.Start(now))-now)
				meddle(state)
			}
		},
	}).Run)
}

func TestAForgeryIsRejectedAndItsSenderDropped(t *testing.T) {
	t.Parallel()
	for name, forgesSeals := range map[string]bool{"seal": true, "block": false} {
		t.Run(name, func(t *testing.T) {
			s := newStudio(t, streamtest.Options{})
			s.relay(&shelf{damages: !forgesSeals}, func(state peer.LiveState) {
				head, _ := state.Head()
				for piece := head.First; forgesSeals && piece < head.Next; piece++ {
					if p := state.Piece(piece); p != nil {
						p.Sealed = slices.Concat(p.Sealed[:len(p.Sealed)-8], []byte("a forger"))
					}
				}
			})
			v := s.join(s.swarm.URL, taker)
			s.Eventually(v.Outcome).Should(HaveField("Traffic.RejectedBlocks", 1))
			s.playOn(v, 6)
			s.Expect(v.neighbours()).To(BeZero())
			s.Expect(s.check(v)).To(And(HaveField("RejectedBlocks", 1), HaveField("Stalls", 0)))
		})
	}
}

func TestTheMeshGoesOnAndGrowsWithoutTheTracker(t *testing.T) {
	s := newStudio(t, streamtest.Options{})
	early, late := s.newFront(), s.newFront()
	hub, first := s.join(late.URL, nil), s.join(early.URL, nil)
	s.Eventually(first.neighbours).Should(Equal(1))
	// The tracker forgets the first viewer before the second comes, so only the hub can bring them together.
	early.cut(wire.TrackerPath)
	s.Eventually(s.swarm.Tracker.Stats).Should(HaveField("Viewers", 1))
	second := s.join(late.URL, taker)
	s.Eventually(second.neighbours).ShouldNot(BeZero())
	late.cut(wire.TrackerPath)
	s.Eventually(s.swarm.Tracker.Stats).Should(HaveField("Viewers", 0))

	s.Eventually(first.neighbours).Should(Equal(2))
	before := second.fromPeers()
	s.playOn(second, 4)
	s.Expect(second.fromPeers()).To(BeNumerically(">", before))
	s.Expect(s.check(hub, first, second).Stalls).To(BeZero())
}

func TestATransmittersRestartCostsNoStall(t *testing.T) {
	s := newStudio(t, streamtest.Options{})
	f := s.newFront()
	first, second := s.join(f.URL, nil), s.join(f.URL, nil)
	s.playOn(second, 5)
	f.cut("/")
	s.Eventually(s.stream.Next).Should(BeNumerically(">=", s.stream.Next()+2))
	restarted := swarmtest.Start(t, s.store)
	f.mend(restarted.URL)
	s.playOn(second, 9)
	s.Expect(s.check(first, second).Stalls).To(BeZero())
	s.Expect(restarted.Transmitter.Usage().BlockBytes).To(BeNumerically(">", 0))
}

func TestAPeerLetsGoOfWhatItHasPlayed(t *testing.T) {
	s := newStudio(t, streamtest.Options{Paused: true})
	blocks, played := new(shelf), make(chan int, 1)
	stop := s.relay(blocks, func(state peer.LiveState) {
		if head, _ := state.Head(); state.Level(head.Next-1) > 0 {
			select {
			case played <- head.Next:
			default:
			}
		}
	})
	const window = 8 + 8 + 8 + 1 // Kept, delayed, and slack.
	for s.stream.Next() < 3*window {
		s.stream.Add(4)
		s.Eventually(played).WithPolling(5 * time.Millisecond).Should(Receive(Equal(s.stream.Next())))
	}
	stop()
	s.Expect(blocks.most).To(BeNumerically("<=", window))
}

func (s *studio) audience(channel string, stay time.Duration) *Audience {
	return New(Config{
		ChannelURL: s.swarm.ChannelURL(channel), Viewers: 1, For: stay, Engine: mesh.DefaultConfig(), Live: live.DefaultConfig(),
		Patience: swarmtest.Patience, Log: swarmtest.Log(s.t),
	})
}

func TestALiveAudienceStaysAsLongAsItIsToldAndReportsTheDelay(t *testing.T) {
	s := newStudio(t, streamtest.Options{})
	audience := s.audience("news", 8*time.Second)
	s.Expect(audience.Run(t.Context())).To(Succeed())
	data, err := json.Marshal(audience.Report())
	s.Expect(err).NotTo(HaveOccurred())
	var keys map[string]float64
	s.Expect(json.Unmarshal(data, &keys)).To(Succeed())
	s.Expect(keys).To(And(
		HaveKeyWithValue("completed", 1.0), HaveKeyWithValue("levelMean", BeNumerically(">=", 1)), HaveKeyWithValue("bytesPlayed", BeNumerically(">", 0)),
		HaveKeyWithValue("delaySeconds", BeNumerically(">", 6)), HaveKeyWithValue("delaySecondsMax", BeNumerically(">=", keys["delaySeconds"]-1e-6))))
}

func TestAChannelWithNoPublisherIsSaidToBeOffAir(t *testing.T) {
	s := newStudio(t, streamtest.Options{})
	streamtest.OffAir(t, s.store, "quiet")
	s.stream.End()
	for _, channel := range []string{"quiet", "news"} {
		s.Expect(s.audience(channel, 0).Run(t.Context())).To(MatchError("channel " + channel + " is off air: nobody is publishing to it"))
	}
	s.Eventually(s.join(s.swarm.URL, nil).done).Should(Receive(MatchError(peer.ErrOffAir)))
}
