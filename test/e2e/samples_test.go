//go:build e2e

package e2e

import (
	"context"
	"fmt"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
)

const sampleChannel = "sample"

// applySamples applies config/samples with a clip of its own, and waits for all three kinds.
func (ns namespace) applySamples(ctx context.Context, seconds int) {
	GinkgoHelper()
	// The clip comes first: a Job that found it half written would stall.
	ns.fillVideos(ctx, makeClip("sample.mp4", seconds))
	ns.kubectl(ctx, "apply", "--kustomize", "config/samples")
	ns.waitReady(ctx, "swarm/"+swarmName, "videochannel/"+sampleChannel, "mediarouter/office")
}

var _ = Describe("The samples, after helm install", Ordered, smoke, func() {
	const seconds = 60
	var ns namespace
	BeforeAll(func(ctx context.Context) { ns = newNamespace(ctx) })

	It("become Ready in a restricted namespace", func(ctx context.Context) {
		ns.applySamples(ctx, seconds)
		Expect(ns.channel(ctx, sampleChannel).Duration.Seconds()).To(BeNumerically("~", seconds, 0.1))
	})

	It("play to the end in ffmpeg, from status.hlsURL", func(ctx context.Context) {
		ns.expectDecodes(ctx, sampleChannel, seconds)
	})

	It("let ten viewers who join a second apart take three quarters from each other, with no stall", func(ctx context.Context) {
		const viewers, leastOffload = 10, 0.75
		By("leaving the viewers with no seeder, and two trackers")
		ns.patchSwarm(ctx, "peers: {replicas: 0}, tracker: {replicas: 2}")
		Eventually(ns.pods).WithArguments(ctx, "peer").Should(BeEmpty())
		ns.waitReady(ctx, "swarm/"+swarmName)
		ns.waitForTrackers(ctx)

		sent := ns.sentSince(ctx)
		audience := ns.watch(ctx, sampleChannel, viewers, time.Second)
		By("counting each viewer once")
		Eventually(ns.swarm).WithArguments(ctx).WithTimeout(seconds * time.Second).Should(HaveField("Viewers", BeEquivalentTo(viewers)))
		report := audience.finish(ctx)

		Expect(report.Completed).To(Equal(viewers))
		Expect(report.Stalls).To(BeZero())
		Expect(report.offload()).To(BeNumerically(">=", leastOffload))

		By("comparing with the transmitters' own counters")
		served := sent().BlockBytes
		AddReportEntry("transmitters", fmt.Sprintf("%d bytes of blocks", served))
		// A viewer drops a response that a peer has overtaken.
		Expect(served).To(BeNumerically("~", report.BytesFromServers, report.BytesFromServers/20))
		Expect(1 - float64(served)/float64(report.BytesPlayed)).To(BeNumerically(">=", leastOffload))
		Eventually(ns.channel).WithArguments(ctx, sampleChannel).Should(And(
			HaveField("Viewers", BeZero()),
			HaveField("OffloadPercent", BeNumerically("~", 100*report.offload(), 3))))
	})
})
