package livesim

import (
	"context"
	"encoding/json"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/sim/scenario"
)

// The ladder's levels play at 200 and 600 kbit/s. A text goes on with the stream's duration.
const ladder = "live:\n  layers: [{d: 0, width: 426, height: 240, rate: 200k}, {d: 1, width: 854, height: 480, rate: 600k}]\n  duration: "

func trial(t *testing.T, text string, seed uint64) Trial {
	t.Helper()
	s, err := scenario.ParseLive([]byte(ladder + text))
	if err != nil {
		t.Fatal(err)
	}
	return Trial{Scenario: s, Seed: seed}
}

func (tr Trial) must(t *testing.T) *Result {
	t.Helper()
	result, err := tr.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func run(t *testing.T, text string) (*WithT, *Result) {
	t.Helper()
	t.Parallel()
	return NewWithT(t), trial(t, text, 1).must(t)
}

// offloadFrom is the share of the blocks that peers sent, from a second on.
func offloadFrom(r *Result, second int) float64 {
	var peers, all float64
	for _, point := range r.Timeline[second:] {
		peers, all = peers+point.PeerRate, all+point.PeerRate+point.Pushed+point.Fetched
	}
	return peers / all
}

func TestTheSameSeedGivesTheSameBytes(t *testing.T) {
	t.Parallel()
	encoded := func(seed uint64) string {
		result := trial(t, `20s
transmitters: {replicas: 2}
trackerOutage: {start: 8s, duration: 6s}
viewers: [{count: 8, uplink: 1M, arrivals: {over: 5s}, unreachable: 0.2, crashes: 0.5, churn: {medianStay: 15s}}]`, seed).must(t)
		result.Seed = 0
		data, err := json.Marshal(result)
		NewWithT(t).Expect(err).NotTo(HaveOccurred())
		return string(data)
	}
	NewWithT(t).Expect(encoded(1)).To(And(Equal(encoded(1)), Equal(encoded(1)), Not(Equal(encoded(2)))))
}

func TestTwelveViewersShareOneCopy(t *testing.T) {
	g, r := run(t, "60s\nviewers: [{count: 12, uplink: 900k, arrivals: {pattern: Even, over: 12s}}]")
	g.Expect(r.Report).To(And(HaveField("Offload", BeNumerically(">", 0.8)), HaveField("Stalls", 0), HaveField("Level", BeNumerically(">", 1.9))))
	g.Expect(r.DelaySeconds).To(BeNumerically("~", 7.7, 0.7))
	g.Expect(offloadFrom(r, 30)).To(BeNumerically(">", 0.88))
}

func TestWithNoPeerEveryByteIsEgressAndHeadersAreCharged(t *testing.T) {
	g, r := run(t, "30s\npricePerGB: 1\nviewers: [{count: 3, uplink: 0, arrivals: {over: 0s}}, {count: 1, unreachable: 1, screen: {height: 240}, arrivals: {over: 0s}}]")
	g.Expect(r.Report).To(And(HaveField("Offload", 0.0), HaveField("Stalls", 0), HaveField("Started", 4)))
	g.Expect(float64(r.EgressBytes) / float64(r.BytesFromServers)).To(BeNumerically("~", 1.12, 0.03))
	g.Expect(r.EgressCost).To(BeNumerically(">", r.CostWithoutPeers))
	g.Expect(r.Classes[1].Level).To(Equal(1.0))
}

func TestNoLinkCarriesMoreThanItsRate(t *testing.T) {
	t.Parallel()
	tr := trial(t, "20s\nviewers: [{count: 8, uplink: 300k, downlink: 1M, arrivals: {over: 0s}}]", 1)
	var sent, received int64
	tr.Observe = func(_ time.Duration, viewers []*Viewer) {
		for _, v := range viewers {
			sent, received = max(sent, v.Sent), max(received, v.Received)
		}
	}
	r := tr.must(t)
	g := NewWithT(t)
	g.Expect(8 * sent / 20).To(And(BeNumerically(">", 150e3), BeNumerically("<", 300e3)))
	g.Expect(8 * received / 20).To(BeNumerically("<", 1e6))
	g.Expect(r.ControlShare).To(BeNumerically(">", 0.05))
}

func TestUplinksThatNobodyKnowsAreUsedAndNotOverrun(t *testing.T) {
	g, r := run(t, `50s
viewers:
  - &home {count: 8, uplink: 200k, arrivals: {over: 5s}}
  - {<<: *home, count: 4, uplink: 0}
  - {<<: *home, count: 4, uplink: 4M}`)
	g.Expect(offloadFrom(r, 20)).To(BeNumerically(">", 0.85))
	g.Expect(r.StallSeconds).To(BeNumerically("<", 4), "of 800")
	g.Expect(r.Classes[1].BytesUploaded).To(BeZero())
	g.Expect(r.Classes[2].BytesUploaded).To(BeNumerically(">", 2*r.Classes[0].BytesUploaded))
}

func TestAThinDownlinkGetsALowerLevelInPlaceOfStalls(t *testing.T) {
	g, r := run(t, "50s\nviewers: [{count: 8, uplink: 2M, arrivals: {over: 5s}}, {count: 3, uplink: 300k, downlink: 550k, arrivals: {over: 5s}}]")
	g.Expect(r.Classes[0].Report).To(And(HaveField("Level", BeNumerically(">", 1.9)), HaveField("Stalls", 0)))
	g.Expect(r.Classes[1].Report).To(And(HaveField("Level", BeNumerically("<", 1.2)), HaveField("StallSeconds", BeNumerically("<", 3))))
}

func TestAnAudienceSettlesOnASaturatedTransmitter(t *testing.T) {
	// Without peers it could carry 9 viewers at the lowest level.
	g, r := run(t, "70s\ntransmitters: {bandwidth: 2M}\nviewers: [{count: 15, uplink: 500k, arrivals: {over: 20s}}]")
	g.Expect(r.Started).To(Equal(15))
	stalled := 0
	for _, point := range r.Timeline[40:] {
		stalled += point.Stalled
	}
	g.Expect(stalled).To(BeNumerically("<", 0.02*15*30))
}

func TestViewersOfAnyLevelShareDescriptions(t *testing.T) {
	g, r := run(t, `40s
  descriptions: true
viewers: [{count: 8, uplink: 2M, arrivals: {over: 5s}}, {count: 2, uplink: 0, screen: {height: 240}, arrivals: {start: 5s, over: 1s}}]`)
	g.Expect(r.Stalls).To(BeZero())
	g.Expect(r.Classes[0].Level).To(BeNumerically(">", 1.8))
	g.Expect(r.Classes[1].Offload).To(BeNumerically(">", 0.8), "nobody else plays their level")
}

func TestAMeshMendsItselfWithoutItsTracker(t *testing.T) {
	t.Parallel()
	tr := trial(t, `60s
trackerOutage: {start: 15s}
viewers: [{count: 14, uplink: 1M, arrivals: {over: 5s}}, {count: 14, uplink: 1M, arrivals: {over: 5s}, leaveAt: 20s, crashes: 0.5}]`, 1)
	opened := map[*end]time.Duration{}
	tr.Observe = func(now time.Duration, viewers []*Viewer) {
		for _, v := range viewers {
			for _, e := range v.ends {
				if e.open && opened[e] == 0 && e.other.at.id != 0 {
					opened[e] = now
				}
			}
		}
	}
	g, r := NewWithT(t), tr.must(t)
	g.Expect(opened).To(ContainElement(BeNumerically(">", 20*time.Second)), "links are made through neighbours")
	g.Expect(offloadFrom(r, 40)).To(BeNumerically(">", 0.88))
	g.Expect(r.Stalls).To(BeZero())
}

func TestChurnKeepsTheAudiencesSize(t *testing.T) {
	g, r := run(t, "60s\nviewers: [{count: 10, uplink: 0, screen: {height: 240}, arrivals: {over: 0s}, churn: {medianStay: 10s}}]")
	g.Expect(r.Timeline).To(HaveEach(HaveField("Viewers", 10)))
	// One leaves every 1.44 s.
	g.Expect(r.Viewers - 10).To(BeNumerically("~", 42, 14))
}

func TestARunCanBeInterrupted(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := trial(t, "24h\nviewers: [{count: 1}]", 1).Run(ctx)
	NewWithT(t).Expect(err).To(MatchError(context.Canceled))
}
