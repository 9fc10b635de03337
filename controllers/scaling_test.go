package controllers_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/types"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
	"github.com/shoalvideo/shoal/internal/stats"
)

// crowd lacks 100M − 0.8 × 0.8 × 100M = 36 Mbit/s at the default target load. Its channel
// has the rates of a hundred viewers in three, so that however slowly a spec runs, it is no trend.
func crowd() *stats.Swarm {
	return &stats.Swarm{
		Complete: true, Traffic: stats.Traffic{Viewers: 104, Offload: 0.756},
		Downloaders: 100, Uploaders: 4, Load: 0.8749, MaxDownloaders: new(150.9),
		Channels: []stats.Channel{{Name: "film", Demand: stats.Demand{Downloaders: 3, Rate: 100e6 / 3.0, Uplink: 100e6 / 3.0}}},
	}
}

func haveReplicas(n int32) types.GomegaMatcher {
	return HaveField("Spec.Replicas", HaveValue(Equal(n)))
}

func beSizedBy(reason string) types.GomegaMatcher { return HaveField("Status.Capacity.Reason", reason) }

func haveScaling(conditionType, status, reason string) types.GomegaMatcher {
	return HaveField("Status.Conditions", ContainElement(And(
		HaveField("Type", conditionType), HaveField("Status", BeEquivalentTo(status)), HaveField("Reason", reason))))
}

var _ = Describe("Scaling", func() {
	var w *world
	var transmitters func() (*appsv1.Deployment, error)
	BeforeEach(func() {
		w = newWorld()
		transmitters = fetch[appsv1.Deployment](w, "default-transmitter")
	})
	const eager = `{transmitters: {bandwidth: 10M}, capacity: {scaleDownDelay: 0s}}`
	limited := func(reason string) types.GomegaMatcher {
		return haveScaling(shoalv1.ScalingLimitedCondition, "True", reason)
	}

	It("grows to the model's count, stays ready meanwhile, and explains itself", func() {
		w.startManager().readySwarm(eager)
		w.rollouts.Store(false)
		w.report.Store(crowd())
		Eventually(transmitters).Should(haveReplicas(4))
		Consistently(w.swarm("default")).Should(beReady())

		w.rollouts.Store(true)
		Eventually(w.swarm("default")).Should(And(
			HaveField("Status.Viewers", int32(104)), HaveField("Status.OffloadPercent", int32(76)),
			HaveField("Status.Capacity", WithTransform(json.Marshal, MatchJSON(`{
				"downloaders": 100, "uploaders": 4, "maxDownloaders": 150, "load": "0.87", "uploadUtilization": "0.8",
				"demand": "100M", "deficit": "36M", "startupTime": "20s", "reason": "Model", "modelTransmitters": 4,
				"egressTransmitters": 1, "neededTransmitters": 4, "desiredTransmitters": 4, "readyTransmitters": 4}`)))))
		Eventually(w.events).Should(ContainElement(
			"Normal ScaledUp Scaled transmitters from 1 to 4: Model decided; the model needs 4 and measured egress needs 1"))

		w.report.Store(&stats.Swarm{Complete: true})
		Eventually(transmitters).Should(haveReplicas(1))
		Eventually(w.events).Should(ContainElement(HavePrefix("Normal ScaledDown Scaled transmitters from 4 to 1")))
	})

	It("grows on egress alone, up to maxReplicas", func() {
		w.startManager().readySwarm(`transmitters: {bandwidth: 10M, maxReplicas: 3}`)
		w.report.Store(&stats.Swarm{Complete: true, Transmitters: stats.Transmitters{Egress: 10e6}})
		Eventually(w.swarm("default")).Should(beSizedBy("Egress"))
		Expect(transmitters()).To(haveReplicas(2))
		w.report.Store(crowd())
		Eventually(w.swarm("default")).Should(And(beReady(), beSizedBy("MaxReplicas"), limited("MaxReplicas")))
		Expect(transmitters()).To(haveReplicas(3))
		Eventually(w.events).Should(ContainElement(HavePrefix("Warning ScalingLimited Scaling asks for 4 transmitters, but maxReplicas is 3")))
		w.report.Store(&stats.Swarm{Complete: true})
		Eventually(w.swarm("default")).ShouldNot(limited("MaxReplicas"))
	})

	It("can be paused, pinned outside its bounds, and let go", func() {
		w.startManager().readySwarm(`{transmitters: {bandwidth: 10M, minReplicas: 2}, capacity: {paused: true}}`)
		w.report.Store(crowd())
		Eventually(w.swarm("default")).Should(And(beSizedBy("Paused"), limited("Paused"), haveScaling(shoalv1.ScalingActiveCondition, "False", "Paused")))
		Expect(transmitters()).To(haveReplicas(2))

		w.readySwarm(`{transmitters: {bandwidth: 10M, minReplicas: 2}, capacity: {pinnedReplicas: 1}}`)
		Eventually(w.swarm("default")).Should(And(beSizedBy("Pinned"), limited("Pinned"), haveScaling(shoalv1.ScalingActiveCondition, "False", "Pinned")))
		Expect(transmitters()).To(haveReplicas(1))
		Eventually(w.events).Should(ContainElement(HavePrefix("Normal ScaledDown Scaled transmitters from 2 to 1: Pinned decided")))

		w.readySwarm(eager)
		Eventually(transmitters).Should(haveReplicas(4))
	})

	It("has transmitters ready for a reservation, once its channel is published", func() {
		reserved := func(start time.Time) string {
			return fmt.Sprintf(`{transmitters: {bandwidth: 10M}, capacity: {scaleDownDelay: 0s, reservations: [{channel: sample, start: %q, viewers: 25}]}}`,
				start.Format(time.RFC3339))
		}
		w.startManager().readySwarm(reserved(time.Now().Add(time.Hour)))
		Eventually(w.swarm("default")).Should(haveScaling(shoalv1.ReservationsReadyCondition, "False", "ChannelNotPublished"))
		w.applySamples()
		w.readySwarm(reserved(time.Now().Add(time.Hour)))
		Eventually(w.swarm("default")).Should(haveScaling(shoalv1.ReservationsReadyCondition, "True", "Published"))
		Expect(transmitters()).To(haveReplicas(1))

		w.readySwarm(reserved(time.Now().Add(4 * time.Minute)))
		// 25 viewers at 2,128 kbit/s.
		Eventually(w.swarm("default")).Should(And(beSizedBy("Reservation"), HaveField("Status.Capacity.ReservedTransmitters", int32(6))))
		Expect(transmitters()).To(haveReplicas(6))

		w.readySwarm(reserved(time.Now().Add(-time.Hour)))
		Eventually(transmitters).Should(haveReplicas(1))
	})

	It("measures how long its transmitters take to start", func() {
		w.startManager().readySwarm(eager)
		for _, took := range []time.Duration{7 * time.Second, 41 * time.Second, 90 * time.Second, time.Hour, 2 * time.Hour} {
			deployment, err := transmitters()
			Expect(err).NotTo(HaveOccurred())
			pod := &corev1.Pod{ObjectMeta: deployment.Spec.Template.ObjectMeta, Spec: deployment.Spec.Template.Spec}
			pod.Namespace, pod.GenerateName = w.namespace, string(children.Transmitter)
			Expect(k8s.Create(w.ctx, pod)).To(Succeed())
			pod.Status.Conditions = []corev1.PodCondition{
				{Type: corev1.PodReady, Status: corev1.ConditionTrue, LastTransitionTime: metav1.NewTime(pod.CreationTimestamp.Add(took))},
			}
			Expect(k8s.Status().Update(w.ctx, pod)).To(Succeed())
		}
		Eventually(w.swarm("default")).Should(HaveField("Status.Capacity.StartupTime", HaveValue(HaveField("Duration", 41*time.Second))))
	})

	It("waits out scaleDownDelay, across a restart", func() {
		w.report.Store(crowd())
		w.startManager().readySwarm(`{transmitters: {bandwidth: 10M}, capacity: {scaleDownDelay: 1h}}`)
		Eventually(transmitters).Should(haveReplicas(4))
		w.stopManager()
		w.report.Store(&stats.Swarm{Complete: true})
		w.startManager()
		Eventually(w.swarm("default")).Should(And(beSizedBy("ScaleDownDelay"), haveScaling(shoalv1.ScalingActiveCondition, "False", "Recovering")))
		Consistently(transmitters).Should(haveReplicas(4))

		w.readySwarm(eager)
		Eventually(transmitters).Should(haveReplicas(1))
	})

	DescribeTable("holds the size, across a restart, and says why", func(report *stats.Swarm, reason string) {
		w.report.Store(crowd())
		w.startManager().readySwarm(eager)
		Eventually(transmitters).Should(haveReplicas(4))

		w.report.Store(report)
		Eventually(w.swarm("default")).Should(And(beReady(), beSizedBy(reason), haveScaling(shoalv1.ScalingActiveCondition, "False", reason)))
		w.startManager().readySwarm(`{transmitters: {bandwidth: 10M, maxReplicas: 9}, capacity: {scaleDownDelay: 0s}}`)
		Consistently(transmitters).Should(haveReplicas(4))
	},
		Entry("with silent trackers", nil, "NoData"),
		Entry("with a tracker missing", &stats.Swarm{}, "IncompleteData"),
	)

	It("is not held up by another Swarm's dead tracker", func() {
		w.startManager().apply("Swarm", "hanging", "")
		Eventually(w.swarm("hanging")).Should(beReady())
		w.readySwarm(eager)
		w.report.Store(crowd())
		Eventually(transmitters).Should(haveReplicas(4))
	})

	It("writes changing figures at a bounded rate", func() {
		w.pace.Poll, w.pace.SwarmFigures, w.pace.Figures = 30*time.Millisecond, time.Second, time.Second
		w.startManager().applySamples()
		before := len(w.awaitQuiet())

		start := time.Now()
		const last = 100
		for viewers := 10; viewers <= last; viewers++ {
			traffic := stats.Traffic{Viewers: viewers}
			w.report.Store(&stats.Swarm{Complete: true, Traffic: traffic, Channels: []stats.Channel{{Name: "sample", Traffic: traffic}}})
			time.Sleep(w.pace.Poll)
		}
		Eventually(w.swarm("default")).Should(HaveField("Status.Viewers", int32(last)))
		Eventually(w.channel("sample")).Should(HaveField("Status.Viewers", int32(last)))

		writes := strings.Join(w.managerWrites()[before:], "\n")
		allowed := int(time.Since(start)/time.Second) + 2
		Expect(strings.Count(writes, "swarms/default/status")).To(BeNumerically("<=", allowed))
		Expect(strings.Count(writes, "videochannels/sample/status")).To(BeNumerically("<=", allowed))
	})
})
