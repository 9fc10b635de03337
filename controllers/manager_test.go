package controllers_test

import (
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	appsv1 "k8s.io/api/apps/v1"
	batchv1 "k8s.io/api/batch/v1"
	coordinationv1 "k8s.io/api/coordination/v1"
	corev1 "k8s.io/api/core/v1"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/stats"
)

// applySamples applies config/samples, and does what the cluster would until all are ready.
func (w *world) applySamples() {
	GinkgoHelper()
	Expect(run("", "kubectl", "apply", "--warnings-as-errors", "-n", w.namespace, "-k", "../config/samples")).Error().NotTo(HaveOccurred())
	claim := newClaim()
	claim.ObjectMeta = w.named("videos")
	w.create(claim)
	w.report.Store(&stats.Swarm{
		Complete: true, Traffic: stats.Traffic{Viewers: 3}, MaxDownloaders: new(12.5),
		Channels: []stats.Channel{{Name: "sample", Traffic: stats.Traffic{Viewers: 3}}},
		Routers:  []stats.Router{{Name: "office", URL: "http://office-router." + w.namespace + ".svc"}},
	})
	w.finishPackaging("sample", "one")
	Eventually(w.swarm("default")).Should(And(beReady(), HaveField("Status.Viewers", int32(3))))
	Eventually(w.channel("sample")).Should(And(beReady(), HaveField("Status.Viewers", int32(3))))
	Eventually(w.router("office")).Should(beReady())
}

// awaitQuiet returns the manager's writes once it has made none for a while.
func (w *world) awaitQuiet() (writes []string) {
	GinkgoHelper()
	Eventually(func() []string {
		writes = w.managerWrites()
		time.Sleep(time.Second)
		return w.managerWrites()[len(writes):]
	}).Should(BeEmpty())
	return writes
}

var _ = Describe("The manager", func() {
	var w *world
	BeforeEach(func() { w = newWorld() })

	It("makes the samples ready, and then writes nothing, even after a restart", func() {
		w.pace.Resync = 200 * time.Millisecond
		w.startManager().applySamples()
		Expect(run("", "kubectl", "get", "shoal", "-n", w.namespace)).To(MatchRegexp(`sample +True +1m1.5s +2 +3 +0 .* Published revision one`))
		writes := w.awaitQuiet()

		watches := len(w.read(&w.watched))
		w.startManager()
		Eventually(func() int { return len(w.read(&w.watched)) }).Should(BeNumerically(">=", 2*watches))
		Consistently(func() []string { return w.managerWrites()[len(writes):] }, 2*time.Second).Should(BeEmpty())
	})

	It("watches only its own children, and no Secrets", func() {
		w.startManager().applySamples()
		ours := " app.kubernetes.io/managed-by=shoal"
		Expect(w.read(&w.watched)).To(ContainElement("pods" + ours))
		Expect(w.read(&w.watched)).To(HaveEach(BeElementOf("swarms ", "videochannels ", "mediarouters ",
			"deployments"+ours, "services"+ours, "jobs"+ours, "pods"+ours, "persistentvolumeclaims"+ours)))
	})

	It("makes only pods that the restricted profile admits, with no API token", func() {
		w.startManager().applySamples()
		w.create(&corev1.Secret{ObjectMeta: w.named("bucket")})
		w.create(&corev1.Secret{ObjectMeta: w.named("headers")})
		w.apply("Swarm", "cloud", s3Swarm)
		w.apply("VideoChannel", "web", `{swarmRef: {name: cloud}, source: {url: "http://a.test/", headersSecretRef: {name: headers}}}`)
		templates := []corev1.PodTemplateSpec{
			await[batchv1.Job](w, "sample-packager").Spec.Template, await[batchv1.Job](w, "web-packager").Spec.Template,
		}
		var deployments appsv1.DeploymentList
		Expect(k8s.List(w.ctx, &deployments, client.InNamespace(w.namespace))).To(Succeed())
		Expect(deployments.Items).To(HaveLen(8))
		for _, deployment := range deployments.Items {
			templates = append(templates, deployment.Spec.Template)
		}
		for _, template := range templates {
			Expect(k8s.Create(w.ctx, w.podOf("probe", template), client.DryRunAll)).To(Succeed())
			Expect(template.Spec.AutomountServiceAccountToken).To(HaveValue(BeFalse()))
			Expect(template.Spec.Containers[0].SecurityContext.ReadOnlyRootFilesystem).To(HaveValue(BeTrue()))
		}

		templates[0].Spec.SecurityContext = nil
		Expect(k8s.Create(w.ctx, w.podOf("probe", templates[0]), client.DryRunAll)).To(MatchError(ContainSubstring("violates PodSecurity")))
	})

	It("serves a channel and a router with the longest names", func() {
		w.startManager().readySwarm("")
		name := "1." + strings.Repeat("a", 251)
		w.apply("VideoChannel", name, `source: {url: "http://a.test/"}`)
		w.apply("MediaRouter", name, "")
		Eventually(w.channel(name)).Should(beReconciling(shoalv1.PackagingReason, "has no pod yet"))
		Eventually(w.router(name)).Should(beReconciling(shoalv1.ProgressingReason, "not heard from"))
		Eventually(w.events).Should(ContainElement(HavePrefix("Normal Packaging Started Job x1-aaa")))
	})

	It("hands over to a standby when it stops", func() {
		options := ctrl.Options{
			Cache:          cache.Options{DefaultNamespaces: map[string]cache.Config{w.namespace: {}}},
			LeaderElection: true, LeaderElectionID: w.namespace, LeaderElectionNamespace: "shoal-system",
			LeaderElectionReleaseOnCancel: true, RetryPeriod: new(200 * time.Millisecond),
		}
		holder := func() (*string, error) {
			lease := &coordinationv1.Lease{}
			err := k8s.Get(w.ctx, client.ObjectKey{Namespace: "shoal-system", Name: w.namespace}, lease)
			return lease.Spec.HolderIdentity, err
		}
		stopLeader := w.runManager(options)
		w.readySwarm("")
		leader, err := holder()
		Expect(err).NotTo(HaveOccurred())

		w.stopManager = w.runManager(options)
		Consistently(holder).Should(Equal(leader))
		stopLeader()
		w.readySwarm("tracker: {replicas: 3}")
		Expect(holder()).NotTo(Equal(leader))
	})
})
