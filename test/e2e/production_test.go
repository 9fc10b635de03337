//go:build e2e

package e2e

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/version"
)

// metric reads one series, written with its labels, from a pod's port.
func metric(ctx context.Context, pod corev1.Pod, port, series string) (float64, error) {
	page, err := ask(ctx, pod, port, "/metrics")
	if err != nil {
		return 0, err
	}
	match := regexp.MustCompile(`(?m)^` + regexp.QuoteMeta(series) + ` (\S+)$`).FindSubmatch(page)
	if match == nil {
		return 0, fmt.Errorf("pod %s has no series %s", pod.Name, series)
	}
	return strconv.ParseFloat(string(match[1]), 64)
}

// nodesOf returns the node of each of a role's pods.
func (ns namespace) nodesOf(ctx context.Context, role string) (nodes []string) {
	GinkgoHelper()
	for _, pod := range ns.pods(ctx, role) {
		nodes = append(nodes, pod.Spec.NodeName)
	}
	return nodes
}

var _ = Describe("A Swarm whose manager has rights in its namespace alone", Ordered, func() {
	const channel, seconds, reserved, seeders = "premiere", 10, 4, 2
	var ns namespace
	BeforeAll(func(ctx context.Context) {
		ns = newNamespace(ctx)
		setChartValue(ctx, "watchNamespaces={"+string(ns)+"}")
		ns.apply(ctx, "MediaRouter", "site", "")
		ns.publish(ctx, "tracker: {replicas: 2}", channel, seconds)
		ns.waitReady(ctx, "mediarouter/site")
	})

	It("plays, while the manager may read nothing elsewhere", func(ctx context.Context) {
		ns.expectDecodes(ctx, channel, seconds)
		may := func(resource, where string) string {
			answer, _ := run(ctx, "", "kubectl", "auth", "can-i", "get", resource, "--namespace", where,
				"--as", "system:serviceaccount:"+operatorNamespace+":shoal-manager")
			return answer
		}
		for _, resource := range []string{"swarms", "secrets", "deployments"} {
			Expect(may(resource, string(ns))).To(HavePrefix("yes"), resource)
			Expect(may(resource, "default")).To(HavePrefix("no"), resource)
		}
	})

	It("gets peer pods from kubectl scale", func(ctx context.Context) {
		Expect(ns.pods(ctx, "peer")).To(BeEmpty())
		ns.kubectl(ctx, "scale", "swarm/"+swarmName, "--replicas", strconv.Itoa(seeders))
		ns.waitReady(ctx, "swarm/"+swarmName)
		Expect(ns.pods(ctx, "peer")).To(HaveLen(seeders))
		Expect(ns.kubectl(ctx, "get", "swarm", swarmName, "--subresource", "scale", "--output", "jsonpath={.status.replicas}")).
			To(Equal(strconv.Itoa(seeders)))
	})

	It("has metrics on every role's internal port, and on no public one", func(ctx context.Context) {
		for _, role := range []string{"origin", "transmitter", "tracker", "peer", "router"} {
			pods := ns.pods(ctx, role)
			Expect(pods).NotTo(BeEmpty(), role)
			Expect(metric(ctx, pods[0], internalPort, fmt.Sprintf("shoal_build_info{role=%q,version=%q}", role, version.Version))).To(BeEquivalentTo(1))
		}
		for _, pod := range ns.pods(ctx, "transmitter", "router") {
			Expect(ask(ctx, pod, publicPort, "/healthz")).Error().NotTo(HaveOccurred())
			_, err := ask(ctx, pod, publicPort, "/metrics")
			Expect(err).To(MatchError(apierrors.IsNotFound, "404"))
		}
		var manager corev1.Pod
		namespace(operatorNamespace).get(ctx, leader(ctx), &manager)
		Expect(metric(ctx, manager, "8080", fmt.Sprintf("shoal_manager_desired_transmitters{namespace=%q,swarm=%q}", ns, swarmName))).To(BeEquivalentTo(1))
	})

	It("warms up for a reservation, and loads its channel before any viewer comes", func(ctx context.Context) {
		const fetched, loaded = "shoal_peer_fetched_bytes_total", `shoal_premieres{state="loaded"}`
		for _, pod := range ns.pods(ctx, "peer") {
			Expect(metric(ctx, pod, internalPort, fetched)).To(BeZero())
		}
		// Peer pods are counted on for 0.2G of this, which leaves the count as it is.
		viewers := (reserved*1e9 - 0.5e9) / ns.channel(ctx, channel).Bitrate.Value()
		ns.patchSwarm(ctx, "capacity: {reservations: [{channel: %s, start: %q, warmUp: 1h, viewers: %d}]}",
			channel, time.Now().Add(30*time.Minute).Format(time.RFC3339), viewers)

		Eventually(ns.capacity).WithArguments(ctx).Should(And(
			HaveField("Reason", "Reservation"), HaveField("Downloaders", BeZero()), HaveField("ReadyTransmitters", BeEquivalentTo(reserved))))
		for _, pod := range ns.pods(ctx, "transmitter", "peer") {
			Eventually(metric).WithArguments(ctx, pod, internalPort, loaded).Should(BeEquivalentTo(1))
		}
		_, bytes := ns.size(ctx, channel)
		for _, pod := range ns.pods(ctx, "peer") {
			Expect(metric(ctx, pod, internalPort, fetched)).To(BeEquivalentTo(bytes))
		}
		for _, pod := range ns.pods(ctx, "transmitter") {
			Expect(metric(ctx, pod, internalPort, "shoal_transmitter_cached_bytes")).To(BeNumerically(">=", bytes))
		}
	})

	It("is explained by kubectl shoal status", func(ctx context.Context) {
		plugins := GinkgoT().TempDir()
		mustRun(ctx, "go", "build", "-o", filepath.Join(plugins, "kubectl-shoal"), "./cmd/shoal")
		GinkgoT().Setenv("PATH", plugins+string(os.PathListSeparator)+os.Getenv("PATH"))
		Expect(mustRun(ctx, "kubectl", "shoal", "status", "--namespace", string(ns))).To(And(
			MatchRegexp(`Ready +yes`), MatchRegexp(`Transmitters +%d ready of %[1]d wanted`, reserved), MatchRegexp(`Sized by +Reservation`),
			MatchRegexp(`(?m)^%s +yes`, channel), MatchRegexp(`(?m)^site +yes`)))
	})

	It("spreads its pods, and lets a node be drained", func(ctx context.Context) {
		for _, role := range []string{"transmitter", "tracker", "peer"} {
			nodes := ns.nodesOf(ctx, role)
			Expect(nodes).To(ContainElement(Not(Equal(nodes[0]))), "the nodes of each %s", role)
		}
		// A volume may tie the origin to its node.
		origin := ns.nodesOf(ctx, "origin")[0]
		node := slices.DeleteFunc(ns.nodesOf(ctx, "transmitter"), func(name string) bool { return name == origin })[0]
		Expect(ns.kubectl(ctx, "get", "poddisruptionbudgets", "--output", "name")).To(And(
			ContainSubstring("transmitter"), ContainSubstring("tracker"), ContainSubstring("peer")))
		player := ns.startLoop(ctx, "ffmpeg", strings.Join(decodeCommand(ns.channel(ctx, channel).HLSURL, "-re"), " "))

		DeferCleanup(func(ctx context.Context) { mustRun(ctx, "kubectl", "uncordon", node) })
		// The selector spares the player, and whatever else the cluster runs.
		GinkgoWriter.Print(mustRun(ctx, "kubectl", "drain", node, "--pod-selector", shoalv1.SwarmLabel, "--delete-emptydir-data", "--timeout", patience.String()))

		Eventually(ns.capacity).WithArguments(ctx).Should(HaveField("ReadyTransmitters", BeEquivalentTo(reserved)))
		ns.waitReady(ctx, "swarm/"+swarmName, "mediarouter/site")
		for _, role := range []string{"transmitter", "tracker", "peer", "router"} {
			Expect(ns.nodesOf(ctx, role)).NotTo(ContainElement(node))
		}
		ns.endLoop(ctx, player)
		expectWhole(ns.finish(ctx, player), seconds)
	})
})
