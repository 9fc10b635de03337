package controllers_test

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	appsv1 "k8s.io/api/apps/v1"
	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/util/intstr"
	"sigs.k8s.io/controller-runtime/pkg/client"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/httpserver"
)

// templates gives the pods of the default Swarm, its channels "film" and "news" and its router "office", by role.
func (w *world) templates() map[string]corev1.PodTemplateSpec {
	GinkgoHelper()
	w.apply("VideoChannel", "film", firstCut)
	w.apply("VideoChannel", "news", plainLive)
	w.apply("MediaRouter", "office", "")
	templates := map[string]corev1.PodTemplateSpec{
		"packager": await[batchv1.Job](w, "film-packager").Spec.Template,
		"ingest":   await[appsv1.Deployment](w, "news-ingest").Spec.Template,
		"router":   await[appsv1.Deployment](w, "office-router").Spec.Template,
	}
	for _, role := range []string{"origin", "transmitter", "tracker", "peer"} {
		templates[role] = await[appsv1.Deployment](w, "default-"+role).Spec.Template
	}
	return templates
}

func selects(selector *metav1.LabelSelector, set map[string]string) bool {
	GinkgoHelper()
	parsed, err := metav1.LabelSelectorAsSelector(selector)
	Expect(err).NotTo(HaveOccurred())
	return parsed.Matches(labels.Set(set))
}

// admits follows the semantics of NetworkPolicy, which nothing in this suite enforces. A caller with no namespace is outside the cluster.
func admits(policies []networkingv1.NetworkPolicy, from, to metav1.ObjectMeta, protocol corev1.Protocol, port int) bool {
	isolated := false
	for _, policy := range policies {
		if !selects(&policy.Spec.PodSelector, to.Labels) {
			continue
		}
		isolated = true
		for _, rule := range policy.Spec.Ingress {
			onPort := len(rule.Ports) == 0 || slices.ContainsFunc(rule.Ports, func(p networkingv1.NetworkPolicyPort) bool {
				return *p.Protocol == protocol && (p.Port == nil || p.Port.IntValue() == port)
			})
			if onPort && (len(rule.From) == 0 || slices.ContainsFunc(rule.From, func(peer networkingv1.NetworkPolicyPeer) bool {
				inNamespace := from.Namespace == policy.Namespace
				if peer.NamespaceSelector != nil {
					inNamespace = from.Namespace != "" && selects(peer.NamespaceSelector, map[string]string{corev1.LabelMetadataName: from.Namespace})
				}
				return inNamespace && (peer.PodSelector == nil || selects(peer.PodSelector, from.Labels))
			})) {
				return true
			}
		}
	}
	return !isolated
}

var _ = Describe("A Swarm's pods", func() {
	var w *world
	BeforeEach(func() { w = newWorld() })

	It("take each role's resources, placement and image, and the pull secrets", func() {
		spec := "imagePullSecrets: [{name: login}]\n"
		fields := map[string]string{"origin": "origin", "transmitter": "transmitters", "tracker": "tracker", "peer": "peers", "packager": "packaging", "ingest": "ingest"}
		for role, field := range fields {
			spec += fmt.Sprintf(`%s: {image: "my/%[2]s:1", resources: {limits: {cpu: 3}}, placement: {nodeSelector: {pool: %[2]s}, priorityClassName: %[2]s,
  tolerations: [{key: %[2]s, operator: Exists}],
  nodeAffinity: {requiredDuringSchedulingIgnoredDuringExecution: {nodeSelectorTerms: [{matchExpressions: [{key: %[2]s, operator: Exists}]}]}}}}
`, field, role)
		}
		w.startManager().readySwarm(spec)
		templates := w.templates()
		for role := range fields {
			pod := templates[role].Spec
			Expect(pod.Containers[0].Image).To(Equal("my/" + role + ":1"))
			Expect(pod.Containers[0].Resources.Limits.Cpu().String()).To(Equal("3"))
			Expect(pod.ImagePullSecrets).To(ConsistOf(HaveField("Name", "login")))
			Expect(pod.NodeSelector).To(Equal(map[string]string{"pool": role}))
			Expect(pod.PriorityClassName).To(Equal(role))
			Expect(pod.Tolerations).To(ConsistOf(HaveField("Key", role)))
			Expect(pod.Affinity.NodeAffinity.RequiredDuringSchedulingIgnoredDuringExecution.NodeSelectorTerms[0].MatchExpressions[0].Key).To(Equal(role))
		}

		By("starting a Job that has no pod again, where it can run")
		job := await[batchv1.Job](w, "film-packager")
		w.readySwarm("{}")
		w.awaitNextJob(job)
		Eventually(fetch[appsv1.Deployment](w, "news-ingest")).Should(HaveField("Generation", BeEquivalentTo(2)))
		for role, template := range w.templates() {
			Expect(template.Spec).To(And(HaveField("NodeSelector", BeEmpty()), HaveField("Tolerations", BeEmpty())), role)
			Expect(template.Spec.Containers[0].Image).To(HavePrefix("shoal/"))
		}
		Expect(await[batchv1.Job](w, job.Name).Spec.Template.Spec.Containers[0].Resources.Requests.Memory().String()).To(Equal("640Mi"))
	})

	It("are spread where that is possible, and transmitters outlast the traffic that is sent to them", func() {
		w.startManager().readySwarm("")
		for _, role := range []string{"transmitter", "tracker", "peer"} {
			d := await[appsv1.Deployment](w, "default-"+role)
			Expect(d.Spec.Template.Spec.TopologySpreadConstraints).To(ConsistOf(And(HaveField("TopologyKey", corev1.LabelHostname),
				HaveField("WhenUnsatisfiable", corev1.ScheduleAnyway), HaveField("LabelSelector", d.Spec.Selector))))
			Expect(d.Spec.Template.Spec.Affinity.PodAntiAffinity).To(And(
				HaveField("RequiredDuringSchedulingIgnoredDuringExecution", BeEmpty()),
				HaveField("PreferredDuringSchedulingIgnoredDuringExecution", ConsistOf(HaveField("PodAffinityTerm.TopologyKey", corev1.LabelTopologyZone)))))
		}
		d := await[appsv1.Deployment](w, "default-transmitter")
		Expect(d.Spec.Strategy.RollingUpdate.MaxUnavailable.IntValue()).To(BeZero())
		Expect(d.Spec.MinReadySeconds).To(BeNumerically(">", 0))
		delay, err := time.ParseDuration(regexp.MustCompile(`--shutdown-delay=(\S+)`).FindStringSubmatch(strings.Join(argsOf(d), " "))[1])
		Expect(err).NotTo(HaveOccurred())
		// A transmitter takes connections for up to two delays.
		lastRequests := int64(httpserver.ShutdownTimeout.Seconds())
		pod := d.Spec.Template.Spec
		Expect(*pod.TerminationGracePeriodSeconds).To(BeNumerically(">", pod.Containers[0].Lifecycle.PreStop.Sleep.Seconds+2*int64(delay.Seconds())+lastRequests))
	})

	It("have budgets that let one more go, however many are stuck", func() {
		w.startManager().readySwarm("peers: {replicas: 1}")
		for _, role := range []string{"transmitter", "tracker", "peer"} {
			Expect(await[policyv1.PodDisruptionBudget](w, "default-"+role).Spec).To(Equal(policyv1.PodDisruptionBudgetSpec{
				Selector:       await[appsv1.Deployment](w, "default-"+role).Spec.Selector,
				MaxUnavailable: new(intstr.FromString("25%")), UnhealthyPodEvictionPolicy: new(policyv1.AlwaysAllow),
			}))
		}
		Expect(absent[policyv1.PodDisruptionBudget](w, "default-origin")()).To(BeTrue())
		w.readySwarm("tracker: {replicas: 5}")
		Expect(absent[policyv1.PodDisruptionBudget](w, "default-peer")()).To(BeTrue())

		w.rollouts.Store(false)
		trackers, budget := await[appsv1.Deployment](w, "default-tracker"), fetch[policyv1.PodDisruptionBudget](w, "default-tracker")
		for _, since := range []time.Duration{time.Hour, time.Hour, -time.Hour} {
			pod := w.podOf(trackers.Name, trackers.Spec.Template)
			w.create(pod)
			pod.Status.Conditions = []corev1.PodCondition{
				{Type: corev1.PodReady, Status: corev1.ConditionFalse, LastTransitionTime: metav1.NewTime(time.Now().Add(-since))},
			}
			w.setStatus(pod)
		}
		trackers.Status.ReadyReplicas, trackers.Status.AvailableReplicas = 2, 2
		w.setStatus(trackers)
		Eventually(budget).Should(HaveField("Spec.MaxUnavailable", HaveValue(Equal(intstr.FromInt32(2+2)))))

		By("counting those that a quota refuses")
		trackers.Status.Conditions = []appsv1.DeploymentCondition{{Type: appsv1.DeploymentReplicaFailure, Status: corev1.ConditionTrue}}
		w.setStatus(trackers)
		Eventually(budget).Should(HaveField("Spec.MaxUnavailable", HaveValue(Equal(intstr.FromInt32(2+3)))))
		trackers.Status.ReadyReplicas = 5
		w.setStatus(trackers)
		Eventually(budget).Should(HaveField("Spec.MaxUnavailable.StrVal", "25%"))
	})

	It("have no budget beside a user's own, since a pod with two cannot be evicted", func() {
		budgetFor := func(name, role string) *policyv1.PodDisruptionBudget {
			theirs := &policyv1.PodDisruptionBudget{ObjectMeta: w.named(name), Spec: policyv1.PodDisruptionBudgetSpec{
				Selector: &metav1.LabelSelector{MatchLabels: map[string]string{"app.kubernetes.io/name": "shoal", shoalv1.ComponentLabel: role}},
			}}
			w.create(theirs)
			return theirs
		}
		older := budgetFor("default-tracker", "tracker")
		w.startManager().readySwarm("")
		await[policyv1.PodDisruptionBudget](w, "default-transmitter")
		newer := budgetFor("mine", "transmitter")
		Eventually(absent[policyv1.PodDisruptionBudget](w, "default-transmitter")).Should(BeTrue())
		w.remove(newer)
		await[policyv1.PodDisruptionBudget](w, "default-transmitter")
		Expect(await[policyv1.PodDisruptionBudget](w, older.Name).ResourceVersion).To(Equal(older.ResourceVersion))
	})

	It("can be closed to all but the traffic that they need", func() {
		w.startManager().readySwarm(`{networkPolicy: {}, stun: {publicAddress: stun.test}}`)
		templates, manager := w.templates(), &appsv1.Deployment{}
		Expect(k8s.Get(w.ctx, client.ObjectKey{Namespace: "shoal-system", Name: "shoal-manager"}, manager)).To(Succeed())
		callers := map[string]metav1.ObjectMeta{
			"manager":    {Namespace: manager.Namespace, Labels: manager.Spec.Template.Labels},
			"prometheus": {Namespace: "monitoring"},
			"viewer":     {},
			"impostor":   {Namespace: w.namespace, Labels: manager.Spec.Template.Labels},
			"namesake":   {Namespace: "other", Labels: templates["transmitter"].Labels},
			"stranger":   {Namespace: w.namespace, Labels: map[string]string{shoalv1.SwarmLabel: "other", shoalv1.ComponentLabel: "transmitter"}},
		}
		for role, template := range templates {
			callers[role] = metav1.ObjectMeta{Namespace: w.namespace, Labels: template.Labels}
		}
		var policies networkingv1.NetworkPolicyList
		// admitted maps each port that is open to anyone to the sorted callers.
		admitted := func() map[string]string {
			Expect(k8s.List(w.ctx, &policies, client.InNamespace(w.namespace))).To(Succeed())
			open := map[string]string{}
			for role := range templates {
				for port, protocol := range map[int]corev1.Protocol{8080: "TCP", 9090: "TCP", 22: "TCP", 1935: "TCP", 3478: "UDP", 9000: "UDP", 50000: "UDP"} {
					var names []string
					for name, caller := range callers {
						if admits(policies.Items, caller, callers[role], protocol, port) {
							names = append(names, name)
						}
					}
					if slices.Sort(names); len(names) == len(callers) {
						names = []string{"all"}
					}
					if len(names) > 0 {
						open[fmt.Sprint(role, ":", port)] = strings.Join(names, " ")
					}
				}
			}
			return open
		}
		open := admitted()
		Expect(open).To(Equal(map[string]string{
			"transmitter:8080": "all", "router:8080": "all", "tracker:3478": "all",
			"peer:3478": "all", "peer:50000": "all", "router:3478": "all", "router:50000": "all",
			"peer:9000": "all", "router:9000": "all", "ingest:1935": "all", "ingest:9000": "all",
			"ingest:9090":      "prometheus",
			"origin:9090":      "ingest manager packager prometheus transmitter",
			"transmitter:9090": "manager peer prometheus tracker",
			"tracker:9090":     "manager peer prometheus tracker transmitter",
			"peer:9090":        "prometheus",
			"router:9090":      "prometheus",
		}))
		for role, template := range templates {
			args := strings.Join(template.Spec.Containers[0].Args, " ")
			for _, address := range regexp.MustCompile(`-(\w+)\.`+w.namespace+`\.svc:9090`).FindAllStringSubmatch(args, -1) {
				// A transmitter only looks its fellows up, to share out the loops.
				if role != "transmitter" || address[1] != role {
					Expect(strings.Fields(open[address[1]+":9090"])).To(ContainElement(role), "it is given %s", address[0])
				}
			}
		}

		w.readySwarm("networkPolicy: {monitoringNamespaces: []}")
		Expect(admitted()).To(And(Not(HaveKey("peer:9090")), Not(HaveKey("tracker:3478")), HaveKeyWithValue("origin:9090", "ingest manager packager transmitter")))
		w.readySwarm("{}")
		Expect(admitted()).To(HaveEach("all"))
	})
})
