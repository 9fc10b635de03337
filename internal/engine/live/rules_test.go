package live_test

import (
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/wire"
)

func TestAViewerStartsWithTheTransmitterAtTheDelay(t *testing.T) {
	r := newRig(live.DefaultConfig(), layered(2, 10), 100, 92, 0)
	if r.Start(0) != 92 || r.Due(92) != 0 || r.Start(time.Millisecond) != 93 {
		t.Errorf("starts at %d, which is due at %s", r.Start(0), r.Due(92))
	}
	if dials := step[engine.Dial](r, 0); len(dials) != 1 || dials[0].Peer != live.Transmitter {
		t.Errorf("dialled %v", dials)
	}
	if err := r.Sealed(0, 92, sealOf(93).Data); err == nil {
		t.Error("another piece's seal was taken")
	}
	if err := r.Sealed(0, 92, sealOf(92).Data); err != nil {
		t.Fatal(err)
	}
	fetches := step[engine.Fetch](r, 0)
	if len(fetches) != 2 || fetches[0].Block != (wire.BlockID{Piece: 92}) || fetches[1].Optional {
		t.Errorf("fetched %+v, not the lowest level with its key frame first", fetches)
	}
}

func TestOnlyWhatIsAboutToBeLateComesFromAServer(t *testing.T) {
	r := newRig(live.DefaultConfig(), layered(2), 100, 97, 5*time.Second)
	r.addSender(1)
	r.give(1, 97, 1)
	if fetches := step[engine.Fetch](r, 2*time.Second); len(fetches) > 0 {
		t.Fatalf("fetched %v with 3 s to go", fetches)
	}
	if fetches := step[engine.Fetch](r, 1600*time.Millisecond); len(fetches) != 1 || fetches[0].Block.Index != 1 {
		t.Errorf("fetched %v with 1.4 s to go", fetches)
	}
}

func TestAnExpiredPieceDoesNotHoldUpTheRest(t *testing.T) {
	r := newRig(live.DefaultConfig(), layered(8), 100, 92, 0)
	r.Step(0)
	for piece := 92; piece <= 93; piece++ {
		if err := r.Sealed(0, piece, sealOf(piece).Data); err != nil {
			t.Fatal(err)
		}
	}
	r.SetHead(0, manifest.Head{State: manifest.OnAir, First: 101, Next: 213, NextAt: 213_000, Now: 213_000})
	if fetches := step[engine.Fetch](r, 0); len(fetches) == 0 || fetches[0].Block.Piece != 93 {
		t.Errorf("fetched %v", fetches)
	}
}

func TestAClockThatIsSetBackIsFollowedButASlowAnswerIsNot(t *testing.T) {
	// Both answers are 5 s behind what the first head leads one to expect.
	for took, want := range map[time.Duration]time.Duration{0: 13 * time.Second, 5 * time.Second: 8050 * time.Millisecond} {
		r := newRig(live.DefaultConfig(), layered(2), 100, 92, 0)
		if asks := step[live.AskHead](r, 30*time.Second); len(asks) != 1 {
			t.Fatalf("asked for %d heads", len(asks))
		}
		r.SetHead(r.now+took, manifest.Head{State: manifest.OnAir, Next: 100, NextAt: 100_000, Now: 125_000 + took.Milliseconds()})
		if due := r.Due(100); due != want {
			t.Errorf("after an answer in %s, piece 100 is due at %s, not %s", took, due, want)
		}
	}
}

func TestALiarIsDroppedAndKeptOut(t *testing.T) {
	for name, lie := range map[string]func(*rig){
		"seal":  func(r *rig) { r.Receive(0, 1, wire.Seal{Piece: 99, Data: []byte("forged")}) },
		"swap":  func(r *rig) { r.Receive(0, 1, wire.Seal{Piece: 99, Data: sealOf(98).Data}) },
		"block": func(r *rig) { r.Delivered(0, 1, wire.BlockID{Piece: 98}, engine.Hash{1}) },
	} {
		r := newRig(live.DefaultConfig(), layered(2), 100, 97, 5*time.Second)
		r.addSender(1)
		r.offer(1, mapOf(98, 0))
		r.Step(0)
		lie(r)
		dropped := slices.ContainsFunc(step[engine.Drop](r, 0), func(d engine.Drop) bool { return d.Peer == 1 })
		if r.Pardon(); !dropped || r.Accept(0, 1) || r.Counters().RejectedBlocks != 1 || r.Piece(99) != nil || r.Holds(wire.BlockID{Piece: 98}) {
			t.Errorf("%s: dropped %t, counters %+v", name, dropped, r.Counters())
		}
	}
}

func TestKeyFramesAreServedFirst(t *testing.T) {
	r := newRig(live.DefaultConfig(), layered(3), 100, 97, 5*time.Second)
	r.addSender(1)
	r.give(1, 98, 3)
	r.addReceiver(2)
	for _, index := range []int{2, 1, 0} {
		r.Receive(0, 2, wire.Request{Block: wire.BlockID{Piece: 98, Index: index}, Within: time.Second})
	}
	var order []int
	for range 3 {
		for _, upload := range step[engine.Upload](r, 0) {
			order = append(order, upload.Block.Index)
		}
		r.Uploaded(0, 2, true)
	}
	if !slices.Equal(order, []int{0, 2, 1}) {
		t.Errorf("served %v", order)
	}
}

func TestARelayGoesTwoLinksAndArrivesOnce(t *testing.T) {
	r := newRig(live.ThesisConfig(), layered(1), 100, 97, 0)
	r.addReceiver(1)
	r.addReceiver(2)
	offer := wire.Encode(wire.Negotiation{Kind: wire.Offer, SDP: "v=0"})
	for _, m := range []wire.Relay{{From: 1, To: 2, Data: offer}, {From: 7, To: 2, Data: offer}, {From: 1, To: 8, Data: offer}} {
		r.Receive(0, 1, m)
	}
	if passed := sent[wire.Relay](r, 0); len(passed) != 1 || passed[0].From != 1 || passed[0].To != 2 {
		t.Errorf("passed on %v", passed)
	}
	r.Receive(0, 1, wire.Relay{From: 7, To: self, Data: offer})
	r.Receive(0, 2, wire.Relay{From: 7, To: self, Data: offer})
	if got := step[live.Relayed](r, 0); len(got) != 1 || got[0].Peer != 7 || got[0].Message.SDP != "v=0" {
		t.Errorf("took %v", got)
	}
}

func TestThePusherSpreadsOneCopyOverTheReceiversThatItAdmits(t *testing.T) {
	p, stream := live.NewPusher(live.PushConfig{}), layered(2, 16)
	p.SetAudience(0, 12)
	var id wire.PeerID
	for ; p.Join(id); id++ {
		p.Receive(id, wire.Wish{Target: stream.Levels[1].Demand})
	}
	publish(p, stream, 5)
	seen := map[wire.BlockID]bool{}
	for receiver, blocks := range drain(p) {
		for _, block := range blocks {
			if seen[block] || block.Index < 2 || len(blocks) > 16/int(id)+1 {
				t.Errorf("receiver %v of %d got %v", receiver, id, blocks)
			}
			seen[block] = true
		}
	}
	if len(seen) != 16 {
		t.Errorf("%d of 16 blocks were pushed", len(seen))
	}
}

// Whatever neighbours and servers say, and wherever the player goes, the engine asks only for what exists and gives only what it holds.
func TestAnyEventsLeaveTheEngineSound(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		config := rapid.SampledFrom([]live.Config{live.DefaultConfig(), live.ThesisConfig()}).Draw(t, "config")
		config.Senders = 2
		stream := layered(2, 5)
		if rapid.Bool().Draw(t, "described") {
			stream = described(3)
		}
		r := newRig(config, stream, 100, 95, 0)
		peer := func() wire.PeerID { return wire.PeerID(rapid.IntRange(0, 4).Draw(t, "peer")) }
		piece := func() int { return rapid.OneOf(rapid.IntRange(94, 99), rapid.IntRange(0, 1<<30)).Draw(t, "piece") }
		block := func() wire.BlockID { return wire.BlockID{Piece: piece(), Index: rapid.IntRange(0, 8).Draw(t, "index")} }
		events := []func(){
			func() { r.addSender(peer()) },
			func() { r.addReceiver(peer()) },
			func() { r.Disconnected(r.now, peer()) },
			func() { r.offer(peer(), wire.PieceMap{Piece: piece(), Blocks: wire.Bits{0xff, 0xff}}) },
			func() { r.give(peer(), piece(), rapid.IntRange(0, 8).Draw(t, "blocks")) },
			func() { r.Receive(r.now, peer(), wire.Request{Block: block(), Within: time.Second}) },
			func() { r.Receive(r.now, peer(), wire.Decline{Block: block(), Reason: wire.Missing}) },
			func() {
				r.Receive(r.now, peer(), wire.Subscription{Step: wire.SubscriptionStep(rapid.IntRange(0, 3).Draw(t, "step"))})
			},
			func() { r.Receive(r.now, peer(), wire.Shuffle{Entries: []wire.ViewEntry{{Peer: peer()}}}) },
			func() { r.Receive(r.now, peer(), wire.AskReferral{}) },
			func() { r.Receive(r.now, peer(), wire.Referral{Peer: peer()}) },
			func() { r.Uploaded(r.now, peer(), true) },
			func() { r.Fetched(r.now, block(), engine.Hash{}) },
			func() { r.FetchFailed(r.now, block()) },
			func() { r.FetchDeclined(r.now, block()) },
			func() { r.Lost(block()) },
			func() { r.Play(r.now, piece(), time.Duration(rapid.IntRange(0, 3).Draw(t, "lead"))*time.Second) },
			func() { r.SetHead(r.now, manifest.Head{Next: piece()}) },
			func() {
				r.SetLimits(r.now, live.Limits{Highest: rapid.IntRange(0, 4).Draw(t, "highest"), Alone: peer() == 0})
			},
			r.TrackerLost,
			func() { r.now += time.Duration(rapid.IntRange(0, 6000).Draw(t, "wait")) * time.Millisecond },
		}
		for range 200 {
			events[rapid.IntRange(0, len(events)-1).Draw(t, "event")]()
			for _, action := range r.Step(r.now) {
				switch a := action.(type) {
				case engine.Fetch:
					if a.Block.Index >= len(r.Blocks(a.Block.Piece)) || r.Holds(a.Block) {
						t.Fatalf("fetched %v in vain", a.Block)
					}
				case engine.Upload:
					if !r.Holds(a.Block) {
						t.Fatalf("uploaded %v, which is not held", a.Block)
					}
				}
			}
			if senders := r.Senders(); len(senders) > config.Senders+1 {
				t.Fatalf("senders: %v", senders)
			}
		}
	})
}
