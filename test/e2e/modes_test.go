//go:build e2e

package e2e

import (
	"context"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"

	"github.com/shoalvideo/shoal/internal/engine/viewer"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/stats"
)

// startMortal starts a command that kill can end with no warning, which deleting its pod would give.
func (ns namespace) startMortal(ctx context.Context, role string, command ...string) *corev1.Pod {
	GinkgoHelper()
	pod := ns.pod(role, "packager", append([]string{"sh", "-c", `"$@" & echo $! >/data/pid; wait`, "sh"}, command...)...)
	return ns.start(ctx, mount(pod, corev1.VolumeSource{EmptyDir: &corev1.EmptyDirVolumeSource{}}))
}

// kill fails if the command has ended already.
func (ns namespace) kill(ctx context.Context, pod *corev1.Pod) {
	GinkgoHelper()
	_, err := run(ctx, "", "kubectl", "exec", "--namespace", string(ns), pod.Name, "--", "sh", "-c", `kill -9 "$(cat /data/pid)"`)
	if err != nil {
		// The container may end before the shell does, and take it along.
		Expect(err).To(MatchError(ContainSubstring("exit code 137")))
	}
}

var _ = Describe("A delivery mode", Ordered, ContinueOnFailure, func() {
	const (
		channel, seconds = "film", 70
		// layer is the best, which is the one that is looped. The seek comes after the source has been killed.
		layer, seek = "0,2", "36s:48s"
		// The source is headStart ahead. Its uplink is about twice the rate, so it is still needed when it is killed.
		headStart, sourceUplink = 10 * time.Second, "2M"
	)
	var ns namespace
	var revision string
	var asMesh map[string]int

	BeforeAll(func(ctx context.Context) {
		ns = newNamespace(ctx)
		ns.publish(ctx, "", channel, seconds)
		revision = ns.channel(ctx, channel).Revision
	})

	audienceOf := func(ctx context.Context) (stats.Traffic, error) {
		report, err := ns.stats(ctx)
		return report.Traffic, err
	}
	// play has one viewer, so all that it gets from peers is from the source.
	play := func(ctx context.Context, mode manifest.Mode) viewer.Report {
		GinkgoHelper()
		Eventually(ctx, audienceOf).WithTimeout(patience).Should(HaveField("Viewers", 0))
		before, err := audienceOf(ctx)
		Expect(err).NotTo(HaveOccurred())
		source := ns.startMortal(ctx, "source", "/shoal", "watch", ns.channel(ctx, channel).URL, "--layer", layer, "--uplink", sourceUplink)
		Eventually(ctx, audienceOf).WithTimeout(patience).Should(HaveField("Viewers", 1))
		time.Sleep(headStart)
		pod := ns.watch(ctx, channel, 1, 0, "--layer", layer, "--seek", seek, "--digest").pods[0]

		By("killing the source once the viewer has had video from it")
		Eventually(ctx, audienceOf).WithTimeout(time.Minute).Should(HaveField("BytesFromPeers", BeNumerically(">", before.BytesFromPeers)))
		ns.kill(ctx, source)
		ns.get(ctx, pod.Name, pod)
		Expect(pod.Status.Phase).To(Equal(corev1.PodRunning))

		line := reportLine.FindString(ns.finish(ctx, pod))
		AddReportEntry("viewer", line)
		report, err := decoded[viewer.Report]([]byte(line), nil)
		Expect(err).NotTo(HaveOccurred())
		Expect(report).To(And(HaveField("Completed", 1), HaveField("Seeks", 1), HaveField("RejectedBlocks", 0), HaveField("Digests", HaveLen(1)),
			HaveField("Modes", map[manifest.Mode]int{mode: 1}), HaveField("BytesFromPeers", BeNumerically(">", 0))))
		return report
	}
	switchTo := func(ctx context.Context, mode manifest.Mode) {
		GinkgoHelper()
		Expect(asMesh).NotTo(BeEmpty(), "there is nothing to compare with unless Mesh has played")
		ns.kubectl(ctx, "patch", "videochannel", channel, "--type", "merge", "--patch", "spec: {delivery: {mode: "+string(mode)+"}}")
		Eventually(func() (manifest.Settings, error) {
			return decoded[manifest.Settings](ns.fetch(ctx, layout.ChannelPath(channel)+layout.Settings))
		}).Should(HaveField("Delivery.Mode", mode))
		Expect(ns.channel(ctx, channel).Revision).To(Equal(revision))
	}

	It("plays to the end as Mesh, through a seek and the death of a source", func(ctx context.Context) {
		asMesh = play(ctx, manifest.Mesh).Digests
	})

	It("plays the same bytes as Scheduled", func(ctx context.Context) {
		switchTo(ctx, manifest.Scheduled)
		report := play(ctx, manifest.Scheduled)
		Expect(report.Digests).To(Equal(asMesh))
		Expect(report.BytesFromBroadcast).To(BeZero())
	})

	It("plays the same bytes as Broadcast, from the loops of a MediaRouter", func(ctx context.Context) {
		switchTo(ctx, manifest.Broadcast)
		ns.apply(ctx, "MediaRouter", "site", `subnets: [0.0.0.0/0, "::/0"]`)
		ns.waitReady(ctx, "mediarouter/site")
		Eventually(ctx, ns.stats).WithTimeout(patience).Should(HaveField("Routers", HaveLen(1)))
		Expect(ns.channel(ctx, channel).Loops).To(HaveField("Count", BeEquivalentTo(6)))
		_, whole := ns.size(ctx, channel)
		sent := ns.sentSince(ctx)

		report := play(ctx, manifest.Broadcast)

		Expect(report.Digests).To(Equal(asMesh))
		Expect(report.BytesFromBroadcast).To(BeNumerically(">", report.BytesFromServers))
		Expect(sent().BlockBytes).To(BeNumerically("<=", whole), "the router takes one copy for both viewers")
	})
})
