package controllers_test

import (
	"encoding/json"
	"fmt"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	appsv1 "k8s.io/api/apps/v1"
	batchv1 "k8s.io/api/batch/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/stats"
)

func delivered(format string, args ...any) string {
	return firstCut + "\ndelivery: {" + fmt.Sprintf(format, args...) + "}"
}

var _ = Describe("A channel's delivery", func() {
	const byMulticast = `mode: Broadcast, broadcast: {multicast: "239.77.0.0:7400"}`
	var w *world
	stored := func() (manifest.Delivery, error) {
		settings, err := catalog.ReadSettings(w.ctx, w.videos, "film")
		return settings.Delivery, err
	}
	BeforeEach(func() { w = newWorld() })

	It("has the engines' bounds, and a refusal names the cause", func() {
		for format, bounds := range map[string][2]time.Duration{
			"mode: Scheduled, scheduled: {segment: %s}": {manifest.MinSegment, manifest.MaxSegment},
			"mode: Scheduled, scheduled: {hold: %s}":    {manifest.MinHold, manifest.MaxHold},
			"mode: Scheduled, scheduled: {maxWait: %s}": {manifest.MinMaxWait, manifest.MaxMaxWait},
			"mode: Broadcast, broadcast: {chunk: %s}":   {manifest.MinChunk, manifest.MaxChunk},
		} {
			for i, beyond := range []time.Duration{-time.Millisecond, time.Millisecond} {
				w.apply("VideoChannel", "film", delivered(format, bounds[i]))
				Expect(w.tryApply("VideoChannel", "film", delivered(format, bounds[i]+beyond))).To(MatchError(ContainSubstring("must be a duration from")))
			}
		}
		const group = "mode: Broadcast, broadcast: {multicast: %q}"
		for _, good := range []string{"224.0.2.0:1", "239.255.253.255:65535"} {
			w.apply("VideoChannel", "film", delivered(group, good))
		}
		refusals := map[string]string{
			delivered("mode: broadcast"):                            `supported values: "Mesh", "Scheduled", "Broadcast"`,
			delivered("scheduled: {}"):                              "need mode Scheduled",
			delivered("mode: Scheduled, broadcast: {}"):             "need mode Broadcast",
			delivered("mode: Broadcast, broadcast: {maxHeight: 8}"): "greater than or equal to 16",
			plainLive + "\ndelivery: {mode: Scheduled}":             "a live channel's delivery.mode must be Mesh",
		}
		for _, bad := range []string{"", "239.77.0.0", "10.0.0.1:7400", "224.0.1.1:7400", "239.255.254.1:7400", "239.77.0.0:0", "239.77.0.0:65536", "239.77.0:1", "[ff05::1]:7400"} {
			refusals[delivered(group, bad)] = "must be an IPv4 multicast group"
		}
		for spec, cause := range refusals {
			Expect(w.tryApply("VideoChannel", "bad", spec)).To(MatchError(ContainSubstring(cause)), spec)
		}
	})

	It("is stored with the engines' defaults and no new Job, and says when a title is past the limit of loops", func() {
		w.startManager().readySwarm("")
		w.apply("VideoChannel", "film", delivered("mode: Scheduled, scheduled: {}"))
		w.finishPackaging("film", "one")
		job := await[batchv1.Job](w, "film-packager")
		Expect(stored()).To(Equal(manifest.Delivery{Mode: manifest.Scheduled, Scheduled: manifest.ScheduledSettings{
			SegmentSeconds: manifest.DefaultSegment.Seconds(), HoldSeconds: manifest.DefaultHold.Seconds(), MaxWaitSeconds: manifest.DefaultMaxWait.Seconds(),
		}}))

		w.apply("VideoChannel", "film", delivered(byMulticast))
		Eventually(w.channel("film")).Should(And(beReady(), beIn(shoalv1.LoopsFitCondition, shoalv1.WithinLimitsReason, "6 loops"),
			HaveField("Status.Revision", "one"), HaveField("Status.Loops", WithTransform(json.Marshal, MatchJSON(`{"count": 6, "chunk": "4s", "bitrate": "2128k"}`)))))
		Expect(stored()).To(Equal(manifest.Delivery{Mode: manifest.Broadcast, Broadcast: manifest.BroadcastSettings{
			ChunkSeconds: manifest.DefaultChunk.Seconds(), MaxHeight: manifest.DefaultLoopHeight, Multicast: "239.77.0.0:7400",
		}}))

		By("serving a title of two hours")
		long, err := catalog.Current(w.ctx, w.videos, "film")
		Expect(err).NotTo(HaveOccurred())
		long.Revision, long.Duration, long.Pieces = "two", 7200, 3600
		Expect(catalog.Publish(w.ctx, w.videos, "film", long)).To(Succeed())
		w.apply("VideoChannel", "film", delivered("mode: Broadcast"))
		Eventually(w.channel("film")).Should(And(haveScaling(shoalv1.LoopsFitCondition, "False", shoalv1.TooManyLoopsReason),
			beIn(shoalv1.ReadyCondition, "", "Chunks of 4s would take more than the limit of 256 loops, so they are 8s long")))
		Eventually(w.events).Should(ContainElement(HavePrefix("Warning TooManyLoops")))

		w.apply("VideoChannel", "film", firstCut)
		Eventually(w.channel("film")).Should(And(beReady(), HaveField("Status.Loops", BeNil()), HaveField("Status.Conditions", HaveLen(1))))
		Expect(stored()).To(BeZero())
		Expect(await[batchv1.Job](w, job.Name).UID).To(Equal(job.UID))
	})

	It("sizes the transmitters by multicast loops, and by routers for a reserved audience", func() {
		swarm := func(bandwidth string) string {
			return fmt.Sprintf(`{transmitters: {bandwidth: %s, maxReplicas: 50, multicast: {network: campus, ttl: 4}},
  capacity: {scaleDownDelay: 0s, reservations: [{channel: film, start: %q, viewers: 200}]}}`, bandwidth, time.Now().UTC().Format(time.RFC3339))
		}
		transmitters := fetch[appsv1.Deployment](w, "default-transmitter")
		w.report.Store(&stats.Swarm{Complete: true})
		w.startManager().readySwarm(swarm("12M"))
		Expect(transmitters()).To(And(
			HaveField("Spec.Template.Annotations", HaveKeyWithValue("k8s.v1.cni.cncf.io/networks", "campus@multicast")),
			WithTransform(argsOf, ContainElements("--advertise=$(POD_IP)", HavePrefix("--transmitters=default-transmitter"), "--multicast-ttl=4", "--multicast-interface=multicast"))))

		By("counting the audience as Mesh while nothing carries the loops")
		w.apply("VideoChannel", "film", delivered("mode: Broadcast"))
		w.finishPackaging("film", "one")
		Eventually(transmitters).Should(haveReplicas(36))
		w.apply("MediaRouter", "office", "subnets: [10.20.0.0/16]")
		Eventually(transmitters).Should(haveReplicas(1))

		// Six loops take 15 Mbit/s, but a transmitter holds only three, and they are dealt out by chance.
		w.apply("VideoChannel", "film", delivered(byMulticast))
		Eventually(w.swarm("default")).Should(And(beSizedBy("Loops"), HaveField("Status.Capacity.LoopTransmitters", BeEquivalentTo(6))))
		Expect(transmitters()).To(haveReplicas(6))

		w.apply("Swarm", "default", swarm("3M"))
		Eventually(w.channel("film")).Should(haveScaling(shoalv1.LoopsFitCondition, "False", shoalv1.LoopTooLargeReason))
	})
})
