//go:build e2e

package e2e

import (
	"context"
	"encoding/json"
	"fmt"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/stats"
)

// swarmName is the name of the one Swarm in each namespace.
const swarmName = "default"

const publicPort, internalPort = "8080", "9090"

// namespace is where a group of specs works.
type namespace string

func createRestricted(ctx context.Context, name metav1.ObjectMeta) namespace {
	GinkgoHelper()
	name.Labels = map[string]string{"pod-security.kubernetes.io/enforce": "restricted"}
	created := &corev1.Namespace{ObjectMeta: name}
	Expect(objects.Create(ctx, created)).To(Succeed())
	return namespace(created.Name)
}

// newNamespace makes a restricted namespace that is removed after the spec, or the ordered specs, that asked for it.
func newNamespace(ctx context.Context) namespace {
	GinkgoHelper()
	ns := createRestricted(ctx, metav1.ObjectMeta{GenerateName: "shoal-e2e-"})
	DeferCleanup(ns.discard)
	return ns
}

// remove deletes the namespace with all that is in it, and fails if that hangs.
func (ns namespace) remove(ctx context.Context) {
	GinkgoHelper()
	mustRun(ctx, "kubectl", "delete", "namespace", string(ns), "--ignore-not-found", "--timeout", patience.String())
}

// discard is remove without the time that pods take to drain.
func (ns namespace) discard(ctx context.Context) {
	GinkgoHelper()
	mustRun(ctx, "kubectl", "delete", "namespace", string(ns), "--ignore-not-found", "--wait=false")
	ns.kubectl(ctx, "delete", "pods", "--all", "--now", "--wait=false")
	ns.remove(ctx)
}

var _ = JustAfterEach(func(ctx context.Context) {
	if !CurrentSpecReport().Failed() {
		return
	}
	var all corev1.NamespaceList
	Expect(objects.List(ctx, &all)).To(Succeed())
	for _, item := range all.Items {
		if item.GenerateName == "shoal-e2e-" || item.Name == operatorNamespace {
			namespace(item.Name).describe(ctx)
		}
	}
})

// describe writes down what helps to find the cause of a failure.
func (ns namespace) describe(ctx context.Context) {
	for _, args := range [][]string{
		{"get", "shoal,pods,jobs,persistentvolumeclaims", "--output", "wide"},
		{"events", "--types", "Warning"},
		{"logs", "--selector", shoalv1.ComponentLabel, "--all-containers", "--prefix", "--tail", "20", "--ignore-errors"},
	} {
		output, _ := run(ctx, "", "kubectl", append(args, "--namespace", string(ns))...)
		GinkgoWriter.Printf("--- %s in %s\n%s", args[0], ns, output)
	}
}

func (ns namespace) kubectl(ctx context.Context, args ...string) string {
	GinkgoHelper()
	return mustRun(ctx, "kubectl", append([]string{"--namespace", string(ns)}, args...)...)
}

// apply applies one of Shoal's resources. Its spec is YAML in flow style, without the outer braces.
func (ns namespace) apply(ctx context.Context, kind, name, spec string, args ...any) {
	GinkgoHelper()
	resource := fmt.Sprintf("apiVersion: %s\nkind: %s\nmetadata: {name: %s}\nspec: {%s}\n",
		shoalv1.GroupVersion, kind, name, fmt.Sprintf(spec, args...))
	_, err := run(ctx, resource, "kubectl", "apply", "--namespace", string(ns), "--filename", "-")
	Expect(err).NotTo(HaveOccurred(), resource)
}

// patchSwarm merges fields, given as for apply, into the Swarm's spec.
func (ns namespace) patchSwarm(ctx context.Context, spec string, args ...any) {
	GinkgoHelper()
	ns.kubectl(ctx, "patch", "swarm", swarmName, "--type", "merge", "--patch", "spec: {"+fmt.Sprintf(spec, args...)+"}")
}

// waitReady waits for resources, named as KIND/NAME.
func (ns namespace) waitReady(ctx context.Context, resources ...string) {
	GinkgoHelper()
	ns.kubectl(ctx, append([]string{"wait", "--for=condition=Ready", "--timeout", patience.String()}, resources...)...)
}

func (ns namespace) get(ctx context.Context, name string, into client.Object) {
	GinkgoHelper()
	Expect(objects.Get(ctx, client.ObjectKey{Namespace: string(ns), Name: name}, into)).To(Succeed())
}

func (ns namespace) swarm(ctx context.Context) shoalv1.SwarmStatus {
	GinkgoHelper()
	var swarm shoalv1.Swarm
	ns.get(ctx, swarmName, &swarm)
	return swarm.Status
}

func (ns namespace) channel(ctx context.Context, name string) shoalv1.VideoChannelStatus {
	GinkgoHelper()
	var channel shoalv1.VideoChannel
	ns.get(ctx, name, &channel)
	return channel.Status
}

func (ns namespace) router(ctx context.Context, name string) shoalv1.MediaRouterStatus {
	GinkgoHelper()
	var router shoalv1.MediaRouter
	ns.get(ctx, name, &router)
	return router.Status
}

func (ns namespace) capacity(ctx context.Context) shoalv1.CapacityStatus {
	GinkgoHelper()
	return ns.swarm(ctx).Capacity
}

// condition returns the zero condition if there is none of that type.
func condition(status shoalv1.ReconcileStatus, conditionType string) metav1.Condition {
	if found := meta.FindStatusCondition(status.Conditions, conditionType); found != nil {
		return *found
	}
	return metav1.Condition{}
}

// pods lists the pods of the given roles.
func (ns namespace) pods(ctx context.Context, roles ...string) []corev1.Pod {
	GinkgoHelper()
	var pods []corev1.Pod
	for _, role := range roles {
		var list corev1.PodList
		Expect(objects.List(ctx, &list, client.InNamespace(ns), client.MatchingLabels{shoalv1.ComponentLabel: role})).To(Succeed())
		pods = append(pods, list.Items...)
	}
	return pods
}

// containers names the roles' containers. A pod that is replaced or restarted changes the result.
func (ns namespace) containers(ctx context.Context, roles ...string) (names []string) {
	GinkgoHelper()
	for _, pod := range ns.pods(ctx, roles...) {
		for _, status := range pod.Status.ContainerStatuses {
			names = append(names, pod.Name+" "+status.ContainerID)
		}
	}
	return names
}

// ask gets a path from one port of a pod, through the API server.
func ask(ctx context.Context, pod corev1.Pod, port, path string) ([]byte, error) {
	return clientset.CoreV1().Pods(pod.Namespace).ProxyGet("http", pod.Name, port, path, nil).DoRaw(ctx)
}

// fetch gets a path below the Swarm's base URL, through the API server.
func (ns namespace) fetch(ctx context.Context, path string) ([]byte, error) {
	return clientset.CoreV1().Services(string(ns)).ProxyGet("http", swarmName, "http", path, nil).DoRaw(ctx)
}

func decoded[T any](data []byte, err error) (T, error) {
	var value T
	if err == nil {
		err = json.Unmarshal(data, &value)
	}
	return value, err
}

// stats returns the trackers' view.
func (ns namespace) stats(ctx context.Context) (stats.Swarm, error) {
	return decoded[stats.Swarm](ns.fetch(ctx, stats.SwarmPath))
}

// waitForTrackers returns once the trackers have found each other.
func (ns namespace) waitForTrackers(ctx context.Context) {
	GinkgoHelper()
	Eventually(ctx, ns.stats).WithTimeout(patience).Should(And(HaveField("Complete", true), HaveField("Trackers", len(ns.pods(ctx, "tracker")))))
}

func (ns namespace) manifest(ctx context.Context, channel string) manifest.Manifest {
	GinkgoHelper()
	m, err := decoded[manifest.Manifest](ns.fetch(ctx, layout.ChannelPath(channel)+layout.Current))
	Expect(err).NotTo(HaveOccurred())
	return m
}

// transmitters returns each running transmitter's own counters.
func (ns namespace) transmitters(ctx context.Context) []stats.Transmitter {
	GinkgoHelper()
	var each []stats.Transmitter
	for _, pod := range ns.pods(ctx, "transmitter") {
		if pod.Status.Phase != corev1.PodRunning || pod.DeletionTimestamp != nil {
			continue
		}
		usage, err := decoded[stats.Transmitter](ask(ctx, pod, internalPort, stats.TransmitterPath))
		Expect(err).NotTo(HaveOccurred())
		each = append(each, usage)
	}
	return each
}

// sentSince returns a function that tells what the transmitters have sent from now on.
func (ns namespace) sentSince(ctx context.Context) func() stats.Sent {
	GinkgoHelper()
	total := func() (sum stats.Sent) {
		for _, sent := range ns.transmitters(ctx) {
			sum.BlockBytes += sent.BlockBytes
			sum.BlockRequests += sent.BlockRequests
		}
		return sum
	}
	before := total()
	return func() stats.Sent {
		now := total()
		return stats.Sent{BlockBytes: now.BlockBytes - before.BlockBytes, BlockRequests: now.BlockRequests - before.BlockRequests}
	}
}
