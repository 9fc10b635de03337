package controllers_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	ctrlmetrics "sigs.k8s.io/controller-runtime/pkg/metrics"
	"sigs.k8s.io/yaml"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/metrics/metricstest"
	"github.com/shoalvideo/shoal/internal/stats"
)

// crowded needs three transmitters of 1 Gbit/s.
func crowded() *stats.Swarm {
	return &stats.Swarm{
		Complete: true, Traffic: stats.Traffic{Viewers: 3000, Offload: 0.25}, Downloaders: 3000, Load: 0.5,
		Routers:  []stats.Router{{Name: "office", URL: "https://office.test"}},
		Channels: []stats.Channel{{Name: "film", Traffic: stats.Traffic{Viewers: 3000}, Demand: stats.Demand{Downloaders: 3000, Rate: 1e6, Uplink: 250e3}}},
	}
}

var _ = Describe("The manager's metrics", func() {
	scrape := func() (ours []string) {
		response := httptest.NewRecorder()
		promhttp.HandlerFor(ctrlmetrics.Registry, promhttp.HandlerOpts{}).ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/", nil))
		for line := range strings.Lines(response.Body.String()) {
			if strings.Contains(line, "shoal_") {
				ours = append(ours, line)
			}
		}
		return ours
	}

	It("explain each Swarm's size, only count its channels, and go with it", func() {
		w := newWorld()
		w.report.Store(crowded())
		w.startManager().readySwarm("transmitters: {maxReplicas: 2}")
		series := func(name, labels string, value float64) string {
			labels = strings.NewReplacer("NS", `namespace="`+w.namespace+`"`, "SWARM", `swarm="default"`).Replace(labels)
			return fmt.Sprintf("shoal_manager_%s{%s} %g\n", name, labels, value)
		}
		Eventually(scrape).Should(ContainElements(
			series("desired_transmitters", "NS,SWARM", 2),
			series("ready_transmitters", "NS,SWARM", 2),
			series("term_transmitters", `NS,SWARM,term="Model"`, 3),
			series("sized_by", `NS,reason="MaxReplicas",SWARM`, 1),
			series("swarm_condition", `condition="ScalingLimited",NS,SWARM`, 1),
			series("demand_bytes_per_second", "NS,SWARM", 3e9/8),
			series("resources", `kind="Swarm",NS,state="ready",SWARM`, 1),
		))
		text := strings.Join(scrape(), "")
		Expect(metricstest.Exported(text)).To(Equal(metricstest.Documented(GinkgoT(), "Manager")))
		metricstest.Promtool(GinkgoT(), text, "check", "metrics")

		const channels = 20
		for i := range channels {
			w.apply("VideoChannel", "film-"+strconv.Itoa(i), fmt.Sprintf(`{swarmRef: {name: missing-%d}, source: {url: "https://videos.test/a.mp4"}}`, i))
		}
		Eventually(scrape).Should(ContainElement(series("resources", `kind="VideoChannel",NS,state="reconciling",swarm=""`, channels)))
		Expect(scrape()).To(HaveLen(strings.Count(text, "\n") + 3))

		w.remove(&shoalv1.Swarm{ObjectMeta: w.named("default")})
		Eventually(scrape).ShouldNot(ContainElement(ContainSubstring(`swarm="default"`)))
		w.stopManager()
		Expect(scrape()).To(BeEmpty())
	})
})

var _ = Describe("The chart's monitoring", func() {
	It("scrapes the ports and labels that pods have, and ships the rules and the dashboard unchanged", func() {
		w := newWorld().startManager()
		w.readySwarm("")
		output, err := run("", "helm", "template", "tv", chart, "-n", "ops", "--set", "watchNamespaces={a,b}", "--set", "monitoring.podMonitor.enabled=true",
			"--set", "monitoring.alerts.enabled=true,monitoring.alerts.labels.release=main", "--set", "monitoring.dashboard.enabled=true,monitoring.dashboard.namespace=grafana")
		Expect(err).NotTo(HaveOccurred())
		objects := map[string]*unstructured.Unstructured{}
		for document := range strings.SplitSeq(output, "\n---\n") {
			object := &unstructured.Unstructured{}
			Expect(yaml.Unmarshal([]byte(document), &object.Object)).To(Succeed())
			objects[object.GetKind()+" "+object.GetNamespace()+"/"+object.GetName()] = object
		}
		spec := func(key string) []byte {
			Expect(objects).To(HaveKey(key))
			text, err := yaml.Marshal(objects[key].Object["spec"])
			Expect(err).NotTo(HaveOccurred())
			return text
		}
		expectScraped := func(monitorKey string, pod corev1.PodTemplateSpec) {
			GinkgoHelper()
			var monitor struct {
				Selector            metav1.LabelSelector
				PodMetricsEndpoints []struct{ Port string }
			}
			Expect(yaml.Unmarshal(spec(monitorKey), &monitor)).To(Succeed())
			Expect(monitor.Selector.MatchLabels).NotTo(BeEmpty())
			for name, value := range monitor.Selector.MatchLabels {
				Expect(pod.Labels).To(HaveKeyWithValue(name, value))
			}
			Expect(pod.Spec.Containers[0].Ports).To(ContainElement(HaveField("Name", monitor.PodMetricsEndpoints[0].Port)))
		}
		var manager appsv1.DeploymentSpec
		Expect(yaml.Unmarshal(spec("Deployment ops/tv-manager"), &manager)).To(Succeed())
		expectScraped("PodMonitor ops/tv-manager", manager.Template)
		w.apply("MediaRouter", "default", "{subnets: [10.20.0.0/16]}")
		for _, role := range []string{"origin", "transmitter", "tracker", "peer", "router"} {
			expectScraped("PodMonitor ops/tv-roles", await[appsv1.Deployment](w, "default-"+role).Spec.Template)
		}
		for _, label := range []string{shoalv1.SwarmLabel, shoalv1.RouterLabel, shoalv1.ComponentLabel} {
			Expect(spec("PodMonitor ops/tv-roles")).To(ContainSubstring("__meta_kubernetes_pod_label_" + strings.NewReplacer(".", "_", "/", "_").Replace(label) + "\n"))
		}
		Expect(objects["PodMonitor ops/tv-roles"].Object["spec"]).To(HaveKeyWithValue("namespaceSelector", HaveKeyWithValue("matchNames", ConsistOf("a", "b"))))

		Expect(spec("PrometheusRule ops/tv-alerts")).To(MatchYAML(metricstest.File(GinkgoT(), "charts/shoal/monitoring/alerts.yaml")))
		Expect(objects["PrometheusRule ops/tv-alerts"].GetLabels()).To(HaveKeyWithValue("release", "main"))
		Expect(objects["ConfigMap grafana/tv-dashboard"].GetLabels()).To(HaveKeyWithValue("grafana_dashboard", "1"))
		Expect(objects["ConfigMap grafana/tv-dashboard"].Object["data"]).To(
			HaveKeyWithValue("shoal.json", metricstest.File(GinkgoT(), "charts/shoal/monitoring/dashboard.json")))
	})

	It("is off for a release whose values are older than it", func() {
		Expect(run("", "helm", "template", "tv", chart, "--set", "monitoring=null")).NotTo(ContainSubstring("monitoring.coreos.com"))
	})
})
