package controllers_test

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/stats"
)

var _ = Describe("A MediaRouter", func() {
	var w *world
	BeforeEach(func() { w = newWorld().startManager() })
	announce := func(router stats.Router) {
		w.report.Store(&stats.Swarm{Complete: true, Routers: []stats.Router{router}})
	}

	It("waits for its Swarm, and is ready once the trackers know it", func() {
		w.apply("MediaRouter", "office", `{subnets: [10.20.0.0/16, "fd00:20::/64"], expose: {publicURL: "https://tv.office.test/"}}`)
		Eventually(w.router("office")).Should(beReconciling(shoalv1.SwarmNotFoundReason, "default"))
		w.readySwarm("")
		tracker := await[appsv1.Deployment](w, "default-tracker")

		router := await[appsv1.Deployment](w, "office-router")
		Expect(argsOf(router)).To(ContainElements("--name=office", "--upstream=http://default."+w.namespace+".svc",
			"--advertise-url=https://tv.office.test", "--subnet=10.20.0.0/16", "--subnet=fd00:20::/64",
			"--uplink=50000000", "--temporal-weight=0.7", "--cache-size=10737418240"))
		Expect(secretsOf(router.Spec.Template)).To(Equal(map[string]string{"SHOAL_ROUTER_TOKEN": "default-tokens/router"}))
		Expect(await[corev1.Service](w, "office-router").Spec.Selector).To(Equal(router.Spec.Selector.MatchLabels))
		Eventually(w.router("office")).Should(beReconciling(shoalv1.ProgressingReason, "have not heard"))

		announce(stats.Router{Name: "office", URL: "https://tv.office.test"})
		Eventually(w.router("office")).Should(And(beReady(), HaveField("Status.URL", "https://tv.office.test")))
		announce(stats.Router{Name: "office", URL: "https://tv.office.test", Congested: true, Requests: 40, Fetches: 10})
		Eventually(w.router("office")).Should(And(HaveField("Status.Congested", true), HaveField("Status.HitPercent", int32(75))))
		Expect(await[appsv1.Deployment](w, tracker.Name).Generation).To(Equal(tracker.Generation))

		w.report.Store(nil)
		Consistently(w.router("office")).Should(And(beReady(), HaveField("Status.Congested", true)))
		w.report.Store(&stats.Swarm{Complete: true})
		Eventually(w.router("office")).Should(And(beReconciling(shoalv1.ProgressingReason, "have not heard"),
			HaveField("Status.Congested", false), HaveField("Status.HitPercent", int32(0))))
	})

	It("moves to another Swarm", func() {
		w.readySwarm("")
		w.apply("Swarm", "other", "")
		w.apply("MediaRouter", "office", "")
		await[appsv1.Deployment](w, "office-router")
		w.apply("MediaRouter", "office", "swarmRef: {name: other}")
		Eventually(fetch[appsv1.Deployment](w, "office-router")).Should(HaveField("Spec.Template",
			WithTransform(secretsOf, HaveKeyWithValue("SHOAL_ROUTER_TOKEN", "other-tokens/router"))))
	})

	It("does not let the kubelet expand a variable in its URL", func() {
		w.readySwarm("")
		w.apply("MediaRouter", "office", `expose: {publicURL: "http://a.test/$(SHOAL_ROUTER_TOKEN)"}`)
		Expect(argsOf(await[appsv1.Deployment](w, "office-router"))).To(ContainElement("--advertise-url=http://a.test/$$(SHOAL_ROUTER_TOKEN)"))
	})
})
