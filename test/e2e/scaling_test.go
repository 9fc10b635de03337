//go:build e2e

package e2e

import (
	"context"
	"fmt"
	"strconv"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/stats"
)

type planned struct {
	Servers int32   `json:"servers"`
	Load    float64 `json:"load"`
}

var _ = Describe("Transmitters", func() {
	It("grow to what shoal plan gives for weak peers, bring p down, and shrink after the viewers leave", func(ctx context.Context) {
		const channel, seconds, viewers = "premiere", 120, 10
		ns := newNamespace(ctx)
		ns.publish(ctx, "", channel, seconds)

		var rate int64
		m := ns.manifest(ctx, channel)
		for _, track := range m.Tracks {
			rate += m.Cells[m.TopCell(track.ID)].Rate
		}
		// The model then asks for 2.5 transmitters, which is far from rounding either way.
		uplink, bandwidth := strconv.FormatInt(rate/2, 10), strconv.FormatInt(rate*27/10, 10)
		plan := func(flags ...string) planned {
			output := mustRun(ctx, "bin/image/shoal", append([]string{"plan", "--json", "--downloaders", strconv.Itoa(viewers),
				"--bitrate", strconv.FormatInt(rate, 10), "--peer-uplink", uplink, "--server-bandwidth", bandwidth}, flags...)...)
			result, err := decoded[planned]([]byte(output), nil)
			Expect(err).NotTo(HaveOccurred())
			return result
		}
		needed := plan().Servers
		Expect(needed).To(BeNumerically(">", 1))

		ns.apply(ctx, "Swarm", swarmName, "transmitters: {bandwidth: %q}, capacity: {scaleDownDelay: 20s}", bandwidth)
		ns.waitReady(ctx, "swarm/"+swarmName)
		Eventually(ns.pods).WithArguments(ctx, "transmitter").Should(HaveLen(1))
		ns.waitForTrackers(ctx)
		capacity := func() shoalv1.CapacityStatus { return ns.swarm(ctx).Capacity }
		Eventually(capacity).Should(HaveField("ReadyTransmitters", BeEquivalentTo(1)))

		audience := ns.watch(ctx, channel, 2, 0, "--viewers", strconv.Itoa(viewers/2), "--join-every", "0s", "--uplink", uplink)

		By("overloading the first transmitter")
		Eventually(ns.stats).WithArguments(ctx).WithPolling(200 * time.Millisecond).WithTimeout(seconds * time.Second).Should(And(
			HaveField("Transmitters.Ready", BeNumerically("<", needed)),
			HaveField("Load", BeNumerically("==", 1))))

		By(fmt.Sprintf("growing to %d, or to the egress floor", needed))
		Eventually(func(g Gomega) {
			now := capacity()
			GinkgoWriter.Printf("%+v\n", now)
			g.Expect(now.Downloaders).To(BeEquivalentTo(viewers))
			g.Expect(now.ModelTransmitters).To(Equal(needed))
			g.Expect(now.DesiredTransmitters).To(Equal(max(needed, now.EgressTransmitters)))
			g.Expect(now.Reason).To(BeElementOf("Model", "Egress"))
			g.Expect(now.ReadyTransmitters).To(Equal(now.DesiredTransmitters))
			g.Expect(now.MaxDownloaders).To(HaveValue(BeNumerically(">=", viewers)))
			g.Expect(now.Load.Float()).To(And(
				BeNumerically("<=", 0.8),
				BeNumerically("~", plan("--servers", strconv.Itoa(int(now.ReadyTransmitters))).Load, 0.05)))
			AddReportEntry("grown", fmt.Sprintf("plan %d; D %d, model %d, egress floor %d, ready %d, p %s",
				needed, now.Downloaders, now.ModelTransmitters, now.EgressTransmitters, now.ReadyTransmitters, now.Load))
		}).WithTimeout(seconds * time.Second).Should(Succeed())

		By("sharing the work among them")
		Eventually(func() (working int32) {
			for _, sent := range ns.sent(ctx) {
				if sent != (stats.Sent{}) {
					working++
				}
			}
			return working
		}).WithTimeout(seconds * time.Second).Should(BeNumerically(">=", needed))
		report := audience.finish(ctx)
		Expect(report.Completed).To(Equal(viewers))
		Expect(report.offload()).To(BeNumerically(">", 0.1), "the model counts on weak peers too")

		By("shrinking")
		Eventually(capacity).Should(And(HaveField("DesiredTransmitters", BeEquivalentTo(1)), HaveField("Downloaders", BeZero())))
		Eventually(ns.pods).WithArguments(ctx, "transmitter").Should(HaveLen(1))
		Expect(ns.kubectl(ctx, "events", "--for", "swarm/"+swarmName)).To(And(
			ContainSubstring(shoalv1.ScaledUpReason), ContainSubstring(shoalv1.ScaledDownReason)))
	})
})
