package mesh

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

// uploader has four slots and two transfers, and sends one block a second.
func uploader(receivers ...wire.PeerID) *Engine {
	e := holding(pieces-1, func(c *Config) { c.Uplink = titleRate })
	for _, id := range receivers {
		link(e, id, 0, 0)
	}
	return e
}

func urgently(piece int, within time.Duration) wire.Request {
	return wire.Request{Block: block(piece, 0), Within: within, Urgent: true}
}

func expectDeclines(t *testing.T, actions []engine.Action, want ...addressed[wire.Decline]) {
	t.Helper()
	if got := sent[wire.Decline](actions); !slices.Equal(got, want) {
		t.Fatalf("declined %+v, want %+v", got, want)
	}
}

func refusal(to wire.PeerID, piece int, reason wire.Reason) addressed[wire.Decline] {
	return addressed[wire.Decline]{to, wire.Decline{Block: block(piece, 0), Reason: reason}}
}

func TestUrgentRequestsAreServedByDeadline(t *testing.T) {
	e := uploader(peerA, peerB)
	e.Receive(0, peerA, urgently(1, 9*second))
	e.Receive(0, peerB, urgently(2, 5*second))
	e.Receive(0, peerA, urgently(3, 7*second))
	e.Receive(0, peerB, urgently(4, 6*second))
	e.Receive(0, peerB, wire.Cancel{Block: block(4, 0)})
	var order []int
	for range 4 {
		for _, upload := range only[engine.Upload](e.Step(0)) {
			order = append(order, upload.Block.Piece)
			e.Uploaded(0, upload.Peer, true)
		}
	}
	if !slices.Equal(order, []int{2, 3, 1}) || e.Counters().Uploaded != 3*blockSize {
		t.Errorf("order %v, counters %+v", order, e.Counters())
	}
}

func TestWhatCannotBeServedIsDeclinedAtOnce(t *testing.T) {
	e := uploader(peerA)
	e.Receive(0, peerA, urgently(1, 1500*time.Millisecond))
	e.Receive(0, peerA, urgently(2, 1500*time.Millisecond))
	e.Receive(0, peerA, urgently(pieces-1, time.Minute))
	e.Receive(0, peerA, urgently(1<<30, time.Minute))
	expectDeclines(t, e.Step(0), refusal(peerA, 2, wire.Late), refusal(peerA, pieces-1, wire.Missing), refusal(peerA, 1<<30, wire.Missing))
}

func TestAMoreUrgentNewcomerTakesTheSlotOfTheLeastUrgent(t *testing.T) {
	e := uploader(peerA, peerB, peerC, peerX, peerPatient, peerPressed)
	e.Receive(0, peerC, urgently(5, 5*second))
	e.Receive(0, peerX, urgently(6, 5*second))
	e.Receive(0, peerA, urgently(1, 6*second))
	e.Receive(0, peerB, urgently(2, 8*second))
	e.Receive(0, peerPatient, urgently(3, 9*second))
	e.Receive(0, peerPressed, urgently(4, 7*second))
	expectDeclines(t, e.Step(0), refusal(peerPatient, 3, wire.Busy), refusal(peerB, 2, wire.Busy))
}

func TestUrgentRequestsGoFirstWithProbabilityP(t *testing.T) {
	for load, want := range map[float64]float64{0: minBias, 0.6: 0.6, 1: 1} {
		e := uploader(peerUrgent, peerPrefetch)
		e.Introduce(nil, load)
		const draws = 2000
		urgent := 0
		for range draws {
			e.Receive(0, peerUrgent, urgently(1, 9*second))
			e.Receive(0, peerPrefetch, wire.Request{Block: block(2, 0), Within: 9 * second})
			if only[engine.Upload](e.Step(0))[0].Peer == peerUrgent {
				urgent++
			}
			e.Uploaded(0, peerUrgent, true)
			e.Uploaded(0, peerPrefetch, true)
		}
		if got := float64(urgent) / draws; math.Abs(got-want) > 0.04 {
			t.Errorf("at p = %g, urgent went first %.2f of the time", load, got)
		}
	}
}

func TestPrefetchesAreServedByScore(t *testing.T) {
	e := uploader(peerA)
	for piece, score := range []int{5, 9, 7} {
		e.Receive(0, peerA, wire.Request{Block: block(piece, 0), Within: 9 * second, Score: score})
	}
	if uploads := only[engine.Upload](e.Step(0)); uploads[0].Block.Piece != 1 {
		t.Errorf("uploads %+v", uploads)
	}
}

func TestTheUplinkIsMeasured(t *testing.T) {
	e := holding(pieces-1, nil)
	receivers := []wire.PeerID{peerA, peerB, peerC}
	now := time.Duration(0)
	var underWay []engine.Upload
	run := func(rate float64, receivers ...wire.PeerID) float64 {
		for i := range 200 {
			for _, id := range receivers {
				e.Receive(now, id, urgently(i%50, time.Minute))
			}
			underWay = append(underWay, only[engine.Upload](e.Step(now))...)
			now += engine.TransferTime(blockSize, rate)
			e.Uploaded(now, underWay[0].Peer, true)
			underWay = underWay[1:]
		}
		return e.Report(now).Uplink / rate
	}
	for _, id := range receivers {
		link(e, id, 0, 0)
	}
	if ratio := run(1e6, peerA); ratio != 10 {
		t.Errorf("one slow receiver changed the estimate to %g times its rate", ratio)
	}
	for _, rate := range []float64{2e6, 6e6} {
		if ratio := run(rate, receivers...); math.Abs(ratio-1) > 0.1 {
			t.Errorf("a link of %g is thought to give %g times that", rate, ratio)
		}
	}
}

func TestAReceiverThatLeavesFreesItsTransfer(t *testing.T) {
	e := uploader(peerA, peerB, peerC)
	e.Receive(0, peerC, urgently(3, 5*second))
	e.Receive(0, peerA, urgently(1, 5*second))
	e.Receive(0, peerB, urgently(2, 9*second))
	e.Step(0)
	e.Disconnected(0, peerA)
	if uploads := only[engine.Upload](e.Step(0)); len(uploads) != 1 || uploads[0].Peer != peerB {
		t.Errorf("uploads %+v", uploads)
	}
}

func TestAPeerWithNoUplinkOffersNothing(t *testing.T) {
	e := holding(7, func(c *Config) { c.Uplink = 0 })
	link(e, peerA, 0, 0)
	e.keep(block(7, 0))
	e.Receive(0, peerA, urgently(1, time.Minute))
	actions := e.Step(0)
	expectDeclines(t, actions, refusal(peerA, 1, wire.Missing))
	if haves := sent[wire.Have](actions); len(haves) != 1 || len(haves[0].message.Pieces) > 0 {
		t.Errorf("offered %+v", haves)
	}
}
