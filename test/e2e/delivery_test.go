//go:build e2e

package e2e

import (
	"context"
	"slices"
	"strconv"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
)

// pieces returns the blocks of each of a channel's pieces.
func (ns namespace) pieces(ctx context.Context, channel string) (pieces [][]manifest.Block) {
	GinkgoHelper()
	m := ns.manifest(ctx, channel)
	for i := range m.Parts() {
		part, err := decoded[manifest.Part](ns.fetch(ctx, layout.ChannelPath(channel)+layout.Part(m.Revision, i)))
		Expect(err).NotTo(HaveOccurred())
		for _, piece := range part.Pieces {
			pieces = append(pieces, m.Blocks(piece))
		}
	}
	return pieces
}

// size returns how many blocks a channel has, and their bytes.
func (ns namespace) size(ctx context.Context, channel string) (blocks, bytes int64) {
	GinkgoHelper()
	for _, block := range slices.Concat(ns.pieces(ctx, channel)...) {
		blocks++
		bytes += int64(block.Size)
	}
	return blocks, bytes
}

var _ = Describe("Viewers who share nothing themselves", Ordered, ContinueOnFailure, func() {
	const channel, seconds, viewers = "lecture", 20, 4
	var ns namespace
	watch := func(ctx context.Context) watched {
		return ns.watch(ctx, channel, 2, 0, "--viewers", strconv.Itoa(viewers/2), "--uplink", "0").finish(ctx)
	}
	BeforeAll(func(ctx context.Context) {
		ns = newNamespace(ctx)
		ns.publish(ctx, "", channel, seconds)
	})

	It("play through a MediaRouter, which fetches each block once", func(ctx context.Context) {
		ns.apply(ctx, "MediaRouter", "site", `subnets: [0.0.0.0/0, "::/0"]`)
		ns.waitReady(ctx, "mediarouter/site")
		blocks, bytes := ns.size(ctx, channel)
		sent := ns.sentSince(ctx)

		report := watch(ctx)

		Expect(report.Stalls).To(BeZero())
		Expect(report.BytesFromRouters).To(Equal(viewers * bytes))
		Expect(report.BytesFromServers).To(Equal(report.BytesFromRouters))
		Expect(sent()).To(And(HaveField("BlockRequests", blocks), HaveField("BlockBytes", bytes)))
		Eventually(ns.stats).WithArguments(ctx).Should(HaveField("Routers", ConsistOf(And(
			HaveField("Requests", viewers*blocks), HaveField("Fetches", blocks)))))
		Eventually(ns.router).WithArguments(ctx, "site").Should(HaveField("HitPercent", BeEquivalentTo(75)))
	})

	It("are served by seeding pods, which count as uploaders", func(ctx context.Context) {
		const seeders = 2
		ns.kubectl(ctx, "delete", "mediarouters", "--all")
		Eventually(ns.stats).WithArguments(ctx).Should(HaveField("Routers", BeEmpty()))
		ns.apply(ctx, "Swarm", swarmName, "peers: {replicas: %d}", seeders)
		ns.waitReady(ctx, "swarm/"+swarmName)

		By("drawing the seeders to the channel with a first audience")
		watch(ctx)
		Eventually(ns.swarm).WithArguments(ctx).Should(And(
			HaveField("Viewers", BeZero()), HaveField("Capacity.Uploaders", BeEquivalentTo(seeders))))

		sent := ns.sentSince(ctx)
		report := watch(ctx)
		Expect(report.Stalls).To(BeZero())
		Expect(report.offload()).To(BeNumerically(">", 0.5))
		Expect(sent().BlockBytes).To(BeNumerically("<", report.BytesPlayed/2))
	})
})
