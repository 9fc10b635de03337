package sim

import (
	"encoding/json"
	"slices"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/sim/scenario"
)

// The titles play at 1 Mbit/s at best.
const (
	oneLayer  = "title: {duration: 60s, layers: [{rate: 1M}]}\n"
	ladder    = "title: {duration: 120s, layers: [{d: 0, height: 240, rate: 200k}, {d: 1, height: 360, rate: 450k}, {d: 2, height: 720, rate: 1M}]}\n"
	oneCopy   = 60 * 1e6 / 8
	mixedText = ladder + `
transmitters: {bandwidth: 5M, startup: 5s}
peers: {replicas: 1, uplink: 2M}
subnets: [{name: office, uplink: 1M, downlink: 3M, router: {uplink: 2M}}]
viewers:
  - &home {count: 15, uplink: 700k, arrivals: {pattern: Flash, over: 10s}, unreachable: 0.2, earlyExits: 0.3, crashes: 0.5, seeks: 2, pauses: 1, linger: 20s}
  - {<<: *home, count: 5, subnet: office, screen: {height: 360}, arrivals: {pattern: Daily}}
`
)

func run(t *testing.T, text string, seed uint64) *Result {
	t.Helper()
	s, err := scenario.Parse(t.Context(), []byte(text), "")
	if err != nil {
		t.Fatal(err)
	}
	result, err := Run(t.Context(), s, seed, nil)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestTheSameSeedGivesTheSameBytes(t *testing.T) {
	g := NewWithT(t)
	encoded := func(seed uint64) string {
		result := run(t, mixedText, seed)
		result.Seed = 0
		data, err := json.Marshal(result)
		g.Expect(err).NotTo(HaveOccurred())
		return string(data)
	}
	first := encoded(1)
	for range 3 {
		g.Expect(encoded(1)).To(Equal(first))
	}
	g.Expect(encoded(2)).NotTo(Equal(first))
}

func TestEveryKindOfViewerIsAccountedFor(t *testing.T) {
	g := NewWithT(t)
	for seed := range uint64(8) {
		r := run(t, mixedText, seed)
		g.Expect(r.Viewers).To(Equal(20))
		g.Expect(r.Completed).To(And(BeNumerically(">", 0), BeNumerically("<", 20)))
		g.Expect(r.Seeks).To(BeNumerically(">", 0))
		g.Expect(r.BytesPlayed).To(BeNumerically(">", 0))
		g.Expect(r.Classes[1].BytesFromRouters).To(Equal(r.Classes[1].BytesFromServers))
		g.Expect(r.EgressBytes).To(BeNumerically(">", r.BytesFromServers-r.BytesFromRouters))
	}
}

func TestWithoutPeersEveryByteIsEgress(t *testing.T) {
	for _, text := range []string{"sharing: {enabled: false}\nviewers: [{count: 10}]", "viewers: [{count: 10, unreachable: 1}]"} {
		r := run(t, oneLayer+"pricePerGB: 2\n"+text, 1)
		NewWithT(t).Expect(r).To(And(HaveField("Completed", 10), HaveField("Stalls", 0), HaveField("EgressCost", 0.15),
			HaveField("EgressBytes", BeEquivalentTo(10*oneCopy)), HaveField("BytesPlayed", BeEquivalentTo(10*oneCopy))))
	}
}

func TestAboutOneOfACrowdFetchesEachBlock(t *testing.T) {
	r := run(t, "title: {duration: 90s, layers: [{rate: 1M}]}\nviewers: [{count: 100, uplink: 10M, arrivals: {over: 0s}}]", 1)
	// The start of the title is needed too soon to be shared well.
	var copies float64
	for _, point := range r.Timeline[20:70] {
		copies += point.Egress / 1e6 / 50
	}
	NewWithT(t).Expect(copies).To(And(BeNumerically(">", 0.9), BeNumerically("<", 2.5)))
	NewWithT(t).Expect(r.Stalls).To(BeZero())
}

func TestACrowdOnStarvedServersStillShares(t *testing.T) {
	r := run(t, oneLayer+"transmitters: {maxReplicas: 1, bandwidth: 8M}\nviewers: [{count: 10, uplink: 500k, arrivals: {over: 0s}}]", 1)
	NewWithT(t).Expect(r.Offload).To(BeNumerically(">", 0.2))
}

func TestViewersWhoLeaveEarlyWasteLittle(t *testing.T) {
	r := run(t, "title: {duration: 10m, layers: [{rate: 200k}]}\npeers: {replicas: 1}\nviewers: [{count: 20, earlyExits: 1, arrivals: {start: 5s}}]", 1)
	wastedSeconds := float64(r.BytesFromPeers+r.BytesFromServers-r.BytesPlayed) * 8 / 200e3 / 20
	NewWithT(t).Expect(wastedSeconds).To(BeNumerically("<=", 60))
	NewWithT(t).Expect(r.Completed).To(BeZero())
}

func TestASlowLinkGetsALowerLayerInPlaceOfStalls(t *testing.T) {
	const slow = "viewers: [{count: 3, downlink: 700k, uplink: 0}]\n"
	g := NewWithT(t)
	g.Expect(run(t, ladder+slow, 1)).To(And(HaveField("StallSeconds", BeNumerically("<", 3)), HaveField("RelativeLayer", BeNumerically("~", 0.5, 0.1))))
	g.Expect(run(t, ladder+slow+"adaptation: {mode: Initial}", 1)).To(And(HaveField("StallSeconds", BeNumerically(">", 100)), HaveField("RelativeLayer", 1.0)))
}

func TestARouterFetchesOneCopyForItsSite(t *testing.T) {
	r := run(t, oneLayer+"subnets: [{name: site, downlink: 3M, router: {uplink: 2M}}]\nviewers: [{count: 10, subnet: site, unreachable: 1}]", 1)
	NewWithT(t).Expect(r).To(And(HaveField("EgressBytes", BeEquivalentTo(oneCopy)), HaveField("Completed", 10)))
}

func TestTransmittersFollowTheModel(t *testing.T) {
	g := NewWithT(t)
	r := run(t, `
title: {duration: 3m, layers: [{rate: 1M}]}
transmitters: {bandwidth: 5M, startup: 10s}
capacity: {scaleDownDelay: 10s}
viewers: [{count: 30, uplink: 500k, linkKnown: true, arrivals: {pattern: Even, over: 2m}, linger: 1m}]`, 1)
	// The model asks for 30 × (1 − 0.8 × 0.8 × 0.5) / 5 = 4.08. With no peers, the floor from egress would ask for 7.5.
	g.Expect(r.PeakTransmitters).To(And(BeNumerically(">", 4.08), BeNumerically("<", 7.5)))
	g.Expect(r.Timeline[len(r.Timeline)-1].Transmitters).To(Equal(1))
	g.Expect(slices.ContainsFunc(r.Timeline, func(p Point) bool { return p.Load > 0.5 && p.Load < 1 })).To(BeTrue())
}
