package mesh

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

// uploader has two slots, and sends one block a second.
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
	e := uploader("a", "b")
	e.Receive(0, "a", urgently(1, 9*second))
	e.Receive(0, "b", urgently(2, 5*second))
	e.Receive(0, "a", urgently(3, 7*second))
	e.Receive(0, "b", urgently(4, 6*second))
	e.Receive(0, "b", wire.Cancel{Block: block(4, 0)})
	var order []int
	for range 4 {
		for _, upload := range only[engine.Upload](e.Step(0)) {
			order = append(order, upload.Block.Piece)
			e.Uploaded(upload.Peer, true)
		}
	}
	if !slices.Equal(order, []int{2, 3, 1}) || e.Counters().Uploaded != 3*blockSize {
		t.Errorf("order %v, counters %+v", order, e.Counters())
	}
}

func TestWhatCannotBeServedIsDeclinedAtOnce(t *testing.T) {
	e := uploader("a")
	e.Receive(0, "a", urgently(1, 1500*time.Millisecond))
	e.Receive(0, "a", urgently(2, 1500*time.Millisecond))
	e.Receive(0, "a", urgently(pieces-1, time.Minute))
	e.Receive(0, "a", urgently(1<<30, time.Minute))
	expectDeclines(t, e.Step(0), refusal("a", 2, wire.Late), refusal("a", pieces-1, wire.Missing), refusal("a", 1<<30, wire.Missing))
}

func TestAMoreUrgentNewcomerTakesTheSlotOfTheLeastUrgent(t *testing.T) {
	e := uploader("a", "b", "patient", "pressed")
	e.Receive(0, "a", urgently(1, 6*second))
	e.Receive(0, "b", urgently(2, 8*second))
	e.Receive(0, "patient", urgently(3, 9*second))
	e.Receive(0, "pressed", urgently(4, 7*second))
	expectDeclines(t, e.Step(0), refusal("patient", 3, wire.Busy), refusal("b", 2, wire.Busy))
}

func TestUrgentRequestsGoFirstWithProbabilityP(t *testing.T) {
	for load, want := range map[float64]float64{0: minBias, 0.6: 0.6, 1: 1} {
		e := uploader("urgent", "prefetch")
		e.Introduce(nil, load)
		const draws = 2000
		urgent := 0
		for range draws {
			e.Receive(0, "urgent", urgently(1, 9*second))
			e.Receive(0, "prefetch", wire.Request{Block: block(2, 0), Within: 9 * second})
			to := only[engine.Upload](e.Step(0))[0].Peer
			if e.Uploaded(to, true); to == "urgent" {
				urgent++
			}
		}
		if got := float64(urgent) / draws; math.Abs(got-want) > 0.04 {
			t.Errorf("at p = %g, urgent went first %.2f of the time", load, got)
		}
	}
}

func TestAReceiverThatLeavesFreesItsTransfer(t *testing.T) {
	e := uploader("a", "b")
	e.Receive(0, "a", urgently(1, 5*second))
	e.Receive(0, "b", urgently(2, 9*second))
	e.Step(0)
	e.Disconnected(0, "a")
	if uploads := only[engine.Upload](e.Step(0)); len(uploads) != 1 || uploads[0].Peer != "b" {
		t.Errorf("uploads %+v", uploads)
	}
}

func TestAPeerWithNoUplinkOffersNothing(t *testing.T) {
	e := holding(7, func(c *Config) { c.Uplink = 0 })
	link(e, "a", 0, 0)
	e.keep(block(7, 0), blockSize)
	e.Receive(0, "a", urgently(1, time.Minute))
	actions := e.Step(0)
	expectDeclines(t, actions, refusal("a", 1, wire.Missing))
	if haves := sent[wire.Have](actions); len(haves) != 1 || len(haves[0].message.Pieces) > 0 {
		t.Errorf("offered %+v", haves)
	}
}
