package mesh

import (
	"slices"
	"testing"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

// A stalled player needs 4 s to resume, and the last of them is beyond the guard for as long as it stands still.
func TestAStalledViewerDoesNotWaitForEverOnANeighbourThatRefuses(t *testing.T) {
	for seed := range uint64(20) {
		e := holding(2, func(c *Config) { c.Seed = seed })
		link(e, peerBusy, 0, pieces)
		for now := time.Duration(0); now < 10*second; now += tick {
			e.Play(now, tick, 0)
			actions := slices.Clone(e.Step(now))
			for _, request := range sent[wire.Request](actions) {
				e.Receive(now, peerBusy, wire.Decline{Block: request.message.Block, Reason: wire.Late})
			}
			for _, fetch := range only[engine.Fetch](actions) {
				e.Fetched(now, fetch.Block, hashOf(fetch.Block))
			}
		}
		if e.Buffered() < tick+4*second {
			t.Fatalf("seed %d: buffered only to %v", seed, e.Buffered())
		}
	}
}

func TestALongOutageDoesNotKeepAViewerFromItsNeighbours(t *testing.T) {
	e := holding(1, nil)
	now := time.Duration(0)
	for ; now < 5*time.Minute; now += tick {
		for _, fetch := range only[engine.Fetch](e.Step(now)) {
			e.FetchFailed(now+tick/10, fetch.Block)
		}
	}
	link(e, peerA, 0, pieces)
	if len(sent[wire.Request](e.Step(now))) == 0 {
		t.Fatal("the neighbour that holds the title was asked for nothing")
	}
}

func TestAServerThatFailedOnceStillGetsOverdueBlocks(t *testing.T) {
	e := holding(0, nil)
	for _, fetch := range only[engine.Fetch](e.Step(0)) {
		e.FetchFailed(0, fetch.Block)
	}
	for id := range wire.PeerID(10) {
		link(e, id, 0, pieces)
	}
	for now := time.Duration(0); now < second; now += tick {
		for _, fetch := range only[engine.Fetch](e.Step(now)) {
			e.Fetched(now, fetch.Block, hashOf(fetch.Block))
		}
	}
	if e.Buffered() == 0 {
		t.Fatal("the viewer waits for silent neighbours, though the server is back")
	}
}

func TestASeederForgetsThePeersThatLeft(t *testing.T) {
	e := New(0, SeederConfig(1e6), testTitle)
	for id := range wire.PeerID(1000) {
		now := time.Duration(id) * second
		e.Accept(now, id)
		e.Disconnected(now, id)
		e.Report(now)
	}
	if remembered := len(e.neighbours.avoided); remembered > int(avoidFor/second) {
		t.Fatalf("it remembers %d peers", remembered)
	}
}

func TestAnUplinkThatWasAllButCutIsTriedAgain(t *testing.T) {
	e := holding(pieces, nil)
	e.inventory.pieces[0].blocks[0].Size = 10_000
	ask := func(now time.Duration, from wire.PeerID, piece int) []engine.Action {
		e.Receive(now, from, wire.Request{Block: block(piece, 0), Within: prefetchTimeout})
		return e.Step(now)
	}
	for _, id := range []wire.PeerID{peerA, peerB} {
		link(e, id, 0, 0)
		ask(0, id, 0)
	}
	e.Uploaded(time.Minute, peerA, true)
	e.Disconnected(time.Minute, peerB)
	if len(only[engine.Upload](ask(time.Hour, peerA, 1))) == 0 {
		t.Fatal("an hour later it still refuses every request")
	}
}

func TestASeekBackPlaysWhatIsHeldOfALowerLayer(t *testing.T) {
	e := New(0, DefaultConfig(), ladderTitle)
	for piece := range pieces {
		e.Described(piece, ladderBlocks(piece))
	}
	e.TrackerLost()
	e.SetDevice(0, smallScreen)
	now := time.Duration(0)
	for ; now < 30*second; now += tick {
		e.Play(now, now, 0)
		for _, fetch := range only[engine.Fetch](e.Step(now)) {
			e.Fetched(now, fetch.Block, hashOf(fetch.Block))
		}
	}
	e.SetDevice(now, anyScreen)
	e.Play(now, 0, 0)
	promised := e.Buffered()
	if e.Step(now); e.Buffered() < min(promised, e.config.buffer()) {
		t.Fatalf("the player was told of %v to play, and a step later there is %v", promised, e.Buffered())
	}
}
