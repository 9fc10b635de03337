//go:build e2e

package e2e

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	appsv1 "k8s.io/api/apps/v1"
	coordinationv1 "k8s.io/api/coordination/v1"
	corev1 "k8s.io/api/core/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/stats"
)

type planned struct {
	Servers int32   `json:"servers"`
	Load    float64 `json:"load"`
}

// leader returns the name of the manager's pod that holds the lease, or "".
func leader(ctx context.Context) string {
	GinkgoHelper()
	var lease coordinationv1.Lease
	namespace(operatorNamespace).get(ctx, "shoal-manager.shoal.video", &lease)
	if lease.Spec.HolderIdentity == nil {
		return ""
	}
	pod, _, _ := strings.Cut(*lease.Spec.HolderIdentity, "_")
	return pod
}

// transmitterGeneration changes with every change of size, however brief.
func (ns namespace) transmitterGeneration(ctx context.Context) int64 {
	GinkgoHelper()
	var deployment appsv1.Deployment
	ns.get(ctx, swarmName+"-transmitter", &deployment)
	return deployment.Generation
}

// expectAllSend waits until each of so many transmitters sends blocks at a quarter of its cap or more.
func (ns namespace) expectAllSend(ctx context.Context, count int) {
	GinkgoHelper()
	Eventually(ns.transmitters).WithArguments(ctx).WithTimeout(time.Minute).Should(And(HaveLen(count), HaveEach(And(
		HaveField("BlockBytes", BeNumerically(">", 0)),
		Satisfy(func(t stats.Transmitter) bool { return t.Egress >= t.Bandwidth/4 })))))
}

var _ = Describe("Transmitters", func() {
	It("go from 1 to 3 and back, outlast the leading manager and are rolled, with no failed request", func(ctx context.Context) {
		// A crowd watches the premiere. The trailer is played over and over, also once the crowd has gone.
		const premiereSeconds, trailerSeconds, viewers, most = 120, 20, 10, 3
		setChartValue(ctx, "replicas=2")
		ns := newNamespace(ctx)
		ns.apply(ctx, "Swarm", swarmName, "")
		ns.fillVideos(ctx, makeClip("premiere.mp4", premiereSeconds), makeClip("trailer.mp4", trailerSeconds))
		ns.apply(ctx, "VideoChannel", "premiere", "%s, ladder: {renditions: [{height: 360}]}", fromVideos("premiere.mp4"))
		ns.apply(ctx, "VideoChannel", "trailer", "%s, ladder: {renditions: [{height: 144}]}", fromVideos("trailer.mp4"))
		ns.waitReady(ctx, "videochannel/premiere", "videochannel/trailer")

		rate := ns.channel(ctx, "premiere").Bitrate.Value()
		// The model then asks for 2.3 transmitters, or for more if peers give less than they offer.
		uplink, bandwidth := strconv.FormatInt(rate/2, 10), strconv.FormatInt(rate*3, 10)
		plan := func(flags ...string) planned {
			output := mustRun(ctx, "bin/image/shoal", append([]string{"plan", "--json", "--downloaders", strconv.Itoa(viewers),
				"--bitrate", strconv.FormatInt(rate, 10), "--peer-uplink", uplink, "--server-bandwidth", bandwidth}, flags...)...)
			result, err := decoded[planned]([]byte(output), nil)
			Expect(err).NotTo(HaveOccurred())
			return result
		}
		Expect(plan().Servers).To(BeEquivalentTo(most))

		// The bound keeps the trend, which takes ten sudden viewers for the start of a larger crowd, from going past 3.
		ns.patchSwarm(ctx, "transmitters: {bandwidth: %q, maxReplicas: %d}, capacity: {scaleDownDelay: 20s}", bandwidth, most)
		ns.waitReady(ctx, "swarm/"+swarmName)
		Eventually(ns.pods).WithArguments(ctx, "transmitter").Should(HaveLen(1))
		ns.waitForTrackers(ctx)
		trailer := ns.channel(ctx, "trailer")
		player := ns.startLoop(ctx, "ffmpeg", strings.Join(decodeCommand(trailer.HLSURL, "-re"), " "))
		Expect(ns.capacity(ctx).DesiredTransmitters).To(BeEquivalentTo(1))

		By("growing for a crowd of weak peers")
		crowd := ns.watch(ctx, "premiere", 2, 0, "--viewers", strconv.Itoa(viewers/2), "--uplink", uplink)
		Eventually(func(g Gomega) {
			now := ns.capacity(ctx)
			GinkgoWriter.Printf("D %d, g %s, p %s; model %d, egress %d, trend %d; %d of %d ready: %s\n", now.Downloaders, now.UploadUtilization, now.Load,
				now.ModelTransmitters, now.EgressTransmitters, now.TrendTransmitters, now.ReadyTransmitters, now.DesiredTransmitters, now.Reason)
			g.Expect(now).To(And(HaveField("Downloaders", BeEquivalentTo(viewers)),
				HaveField("DesiredTransmitters", BeEquivalentTo(most)), HaveField("ReadyTransmitters", BeEquivalentTo(most))))
			measured := "--upload-utilization=" + string(now.UploadUtilization)
			g.Expect(now.ModelTransmitters).To(Equal(plan(measured).Servers))
			g.Expect(now.MaxDownloaders).To(HaveValue(BeNumerically(">=", viewers)))
			g.Expect(now.Load.Float()).To(And(
				BeNumerically("<=", 0.8), BeNumerically("~", plan(measured, "--servers", strconv.Itoa(most)).Load, 0.05)))
		}).WithPolling(2 * time.Second).WithTimeout(premiereSeconds * time.Second).Should(Succeed())

		By("sharing the work among them")
		ns.expectAllSend(ctx, most)
		// The second viewer fetches while the first plays out its buffer.
		regulars := ns.startLoop(ctx, "viewer", fmt.Sprintf("/shoal watch %s --json --viewers 2 --join-every %ds --uplink 0", trailer.URL, trailerSeconds/2))

		By("holding the size when the leading manager is killed")
		killed, generation, serving := leader(ctx), ns.transmitterGeneration(ctx), ns.containers(ctx, "transmitter")
		namespace(operatorNamespace).kubectl(ctx, "delete", "pod", killed, "--grace-period", "0", "--force")
		Eventually(leader).WithArguments(ctx).ShouldNot(BeElementOf("", killed))
		// Only the new leader can have seen this, and it has then decided on a size.
		ns.patchSwarm(ctx, "capacity: {scaleDownDelay: 21s}")
		ns.waitReady(ctx, "swarm/"+swarmName)
		Consistently(ns.transmitterGeneration).WithArguments(ctx).WithTimeout(6 * time.Second).WithPolling(time.Second).Should(Equal(generation))
		Expect(ns.containers(ctx, "transmitter")).To(ConsistOf(serving))

		By("rolling them")
		Expect(ns.capacity(ctx).Downloaders).To(BeNumerically(">=", viewers), "the crowd left too soon")
		ns.patchSwarm(ctx, "transmitters: {resources: {requests: {cpu: 30m, memory: 64Mi}}}")
		Eventually(func() []string {
			return slices.DeleteFunc(ns.containers(ctx, "transmitter"), func(name string) bool { return !slices.Contains(serving, name) })
		}).Should(BeEmpty())
		ns.expectAllSend(ctx, most)
		report := crowd.finish(ctx)
		Expect(report.Completed).To(Equal(viewers))
		Expect(report.FailedRequests).To(BeZero())
		Expect(report.offload()).To(BeNumerically(">", 0.1), "the model counts on weak peers too")

		By("shrinking")
		Eventually(ns.pods).WithArguments(ctx, "transmitter").Should(HaveLen(1))
		Expect(ns.capacity(ctx).DesiredTransmitters).To(BeEquivalentTo(1))
		events := ns.kubectl(ctx, "events", "--for", "swarm/"+swarmName)
		GinkgoWriter.Print(events)
		Expect(events).To(And(
			MatchRegexp(shoalv1.ScaledUpReason+`.* to 3: \w+ decided`), MatchRegexp(shoalv1.ScaledDownReason+`.* to 1: \w+ decided`)))

		ns.endLoop(ctx, player)
		ns.endLoop(ctx, regulars)
		AddReportEntry("ffmpeg's runs", expectWhole(ns.finish(ctx, player), trailerSeconds))
		Expect(audience{ns, []*corev1.Pod{regulars}}.finish(ctx)).To(And(HaveField("FailedRequests", 0), HaveField("Stalls", 0)))
	})
})
