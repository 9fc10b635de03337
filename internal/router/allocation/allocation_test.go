package allocation_test

import (
	"math"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"pgregory.net/rapid"

	"github.com/shoalvideo/shoal/internal/router/allocation"
)

var (
	epoch     = time.Unix(1e9, 0)
	unbounded = math.Inf(1)
)

func TestPriorityAndItsShares(t *testing.T) {
	g := NewWithT(t)
	const weight = allocation.DefaultTemporalWeight
	urgent, base := allocation.Priority(weight, 1, 0), allocation.Priority(weight, 0, 1)
	g.Expect(allocation.Priority(weight, 0.75, 0.6)).To(BeNumerically("~", 2.028536, 1e-6))
	g.Expect(urgent).To(BeNumerically("~", 2.202797, 1e-6))
	g.Expect(base).To(BeNumerically("~", 1.515485, 1e-6))
	g.Expect(allocation.Priority(weight, 0, 0)).To(BeNumerically("~", 1))
	g.Expect(allocation.Priority(weight, 1, 1)).To(BeNumerically("~", math.E))

	g.Expect(allocation.Share(3000, []allocation.Claim{{Priority: urgent, Demand: unbounded}, {Priority: base, Demand: unbounded}})).To(
		HaveExactElements(BeNumerically("~", 1777.27, 0.005), BeNumerically("~", 1222.73, 0.005)))
	g.Expect(allocation.Share(3000, []allocation.Claim{{Priority: base, Demand: unbounded}, {Priority: urgent, Demand: 500}})).To(
		HaveExactElements(BeNumerically("~", 2500), BeNumerically("~", 500)))
}

func TestSharesAreProportionalAndLeaveNothingIdle(t *testing.T) {
	claim := rapid.Custom(func(t *rapid.T) allocation.Claim {
		return allocation.Claim{Priority: rapid.Float64Range(1, math.E).Draw(t, "priority"), Demand: float64(rapid.IntRange(0, 5000).Draw(t, "demand"))}
	})
	rapid.Check(t, func(t *rapid.T) {
		const slack = 1e-6
		capacity, claims := rapid.Float64Range(0, 20_000).Draw(t, "capacity"), rapid.SliceOf(claim).Draw(t, "claims")
		shares := allocation.Share(capacity, claims)
		var given, wanted float64
		for i, c := range claims {
			given, wanted = given+shares[i], wanted+c.Demand
			if shares[i] < 0 || shares[i] > c.Demand {
				t.Fatalf("claim %d gets %g of %g", i, shares[i], c.Demand)
			}
			for j, other := range claims {
				if shares[i] < c.Demand-slack && shares[j]/other.Priority > shares[i]/c.Priority+slack {
					t.Fatalf("claim %d goes short while claim %d has more than its share: %v", i, j, shares)
				}
			}
		}
		if math.Abs(given-min(capacity, wanted)) > slack {
			t.Fatalf("%g is given out, of %g, with %g wanted", given, capacity, wanted)
		}
	})
}

// finish runs a link until nothing waits, and returns the seconds at which each transfer went.
func finish(link *allocation.Link, from time.Duration) map[*allocation.Transfer]float64 {
	went := map[*allocation.Transfer]float64{}
	for elapsed := from; link.Waiting() > 0; elapsed += time.Millisecond {
		for _, t := range link.Advance(epoch.Add(elapsed)) {
			went[t] = elapsed.Seconds()
		}
	}
	return went
}

// busyLink carries 1000 bytes a second, and has nothing saved up.
func busyLink(g *WithT) *allocation.Link {
	link := allocation.NewLink(1000, epoch)
	g.Expect(link.Add(epoch, &allocation.Transfer{Priority: 1, Bytes: 100})).To(HaveLen(1), "a quiet link delays nothing")
	return link
}

func TestTheUrgentTransferEndsFirstAndTheOtherTakesOver(t *testing.T) {
	g := NewWithT(t)
	link := busyLink(g)
	idle, urgent := &allocation.Transfer{Priority: 1, Bytes: 2000}, &allocation.Transfer{Priority: 2, Bytes: 2000}
	link.Add(epoch, idle)
	link.Add(epoch, urgent)
	went := finish(link, 0)
	g.Expect(went[urgent]).To(BeNumerically("~", 3, 0.002))
	g.Expect(went[idle]).To(BeNumerically("~", 4, 0.002))
}

func TestACancelledTransferWastesNothing(t *testing.T) {
	g := NewWithT(t)
	link := busyLink(g)
	kept, cancelled := &allocation.Transfer{Priority: 1, Bytes: 2000}, &allocation.Transfer{Priority: 1, Bytes: 2000}
	link.Add(epoch, kept)
	link.Add(epoch, cancelled)
	link.Advance(epoch.Add(time.Second))
	link.Cancel(cancelled)
	g.Expect(finish(link, time.Second)[kept]).To(BeNumerically("~", 2, 0.002))
}

func TestALinkNeverRunsAheadOfItsRate(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		link := allocation.NewLink(1000, epoch)
		now, sent := epoch, 0
		for range rapid.IntRange(1, 50).Draw(t, "transfers") {
			now = now.Add(time.Duration(rapid.IntRange(0, 2000).Draw(t, "pause")) * time.Millisecond)
			for _, ready := range link.Add(now, &allocation.Transfer{Priority: 1, Bytes: rapid.IntRange(0, 3000).Draw(t, "bytes")}) {
				sent += ready.Bytes
			}
			if allowed := 1000*now.Sub(epoch).Seconds() + 100; float64(sent) > allowed+0.001 {
				t.Fatalf("%d bytes went, of %g allowed", sent, allowed)
			}
		}
	})
}

func TestCongestionFollowsTheLoad(t *testing.T) {
	g := NewWithT(t)
	link := allocation.NewLink(1000, epoch)
	now := epoch
	offer := func(bytesPerSecond, seconds int) bool {
		for range 10 * seconds {
			now = now.Add(100 * time.Millisecond)
			link.Add(now, &allocation.Transfer{Priority: 1, Bytes: bytesPerSecond / 10})
		}
		return link.Congested(now)
	}
	g.Expect(offer(700, 20)).To(BeFalse())
	g.Expect(offer(1500, 12)).To(BeTrue())
	g.Expect(offer(100, 20)).To(BeFalse())
}
