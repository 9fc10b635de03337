package sim

import (
	"fmt"
	"testing"

	. "github.com/onsi/gomega"
)

func TestEachTitleCrossesASitesLinkOnce(t *testing.T) {
	r := run(t, `
title: {duration: 60s, count: 3, layers: [{rate: 1M}]}
subnets: [{name: site, downlink: 10M, router: {uplink: 10M}}]
viewers: [{count: 9, subnet: site}]`, 1)
	NewWithT(t).Expect(r).To(And(HaveField("EgressBytes", BeEquivalentTo(3*oneCopy)), HaveField("Completed", 9)))
}

func TestWhenASitesLinkDropsWeightedStallsFarLessThanFIFO(t *testing.T) {
	g := NewWithT(t)
	under := func(policy string) *Result {
		return run(t, fmt.Sprintf(`
title: {duration: 90s, count: 16, layers: [{d: 0, rate: 200k}, {d: 1, rate: 450k}, {d: 2, rate: 1M}]}
subnets: [{name: site, downlink: 20M, router: {uplink: 20M, policy: %s}, drop: {start: 20s, duration: 10m, downlink: 3M}}]
viewers: [{count: 16, subnet: site, arrivals: {pattern: Even, over: 45s}}]`, policy), 1)
	}
	fifo, weighted := under("fifo"), under("weighted")
	g.Expect(fifo.StallSeconds).To(BeNumerically(">", 16))
	g.Expect(weighted.StallSeconds).To(BeNumerically("<", 0.48*fifo.StallSeconds))
	g.Expect(weighted.BytesPlayed).To(BeNumerically(">", 0.9*float64(fifo.BytesPlayed)))
}
