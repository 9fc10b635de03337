package scheduled

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

func TestBuffers(t *testing.T) {
	r := newRig(t, 240, thesis, func(c *Config) {
		c.Receive, c.Uplink, c.Buffer, c.Hold = 100*eta, 100*eta, 70*time.Second, 30*time.Second
	})
	for epoch, want := range [][]int{nil, {1}, {1, 2}, {1, 2, 3}, {2, 3, 4}} {
		r.runTo(time.Duration(10*epoch+5) * time.Second)
		var played []int
		for segment := range epoch {
			if r.Holds(10*segment, []int{0}) && r.Holds(10*segment+9, []int{0}) {
				played = append(played, segment+1)
			}
		}
		if last := r.flows[len(r.flows)-1].segment + 1; !slices.Equal(played, want) || len(r.plan.open) != 7 || last != 7+epoch {
			t.Errorf("epoch %d holds %v, and has %d downloads up to segment %d", epoch+1, played, len(r.plan.open), last)
		}
	}
	if evicted := taken[engine.Evict](r); len(evicted) != 10 {
		t.Errorf("evicted %v", evicted)
	}
}

func TestTheFirstPictureWaitsOnlyForItsOwnPartAndThePlayoutDelay(t *testing.T) {
	r := newRig(t, 100_000)
	r.described = 32
	if r.runTo(1999 * time.Millisecond); r.Buffered() != 0 || r.Holds(0, []int{0}) {
		t.Error("it plays during the playout delay")
	}
	if r.runTo(2 * time.Second); r.Buffered() < 5*time.Second || !r.Holds(0, []int{0}) {
		t.Errorf("it has buffered %s", r.Buffered())
	}
	for _, d := range taken[engine.Describe](r) {
		if d.Piece > 32 {
			t.Fatalf("it asked for piece %d", d.Piece)
		}
	}
}

func TestTheSourceIsTheFirstToLeaveOfThoseThatQualify(t *testing.T) {
	r := newRig(t, 240, thesis)
	r.step()
	skipped := r.ahead(100*time.Second, eta)
	skipped.First = 50
	r.meet(1, r.ahead(121*time.Second, eta))
	r.meet(2, r.ahead(110*time.Second, eta-1))
	r.meet(3, skipped)
	r.meet(4, r.ahead(0, eta))
	r.meet(5, r.ahead(10*time.Second, eta))
	r.meet(7, r.ahead(90*time.Second, eta))
	r.meet(6, r.ahead(90*time.Second, eta))
	r.step()
	for range 3 {
		last := r.sent(kindReserve)[len(r.sent(kindReserve))-1]
		r.tell(last.to, kindRefuse, last.numbers[0], 0)
	}
	var order []wire.PeerID
	for _, s := range r.sent(kindReserve) {
		order = append(order, s.to)
	}
	if !slices.Equal(order, []wire.PeerID{6, 7, 5}) || r.Demand() != eta || r.Tally().Losses != 0 {
		t.Errorf("it asked %v, and leaves %.0f bit/s to the server", order, r.Demand())
	}
}

func TestASourceMustHaveBegunTheSegmentByItsOwnPlan(t *testing.T) {
	// The receiver's first batch is three segments, at η, η/2 and η/3.
	for budget, want := range map[int64][]int64{eta: {eta}, 1.5 * eta: {eta, eta / 2}, 2 * eta: {eta, eta / 2, 333334}} {
		r := newRig(t, 240, thesis, func(c *Config) { c.Uplink = 2 * eta })
		r.serverDown = true
		r.step()
		source := r.ahead(time.Second, 10*eta)
		source.Budget = budget
		r.meet(1, source)
		r.step()
		var rates []int64
		for _, s := range r.sent(kindReserve) {
			rates = append(rates, s.numbers[1])
		}
		if !slices.Equal(rates, want) {
			t.Errorf("of a source with a budget of %d it reserves %v", budget, rates)
		}
	}
}

func TestMobility(t *testing.T) {
	for want, weights := range map[wire.PeerID]Weights{1: {Distance: 1}, 2: {MeanDistance: 1}, 3: {Speed: 0.6, Distance: 0.4}, 4: {Spare: 1}} {
		r := newRig(t, 240, thesis, func(c *Config) { c.Mobility = &weights })
		r.step()
		r.SetMotion(r.now, Motion{})
		for i, m := range []Motion{{X: 10, Speed: 30}, {X: 100, Heading: math.Pi, Speed: 10}, {Y: 80}, {X: 500, Speed: 5}} {
			id := wire.PeerID(i + 1)
			r.meet(id, r.ahead(time.Second, eta+int64(i)))
			r.Receive(r.now, id, motionRecord(m))
		}
		r.step()
		if got := r.sent(kindReserve)[0].to; got != want {
			t.Errorf("%+v chooses %d, want %d", weights, got, want)
		}
		r.actions = nil
		if r.runTo(10 * time.Second); len(r.sent(kindMotion)) != 4 {
			t.Errorf("in the next epoch it sends %v", r.sent(kindMotion))
		}
	}
}

func TestAPlayoutDelayOfThreeRidesOutTwoLossesWithOneToSpare(t *testing.T) {
	r := newRig(t, 240, thesis, func(c *Config) { c.Level, c.Fluid = 3, true })
	r.step()
	r.meet(1, r.ahead(20*time.Second, eta))
	r.meet(2, r.ahead(10*time.Second, eta))
	// The first block is due after 1 s. Each silent source takes D_P to detect.
	for losses, at := range []time.Duration{3 * time.Second, 5 * time.Second} {
		r.runTo(at - time.Millisecond)
		before := r.Tally().Losses
		if r.runTo(at); before != losses || r.Tally().Losses != losses+1 {
			t.Fatalf("around %s the losses go from %d to %d", at, before, r.Tally().Losses)
		}
	}
	if spare := r.start - r.now; r.wholeUntil() != 1 || spare != r.config.Delay {
		t.Errorf("%d pieces are whole with %s to spare", r.wholeUntil(), spare)
	}
	if seat := r.Report(r.now).Seat; !seat.Tried.Has(0) || !seat.Lost.Has(0) {
		t.Errorf("it reports %+v", seat)
	}
}

func TestLevels(t *testing.T) {
	for loss, want := range map[float64]int{0: 1, 0.05: 1, 0.1: 2, 0.2: 2, 0.3: 3, 0.4: 4, 1: maxLevel} {
		if got := levelFor(loss, 0.95); got != want {
			t.Errorf("P = %v gives %d, want %d", loss, got, want)
		}
	}
	if got := Interruptions([]int{1, 2, 0, 2}, 2); got != 2 {
		t.Errorf("Γ is %d", got)
	}
}

func TestExpeditedReception(t *testing.T) {
	for receive, want := range map[float64]float64{1.4 * eta: 1.0135, eta: 1} {
		r := newRig(t, 900, thesis, func(c *Config) { c.Segment, c.MaxWait, c.Receive = 300*time.Second, 5*time.Second, receive })
		r.described = 0
		r.step()
		before := r.start
		r.EnterRoom(r.now, wire.Room{Room: r.room.id, Losses: []int{400}})
		r.described = 900
		r.runTo(time.Second)
		if r.protection.level != 2 || r.playoutDelay() != 4*time.Second || r.start != before+2*time.Second {
			t.Errorf("the level is %d, and the start moved by %s", r.protection.level, r.start-before)
		}
		if got, tally := r.Demand()/eta, r.Tally(); math.Abs(got-want) > 0.00005 || (tally.Unprotected == 1) != (want == 1) {
			t.Errorf("with R_T = %.0f the rate is %.4f η, with %+v", receive, got, tally)
		}
	}
}

func TestABlockThatASourceHoldsUpIsRescued(t *testing.T) {
	r := newRig(t, 240, func(c *Config) { c.Delay, c.MaxWait, c.HeadStart = 2*time.Second, 2*time.Second, time.Second })
	r.step()
	r.meet(1, r.ahead(30*time.Second, 10*eta))
	for elapsed := 2 * time.Second; elapsed < 30*time.Second; elapsed += time.Second / 2 {
		if r.runTo(elapsed); r.Buffered() < r.position+time.Second {
			t.Fatalf("after %s it has buffered up to %s", elapsed, r.Buffered())
		}
	}
	if r.Tally().Rescued == 0 {
		t.Errorf("got %+v", r.Tally())
	}
}

func TestAnotherSoundIsAnotherRoom(t *testing.T) {
	r := newRig(t, 240)
	r.Select([]int{1}, 8000)
	r.runTo(10 * time.Second)
	before := r.Report(r.now).Seat
	r.Select([]int{2}, 8000)
	r.runTo(11 * time.Second)
	if after := r.Report(r.now).Seat; after.Room == before.Room || after.Joins != before.Joins+1 || !r.Holds(12, []int{0, 2}) || r.Counters().Duplicate > 0 {
		t.Errorf("its seat went from %+v to %+v, with %+v", before, after, r.Counters())
	}
}

func TestAWrongBlockIsNotKeptAndItsSenderIsDroppedForGood(t *testing.T) {
	r := newRig(t, 240, thesis)
	r.serverDown = true
	r.step()
	r.meet(1, r.ahead(time.Second, eta))
	if r.Delivered(r.now, 1, wire.BlockID{Piece: 20}, engine.Hash{}) {
		t.Error("it keeps a block that is in no flow")
	}
	if r.Delivered(r.now, 1, wire.BlockID{Piece: 1}, engine.Hash{1}) || r.Pardon() || r.Accept(r.now, 1) || r.Counters().RejectedBlocks != 1 {
		t.Errorf("got %+v", r.Counters())
	}
}

func TestASourceIsNotLostBecauseTheReceiverStoodStill(t *testing.T) {
	r := newRig(t, 240, thesis)
	r.step()
	r.meet(1, r.ahead(time.Minute, eta))
	r.step()
	r.Delivered(r.now, 1, wire.BlockID{Piece: 1}, engine.Hash{})
	r.now += 6 * time.Second
	if r.step(); r.Tally().Losses > 0 || len(r.sent(kindPull)) < 4 {
		t.Errorf("it has %+v, and pulled %v", r.Tally(), r.sent(kindPull))
	}
}
