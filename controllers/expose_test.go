package controllers_test

import (
	"os/exec"
	"path/filepath"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/rest"
	gatewayv1 "sigs.k8s.io/gateway-api/apis/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers"
)

func theirIngress() *networkingv1.Ingress {
	return &networkingv1.Ingress{Spec: networkingv1.IngressSpec{Rules: []networkingv1.IngressRule{{Host: "theirs.test"}}}}
}

var _ = Describe("Exposure", func() {
	var w *world
	BeforeEach(func() { w = newWorld().startManager() })

	It("by Ingress has TLS and WebSockets, gives channels their URLs, and can be undone", func() {
		w.readySwarm(`expose: {trustedProxies: [10.244.0.0/16, "fd00::/64"], ingress: {host: tv.test, className: nginx,
  tls: {secretRef: {name: certificate}}, annotations: {nginx.ingress.kubernetes.io/proxy-send-timeout: "5"}}}`)
		ingress := await[networkingv1.Ingress](w, "default")
		Expect(ingress.Spec.IngressClassName).To(HaveValue(Equal("nginx")))
		Expect(ingress.Spec.TLS).To(ConsistOf(networkingv1.IngressTLS{Hosts: []string{"tv.test"}, SecretName: "certificate"}))
		Expect(ingress.Spec.Rules).To(ConsistOf(And(HaveField("Host", "tv.test"), HaveField("HTTP.Paths", ConsistOf(And(
			HaveField("Path", "/"), HaveField("Backend.Service.Name", "default"), HaveField("Backend.Service.Port.Number", int32(80))))))))
		Expect(ingress.Annotations).To(And(
			HaveKeyWithValue("nginx.ingress.kubernetes.io/proxy-read-timeout", "3600"),
			HaveKeyWithValue("nginx.ingress.kubernetes.io/proxy-send-timeout", "5"),
			HaveKeyWithValue("nginx.org/websocket-services", "default")))
		Expect(argsOf(await[appsv1.Deployment](w, "default-tracker"))).To(ContainElements("--trusted-proxy=10.244.0.0/16", "--trusted-proxy=fd00::/64"))
		w.apply("VideoChannel", "film", firstCut)
		w.finishPackaging("film", "one")
		Expect(w.channel("film")()).To(HaveField("Status.HLSURL", "https://tv.test/channels/film/index.m3u8"))

		w.apply("Swarm", "default", "expose: {ingress: {}}")
		Eventually(w.swarm("default")).Should(And(beReconciling(shoalv1.ProgressingReason, "Ingress default has no address"), HaveField("Status.URL", "")))
		ingress = await[networkingv1.Ingress](w, "default")
		Expect(ingress.Spec.TLS).To(BeEmpty())
		ingress.Status.LoadBalancer.Ingress = []networkingv1.IngressLoadBalancerIngress{{IP: "2001:db8::80"}}
		w.setStatus(ingress)
		Eventually(w.channel("film")).Should(And(beReady(), HaveField("Status.URL", "http://[2001:db8::80]/channels/film/")))

		w.readySwarm("{}")
		Expect(absent[networkingv1.Ingress](w, "default")()).To(BeTrue())
		Eventually(w.channel("film")).Should(HaveField("Status.URL", "http://default."+w.namespace+".svc/channels/film/"))
	})

	It("leaves a user's own Ingress of the Swarm's name", func() {
		theirs := theirIngress()
		theirs.ObjectMeta = w.named("default")
		theirs.Labels = map[string]string{"app.kubernetes.io/managed-by": "shoal"}
		w.create(theirs)
		w.readySwarm(`expose: {publicURL: "https://theirs.test"}`)
		Expect(fetch[networkingv1.Ingress](w, "default")()).To(HaveField("ResourceVersion", theirs.ResourceVersion))
	})

	It("gives viewers both IP families, while each pod is found at one address", func() {
		w.readySwarm(`{stun: {publicAddress: "[2001:db8::1]"}, expose: {service: {ipFamilyPolicy: RequireDualStack, ipFamilies: [IPv6, IPv4]}}}`)
		for _, name := range []string{"default", "default-stun"} {
			Expect(await[corev1.Service](w, name).Spec.ClusterIPs).To(HaveExactElements(HavePrefix("fd00:10:"), HavePrefix("10.0.")))
		}
		Expect(await[corev1.Service](w, "default-tracker").Spec.IPFamilies).To(HaveLen(1))
		Expect(w.swarm("default")()).To(HaveField("Status.STUNAddress", "[2001:db8::1]:3478"))
		for _, role := range []string{"origin", "transmitter", "tracker", "peer"} {
			// With no host, a listener takes both families.
			Expect(argsOf(await[appsv1.Deployment](w, "default-"+role))).To(And(
				ContainElement("--internal-listen=:9090"), Not(ContainElement(MatchRegexp(`listen=[^:]`)))))
		}

		w.readySwarm("{}")
		Expect(await[corev1.Service](w, "default").Spec.ClusterIPs).To(HaveLen(2))
		w.readySwarm("expose: {service: {ipFamilyPolicy: SingleStack}}")
		Expect(await[corev1.Service](w, "default").Spec.ClusterIPs).To(HaveExactElements(HavePrefix("fd00:10:")))
	})
})

// These alone install the Gateway API, so the first runs without it.
var _ = Describe("Exposure by HTTPRoute", Ordered, func() {
	var w *world
	BeforeEach(func() { w = newWorld().startManager() })

	installAPI := func() {
		GinkgoHelper()
		module, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", "sigs.k8s.io/gateway-api").Output()
		Expect(err).NotTo(HaveOccurred())
		crds := filepath.Join(strings.TrimSpace(string(module)), "config/crd/standard/gateway.networking.k8s.io_")
		Expect(run("", "kubectl", "apply", "--server-side", "-f", crds+"gateways.yaml", "-f", crds+"httproutes.yaml")).Error().NotTo(HaveOccurred())
		Eventually(func() error { return k8s.List(w.ctx, &gatewayv1.GatewayList{}) }).Should(Succeed())
	}
	newGateway := func(in *world) *gatewayv1.Gateway {
		GinkgoHelper()
		all := &gatewayv1.AllowedRoutes{Namespaces: &gatewayv1.RouteNamespaces{From: new(gatewayv1.NamespacesFromAll)}}
		gateway := &gatewayv1.Gateway{ObjectMeta: in.named("edge"), Spec: gatewayv1.GatewaySpec{GatewayClassName: "test", Listeners: []gatewayv1.Listener{
			{Name: "plain", Protocol: gatewayv1.HTTPProtocolType, Port: 8080, AllowedRoutes: all},
			{Name: "secure", Protocol: gatewayv1.HTTPSProtocolType, Port: 443, Hostname: new(gatewayv1.Hostname("*.tv.test")), AllowedRoutes: all},
		}}}
		in.create(gateway)
		return gateway
	}
	// answer writes what the Gateway's controller would.
	answer := func(name string, accepted metav1.ConditionStatus, reason string) {
		GinkgoHelper()
		route := await[gatewayv1.HTTPRoute](w, name)
		route.Status.Parents = []gatewayv1.RouteParentStatus{{ParentRef: route.Spec.ParentRefs[0], ControllerName: "gateway.test/controller",
			Conditions: []metav1.Condition{{
				Type: "Accepted", Status: accepted, Reason: reason, ObservedGeneration: route.Generation, LastTransitionTime: metav1.Now(),
			}}}}
		Expect(k8s.Status().Update(w.ctx, route)).To(Succeed())
	}

	It("waits for the API, for the Gateway and for its word, with no restart", func() {
		w.apply("Swarm", "default", "expose: {httpRoute: {gatewayRef: {name: edge}, host: eu.tv.test}}")
		Eventually(w.swarm("default")).Should(beStalled(shoalv1.GatewayAPIMissingReason, "install the Gateway API"))
		await[appsv1.Deployment](w, "default-transmitter")
		installAPI()
		Eventually(w.swarm("default")).Should(beStalled(shoalv1.ReferenceNotFoundReason, "/edge does not exist"))
		gateway := newGateway(w)
		Eventually(w.swarm("default")).Should(beReconciling(shoalv1.ProgressingReason, "has not accepted HTTPRoute default"))
		answer("default", metav1.ConditionFalse, "NotAllowedByListeners")
		Eventually(w.swarm("default")).Should(beStalled(shoalv1.RouteRejectedReason, "NotAllowedByListeners"))
		answer("default", metav1.ConditionTrue, "Accepted")
		Eventually(w.swarm("default")).Should(And(beReady(), HaveField("Status.URL", "https://eu.tv.test")))

		route := await[gatewayv1.HTTPRoute](w, "default")
		Expect(route.Spec.Hostnames).To(ConsistOf(gatewayv1.Hostname("eu.tv.test")))
		Expect(route.Spec.Rules).To(ConsistOf(And(HaveField("Timeouts.Request", HaveValue(BeEquivalentTo("0s"))),
			HaveField("BackendRefs", ConsistOf(And(HaveField("Name", BeEquivalentTo("default")), HaveField("Port", HaveValue(BeEquivalentTo(80)))))))))
		Expect(await[corev1.Service](w, "default").Spec.Ports[0].AppProtocol).To(HaveValue(Equal("kubernetes.io/ws")))
		Expect(w.read(&w.watched)).To(ContainElement("httproutes app.kubernetes.io/managed-by=shoal"))
		w.expectNoMoreWrites()

		w.remove(route)
		Eventually(fetch[gatewayv1.HTTPRoute](w, "default")).ShouldNot(HaveField("UID", route.UID))
		w.apply("Swarm", "default", "expose: {httpRoute: {gatewayRef: {name: edge, sectionName: plain}}}")
		Eventually(w.swarm("default")).Should(beReconciling(shoalv1.ProgressingReason, "/edge has no address yet"))
		gateway.Status.Addresses = []gatewayv1.GatewayStatusAddress{{Value: "2001:db8::1"}}
		Expect(k8s.Status().Update(w.ctx, gateway)).To(Succeed())
		answer("default", metav1.ConditionTrue, "Accepted")
		Eventually(w.swarm("default")).Should(And(beReady(), HaveField("Status.URL", "http://[2001:db8::1]:8080")))

		w.stopManager()
		w.apply("Swarm", "default", "{}")
		w.startManager()
		Eventually(absent[gatewayv1.HTTPRoute](w, "default")).Should(BeTrue())
		Expect(await[corev1.Service](w, "default").Spec.Ports[0].AppProtocol).To(BeNil())
	})

	It("asks for publicURL if the manager may not read the Gateway", func() {
		installAPI()
		Expect(run("", "kubectl", "create", "rolebinding", "limited", "--clusterrole=shoal-manager", "--user=limited", "-n", w.namespace)).Error().NotTo(HaveOccurred())
		Eventually(func() (string, error) {
			return run("", "kubectl", "auth", "can-i", "list", "swarms", "--as=limited", "-n", w.namespace)
		}).Should(HavePrefix("yes"))
		w.configure = func(config *rest.Config, _ *controllers.Options) { config.Impersonate.UserName = "limited" }
		const route = "httpRoute: {gatewayRef: {name: edge, namespace: default}}"
		w.startManager().apply("Swarm", "default", "expose: {"+route+"}")
		Eventually(w.swarm("default")).Should(beStalled(shoalv1.RouteRejectedReason, "set expose.publicURL"))
		answer("default", metav1.ConditionTrue, "Accepted")
		w.readySwarm(`expose: {publicURL: "https://tv.test", ` + route + "}")
	})

	It("serves a MediaRouter too, from a Gateway in another namespace", func() {
		installAPI()
		shared := newWorld()
		gateway := newGateway(shared)
		admit := func(namespace string) {
			gateway.Spec.Listeners[1].AllowedRoutes = &gatewayv1.AllowedRoutes{Namespaces: &gatewayv1.RouteNamespaces{
				From: new(gatewayv1.NamespacesFromSelector), Selector: &metav1.LabelSelector{MatchLabels: map[string]string{corev1.LabelMetadataName: namespace}},
			}}
			Expect(k8s.Update(w.ctx, gateway)).To(Succeed())
		}
		admit(w.namespace)
		w.readySwarm("")
		w.apply("MediaRouter", "office", "expose: {httpRoute: {host: office.tv.test, gatewayRef: {name: edge, namespace: "+shared.namespace+"}}}")
		answer("office-router", metav1.ConditionTrue, "Accepted")
		Eventually(w.router("office")).Should(HaveField("Status.URL", "https://office.tv.test"))
		Expect(argsOf(await[appsv1.Deployment](w, "office-router"))).To(ContainElement("--advertise-url=https://office.tv.test"))

		By("passing over a listener that is for other namespaces")
		admit(shared.namespace)
		Eventually(w.router("office")).Should(HaveField("Status.URL", "http://office.tv.test:8080"))
	})
})
