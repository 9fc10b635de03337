//go:build e2e

package e2e

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/chromium"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
)

// publishCommand is a shell command that sends a test picture with sound in real time.
func publishCommand(size, url, key string) string {
	format := "flv"
	if strings.HasPrefix(url, "srt") {
		format = "mpegts"
	}
	return fmt.Sprintf(`ffmpeg -nostdin -v error -re -f lavfi -i testsrc2=size=%s:rate=%d -re -f lavfi -i sine `+
		`-c:v libx264 -preset ultrafast -tune zerolatency -g %[2]d -pix_fmt yuv420p -c:a aac -f %s "%s/%s"`, size, frameRate, format, url, key)
}

// startEncoder starts a pod that publishes with a channel's stream key, and that reconnects as an encoder does.
func (ns namespace) startEncoder(ctx context.Context, size, url string, key *shoalv1.SecretReference) *corev1.Pod {
	GinkgoHelper()
	pod := ns.pod("encoder", "packager", "sh", "-c", "while :; do "+publishCommand(size, url, "$KEY")+"; sleep 1; done")
	pod.Spec.Containers[0].Env = []corev1.EnvVar{{Name: "KEY", ValueFrom: &corev1.EnvVarSource{SecretKeyRef: &corev1.SecretKeySelector{
		LocalObjectReference: corev1.LocalObjectReference{Name: string(key.Name)}, Key: shoalv1.StreamKeyKey,
	}}}}
	return ns.start(ctx, pod)
}

func (ns namespace) deletePod(ctx context.Context, pod *corev1.Pod) {
	GinkgoHelper()
	ns.kubectl(ctx, "delete", "pod", pod.Name, "--wait=false")
}

// The specs follow one stream, and one audience that watches it from near its start to its end.
var _ = Describe("A live channel", Ordered, func() {
	const channel, nativeViewers, browserViewers = "news", 6, 2
	var (
		ns              namespace
		status          shoalv1.VideoChannelStatus
		encoder, player *corev1.Pod
		peers           audience
		pages           []*chromium.Page
		// firstTransmitter has the connections of the peers and of ffmpeg.
		firstTransmitter corev1.Pod
		// reached is the highest piece number that the stream has been seen to reach.
		reached int
	)
	BeforeAll(func(ctx context.Context) {
		ns = newNamespace(ctx)
		ns.apply(ctx, "Swarm", swarmName, "tracker: {replicas: 1}")
		ns.apply(ctx, "VideoChannel", channel,
			"number: 1, source: {live: {reconnectWindow: 40s, keepRecordings: 1}}, ladder: {renditions: [{height: 90}, {height: 180}]}")
	})

	awaitAir := func(ctx context.Context, reason string) {
		GinkgoHelper()
		Eventually(func() []string {
			status = ns.channel(ctx, channel)
			return []string{condition(status.ReconcileStatus, shoalv1.OnAirCondition).Reason, condition(status.ReconcileStatus, shoalv1.ReadyCondition).Reason}
		}).Should(HaveEach(reason))
	}
	// nextPiece fails if the stream has been replaced, or has gone back.
	revision := ""
	nextPiece := func(ctx context.Context) (int, error) {
		data, err := ns.fetch(ctx, layout.ChannelPath(channel)+layout.Head(revision))
		if err != nil {
			return 0, err
		}
		head, err := manifest.ParseHead(data)
		Expect(err).NotTo(HaveOccurred())
		Expect(status.Revision).To(Equal(revision))
		// Two transmitters may be a piece apart.
		Expect(head.Next).To(BeNumerically(">=", reached-1))
		reached = max(reached, head.Next)
		return head.Next, nil
	}
	// expectPlaysOn waits until the stream has grown, and until Chromium has played more than it can have held.
	expectPlaysOn := func(ctx context.Context) {
		GinkgoHelper()
		Eventually(nextPiece).WithArguments(ctx).Should(BeNumerically(">", 0))
		from := reached
		for _, page := range pages {
			Expect(evaluate(ctx, page, "window.mark = video.currentTime")).Error().NotTo(HaveOccurred())
		}
		for _, page := range pages {
			Eventually(evaluate).WithArguments(ctx, page, "video.currentTime - window.mark").Should(BeNumerically(">", manifest.DefaultDelay.Seconds()))
		}
		Eventually(nextPiece).WithArguments(ctx).Should(BeNumerically(">", from))
		for _, pod := range append([]*corev1.Pod{player}, peers.pods...) {
			ns.get(ctx, pod.Name, pod)
			Expect(pod.Status.Phase).To(Equal(corev1.PodRunning), pod.Name)
		}
	}

	It("is Ready and off air with no publisher, and refuses a wrong key", func(ctx context.Context) {
		ns.waitReady(ctx, "swarm/"+swarmName, "videochannel/"+channel)
		awaitAir(ctx, shoalv1.OffAirReason)
		const wrong = "not-the-stream-key"
		var attempts []string
		for _, url := range []string{status.IngestURL, status.SRTURL} {
			attempts = append(attempts, "timeout 20 "+publishCommand("320x180", url, wrong)+"; echo exit=$?")
		}
		log := ns.runPod(ctx, ns.pod("encoder", "packager", "sh", "-c", strings.Join(attempts, "; ")))
		Expect(strings.Count(log, "exit=1\n")).To(Equal(2), log)
		refusals := ns.kubectl(ctx, "logs", "deployment/"+channel+"-ingest")
		Expect(refusals).To(And(MatchRegexp(`(?i)refused.*rtmp`), MatchRegexp(`(?i)refused.*srt`), Not(ContainSubstring(wrong))))
		Expect(ns.manifest(ctx, channel).Tracks).To(BeEmpty())
	})

	It("goes on air by RTMP, and plays in peers, ffmpeg and Chromium, whom the autoscaler counts", func(ctx context.Context) {
		encoder = ns.startEncoder(ctx, "320x180", status.IngestURL, status.StreamKeySecretRef)
		awaitAir(ctx, shoalv1.OnAirReason)
		Expect(status).To(And(HaveField("Layers", BeNumerically(">=", 2)), HaveField("Bitrate", Not(BeNil())), HaveField("Number", BeEquivalentTo(1))))
		revision, firstTransmitter = status.Revision, ns.pods(ctx, "transmitter")[0]
		peers = ns.watch(ctx, channel, 2, 0, "--viewers", strconv.Itoa(nativeViewers/2), "--for", "30m")
		// ffmpeg warns at each reload of a live playlist, so a piece that it misses is found by counting frames.
		player = ns.start(ctx, ns.pod("ffmpeg", "packager", decodeCommand(status.HLSURL, "-v", "error")...))
		ns.waitReady(ctx, "pod/"+player.Name)
		Eventually(ns.stats).WithArguments(ctx).Should(HaveField("Viewers", nativeViewers))

		By("giving Chromium a transmitter of its own, since a forwarded port ends with its pod")
		ns.patchSwarm(ctx, "transmitters: {minReplicas: 2}")
		Eventually(ns.capacity).WithArguments(ctx).Should(HaveField("ReadyTransmitters", BeEquivalentTo(2)))
		for _, pod := range ns.pods(ctx, "transmitter") {
			if pod.Name != firstTransmitter.Name {
				pages = ns.openPages(ctx, "pod/"+pod.Name, publicPort, channel, browserViewers)
			}
		}
		for _, page := range pages {
			Eventually(evaluate).WithArguments(ctx, page, "video.getVideoPlaybackQuality().totalVideoFrames").Should(BeNumerically(">", frameRate))
		}
		expectPlaysOn(ctx)
		const all = nativeViewers + browserViewers
		Eventually(ns.capacity).WithArguments(ctx).Should(And(HaveField("Downloaders", BeEquivalentTo(all)), HaveField("Demand", Not(BeNil()))))
		Eventually(ns.channel).WithArguments(ctx, channel).Should(HaveField("Viewers", BeEquivalentTo(all)))

		By("playing on when the encoder comes back by SRT, at another size")
		ns.deletePod(ctx, encoder)
		awaitAir(ctx, shoalv1.WaitingForPublisherReason)
		encoder = ns.startEncoder(ctx, "256x192", status.SRTURL, status.StreamKeySecretRef)
		awaitAir(ctx, shoalv1.OnAirReason)
		expectPlaysOn(ctx)

		By("playing on when the ingest is deleted, whose next pod waits for it")
		old := ns.pods(ctx, "ingest")[0]
		ns.deletePod(ctx, &old)
		Eventually(func() (running []string) {
			for _, pod := range ns.pods(ctx, "ingest") {
				if pod.Status.Phase == corev1.PodRunning {
					running = append(running, pod.Name)
				}
			}
			Expect(len(running)).To(BeNumerically("<=", 1))
			return running
		}).WithPolling(200 * time.Millisecond).Should(ConsistOf(Not(Equal(old.Name))))
		expectPlaysOn(ctx)
		awaitAir(ctx, shoalv1.OnAirReason)

		By("playing on when a transmitter is deleted")
		ns.kubectl(ctx, "delete", "pod", firstTransmitter.Name, "--timeout", patience.String())
		expectPlaysOn(ctx)
		for _, page := range pages {
			Expect(evaluate(ctx, page, "video.error")).To(BeNil())
			Expect(evaluate(ctx, page, "document.querySelector('#peers').textContent")).To(Equal("1"), "the pages can reach only each other")
		}
		share := "parseInt(document.querySelector('#share').textContent) || 0"
		Expect(pages).To(ContainElement(WithTransform(func(page *chromium.Page) (any, error) { return evaluate(ctx, page, share) }, BeNumerically(">", 0))))
	})

	It("ends a while after its publisher has gone, with every player at its end", func(ctx context.Context) {
		ns.deletePod(ctx, encoder)
		awaitAir(ctx, shoalv1.EndedReason)
		report := peers.finish(ctx)
		Expect(report.Completed).To(Equal(nativeViewers))
		Expect(report.offload()).To(BeNumerically(">", 0.3))

		played := decodedRuns(ns.finish(ctx, player))[0]
		AddReportEntry("ffmpeg", fmt.Sprintf("%+v", played))
		Expect(played.frames).To(BeNumerically("~", played.seconds*frameRate, frameRate/2), "a piece was left out")
	})

	It("is kept as a title, which goes with the channel", func(ctx context.Context) {
		Eventually(ns.channel).WithArguments(ctx, channel).Should(HaveField("Recordings", HaveLen(1)))
		recording := ns.channel(ctx, channel).Recordings[0]
		seconds := int(recording.Duration.Round(time.Second).Seconds())
		Expect(seconds).To(BeNumerically(">=", reached-1))
		expectWhole(ns.runPod(ctx, ns.pod("ffmpeg", "packager", decodeCommand(recording.HLSURL)...)), seconds)

		ns.kubectl(ctx, "delete", "videochannel", channel, "--timeout", patience.String())
		Expect(ns.pods(ctx, "ingest")).To(BeEmpty())
		Expect(ns.filesOn(ctx, swarmName+"-origin", ns.pods(ctx, "origin")[0])).NotTo(ContainSubstring(layout.ChannelsKey))
	})
})
