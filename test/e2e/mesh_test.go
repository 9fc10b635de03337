//go:build e2e

package e2e

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"slices"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/router/placement"
	"github.com/shoalvideo/shoal/internal/stats"
)

var blockFile = regexp.MustCompile(`(?m)([0-9a-f]{64})\.block$`)

// cachedBlocks returns the hashes of the blocks on a router's claim, which has its name.
func (ns namespace) cachedBlocks(ctx context.Context, router string) (hashes []string) {
	GinkgoHelper()
	pods := slices.DeleteFunc(ns.pods(ctx, "router"), func(pod corev1.Pod) bool { return pod.Labels[shoalv1.RouterLabel] != router })
	Expect(pods).To(HaveLen(1))
	for _, match := range blockFile.FindAllStringSubmatch(ns.filesOn(ctx, router, pods[0]), -1) {
		hashes = append(hashes, match[1])
	}
	return hashes
}

// routerReport returns what a router last told the trackers.
func (ns namespace) routerReport(ctx context.Context, name string) (stats.Router, error) {
	swarm, err := ns.stats(ctx)
	for _, router := range swarm.Routers {
		if router.Name == name {
			return router, nil
		}
	}
	return stats.Router{}, errors.Join(err, fmt.Errorf("no report from router %s", name))
}

var _ = Describe("Three routers in a line", Ordered, func() {
	const channel, seconds = "film", 40
	line := []string{"a", "b", "c"}
	var (
		ns namespace
		// held has the blocks that each router was found to hold.
		held = map[string][]string{}
	)
	BeforeAll(func(ctx context.Context) {
		ns = newNamespace(ctx)
		for name, spec := range map[string]string{"a": `neighbors: [b], subnets: [0.0.0.0/0, "::/0"]`, "b": "", "c": "neighbors: [b]"} {
			ns.createClaim(ctx, name)
			ns.apply(ctx, "MediaRouter", name, "cache: {size: 900Mi, claimName: %s}, %s", name, spec)
		}
		ns.publish(ctx, "", channel, seconds)
		ns.waitReady(ctx, "mediarouter/a", "mediarouter/b", "mediarouter/c")
	})

	It("hold what the placement says, with part n within n − 1 hops of each", func(ctx context.Context) {
		pieces := ns.pieces(ctx, channel)
		holders := map[int][]int{}
		for position, name := range line {
			var share shoalv1.ChannelPlacement
			Eventually(func(g Gomega) {
				status := ns.router(ctx, name)
				g.Expect(status.Mesh).To(HaveValue(HaveField("Placement", HaveLen(1))))
				g.Expect(condition(status.ReconcileStatus, shoalv1.ReplicasPlacedCondition).Status).To(Equal(metav1.ConditionTrue))
				share = status.Mesh.Placement[0]
			}).Should(Succeed())
			AddReportEntry("router "+name, fmt.Sprint(share.Planned))
			Expect(share.Held).To(Equal(share.Planned))

			var planned []string
			for _, part := range share.Planned {
				holders[int(part)] = append(holders[int(part)], position)
				first, end := placement.Pieces(len(pieces), int(part)-1)
				for _, block := range slices.Concat(pieces[first:end]...) {
					planned = append(planned, hex.EncodeToString(block.Hash[:]))
				}
			}
			held[name] = ns.cachedBlocks(ctx, name)
			Expect(held[name]).To(ConsistOf(planned), "the disk of router %s", name)
		}
		Expect(holders).To(And(HaveLen(placement.Parts), HaveKeyWithValue(1, []int{0, 1, 2}), HaveKeyWithValue(2, []int{1})))
		for part := 3; part <= placement.Parts; part++ {
			Expect(holders[part]).To(HaveLen(1), "copies of part %d", part)
		}
	})

	It("serve a viewer at one end from the other two", func(ctx context.Context) {
		blocks, bytes := ns.size(ctx, channel)
		sent := ns.sentSince(ctx)

		// A private viewer has nothing to lend to its router.
		report := ns.watch(ctx, channel, 1, 0, "--private").finish(ctx)

		Expect(report).To(And(HaveField("Stalls", 0), HaveField("FailedRequests", 0), HaveField("BytesFromRouters", bytes)))
		own, missed := int64(len(held["a"])), sent().BlockRequests
		if missed > 0 {
			// On a busy node a neighbour may answer too late, and is then left out for a while.
			AddReportEntry("blocks from the transmitter", missed)
			Expect(ns.kubectl(ctx, "logs", "--selector", shoalv1.RouterLabel, "--tail", "-1")).To(MatchRegexp("a neighbour failed.*deadline exceeded"))
			Expect(missed).To(BeNumerically("<", (blocks-own)/2))
		}
		Eventually(ns.router).WithArguments(ctx, "a").Should(HaveField("Hits",
			shoalv1.RouterHits{Cache: own, Neighbors: blocks - own - missed, Misses: missed}))
	})

	It("fail no viewer when its router, or its router's neighbour, is deleted", func(ctx context.Context) {
		requests := func(name string) (int64, error) {
			report, err := ns.routerReport(ctx, name)
			return report.Requests, err
		}
		before, err := requests("a")
		Expect(err).NotTo(HaveOccurred())
		playlist := ns.router(ctx, "c").URL + layout.ChannelPath(channel) + layout.Playlist
		player := ns.start(ctx, ns.pod("ffmpeg", "packager", decodeCommand(playlist, "-re")...))
		viewers := ns.watch(ctx, channel, 1, 0, "--viewers", "2", "--uplink", "0")
		Eventually(requests).WithArguments("a").Should(BeNumerically(">", before))
		Eventually(ns.routerReport).WithArguments(ctx, "c").Should(HaveField("Mesh.NeighborHits", BeNumerically(">", 0)))

		ns.kubectl(ctx, "delete", "mediarouter", "a", "b")

		report := viewers.finish(ctx)
		Expect(report).To(And(HaveField("Completed", 2), HaveField("Stalls", 0)))
		Expect(report.BytesFromRouters).To(And(BeNumerically(">", 0), BeNumerically("<", report.BytesFromServers)), "they went direct midway")
		expectWhole(ns.finish(ctx, player), seconds)
		Eventually(ns.router).WithArguments(ctx, "c").Should(HaveField("Hits.Misses", BeNumerically(">", 0)))
		Expect(condition(ns.router(ctx, "c").ReconcileStatus, shoalv1.NeighborsLinkedCondition).Reason).To(Equal(shoalv1.NeighborIgnoredReason))
		Expect(ns.pods(ctx, "router")).To(ConsistOf(HaveField("Status.ContainerStatuses", HaveEach(HaveField("RestartCount", BeZero())))))
	})
})
