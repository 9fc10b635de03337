//go:build e2e

package e2e

import (
	"context"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/layout"
)

// expectStalled waits for a channel to give up, and returns its message.
func (ns namespace) expectStalled(ctx context.Context, channel string) string {
	GinkgoHelper()
	var status shoalv1.ReconcileStatus
	Eventually(func() metav1.Condition {
		status = ns.channel(ctx, channel).ReconcileStatus
		return condition(status, shoalv1.StalledCondition)
	}).Should(HaveField("Status", metav1.ConditionTrue))
	Expect(condition(status, shoalv1.ReadyCondition).Status).To(Equal(metav1.ConditionFalse))
	Expect(condition(status, shoalv1.ReconcilingCondition)).To(BeZero())
	message := condition(status, shoalv1.StalledCondition).Message
	AddReportEntry("stalled", message)
	return message
}

// expectRecovers waits for a corrected channel.
func (ns namespace) expectRecovers(ctx context.Context, channel string) {
	GinkgoHelper()
	ns.waitReady(ctx, "videochannel/"+channel)
	Expect(condition(ns.channel(ctx, channel).ReconcileStatus, shoalv1.StalledCondition)).To(BeZero())
}

// expectGone waits for the transmitters to stop serving a channel.
func (ns namespace) expectGone(ctx context.Context, channel string) {
	GinkgoHelper()
	Eventually(func() error {
		_, err := ns.fetch(ctx, layout.ChannelPath(channel)+layout.Playlist)
		return err
	}).Should(MatchError(apierrors.IsNotFound, "404"))
}

var _ = Describe("Channels on a volume", Ordered, ContinueOnFailure, func() {
	const seconds = 6
	var ns namespace
	BeforeAll(func(ctx context.Context) {
		ns = newNamespace(ctx)
		ns.fillVideos(ctx, makeClip("clip.mp4", seconds), "echo These are words > notes.mp4")
	})

	storedFiles := func(ctx context.Context) string {
		return ns.filesOn(ctx, swarmName+"-origin", ns.pods(ctx, "origin")[0])
	}
	serving := func(ctx context.Context) []string {
		return ns.containers(ctx, "origin", "transmitter", "tracker", "router")
	}

	It("may be applied, like a MediaRouter, before their Swarm", func(ctx context.Context) {
		ns.apply(ctx, "MediaRouter", "early", "")
		ns.apply(ctx, "VideoChannel", "early", "%s", fromVideos("clip.mp4"))
		Eventually(func() []string {
			return []string{
				condition(ns.router(ctx, "early").ReconcileStatus, shoalv1.ReadyCondition).Reason,
				condition(ns.channel(ctx, "early").ReconcileStatus, shoalv1.ReadyCondition).Reason,
			}
		}).Should(HaveEach(shoalv1.SwarmNotFoundReason))

		ns.apply(ctx, "Swarm", swarmName, "")
		ns.waitReady(ctx, "swarm/"+swarmName, "videochannel/early", "mediarouter/early")
		ns.expectDecodes(ctx, "early", seconds)
	})

	It("are picked up with no restart, in VP9 too", func(ctx context.Context) {
		before := serving(ctx)
		ns.apply(ctx, "VideoChannel", "late", "%s, ladder: {codec: VP9SVC}", fromVideos("clip.mp4"))
		ns.waitReady(ctx, "videochannel/late")
		Expect(ns.manifest(ctx, "late").Codec).To(Equal("vp9-svc"))
		ns.expectDecodes(ctx, "late", seconds)
		Expect(ns.watch(ctx, "late", 1, 0).finish(ctx).Completed).To(Equal(1))
		Expect(serving(ctx)).To(ConsistOf(before))
	})

	DescribeTable("stall with the cause, and recover when the spec is corrected",
		func(ctx context.Context, channel, path, cause string) {
			ns.apply(ctx, "VideoChannel", channel, "%s", fromVideos(path))
			Expect(ns.expectStalled(ctx, channel)).To(And(ContainSubstring(path), MatchRegexp(cause)))
			ns.apply(ctx, "VideoChannel", channel, "%s", fromVideos("clip.mp4"))
			ns.expectRecovers(ctx, channel)
			ns.expectDecodes(ctx, channel, seconds)
		},
		Entry("for a source that is missing", "missing", "absent.mp4", "no such file|does not exist"),
		Entry("for a source that is not a video", "text", "notes.mp4", "not a video"),
	)

	It("take their media with them when deleted, and leave the others'", func(ctx context.Context) {
		Expect(storedFiles(ctx)).To(ContainSubstring(layout.ChannelKey("early") + layout.Revisions))
		ns.kubectl(ctx, "delete", "videochannel", "early", "--timeout", patience.String())
		Expect(storedFiles(ctx)).To(And(
			Not(ContainSubstring(layout.ChannelKey("early"))), ContainSubstring(layout.ChannelKey("late"))))
		ns.expectGone(ctx, "early")
	})

	It("do not hold up the deletion of their namespace", func(ctx context.Context) {
		Expect(ns.kubectl(ctx, "get", "videochannels", "--output", "yaml")).To(ContainSubstring(shoalv1.MediaFinalizer))
		ns.remove(ctx)
	})
})
