package scheduled

import (
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

func newSource(t testing.TB) *rig {
	r := newRig(t, 240, thesis)
	r.runTo(5 * time.Second)
	r.meet(1, r.ahead(-time.Second, 0))
	r.meet(2, r.ahead(-2*time.Second, 0))
	return r
}

func TestARateIsPromisedOnceAndSubscribersHearOfIt(t *testing.T) {
	r := newSource(t)
	r.Receive(r.now, 1, record(kindReserve, 7, 0.6*eta, 3000))
	r.tell(2, kindReserve, 8, 0.6*eta, 3000)
	if refusals := r.sent(kindRefuse); len(refusals) != 1 || refusals[0].to != 2 || !slices.Equal(refusals[0].numbers, []int64{8, 0.4 * eta}) {
		t.Errorf("it refused %v", refusals)
	}
	r.runTo(9 * time.Second)
	if got := r.sent(kindSpare); len(got) != 4 || got[1].numbers[0] != 0.4*eta || got[3].numbers[0] != eta {
		t.Errorf("it told %v", got)
	}
}

func TestABlockIsRelayedOnceItIsHereAndVerified(t *testing.T) {
	r := newSource(t)
	r.serverDown = true
	block := wire.BlockID{Piece: 6}
	r.tell(1, kindReserve, 7, eta, 5000)
	r.tell(1, kindPull, 7, 6, 0)
	r.runTo(6 * time.Second)
	r.Fetched(r.now, block, engine.Hash{1})
	if r.runTo(7 * time.Second); len(taken[engine.Upload](r)) > 0 {
		t.Fatal("it sent a block that it does not hold")
	}
	r.Fetched(r.now, block, engine.Hash{})
	if r.step(); !slices.Equal(taken[engine.Upload](r), []engine.Upload{{Peer: 1, Block: block}}) {
		t.Errorf("it sent %v", taken[engine.Upload](r))
	}
}

// A link with no room counts as still opening, and would never be traded for another.
func TestAProfileOfNoRoomEndsTheLink(t *testing.T) {
	r := newRig(t, 100)
	r.step()
	r.meet(5, r.ahead(20*time.Second, eta))
	before := r.Neighbours()
	r.tell(5, kindProfile, appendProfile([]int64{0}, r.ahead(20*time.Second, eta))...)
	if before != 1 || r.Neighbours() != 0 {
		t.Errorf("it had %d links, and has %d", before, r.Neighbours())
	}
}

func TestAReceiverGetsNoMoreThanItReserved(t *testing.T) {
	r := newSource(t)
	r.tell(2, kindPull, 9, 0, 0)
	r.tell(1, kindReserve, 7, eta/2, 60e3)
	for range 20 {
		r.tell(1, kindPull, 7, 0, 0)
		r.Uploaded(r.now, 1, true)
	}
	if uploads := taken[engine.Upload](r); len(uploads) != 3 || r.spare() != eta {
		t.Errorf("it sent %v, and has %d to spare", uploads, r.spare())
	}
}

// Joiner k is k×100 ms into the run.
func TestChainWalk(t *testing.T) {
	const k, n = 1000, wire.RoomEntries
	entries := func(r *rig, self, from, to int) (list []wire.Entry) {
		for id := from; id >= to; id-- {
			list = append(list, wire.Entry{Peer: wire.PeerID(id), Profile: r.ahead(time.Duration(self-id)*100*time.Millisecond, 0)})
		}
		return list
	}
	joiner := func() *rig {
		r := newRig(t, 240, thesis)
		r.step()
		r.EnterRoom(r.now, wire.Room{Room: r.room.id, Entries: entries(r, k, k-1, k-n)})
		r.step()
		return r
	}
	lastDialed := func(r *rig) int { return int(taken[engine.Dial](r)[len(taken[engine.Dial](r))-1].Peer) }
	r := joiner()
	for _, want := range []struct{ guide, oldest int }{{k - n, k - 4*n}, {k - 4*n, k - 7*n}} {
		id := wire.PeerID(want.guide)
		if got := lastDialed(r); got != want.guide {
			t.Fatalf("it dials %d, want %d", got, want.guide)
		}
		r.meet(id, entries(r, k, want.guide, want.guide)[0].Profile)
		if r.step(); r.sent(kindWalk)[len(r.sent(kindWalk))-1].to != id {
			t.Fatalf("it asks %v", r.sent(kindWalk))
		}
		guide := newRig(t, 240, thesis)
		guide.step()
		for from := want.guide - 1; from > want.guide-5*n; from -= n {
			guide.EnterRoom(guide.now, wire.Room{Room: r.room.id, Entries: entries(guide, want.guide, from, from-n+1)})
		}
		guide.now += r.now - r.began + time.Duration(k-want.guide)*100*time.Millisecond
		guide.meet(k, guide.ahead(-time.Second, 0))
		guide.tell(k, kindWalk)
		r.tell(id, kindTable, guide.sent(kindTable)[0].numbers...)
		for i, known := range r.chain.table {
			if int(known.id) != k-1-i || len(r.chain.table) != k-want.oldest {
				t.Fatalf("entry %d of %d is %d", i, len(r.chain.table), known.id)
			}
		}
		r.runTo(r.chain.next - r.began)
	}

	r = joiner()
	r.meet(k-n, entries(r, k, k-n, k-n)[0].Profile)
	if r.runTo(3 * time.Second); lastDialed(r) != k-n+1 {
		t.Errorf("after silence it dials %d", lastDialed(r))
	}
}

func (r *rig) checkBounds(fail func(...any)) {
	u, reserved, pulls := &r.uploads, int64(0), 0
	for _, reservation := range u.reservations {
		reserved += reservation.rate
	}
	for _, l := range r.links.list {
		pulls += l.pulls
	}
	if reserved != u.reserved || float64(reserved) > r.config.Uplink || pulls != len(u.pulls) {
		fail("the account of uploads is wrong: ", reserved, u.reserved, pulls, len(u.pulls))
	}
	if len(r.flows) > maxFlows+maxBatch || len(r.chain.table) > maxEntries || len(r.links.list) > r.config.MaxSources+r.config.MaxReceivers {
		fail("it keeps too much")
	}
	a := r.Report(r.now)
	a.Key, a.Revision = "sixteen letters!", "r"
	if err := (wire.ToTracker{Version: wire.Version, Announce: &a}).Validate(); err != nil {
		fail(err)
	}
}

func TestWhateverPeersSayPlaybackGoesOnWithinBounds(t *testing.T) {
	t.Parallel()
	number := rapid.OneOf(rapid.Int64Range(0, 12), rapid.Int64Range(0, 2*eta), rapid.Int64())
	rapid.Check(t, func(property *rapid.T) {
		r := newRig(t, 60)
		r.runTo(2 * time.Second)
		for range 30 {
			id := wire.PeerID(rapid.IntRange(1, 4).Draw(property, "peer"))
			switch rapid.IntRange(0, 5).Draw(property, "event") {
			case 0:
				r.meet(id, r.ahead(time.Duration(rapid.IntRange(-9, 30).Draw(property, "ahead"))*time.Second, rapid.Int64Range(0, 3*eta).Draw(property, "spare")))
			case 1:
				r.Disconnected(r.now, id)
			case 2:
				r.Uploaded(r.now, id, rapid.Bool().Draw(property, "sent"))
			default:
				r.tell(id, rapid.IntRange(0, kindMotion+1).Draw(property, "kind"), rapid.SliceOfN(number, 3, 8).Draw(property, "numbers")...)
			}
			r.runTo(r.now - r.began + 300*time.Millisecond)
			if r.checkBounds(property.Fatal); r.Buffered() <= r.position {
				property.Fatalf("it stalls at %s", r.position)
			}
		}
	})
}

func FuzzReceive(f *testing.F) {
	for _, m := range []wire.Record{
		record(kindProfile, 1, 9000, 0, eta, 60*eta, 120e3, eta), record(kindReserve, 1, eta, 1000), record(kindPull, 7, 1, 0),
		record(kindRefuse, 1, -1), record(kindTable, 1, 2, 3), motionRecord(Motion{X: 1}), record(kindSpare),
	} {
		f.Add(wire.Encode(m))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := wire.Decode(data)
		if err != nil {
			return
		}
		r := newSource(t)
		r.tell(1, kindReserve, 7, eta/2, 5000)
		r.Receive(r.now, 1, m)
		r.runTo(12 * time.Second)
		r.checkBounds(t.Fatal)
	})
}
