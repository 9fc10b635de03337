package controllers_test

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

var _ = Describe("A Swarm with peers behind NAT", func() {
	var w *world
	trackerArgs := func() []string { return argsOf(await[appsv1.Deployment](w, "default-tracker")) }
	BeforeEach(func() { w = newWorld().startManager() })

	It("has STUN only when asked, and tells peers the load balancer's address", func() {
		w.readySwarm("")
		Expect(absent[corev1.Service](w, "default-stun")()).To(BeTrue())
		plain := await[appsv1.Deployment](w, "default-tracker").Spec.Template
		Expect(trackerArgs()).NotTo(ContainElement(ContainSubstring("stun")))

		w.apply("Swarm", "default", "stun: {service: {annotations: {pool: public}}}")
		Eventually(w.swarm("default")).Should(beReconciling(shoalv1.ProgressingReason, "default-stun has no load balancer"))
		service := await[corev1.Service](w, "default-stun")
		Expect(service.Annotations).To(HaveKeyWithValue("pool", "public"))
		Expect(service.Spec.ExternalTrafficPolicy).To(Equal(corev1.ServiceExternalTrafficPolicyLocal))
		Expect(service.Spec.Selector).To(HaveKeyWithValue(shoalv1.ComponentLabel, "tracker"))
		Expect(service.Spec.Ports).To(ConsistOf(And(
			HaveField("Port", int32(3478)), HaveField("Protocol", corev1.ProtocolUDP), HaveField("TargetPort.StrVal", "stun"))))

		service.Status.LoadBalancer.Ingress = []corev1.LoadBalancerIngress{{IP: "2001:db8::1"}}
		w.setStatus(service)
		Eventually(w.swarm("default")).Should(And(beReady(), HaveField("Status.STUNAddress", "[2001:db8::1]:3478")))
		Expect(trackerArgs()).To(ContainElements("--stun-listen=:3478", "--stun-address=[2001:db8::1]:3478"))
		Expect(await[appsv1.Deployment](w, "default-tracker").Spec.Template.Spec.Containers[0].Ports).To(
			ContainElement(corev1.ContainerPort{Name: "stun", ContainerPort: 3478, Protocol: corev1.ProtocolUDP}))
		w.awaitQuiet()

		w.apply("Swarm", "default", "peers: {}")
		Eventually(w.swarm("default")).Should(And(beReady(), HaveField("Status.STUNAddress", "")))
		Eventually(absent[corev1.Service](w, "default-stun")).Should(BeTrue())
		Expect(await[appsv1.Deployment](w, "default-tracker").Spec.Template).To(Equal(plain))
	})

	It("gives a node port with the public address, unless that has a port of its own", func() {
		w.readySwarm("stun: {publicAddress: stun.test, service: {type: NodePort, nodePort: 30078}}")
		Expect(trackerArgs()).To(ContainElement("--stun-address=stun.test:30078"))
		w.readySwarm(`stun: {publicAddress: "stun.test:53", service: {type: NodePort, nodePort: 30078}}`)
		Expect(trackerArgs()).To(ContainElement("--stun-address=stun.test:53"))
	})

	It("waits for a TURN server's secret, and mounts it for the trackers alone", func() {
		w.apply("Swarm", "default", `iceServers: [{urls: ["stun:a.test"]}, {urls: ["stun:b.test", "turns:b.test:443?transport=tcp"], secretRef: {name: turn}}]`)
		Eventually(w.swarm("default")).Should(beStalled(shoalv1.ReferenceNotFoundReason, "Secret turn does not exist"))
		secret := &corev1.Secret{ObjectMeta: w.named("turn"), StringData: map[string]string{"password": "shared"}}
		w.create(secret)
		Eventually(w.swarm("default")).Should(beStalled(shoalv1.ReferenceNotFoundReason, "Secret turn has no key secret"))
		w.patch(secret, `{"stringData": {"secret": "shared"}}`)
		Eventually(w.swarm("default")).Should(beReady())

		Expect(trackerArgs()).To(ContainElements("--ice-server=stun:a.test", "--ice-server=stun:b.test",
			"--ice-server=turns:b.test:443?transport=tcp,secret-file=/turn-1/secret"))
		pod := await[appsv1.Deployment](w, "default-tracker").Spec.Template.Spec
		Expect(pod.Volumes).To(ConsistOf(And(HaveField("Name", "turn-1"), HaveField("Secret.SecretName", "turn"))))
		Expect(pod.Containers[0].VolumeMounts).To(ConsistOf(corev1.VolumeMount{Name: "turn-1", MountPath: "/turn-1"}))
		w.awaitQuiet()

		w.apply("VideoChannel", "film", `source: {url: "http://a.test/film.mp4", headersSecretRef: {name: turn}}`)
		Eventually(w.channel("film")).Should(beStalled(shoalv1.ReferenceForbiddenReason, "turn"))
	})
})
