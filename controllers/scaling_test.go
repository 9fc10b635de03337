package controllers_test

import (
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/types"
	appsv1 "k8s.io/api/apps/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/stats"
)

// crowd lacks 100 × (1M − 0.8 × 0.8 × 1M) = 36 Mbit/s at the default target load.
func crowd() *stats.Swarm {
	return &stats.Swarm{
		Complete: true, Traffic: stats.Traffic{Viewers: 104, Offload: 0.756},
		Downloaders: 100, Uploaders: 4, Load: 0.8749, MaxDownloaders: new(150.9),
		Channels: []stats.Channel{{Name: "film", Demand: stats.Demand{Downloaders: 100, Rate: 1e6, Uplink: 1e6}}},
	}
}

func haveReplicas(n int32) types.GomegaMatcher {
	return HaveField("Spec.Replicas", HaveValue(Equal(n)))
}

func beSizedBy(reason string) types.GomegaMatcher { return HaveField("Status.Capacity.Reason", reason) }

var _ = Describe("Scaling", func() {
	var w *world
	var transmitters func() (*appsv1.Deployment, error)
	BeforeEach(func() {
		w = newWorld()
		transmitters = fetch[appsv1.Deployment](w, "default-transmitter")
	})
	const eager = `{transmitters: {bandwidth: 10M}, capacity: {scaleDownDelay: 0s}}`

	It("grows to the model's count, stays ready meanwhile, and explains itself", func() {
		w.startManager().readySwarm(eager)
		w.rollouts.Store(false)
		w.report.Store(crowd())
		Eventually(transmitters).Should(haveReplicas(4))
		Consistently(w.swarm("default")).Should(beReady())

		w.rollouts.Store(true)
		Eventually(w.swarm("default")).Should(And(
			HaveField("Status.Viewers", int32(104)), HaveField("Status.OffloadPercent", int32(76)),
			HaveField("Status.Capacity", shoalv1.CapacityStatus{
				Downloaders: 100, Uploaders: 4, MaxDownloaders: new(int32(150)), Load: "0.87",
				ReadyTransmitters: 4, DesiredTransmitters: 4, ModelTransmitters: 4, EgressTransmitters: 1, Reason: "Model",
			})))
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
		Eventually(w.swarm("default")).Should(And(beReady(), beSizedBy("MaxReplicas")))
		Expect(transmitters()).To(haveReplicas(3))
	})

	It("waits out scaleDownDelay, across a restart", func() {
		w.report.Store(crowd())
		w.startManager().readySwarm(`{transmitters: {bandwidth: 10M}, capacity: {scaleDownDelay: 1h}}`)
		Eventually(transmitters).Should(haveReplicas(4))
		w.stopManager()
		w.report.Store(&stats.Swarm{Complete: true})
		w.startManager()
		Eventually(w.swarm("default")).Should(beSizedBy("ScaleDownDelay"))
		Consistently(transmitters).Should(haveReplicas(4))

		w.readySwarm(eager)
		Eventually(transmitters).Should(haveReplicas(1))
	})

	DescribeTable("holds the size, across a restart, and says why", func(report *stats.Swarm, reason string) {
		w.report.Store(crowd())
		w.startManager().readySwarm(eager)
		Eventually(transmitters).Should(haveReplicas(4))

		w.report.Store(report)
		Eventually(w.swarm("default")).Should(And(beReady(), beSizedBy(reason), HaveField("Status.Conditions", ContainElement(And(
			HaveField("Type", shoalv1.ScalingActiveCondition), HaveField("Status", BeEquivalentTo("False")), HaveField("Reason", reason))))))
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
