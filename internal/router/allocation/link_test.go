package allocation_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"pgregory.net/rapid"

	"github.com/shoalvideo/shoal/internal/router/allocation"
	"github.com/shoalvideo/shoal/internal/wire"
)

func near(value float64) OmegaMatcher { return BeNumerically("~", value, 0.01) }

func TestWeightedSplitsTheLinkInProportionToPriority(t *testing.T) {
	r := newRig(allocation.Weighted)
	r.keepAsking("soon", 2, wire.Urgency{Temporal: 1, Due: time.Hour})
	r.keepAsking("base", 30, wire.Urgency{Quality: 1, Due: time.Hour})
	NewWithT(t).Expect(r.rates(time.Minute)).To(And(HaveKeyWithValue("soon", near(1777.27/3000)), HaveKeyWithValue("base", near(1222.73/3000))))
}

func TestEachPolicysOrder(t *testing.T) {
	urgencies := map[string]wire.Urgency{
		"a": {Temporal: 0.1, Due: 13 * time.Second}, "b": {Temporal: 0.6, Due: 6 * time.Second, Optional: true},
		"c": {Temporal: 0.4, Quality: 1, Due: 9 * time.Second}, "d": {Temporal: 0.9, Quality: 1, Due: 2 * time.Second},
		"e": {Temporal: 1, Due: time.Second},
	}
	for policy, want := range map[allocation.Policy]string{
		allocation.Weighted: "edcba", allocation.Strict: "decba", allocation.FIFO: "abcde", allocation.DiffServ: "bdeac",
	} {
		r, order := newRig(policy), ""
		for _, name := range []string{"a", "b", "c", "d", "e"} {
			r.askFor(2*blockSize, allocation.Waiter{Client: name, Urgency: urgencies[name]}).then = func() { order += name }
		}
		r.run(time.Minute)
		NewWithT(t).Expect(order).To(Equal(want), string(policy))
	}
}

func TestAQuietLinkDelaysAndDeclinesNothing(t *testing.T) {
	for _, policy := range policies {
		r := newRig(policy)
		for range 50 {
			q := r.ask("viewer", wire.Urgency{Optional: true})
			r.run(200 * time.Millisecond)
			NewWithT(t).Expect(q.arrived && q.took < 2*time.Millisecond).To(BeTrue(), string(policy))
		}
	}
}

func TestAClientThatClaimsTopPriorityStarvesNobody(t *testing.T) {
	for _, policy := range production {
		g, r := NewWithT(t), newRig(policy)
		r.keepAsking("greedy", 200, top)
		r.keepAsking("modest", 2, lowest)
		r.keepAsking("middling", 2, wire.Urgency{Temporal: 0.5, Quality: 0.5, Due: time.Minute})
		r.run(6 * time.Second)
		// At worst, weights of 2e, 1 and 1.65 split the link.
		g.Expect(r.rates(time.Minute)).To(HaveEach(BeNumerically(">", 0.115)), string(policy))
		g.Expect(r.carried).To(HaveLen(3))

		newcomer := r.ask("newcomer", wire.Urgency{Temporal: 0.8, Due: 2 * time.Second})
		r.run(time.Second)
		g.Expect(newcomer.arrived).To(BeTrue(), string(policy))
	}
}

func TestNorOneThatAsksForABlockAtATime(t *testing.T) {
	for _, policy := range production {
		r := newRig(policy)
		r.keepAsking("greedy", 200, top)
		r.run(10 * time.Second)
		for range 10 {
			q := r.ask("modest", lowest)
			r.run(2 * time.Second)
			NewWithT(t).Expect(q.arrived && q.took < 300*time.Millisecond).To(BeTrue(), "%s: %s", policy, q.took)
		}
		r.latency = func() time.Duration { return 150 * time.Millisecond }
		r.keepAsking("modest", 1, lowest)
		NewWithT(t).Expect(r.rates(time.Minute)).To(HaveKeyWithValue("modest", BeNumerically(">", 0.15)), string(policy))
	}
}

func TestNorDoesItStarveThoseWhoShareItsAddress(t *testing.T) {
	for _, policy := range production {
		r := newRig(policy)
		r.keepAsking("gateway", 20, top)
		q := r.ask("gateway", wire.Urgency{Temporal: 0.5, Due: 7 * time.Second})
		r.run(10 * time.Second)
		NewWithT(t).Expect(q.arrived).To(BeTrue(), string(policy))
	}
}

func TestOnlyTheOptionalWaitersThatWouldBeLateAreDeclined(t *testing.T) {
	for _, policy := range policies {
		g, r := NewWithT(t), newRig(policy)
		for client := range 50 {
			r.ask(fmt.Sprint(client), top)
		}
		late := r.ask("late", wire.Urgency{Due: 3 * time.Second, Optional: true})
		patient := r.join(late.transfer, allocation.Waiter{Client: "patient", Urgency: wire.Urgency{Due: 8 * time.Second, Optional: true}})
		stalled := r.ask("stalled", wire.Urgency{})
		r.run(time.Minute)
		g.Expect(patient.arrived && stalled.arrived).To(BeTrue(), string(policy))
		if policy == allocation.FIFO || policy == allocation.DiffServ {
			g.Expect(late.arrived).To(BeTrue(), string(policy))
		} else {
			g.Expect(late.declined && late.took < 500*time.Millisecond).To(BeTrue(), string(policy))
		}
	}
}

func TestAnOptionalBlockIsDeclinedEarlyWhilePressingOnesKeepComing(t *testing.T) {
	g, r := NewWithT(t), newRig(allocation.Weighted)
	for client := range 5 {
		r.keepAsking(fmt.Sprint(client), 1, top)
	}
	r.run(10 * time.Second)
	optional := r.ask("0", wire.Urgency{Due: 4 * time.Second, Optional: true})
	r.run(10 * time.Second)
	g.Expect(optional.declined && optional.took < time.Second).To(BeTrue(), "it took %s", optional.took)
}

func TestAMergedTransferTakesItsMostUrgentWaitersDeadline(t *testing.T) {
	g, r := NewWithT(t), newRig(allocation.Weighted)
	for client := range 50 {
		r.ask(fmt.Sprint(client), wire.Urgency{Temporal: 1, Quality: 1, Due: time.Minute})
	}
	merged := r.ask("patient", lowest)
	r.join(merged.transfer, allocation.Waiter{Client: "stalled"})
	r.run(200 * time.Millisecond)
	g.Expect(merged.arrived).To(BeTrue())
}

func TestBackgroundWorkTakesOnlyWhatIsSpare(t *testing.T) {
	for _, policy := range policies {
		g, r := NewWithT(t), newRig(policy)
		var last *request
		for range 400 {
			last = r.askFor(blockSize, allocation.Waiter{Client: "preload", Background: true})
		}
		g.Expect(r.rates(20 * time.Second)).To(HaveKeyWithValue("preload", near(1)))
		g.Expect(r.link.Congested(r.now())).To(BeFalse())
		r.keepAsking("viewer", 2, lowest)
		r.join(last.transfer, allocation.Waiter{Client: "other", Urgency: top})
		g.Expect(r.rates(20*time.Second)).To(HaveKeyWithValue("viewer", near(1)), string(policy))
		g.Expect(last.arrived).To(BeTrue())
	}
}

func TestOnASlowerLinkTheQueueStaysInTheRouter(t *testing.T) {
	g, r := NewWithT(t), newRig(allocation.Weighted)
	random := rand.New(rand.NewPCG(1, 1))
	r.latency = func() time.Duration { return time.Duration(random.Int64N(int64(80 * time.Millisecond))) }
	r.keepAsking("viewers", 100, lowest)
	r.run(10 * time.Second)
	r.wire.SetRate(8 * linkRate / 4)
	r.run(20 * time.Second)
	for range 100 {
		urgent := r.ask("stalled", top)
		r.run(3 * time.Second)
		// The hundred blocks would take 40 s, and its own takes 0.4 s.
		g.Expect(urgent.took).To(BeNumerically("~", 1400*time.Millisecond, time.Second))
	}
	g.Expect(r.rates(time.Minute)).To(HaveKeyWithValue("viewers", near(0.25)))
	g.Expect(r.link.Congested(r.now())).To(BeTrue())

	r.wire.SetRate(8 * linkRate * 2)
	r.run(3 * time.Second)
	g.Expect(r.rates(time.Minute)).To(HaveKeyWithValue("viewers", near(1)))
}

func TestLatencyIsNotTakenForASlowLink(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for name, latency := range map[string]func() time.Duration{
		"long":   func() time.Duration { return 700 * time.Millisecond },
		"uneven": func() time.Duration { return time.Duration(random.ExpFloat64() * float64(200*time.Millisecond)) },
		"now and then endless": func() time.Duration {
			if random.IntN(100) == 0 {
				return 30 * time.Second
			}
			return time.Millisecond
		},
	} {
		r := newRig(allocation.Weighted)
		r.keepAsking("viewers", 100, lowest)
		r.run(time.Minute)
		r.latency = latency
		r.run(15 * time.Second)
		NewWithT(t).Expect(r.rates(5*time.Minute)).To(HaveKeyWithValue("viewers", BeNumerically(">", 0.95)), name)
	}
}

func TestCongestionFollowsTheLoad(t *testing.T) {
	g, r := NewWithT(t), newRig(allocation.Weighted)
	offer := func(blocksPerSecond, seconds int) bool {
		for range blocksPerSecond * seconds {
			r.ask("viewer", lowest)
			r.run(time.Second / time.Duration(blocksPerSecond))
		}
		return r.link.Congested(r.now())
	}
	g.Expect(offer(7, 20)).To(BeFalse())
	g.Expect(offer(15, 12)).To(BeTrue())
	g.Expect(offer(1, 20)).To(BeFalse())
}

func TestEveryRequestIsAnsweredAtTheLinksRateAndNoFaster(t *testing.T) {
	const largest = 3 * blockSize
	waiter := rapid.Custom(func(t *rapid.T) allocation.Waiter {
		return allocation.Waiter{Client: fmt.Sprint(rapid.IntRange(0, 4).Draw(t, "client")), Urgency: wire.Urgency{
			Temporal: rapid.Float64Range(0, 1).Draw(t, "pt"), Quality: rapid.Float64Range(0, 1).Draw(t, "pq"),
			Due: time.Duration(rapid.IntRange(0, 5000).Draw(t, "due")) * time.Millisecond, Optional: rapid.Bool().Draw(t, "optional"),
		}}
	})
	rapid.Check(t, func(t *rapid.T) {
		g, r := NewWithT(t), newRig(rapid.SampledFrom(policies).Draw(t, "policy"))
		var requests []*request
		// busyUntil is when a link that never idles would have carried it all.
		var busyUntil time.Duration
		for _, w := range rapid.SliceOfN(waiter, 1, 80).Draw(t, "waiters") {
			r.run(time.Duration(rapid.IntRange(0, 200).Draw(t, "pause")) * time.Millisecond)
			g.Expect(r.started).To(BeNumerically("<=", linkRate*(r.Now().Seconds()+0.1)+largest))
			q := r.askFor(rapid.IntRange(1, largest).Draw(t, "bytes"), w)
			if requests = append(requests, q); rapid.Bool().Draw(t, "merged") {
				requests = append(requests, r.join(q.transfer, waiter.Draw(t, "other")))
			}
			busyUntil = max(busyUntil, r.Now()) + time.Duration(q.transfer.Bytes)*time.Second/linkRate
		}
		r.RunUntil(busyUntil + 10*time.Millisecond)
		for _, q := range requests {
			g.Expect(q.arrived || q.declined && q.Optional).To(BeTrue())
		}
	})
}
