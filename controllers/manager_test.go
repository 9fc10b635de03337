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

// expectNoMoreWrites waits for the manager to settle, and then has a new one look at everything. Events count.
func (w *world) expectNoMoreWrites() {
	GinkgoHelper()
	writes := w.awaitQuiet()
	w.stopManager()
	reads := len(w.read(&w.reads))
	w.startManager()
	Eventually(func() []string { return w.read(&w.reads)[reads:] }).Should(ContainElement(HaveSuffix("-tokens")))
	Consistently(func() []string { return w.managerWrites()[len(writes):] }, 1500*time.Millisecond).Should(BeEmpty())
}

// everyOption has amounts that the API server rewrites, and empty fields, either of which could pass for an edit.
const everyOption = `
storage: {deletionPolicy: Delete}
imagePullSecrets: [{name: login}]
networkPolicy: {}
stun: {publicAddress: stun.test}
origin: {placement: {nodeAffinity: {}, nodeSelector: {}, tolerations: []}, resources: {limits: {cpu: "0.0001", memory: 0.1Gi}}}
tracker: {placement: {tolerations: [{operator: Exists}], priorityClassName: high, nodeSelector: {a: ""}}}
peers: {replicas: 1, image: my/peer}
transmitters:
  resources: {requests: {cpu: 1000m}}
  placement:
    nodeAffinity:
      requiredDuringSchedulingIgnoredDuringExecution: {nodeSelectorTerms: [{matchExpressions: [{key: edge, operator: Exists, values: []}]}]}
      preferredDuringSchedulingIgnoredDuringExecution: [{weight: 1, preference: {}}]
expose:
  trustedProxies: [10.244.0.0/16]
  service: {type: NodePort, ipFamilyPolicy: PreferDualStack, annotations: {}}
  ingress: {host: tv.test, tls: {}}`

var _ = Describe("The manager", func() {
	var w *world
	BeforeEach(func() { w = newWorld() })

	It("makes the samples ready, and then writes nothing, even after a restart", func() {
		w.pace.Resync = 200 * time.Millisecond
		w.startManager().applySamples()
		Expect(run("", "kubectl", "get", "shoal", "-n", w.namespace)).To(MatchRegexp(`sample +True +1m1.5s +2 +3 +0 .* Published revision one`))
		w.expectNoMoreWrites()
	})

	It("writes nothing for a settled Swarm that uses every option, or whose children others have added to", func() {
		w.startManager().readySwarm(everyOption)
		w.patch(await[appsv1.Deployment](w, "default-transmitter"), `{"spec": {"template": {
			"metadata": {"annotations": {"kubectl.kubernetes.io/restartedAt": "now"}},
			"spec": {"containers": [{"name": "mesh", "image": "mesh"}, {"name": "transmitter", "env": [{"name": "A", "value": "b"}]}]}}}}`)
		w.patch(await[corev1.Service](w, "default"), `{"metadata": {"annotations": {"a": "b"}}, "spec": {"ports": [{"name": "more", "port": 81}]}}`)
		w.expectNoMoreWrites()
		Expect(await[appsv1.Deployment](w, "default-transmitter").Spec.Template.Spec.Containers).To(
			ConsistOf(HaveField("Name", "mesh"), HaveField("Env", ContainElement(HaveField("Name", "A")))))
		Expect(await[corev1.Service](w, "default").Spec.Ports).To(HaveLen(2))
	})

	It("reads nothing from the API server to follow a poll", func() {
		w.pace.Recheck = time.Hour
		w.startManager().readySwarm(everyOption)
		w.awaitQuiet()
		reads := len(w.read(&w.reads))
		w.report.Store(&stats.Swarm{Complete: true, Traffic: stats.Traffic{Viewers: 5}})
		Eventually(w.swarm("default")).Should(HaveField("Status.Viewers", int32(5)))
		Consistently(func() []string { return w.read(&w.reads)[reads:] }).ShouldNot(
			ContainElement(Not(HaveSuffix("/swarms/default"))), "but for the Swarm, while the cache lacks the last write")
		Expect(len(w.read(&w.reads)) - reads).To(BeNumerically("<=", 2))
	})

	It("writes figures that change at every poll at a bounded rate", func() {
		w.pace.Poll, w.pace.Figures, w.pace.SwarmFigures = 50*time.Millisecond, 500*time.Millisecond, 500*time.Millisecond
		w.startManager().applySamples()
		before, started := len(w.awaitQuiet()), time.Now()
		const last = 100
		for viewers := range last + 1 {
			report, traffic := *w.report.Load(), stats.Traffic{Viewers: viewers}
			report.Traffic, report.Channels = traffic, []stats.Channel{{Name: "sample", Traffic: traffic}}
			w.report.Store(&report)
			time.Sleep(20 * time.Millisecond)
		}
		Eventually(w.swarm("default")).Should(HaveField("Status.Viewers", int32(last)))
		Eventually(w.channel("sample")).Should(HaveField("Status.Viewers", int32(last)))
		writes := strings.Join(w.managerWrites()[before:], "\n")
		for _, status := range []string{"swarms/default/status", "videochannels/sample/status"} {
			Expect(strings.Count(writes, status)).To(BeNumerically("<=", 2+time.Since(started)/w.pace.Figures), status)
		}
	})

	It("watches only its own children, and no Secrets", func() {
		w.startManager().applySamples()
		ours := " app.kubernetes.io/managed-by=shoal"
		Expect(w.read(&w.watched)).To(ContainElement("pods" + ours))
		Expect(w.read(&w.watched)).To(HaveEach(BeElementOf("swarms ", "videochannels ", "mediarouters ",
			"deployments"+ours, "services"+ours, "jobs"+ours, "pods"+ours, "persistentvolumeclaims"+ours,
			"poddisruptionbudgets"+ours, "ingresses"+ours, "networkpolicies"+ours, "httproutes"+ours)))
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
