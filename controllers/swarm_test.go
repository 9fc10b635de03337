package controllers_test

import (
	"encoding/json"
	"strings"
	"sync"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	appsv1 "k8s.io/api/apps/v1"
	autoscalingv1 "k8s.io/api/autoscaling/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	storagev1 "k8s.io/api/storage/v1"
	"k8s.io/apimachinery/pkg/api/resource"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/stats"
)

const s3Swarm = `storage: {s3: {endpoint: "http://s3.test:9000", bucket: videos, prefix: a b/, addressing: Path,
  secretRef: {name: bucket}, serviceAccountName: video}}`

var _ = Describe("A Swarm", func() {
	var w *world
	BeforeEach(func() { w = newWorld().startManager() })

	It("with no spec becomes a fleet behind one Service, and is ready when its pods are", func() {
		w.rollouts.Store(false)
		w.apply("Swarm", "default", "")
		Eventually(w.swarm("default")).Should(beReconciling(shoalv1.ProgressingReason, "default-origin has 0 of 1 pods"))

		w.rollouts.Store(true)
		Eventually(w.swarm("default")).Should(beReady())
		swarm := await[shoalv1.Swarm](w, "default")
		Expect(swarm.Status.URL).To(Equal("http://default." + w.namespace + ".svc"))
		for role, replicas := range map[string]int32{"origin": 1, "transmitter": 1, "tracker": 2, "peer": 0} {
			deployment := await[appsv1.Deployment](w, "default-"+role)
			Expect(*deployment.Spec.Replicas).To(Equal(replicas), role)
			Expect(metav1.IsControlledBy(deployment, swarm)).To(BeTrue())
			Expect(deployment.Spec.Selector.MatchLabels).To(Equal(map[string]string{
				"shoal.video/swarm": "default", "app.kubernetes.io/component": role,
			}))
		}
		exposed := await[corev1.Service](w, "default").Spec
		Expect(exposed.Selector).To(HaveKeyWithValue(shoalv1.ComponentLabel, "transmitter"))
		Expect(exposed.Ports).To(ConsistOf(And(HaveField("Port", int32(80)), HaveField("TargetPort.StrVal", "http"))))
		Expect(await[corev1.Service](w, "default-tracker").Spec.ClusterIP).To(Equal(corev1.ClusterIPNone))
		Expect(await[corev1.PersistentVolumeClaim](w, "default-origin").Spec.Resources.Requests.Storage().String()).To(Equal("20Gi"))
		Eventually(w.events).Should(ContainElement("Normal Available Serving at " + swarm.Status.URL))
	})

	It("hands its settings to the roles", func() {
		w.readySwarm(`
transmitters: {bandwidth: 2.5M, cacheSize: 64Mi, resources: {requests: {cpu: 2}, limits: {memory: 32Mi}}}
capacity: {prefetchFactor: "1.5", uploadUtilization: "0.6"}
peers: {replicas: 3, uplink: 5000000}
iceServers: [{urls: ["stun:stun.test:3478", "stun:[fd00::1]"]}]`)
		suffix := "." + w.namespace + ".svc"
		transmitter := await[appsv1.Deployment](w, "default-transmitter")
		Expect(argsOf(transmitter)).To(ContainElements("--bandwidth=2500000", "--cache-size=67108864",
			"--store=http://default-origin"+suffix+":9090", "--trackers=default-tracker"+suffix+":9090"))
		Expect(secretsOf(transmitter.Spec.Template)).To(BeEmpty())
		Expect(transmitter.Spec.Template.Spec.Containers[0].Resources).To(Equal(corev1.ResourceRequirements{
			Requests: corev1.ResourceList{"cpu": resource.MustParse("2")},
			Limits:   corev1.ResourceList{"memory": resource.MustParse("32Mi")},
		}))
		Expect(argsOf(await[appsv1.Deployment](w, "default-tracker"))).To(ContainElements(
			"--prefetch-factor=1.5", "--upload-utilization=0.6", "--ice-server=stun:stun.test:3478", "--ice-server=stun:[fd00::1]"))
		peers := await[appsv1.Deployment](w, "default-peer")
		Expect(argsOf(peers)).To(ContainElements("http://default"+suffix, "--uplink=5000000"))
		Expect(*peers.Spec.Replicas).To(BeEquivalentTo(3))
	})

	It("turns its dashboard off and on, while its peer pods ask the trackers", func() {
		w.readySwarm("dashboard: {enabled: false}")
		Expect(argsOf(await[appsv1.Deployment](w, "default-transmitter"))).To(ContainElement("--dashboard=false"))
		Expect(argsOf(await[appsv1.Deployment](w, "default-peer"))).To(
			ContainElement("--stats-url=http://default-tracker." + w.namespace + ".svc:9090/api/v1/stats"))
		w.readySwarm("dashboard: {}")
		Expect(argsOf(await[appsv1.Deployment](w, "default-transmitter"))).NotTo(ContainElement(HavePrefix("--dashboard")))
	})

	It("on S3 has no origin, and waits for its Secret", func() {
		w.apply("Swarm", "default", s3Swarm)
		Eventually(w.swarm("default")).Should(beStalled(shoalv1.ReferenceNotFoundReason, "Secret bucket does not exist"))
		w.create(&corev1.Secret{ObjectMeta: w.named("bucket")})
		Eventually(w.swarm("default")).Should(beReady())

		Expect(absent[appsv1.Deployment](w, "default-origin")()).To(BeTrue())
		Expect(absent[corev1.PersistentVolumeClaim](w, "default-origin")()).To(BeTrue())
		transmitter := await[appsv1.Deployment](w, "default-transmitter")
		Expect(argsOf(transmitter)).To(ContainElement("--store=s3://videos/a%20b?addressing=path&endpoint=http%3A%2F%2Fs3.test%3A9000"))
		Expect(transmitter.Spec.Template.Spec.ServiceAccountName).To(Equal("video"))
		Expect(secretsOf(transmitter.Spec.Template)).To(And(
			HaveKeyWithValue("AWS_SECRET_ACCESS_KEY", "bucket/AWS_SECRET_ACCESS_KEY"),
			HaveKeyWithValue("SHOAL_STORE_TOKEN", "default-tokens/store")))
	})

	It("is not ready while its store does not answer", func() {
		w.storeDown.Store(true)
		w.apply("Swarm", "default", "")
		Eventually(w.swarm("default")).Should(beReconciling(shoalv1.StoreUnavailableReason, "503"))
		w.storeDown.Store(false)
		Eventually(w.swarm("default")).Should(beReady())
	})

	It("says why pods do not start, and stalls at the deadline", func() {
		w.rollouts.Store(false)
		w.apply("Swarm", "default", "")
		origin := await[appsv1.Deployment](w, "default-origin")
		pod := w.podOf(origin.Name, origin.Spec.Template)
		w.create(pod)
		pod.Status.Conditions = []corev1.PodCondition{{Type: corev1.PodScheduled, Status: corev1.ConditionFalse, Message: "unbound claim"}}
		w.setStatus(pod)
		Eventually(w.swarm("default")).Should(beReconciling(shoalv1.ProgressingReason, "unbound claim"))

		origin.Status = appsv1.DeploymentStatus{ObservedGeneration: origin.Generation, Conditions: []appsv1.DeploymentCondition{
			{Type: appsv1.DeploymentProgressing, Status: corev1.ConditionFalse, Reason: "ProgressDeadlineExceeded"},
		}}
		w.setStatus(origin)
		Eventually(w.swarm("default")).Should(beStalled(shoalv1.RolloutFailedReason, "unbound claim"))
		w.rollouts.Store(true)
		Eventually(w.swarm("default")).Should(beReady())
	})

	It("takes its URL from publicURL or from the load balancer, and can undo both", func() {
		w.readySwarm(`expose: {publicURL: "https://video.test/tv/", service: {type: NodePort, nodePort: 30555, externalTrafficPolicy: Local, annotations: {a: b}}}`)
		Expect(w.swarm("default")()).To(HaveField("Status.URL", "https://video.test/tv"))
		service := await[corev1.Service](w, "default")
		Expect(service.Spec.Ports[0].NodePort).To(BeEquivalentTo(30555))
		Expect(service.Spec.ExternalTrafficPolicy).To(Equal(corev1.ServiceExternalTrafficPolicyLocal))
		Expect(service.Annotations).To(HaveKeyWithValue("a", "b"))

		w.apply("Swarm", "rival", `expose: {service: {type: NodePort, nodePort: 30555}}`)
		Eventually(w.swarm("rival")).Should(beStalled(shoalv1.ChildRejectedReason, "already allocated"))
		w.remove(await[shoalv1.Swarm](w, "rival"))

		w.apply("Swarm", "default", `expose: {service: {type: LoadBalancer}}`)
		Eventually(w.swarm("default")).Should(beReconciling(shoalv1.ProgressingReason, "no load balancer yet"))
		service = await[corev1.Service](w, "default")
		service.Status.LoadBalancer.Ingress = []corev1.LoadBalancerIngress{{IP: "2001:db8::1"}}
		w.setStatus(service)
		Eventually(w.swarm("default")).Should(And(beReady(), HaveField("Status.URL", "http://[2001:db8::1]")))

		w.readySwarm("{}")
		service = await[corev1.Service](w, "default")
		Expect(service.Spec.Type).To(Equal(corev1.ServiceTypeClusterIP))
		Expect(service.Annotations).To(BeEmpty())
	})

	It("restores children that are edited or deleted, and leaves what others add", func() {
		w.readySwarm("")
		tracker := await[appsv1.Deployment](w, "default-tracker")
		w.patch(tracker, `{"metadata": {"labels": {"app.kubernetes.io/managed-by": null}, "annotations": {"team": "tv"}},
			"spec": {"replicas": 7, "template": {"spec": {"containers": [{"name": "mesh", "image": "mesh"}, {"name": "tracker", "image": "other"}]}}}}`)
		Eventually(fetch[appsv1.Deployment](w, tracker.Name)).Should(And(
			HaveField("Spec.Replicas", HaveValue(BeEquivalentTo(2))),
			HaveField("Labels", HaveKey("app.kubernetes.io/managed-by")),
			HaveField("Annotations", HaveKey("team")),
			HaveField("Spec.Template.Spec.Containers", ConsistOf(HaveField("Image", "mesh"), HaveField("Image", "shoal/peer:test")))))

		tokens := await[corev1.Secret](w, "default-tokens")
		w.remove(tokens)
		w.remove(await[corev1.Service](w, "default"))
		Expect(await[corev1.Secret](w, "default-tokens").Data).To(Equal(tokens.Data))
		await[corev1.Service](w, "default")
	})

	It("undoes edits that cannot be merged with its own fields", func() {
		w.readySwarm("origin: {resources: {limits: {cpu: 2}}}")
		w.rollouts.Store(false)
		edit := func(child client.Object, operations string) {
			GinkgoHelper()
			Expect(k8s.Patch(w.ctx, child, client.RawPatch(types.JSONPatchType, []byte(operations)), client.FieldOwner("someone"))).To(Succeed())
		}
		edit(await[corev1.Service](w, "default"), `[{"op": "replace", "path": "/spec/ports/0/port", "value": 81}]`)
		edit(await[policyv1.PodDisruptionBudget](w, "default-tracker"),
			`[{"op": "remove", "path": "/spec/maxUnavailable"}, {"op": "add", "path": "/spec/minAvailable", "value": 9}]`)
		edit(await[appsv1.Deployment](w, "default-origin"), `[
			{"op": "replace", "path": "/spec/strategy", "value": {"type": "RollingUpdate", "rollingUpdate": {"maxSurge": 3}}},
			{"op": "replace", "path": "/spec/template/spec/volumes/0", "value": {"name": "data", "emptyDir": {}}},
			{"op": "replace", "path": "/spec/template/spec/containers/0/env/0", "value": {"name": "SHOAL_STORE_TOKEN", "value": "mine"}},
			{"op": "replace", "path": "/spec/template/spec/containers/0/resources/limits/cpu", "value": "3"},
			{"op": "add", "path": "/spec/template/spec/containers/-", "value": {"name": "mesh", "image": "mesh"}}]`)

		Eventually(fetch[corev1.Service](w, "default")).Should(HaveField("Spec.Ports", ConsistOf(HaveField("Port", int32(80)))))
		Eventually(fetch[policyv1.PodDisruptionBudget](w, "default-tracker")).Should(HaveField("Spec.MinAvailable", BeNil()))
		Eventually(fetch[appsv1.Deployment](w, "default-origin")).Should(And(
			HaveField("Spec.Strategy.Type", appsv1.RecreateDeploymentStrategyType),
			HaveField("Spec.Template", WithTransform(secretsOf, HaveKey("SHOAL_STORE_TOKEN"))),
			HaveField("Spec.Template.Spec.Volumes", ConsistOf(HaveField("VolumeSource.PersistentVolumeClaim", Not(BeNil())))),
			HaveField("Spec.Template.Spec.Containers", ContainElement(HaveField("Name", "mesh")))))

		Eventually(w.swarm("default")).Should(beReady())
		w.awaitQuiet()
		w.rollouts.Store(true)
		w.readySwarm("{}")
		Expect(await[appsv1.Deployment](w, "default-origin").Spec.Template.Spec.Containers).To(HaveEach(HaveField("Resources.Limits", BeEmpty())))
	})

	DescribeTable("keeps what others have added to a container when it undoes an edit of", func(edit string) {
		w.readySwarm("")
		before := await[appsv1.Deployment](w, "default-transmitter")
		w.patch(before.DeepCopy(), `{"spec": {"strategy": {"rollingUpdate": {"maxSurge": 3}}, "template": {"spec": {
			"volumes": [{"name": "roots", "emptyDir": {}}],
			"containers": [{"name": "transmitter", "image": "other", `+edit+`,
				"env": [{"name": "A", "value": "b"}], "volumeMounts": [{"name": "roots", "mountPath": "/roots"}]}]}}}}`)
		want := before.Spec.Template.Spec.Containers[0]
		want.Env = append([]corev1.EnvVar{{Name: "A", Value: "b"}}, want.Env...)
		want.VolumeMounts = []corev1.VolumeMount{{Name: "roots", MountPath: "/roots"}}
		Eventually(fetch[appsv1.Deployment](w, before.Name)).Should(HaveField("Spec.Template.Spec.Containers", ConsistOf(HaveField("Image", want.Image))))
		after := await[appsv1.Deployment](w, before.Name)
		Expect(after.Spec.Template.Spec.Containers[0]).To(BeComparableTo(want))
		Expect(after.Spec.Strategy.RollingUpdate.MaxSurge.IntValue()).To(Equal(3))
	},
		Entry("its hook and probes", `"lifecycle": {"preStop": {"sleep": null, "exec": {"command": ["true"]}}},
			"readinessProbe": {"httpGet": null, "tcpSocket": {"port": 1}}, "livenessProbe": {"httpGet": null, "tcpSocket": {"port": 1}}`),
		Entry("its resources and privileges", `"resources": {"requests": {"memory": "1Mi"}, "limits": {"memory": "1Mi"}},
			"securityContext": {"allowPrivilegeEscalation": true, "privileged": true}`),
		Entry("a port", `"ports": [{"containerPort": 8080, "$patch": "delete"}, {"name": "http", "containerPort": 8081}]`),
	)

	It("scales its peer pods through /scale, and never writes into its own spec", func() {
		w.readySwarm("storage: {deletionPolicy: Delete}")
		Expect(run("", "kubectl", "scale", "swarm/default", "--current-replicas=0", "--replicas=3", "-n", w.namespace)).To(ContainSubstring("scaled"))
		w.report.Store(&stats.Swarm{Complete: true, Transmitters: stats.Transmitters{Egress: 2e9}})
		Eventually(w.swarm("default")).Should(And(beReady(),
			HaveField("Status.Peers.Replicas", int32(3)), HaveField("Status.Capacity.DesiredTransmitters", BeNumerically(">", 1))))

		// What a HorizontalPodAutoscaler reads.
		var scale autoscalingv1.Scale
		text, err := run("", "kubectl", "get", "swarm/default", "--subresource=scale", "-o", "json", "-n", w.namespace)
		Expect(err).NotTo(HaveOccurred())
		Expect(json.Unmarshal([]byte(text), &scale)).To(Succeed())
		peers := await[appsv1.Deployment](w, "default-peer")
		Expect(*peers.Spec.Replicas).To(BeEquivalentTo(3))
		Expect(scale.Status).To(Equal(autoscalingv1.ScaleStatus{Replicas: 3, Selector: metav1.FormatLabelSelector(peers.Spec.Selector)}))

		swarm := await[shoalv1.Swarm](w, "default")
		Expect(swarm.Generation).To(BeEquivalentTo(2))
		Expect(swarm.ManagedFields).To(ContainElement(HaveField("Manager", "shoal-manager")))
		Expect(swarm.ManagedFields).NotTo(ContainElement(And(HaveField("Manager", "shoal-manager"),
			HaveField("FieldsV1", WithTransform((*metav1.FieldsV1).String, ContainSubstring("f:spec"))))))
	})

	DescribeTable("leaves alone an object that takes a child's name just before it is written", func(replaces bool) {
		if replaces {
			w.readySwarm("")
		}
		theirs := &corev1.Service{ObjectMeta: w.named("default"), Spec: corev1.ServiceSpec{Ports: []corev1.ServicePort{{Name: "mine", Port: 1}}}}
		slipIn := sync.OnceFunc(func() {
			defer GinkgoRecover()
			if replaces {
				w.remove(&corev1.Service{ObjectMeta: w.named("default")})
			}
			w.create(theirs.DeepCopy())
		})
		w.beforeWrite.Store(new(func(write string) {
			if strings.HasSuffix(write, "/services/default") {
				slipIn()
			}
		}))
		w.apply("Swarm", "default", "expose: {service: {annotations: {a: b}}}")
		Eventually(w.swarm("default")).Should(beStalled(shoalv1.NameTakenReason, "Service default"))
		Expect(fetch[corev1.Service](w, "default")()).To(And(HaveField("OwnerReferences", BeEmpty()), HaveField("Spec.Ports", HaveLen(1))))
	}, Entry("where there was none", false), Entry("in place of its own", true))

	It("replaces the pods that hold a token when that is changed", func() {
		w.readySwarm("")
		origin, tracker := await[appsv1.Deployment](w, "default-origin"), await[appsv1.Deployment](w, "default-tracker")
		w.patch(await[corev1.Secret](w, "default-tokens"), `{"stringData": {"store": "another"}}`)
		Eventually(fetch[appsv1.Deployment](w, origin.Name)).ShouldNot(HaveField("Spec.Template.Annotations", origin.Spec.Template.Annotations))
		Expect(await[appsv1.Deployment](w, tracker.Name).Generation).To(Equal(tracker.Generation))
		Expect(w.managerWrites()).To(WithTransform(func(writes []string) int {
			return strings.Count(strings.Join(writes, "\n"), "secrets/default-tokens")
		}, Equal(1)), "only the first write, which could not undo a rotation")
	})

	DescribeTable("never takes over an object that is not its own", func(name string, theirs client.Object) {
		theirs.SetNamespace(w.namespace)
		theirs.SetName(name)
		w.create(theirs)
		version := theirs.GetResourceVersion()
		w.apply("Swarm", "default", "{networkPolicy: {}, expose: {ingress: {host: tv.test}}}")
		Eventually(w.swarm("default")).Should(beStalled(shoalv1.NameTakenReason, name))
		Expect(k8s.Get(w.ctx, w.key(name), theirs)).To(Succeed())
		Expect(theirs.GetResourceVersion()).To(Equal(version))

		w.patch(theirs, `{"metadata": {"finalizers": null}}`)
		w.remove(theirs)
		Eventually(w.swarm("default")).Should(beReady())
	},
		Entry("a Service", "default", &corev1.Service{Spec: corev1.ServiceSpec{Ports: []corev1.ServicePort{{Port: 1}}}}),
		Entry("a Secret", "default-tokens", &corev1.Secret{}),
		Entry("a budget", "default-tracker", &policyv1.PodDisruptionBudget{}),
		Entry("a NetworkPolicy", "default-peer", &networkingv1.NetworkPolicy{}),
		Entry("an Ingress", "default", theirIngress()),
		Entry("a claim", "default-origin", newClaim()),
	)

	It("leaves its claim to the next Swarm of its name", func() {
		w.readySwarm("storage: {volume: {size: 50Gi}}")
		claim := await[corev1.PersistentVolumeClaim](w, "default-origin")
		Expect(claim.OwnerReferences).To(BeEmpty())
		claim.Status.Phase = corev1.ClaimBound
		w.setStatus(claim)
		w.remove(await[shoalv1.Swarm](w, "default"))

		w.readySwarm("")
		Expect(await[corev1.PersistentVolumeClaim](w, claim.Name)).To(HaveField("ResourceVersion", claim.ResourceVersion))
		Expect(metav1.IsControlledBy(await[appsv1.Deployment](w, "default-origin"), await[shoalv1.Swarm](w, "default"))).To(BeTrue())
	})

	It("grows its claim once the storage class allows", func() {
		class := &storagev1.StorageClass{ObjectMeta: metav1.ObjectMeta{Name: w.namespace}, Provisioner: "test"}
		w.create(class)
		w.readySwarm("storage: {volume: {size: 1Gi, storageClassName: " + class.Name + "}}")
		claim := await[corev1.PersistentVolumeClaim](w, "default-origin")
		claim.Status.Phase = corev1.ClaimBound
		w.setStatus(claim)

		w.apply("Swarm", "default", "storage: {volume: {size: 2Gi, storageClassName: "+class.Name+"}}")
		Eventually(w.swarm("default")).Should(beStalled(shoalv1.ChildRejectedReason, "resize"))
		w.patch(class, `{"allowVolumeExpansion": true}`)
		Eventually(w.swarm("default")).Should(beReady())
		Expect(await[corev1.PersistentVolumeClaim](w, claim.Name).Spec.Resources.Requests.Storage().String()).To(Equal("2Gi"))
	})

	It("recovers from a wrong storage class once the claim is deleted", func() {
		w.readySwarm("storage: {volume: {storageClassName: typo}}")
		w.apply("Swarm", "default", "storage: {volume: {storageClassName: fast}}")
		Eventually(w.swarm("default")).Should(beStalled(shoalv1.ChildRejectedReason, `class "typo", which cannot change to "fast"`))
		claim := await[corev1.PersistentVolumeClaim](w, "default-origin")
		w.patch(claim, `{"metadata": {"finalizers": null}}`)
		w.remove(claim)
		Eventually(w.swarm("default")).Should(beReady())
		Expect(await[corev1.PersistentVolumeClaim](w, claim.Name).Spec.StorageClassName).To(HaveValue(Equal("fast")))
	})

	It("goes on scaling while its origin holds a deleted claim, and says how to release it", func() {
		w.readySwarm("")
		claim := await[corev1.PersistentVolumeClaim](w, "default-origin")
		w.remove(claim)
		w.report.Store(&stats.Swarm{Complete: true, Transmitters: stats.Transmitters{Egress: 2e9}})
		Eventually(fetch[appsv1.Deployment](w, "default-transmitter")).Should(HaveField("Spec.Replicas", new(int32(3))))
		Eventually(w.swarm("default")).Should(beReconciling(shoalv1.ProgressingReason, "delete the origin's pod"))

		w.patch(claim, `{"metadata": {"finalizers": null}}`)
		Eventually(w.swarm("default")).Should(beReady())
		Expect(await[corev1.PersistentVolumeClaim](w, claim.Name).UID).NotTo(Equal(claim.UID))
	})

	It("warns of media that has no VideoChannel, which one of that name can remove", func() {
		for _, name := range []string{"film", "left", "moved"} {
			w.publish(name, "one", "")
		}
		w.apply("VideoChannel", "film", firstCut)
		w.apply("VideoChannel", "moved", firstCut+"\nswarmRef: {name: other}")
		Eventually(w.channel("moved")).Should(beReconciling(shoalv1.SwarmNotFoundReason, ""))
		w.readySwarm("")
		Eventually(w.events).Should(ContainElement("Warning OrphanedMedia The store still has channels that no VideoChannel names: left, moved"))

		w.apply("VideoChannel", "left", firstCut)
		Eventually(w.channel("left")).Should(HaveField("Status.Revision", "one"))
		w.remove(await[shoalv1.VideoChannel](w, "left"))
		Eventually(w.stored("left", "")).Should(BeEmpty())
	})

	It("may have any name, beside any other", func() {
		long := strings.Repeat("long.", 50)
		names := []string{"tv", "tv-tracker", "24.tv", long + "abc", long + "abd"}
		for _, name := range names {
			w.apply("Swarm", name, "{networkPolicy: {}, expose: {ingress: {host: tv.test}}}")
		}
		for _, name := range names {
			Eventually(w.swarm(name)).Should(beReady())
		}
		var services corev1.ServiceList
		Expect(k8s.List(w.ctx, &services, client.InNamespace(w.namespace))).To(Succeed())
		Expect(services.Items).To(HaveLen(4 * len(names)))
	})
})

func newClaim() *corev1.PersistentVolumeClaim {
	return &corev1.PersistentVolumeClaim{Spec: corev1.PersistentVolumeClaimSpec{
		AccessModes: []corev1.PersistentVolumeAccessMode{corev1.ReadWriteOnce},
		Resources:   corev1.VolumeResourceRequirements{Requests: corev1.ResourceList{"storage": resource.MustParse("1Gi")}},
	}}
}
