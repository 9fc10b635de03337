package controllers_test

import (
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/types"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
	"github.com/shoalvideo/shoal/internal/token"
)

func (w *world) secretValue(name, key string) string {
	GinkgoHelper()
	return string(await[corev1.Secret](w, name).Data[key])
}

func mountSecret(name string) types.GomegaMatcher {
	return HaveField("Spec.Template.Spec.Volumes", ContainElement(HaveField("Secret", And(Not(BeNil()), HaveField("SecretName", name)))))
}

var _ = Describe("A live channel's ingest", func() {
	var w *world
	var news func() (*shoalv1.VideoChannel, error)
	var ingest func() *appsv1.Deployment
	BeforeEach(func() {
		w = newWorld().startManager()
		w.readySwarm("")
		news = w.channel("news")
		ingest = func() *appsv1.Deployment { return await[appsv1.Deployment](w, "news-ingest") }
	})

	It("is one restricted pod at a time, which is given the spec and may write only its channel", func() {
		w.readyLive("news", `{source: {live: {rewind: 10m, reconnectWindow: 30s, keepRecordings: 2, multipleDescriptions: true}},
  ladder: {codec: VP9SVC, renditions: [{height: 360, bitrate: 1M}]}}`)
		d, channel := ingest(), await[shoalv1.VideoChannel](w, "news")
		Expect(argsOf(d)).To(ConsistOf("ingest", "--store=http://default-origin."+w.namespace+".svc:9090", "--channel=news",
			"--internal-listen=:9090", "--rtmp-listen=:1935", "--srt-listen=:9000", "--stream-key-file=/stream-key/key",
			"--rewind=10m0s", "--reconnect-window=30s", "--keep-recordings=2", "--descriptions",
			"--codec=vp9-svc", "--rendition=360:1000000", "--fingerprint="+children.Fingerprint(channel.Spec)))
		Expect(secretsOf(d.Spec.Template)).To(Equal(map[string]string{"SHOAL_SIGNING_KEY": "news-ingest/signing", "SHOAL_STORE_TOKEN": "news-ingest/store"}))
		Expect(w.secretValue("news-ingest", "store")).To(Equal(token.ForChannel(w.secretValue("default-tokens", "store"), "news")))
		Expect(d).To(mountSecret("news-streamkey"))

		pod := d.Spec.Template.Spec
		Expect(k8s.Create(w.ctx, w.podOf("probe", d.Spec.Template), client.DryRunAll)).To(Succeed())
		Expect(pod.Containers[0]).To(And(HaveField("Image", "shoal/packager:test"),
			HaveField("ReadinessProbe.HTTPGet.Port.StrVal", "internal"), HaveField("LivenessProbe.HTTPGet.Path", "/healthz")))
		Expect(d.Spec).To(And(HaveField("Replicas", HaveValue(BeEquivalentTo(1))), HaveField("Strategy.Type", appsv1.RecreateDeploymentStrategyType)))
		Expect(pod.Affinity.PodAntiAffinity.RequiredDuringSchedulingIgnoredDuringExecution).To(ConsistOf(
			corev1.PodAffinityTerm{TopologyKey: corev1.LabelOSStable, LabelSelector: d.Spec.Selector}))
		for _, child := range []client.Object{d, await[corev1.Service](w, d.Name), await[corev1.Secret](w, d.Name), await[corev1.Secret](w, "news-streamkey")} {
			Expect(metav1.IsControlledBy(child, channel)).To(BeTrue(), "%T", child)
		}

		By("writing to a bucket with the Swarm's credentials")
		w.create(&corev1.Secret{ObjectMeta: w.named("bucket")})
		w.apply("Swarm", "cloud", s3Swarm)
		w.readyLive("sport", "{swarmRef: {name: cloud}, source: {live: {}}}")
		sport := await[appsv1.Deployment](w, "sport-ingest")
		Expect(argsOf(sport)).To(ContainElement(HavePrefix("--store=s3://")))
		Expect(secretsOf(sport.Spec.Template)).To(And(HaveKeyWithValue("AWS_ACCESS_KEY_ID", "bucket/AWS_ACCESS_KEY_ID"), Not(HaveKey("SHOAL_STORE_TOKEN"))))
	})

	It("takes a new stream key with no restart, and restarts only for what it reads at its start", func() {
		w.readyLive("news", plainLive)
		generation, signing, first := ingest().Generation, w.secretValue("news-ingest", "signing"), w.secretValue("news-streamkey", "key")
		Expect(len(first)).To(BeNumerically(">=", 26))
		w.remove(await[corev1.Secret](w, "news-streamkey"))
		w.remove(await[corev1.Secret](w, "news-ingest"))
		Expect(w.secretValue("news-streamkey", "key")).NotTo(BeElementOf("", first))
		Expect(w.secretValue("news-ingest", "signing")).To(Equal(signing))
		w.patch(await[corev1.Secret](w, "news-streamkey"), `{"stringData": {"key": "my-own-choice"}}`)
		Consistently(func() []any { return []any{w.secretValue("news-streamkey", "key"), ingest().Generation} }).Should(
			Equal([]any{"my-own-choice", generation}))

		w.patch(await[corev1.Secret](w, "default-tokens"), `{"stringData": {"store": "rotated"}}`)
		Eventually(ingest).Should(HaveField("Generation", generation+1))
		Expect(await[corev1.Secret](w, "news-ingest").Data).To(Equal(map[string][]byte{
			"signing": []byte(signing), "store": []byte(token.ForChannel("rotated", "news")),
		}))
	})

	It("takes a user's stream key once that is there, and until then runs on with its own", func() {
		w.readyLive("news", plainLive)
		w.apply("VideoChannel", "news", "source: {live: {streamKeySecretRef: {name: default-tokens}}}")
		Eventually(news).Should(beStalled(shoalv1.ReferenceForbiddenReason, "Secret default-tokens"))
		w.apply("VideoChannel", "news", "source: {live: {streamKeySecretRef: {name: mine}}}")
		Eventually(news).Should(beStalled(shoalv1.ReferenceNotFoundReason, "Secret mine does not exist"))
		mine := &corev1.Secret{ObjectMeta: w.named("mine"), StringData: map[string]string{"key": " \n"}}
		w.create(mine)
		Eventually(news).Should(And(beStalled(shoalv1.ReferenceNotFoundReason, "Secret mine has no key key"),
			HaveField("Status.StreamKeySecretRef.Name", BeEquivalentTo("news-streamkey"))))
		w.patch(mine, `{"stringData": {"key": "two words?"}}`)
		Eventually(news).Should(beStalled(shoalv1.StreamKeyInvalidReason, "Secret mine cannot be used: the stream key may have only"))
		Expect(ingest()).To(mountSecret("news-streamkey"))

		w.patch(mine, `{"stringData": {"key": "my-own-choice\n"}}`)
		Eventually(news).Should(And(beReady(), HaveField("Status.StreamKeySecretRef.Name", BeEquivalentTo("mine"))))
		Expect(ingest()).To(mountSecret("mine"))
		Expect(absent[corev1.Secret](w, "news-streamkey")()).To(BeTrue())
	})

	It("pulls a URL with no Service and no key, and keeps its credentials out of status, events and pod specs", func() {
		w.readyLive("news", plainLive)
		w.apply("VideoChannel", "news", `source: {live: {url: "https://me:hunter2@live.test/a.m3u8", headersSecretRef: {name: headers}}}`)
		Eventually(news).Should(beStalled(shoalv1.ReferenceNotFoundReason, "Secret headers does not exist"))
		w.create(&corev1.Secret{ObjectMeta: w.named("headers")})
		Eventually(news).Should(And(beReady(), HaveField("Status.LiveStatus", BeZero())))
		Expect(ingest()).To(mountSecret("headers"))
		Expect(argsOf(ingest())).To(And(ContainElements("--pull", "--header-dir=/headers"), Not(ContainElement(HavePrefix("--rtmp")))))
		Expect(absent[corev1.Service](w, "news-ingest")()).To(BeTrue())
		Expect(absent[corev1.Secret](w, "news-streamkey")()).To(BeTrue())

		for _, url := range []string{"rtmp://live.test/app/hunter2", "srt://live.test:9000?passphrase=hunter2"} {
			before := ingest()
			w.readyLive("news", `source: {live: {url: "`+url+`"}}`)
			Expect(ingest().Generation).To(BeNumerically(">", before.Generation))
			Expect(w.secretValue("news-ingest", "source")).To(Equal(url))
		}
		w.rollouts.Store(false)
		d := ingest()
		pod := w.podOf(d.Name, d.Spec.Template)
		w.create(pod)
		pod.Status.ContainerStatuses = []corev1.ContainerStatus{{
			Name: "ingest", State: corev1.ContainerState{Waiting: &corev1.ContainerStateWaiting{Reason: "CrashLoopBackOff"}},
			LastTerminationState: corev1.ContainerState{Terminated: &corev1.ContainerStateTerminated{
				Message: "neither rtmp://me:hunter2@live.test/app/hunter2 nor srt://live.test:9000?passphrase=hunter2: refused",
			}},
		}}
		w.setStatus(pod)
		d.Status.ReadyReplicas, d.Status.AvailableReplicas = 0, 0
		w.setStatus(d)
		Eventually(news).Should(beReconciling(shoalv1.ProgressingReason, "neither rtmp://live.test nor srt://live.test:9000: refused"))
		Expect(run("", "kubectl", "get", "deployments,events", "-o", "yaml", "-n", w.namespace)).NotTo(ContainSubstring("hunter2"))
	})

	It("is reached where its Service says", func() {
		expose := func(service string) { w.apply("VideoChannel", "news", "source: {live: {service: "+service+"}}") }
		reachedAt := func(rtmp, srt string) types.GomegaMatcher {
			return And(beReady(), HaveField("Status.IngestURL", "rtmp://"+rtmp+"/news"), HaveField("Status.SRTURL", "srt://"+srt+"?streamid=news"))
		}
		w.readyLive("news", plainLive)
		generation := ingest().Generation
		// Ports below those that Kubernetes picks for other specs.
		expose(`{type: NodePort, publicHost: "2001:db8::1", rtmpNodePort: 30035, srtNodePort: 30036}`)
		Eventually(news).Should(reachedAt("[2001:db8::1]:30035", "[2001:db8::1]:30036"))
		w.apply("VideoChannel", "sport", "source: {live: {service: {type: NodePort, rtmpNodePort: 30035}}}")
		Eventually(w.channel("sport")).Should(beStalled(shoalv1.ChildRejectedReason, "already allocated"))

		expose(`{type: LoadBalancer, loadBalancerSourceRanges: [192.0.2.0/24], annotations: {pool: studio}}`)
		Eventually(news).Should(And(beReconciling(shoalv1.ProgressingReason, "no load balancer yet"), HaveField("Status.IngestURL", "")))
		service := await[corev1.Service](w, "news-ingest")
		Expect(service).To(And(HaveField("Annotations", HaveKeyWithValue("pool", "studio")), HaveField("Spec.LoadBalancerSourceRanges", ConsistOf("192.0.2.0/24"))))
		Expect(service.Spec.Ports).To(ConsistOf(
			And(HaveField("Protocol", corev1.ProtocolTCP), HaveField("TargetPort.StrVal", "rtmp")),
			And(HaveField("Protocol", corev1.ProtocolUDP), HaveField("TargetPort.StrVal", "srt"))))
		service.Status.LoadBalancer.Ingress = []corev1.LoadBalancerIngress{{IP: "192.0.2.7"}}
		w.setStatus(service)
		Eventually(news).Should(reachedAt("192.0.2.7:1935", "192.0.2.7:9000"))

		expose("{publicHost: studio.test}")
		Eventually(news).Should(reachedAt("studio.test:1935", "studio.test:9000"))
		Expect(ingest().Generation).To(Equal(generation))
	})

	It("is restored when it is edited or deleted, and takes over nothing of anyone else", func() {
		w.readyLive("news", plainLive)
		d, service := ingest(), await[corev1.Service](w, "news-ingest")
		w.patch(d.DeepCopy(), `{"spec": {"replicas": 2, "strategy": {"type": "RollingUpdate"}}}`)
		w.remove(service)
		Eventually(ingest).Should(HaveField("Spec", d.Spec))
		Eventually(fetch[corev1.Service](w, service.Name)).ShouldNot(HaveField("UID", service.UID))
		w.remove(d)
		Eventually(ingest).ShouldNot(HaveField("UID", d.UID))

		w.create(&corev1.Secret{ObjectMeta: w.named("sport-streamkey"), StringData: map[string]string{"key": "theirs"}})
		w.apply("VideoChannel", "sport", plainLive)
		Eventually(w.channel("sport")).Should(beStalled(shoalv1.NameTakenReason, "Secret sport-streamkey"))
		Expect(absent[appsv1.Deployment](w, "sport-ingest")()).To(BeTrue())
	})

	It("serves a channel with the longest name", func() {
		name := "1." + strings.Repeat("a", 251)
		w.readyLive(name, plainLive)
		Expect(await[shoalv1.VideoChannel](w, name).Status.IngestURL).To(MatchRegexp(`^rtmp://x1-a+--\w+-ingest\.[^/]+/1\.a{251}$`))
		Expect(w.tryApply("VideoChannel", name, "source: {live: {keepRecordings: 1}}")).To(MatchError(ContainSubstring("at most 237 characters")))
	})
})
