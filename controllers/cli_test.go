package controllers_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"k8s.io/apimachinery/pkg/api/equality"
	"k8s.io/client-go/tools/clientcmd"
	clientcmdapi "k8s.io/client-go/tools/clientcmd/api"

	"github.com/shoalvideo/shoal/internal/cluster"
)

func manifestOf(name, spec string) string {
	return fmt.Sprintf("apiVersion: shoal.video/v1\nkind: Swarm\nmetadata: {name: %s}\nspec: %s\n", name, spec)
}

var _ = Describe("kubectl shoal", Ordered, ContinueOnFailure, func() {
	var plugins string
	BeforeAll(func() {
		plugins = GinkgoT().TempDir()
		output, err := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", filepath.Join(plugins, "kubectl-shoal"), "../cmd/shoal").CombinedOutput()
		Expect(err).NotTo(HaveOccurred(), "%s", output)
	})
	shoal := func(input, line string) (string, error) {
		command := exec.Command(tool("kubectl"), append([]string{"shoal"}, strings.Fields(line)...)...)
		command.Env = []string{"KUBECONFIG=" + kubeconfig, "HOME=" + plugins, "PATH=" + plugins}
		var problems bytes.Buffer
		command.Stdin, command.Stderr = strings.NewReader(input), &problems
		output, err := command.Output()
		if err != nil {
			return "", fmt.Errorf("%w: %s", err, &problems)
		}
		return string(output), nil
	}
	asJSON := func(input, line string) (result map[string]any) {
		GinkgoHelper()
		output, err := shoal(input, line+" --json")
		Expect(err).NotTo(HaveOccurred())
		Expect(json.Unmarshal([]byte(output), &result)).To(Succeed())
		return result
	}

	It("shows a Swarm, the model's terms and the reason for its size", func() {
		w := newWorld()
		w.report.Store(crowded())
		w.startManager().readySwarm(`{transmitters: {maxReplicas: 2}, capacity: {reservations: [{channel: film, start: "2040-01-01T20:00:00Z", viewers: 500}]}}`)
		w.apply("VideoChannel", "film", `{title: "Film \u202e!", source: {url: "https://videos.test/a.mp4"}}`)
		w.finishPackaging("film", "one")
		w.apply("MediaRouter", "office", `{subnets: [10.20.0.0/16], expose: {publicURL: "https://office.test"}}`)
		w.apply("VideoChannel", "elsewhere", `{swarmRef: {name: other}, source: {url: "https://videos.test/a.mp4"}}`)
		w.readyLive("news", "{title: News, number: 2, source: {live: {service: {publicHost: studio.test}}}}")
		Eventually(w.router("office")).Should(beReady())
		Eventually(w.channel("film")).Should(And(beReady(), HaveField("Status.Viewers", BeEquivalentTo(3000))))
		Eventually(w.swarm("default")).Should(And(beReady(), HaveField("Status.Capacity.ReadyTransmitters", BeEquivalentTo(2))))

		output, err := shoal("", "status -n "+w.namespace)
		Expect(err).NotTo(HaveOccurred())
		GinkgoWriter.Print(output)
		for _, line := range []string{
			`Ready +yes: Serving at http://`, `Viewers +3000, with 25% of their bytes from peers`, `Transmitters +2 ready of 2 wanted, at 1 Gbit/s each; from 1 to 2`,
			`Sized by +MaxReplicas. The audience needs 3, but maxReplicas is 2`, `Reservation +film, 500 viewers at 2040-01-01T20:00:00Z: warms up in`,
			`Downloaders D +3000`, `Load p +0.5 \(target 0.8\)`, `Demand +3 Gbit/s, of which 2.5 Gbit/s`, `Transmitters needed +model 3, egress 1,`,
			`film +yes +3000 +0% +Film \\u202e! `, `office +yes +no +0%`,
			`news +yes +0 +0% +News +2 +0 +rtmp://studio.test:1935/news +Off air`,
		} {
			Expect(output).To(MatchRegexp("(?m)^" + line))
		}
		Expect(output).NotTo(ContainSubstring("elsewhere"))
		Expect(asJSON("", "status default -A")["swarms"]).To(ContainElement(And(
			HaveKeyWithValue("namespace", w.namespace), HaveKeyWithValue("ready", true), HaveKeyWithValue("viewers", 3000.0),
			HaveKeyWithValue("capacity", HaveKeyWithValue("reason", "MaxReplicas")), HaveKeyWithValue("routers", HaveLen(1)),
			HaveKeyWithValue("channels", ConsistOf(HaveKeyWithValue("title", "Film \u202e!"),
				And(HaveKeyWithValue("live", true), HaveKeyWithValue("srtURL", "srt://studio.test:9000?streamid=news")))))))

		By("not calling a status ready that is of an older spec")
		w.stopManager()
		w.apply("Swarm", "default", "transmitters: {maxReplicas: 3}")
		Expect(shoal("", "status -n "+w.namespace)).To(MatchRegexp(`Ready +no: The manager has not acted`))
	})

	It("finds its cluster and namespace as kubectl does, and names what is wrong", func() {
		w := newWorld()
		w.apply("Swarm", "mine", "")
		config, err := clientcmd.LoadFromFile(kubeconfig)
		Expect(err).NotTo(HaveOccurred())
		admin := config.Contexts[config.CurrentContext]
		config.AuthInfos["nobody"] = config.AuthInfos[admin.AuthInfo].DeepCopy()
		config.AuthInfos["nobody"].Impersonate = "nobody"
		config.Contexts["tv"] = &clientcmdapi.Context{Cluster: admin.Cluster, AuthInfo: admin.AuthInfo, Namespace: w.namespace}
		config.Contexts["nobody"] = &clientcmdapi.Context{Cluster: admin.Cluster, AuthInfo: "nobody"}
		other, empty := filepath.Join(plugins, "other"), filepath.Join(plugins, "empty")
		Expect(clientcmd.WriteToFile(*config, other)).To(Succeed())
		Expect(os.WriteFile(empty, nil, 0o600)).To(Succeed())

		Expect(shoal("", "status --context tv --kubeconfig "+other)).To(And(ContainSubstring(w.namespace+"/mine"), ContainSubstring("has not seen it yet")))
		Expect(shoal("", "status --help")).To(ContainSubstring("kubectl shoal status [SWARM]"))
		for line, cause := range map[string]string{
			"status \x1b[2Jyours -n " + w.namespace:         `no Swarm named "\x1b[2Jyours" in namespace ` + w.namespace,
			"status --context missing":                      `"missing" does not exist`,
			"status --context nobody --kubeconfig " + other: `cannot list resource "swarms"`,
			"status --kubeconfig " + empty:                  "no cluster is configured",
		} {
			Expect(shoal("", line)).Error().To(MatchError(ContainSubstring(cause)), line)
		}
	})

	It("plans from a manifest, whose settings flags override", func() {
		const audience = " --downloaders 10000 --bitrate 3M --peer-uplink 2M"
		has := HaveKeyWithValue
		// The deficit is 10,000 × (3 − 0.8·0.8·2) Mbit/s, less the sample's one peer pod.
		Expect(asJSON("", "plan -f ../config/samples/swarm.yaml"+audience)).To(And(
			has("swarm", "default"), has("servers", 10.0), has("neededServers", 18.0), has("reason", "MaxReplicas"), has("load", 1.0)))

		both := manifestOf("small", "{capacity: {pinnedReplicas: 2}}") + "---\n" + manifestOf("large", `{
			transmitters: {maxReplicas: 9, bandwidth: 5G}, peers: {replicas: 5, uplink: 1G},
			capacity: {targetLoad: "0.5", uploadUtilization: "1", prefetchFactor: "1.5", reservations: [
			  {channel: a, start: "2040-01-01T20:00:00Z", viewers: 5000}, {channel: b, start: "2040-01-01T20:30:00Z", viewers: 6000}]}}`)
		both = strings.ReplaceAll(both, "\t", " ")
		Expect(asJSON(both, "plan -f - small"+audience)).To(And(has("servers", 2.0), has("reason", "Pinned")))
		Expect(asJSON(both, "plan -f - large"+audience)).To(And(has("servers", 6.0), has("reason", "Model"), has("load", 0.5),
			has("reservations", HaveExactElements(has("neededServers", 5.0), has("neededServers", 10.0)))))
		Expect(asJSON(both, "plan -f - large --uploaders 0"+audience)).To(has("servers", 7.0))
		Expect(asJSON(both, "plan -f - large --server-bandwidth 10G --target-load 1"+audience)).To(has("servers", 2.0))
		Expect(asJSON(both, "plan -f - large --servers 20"+audience)).To(And(has("servers", 20.0), Not(HaveKey("reason"))))
		Expect(shoal(both, "plan -f - large")).To(ContainSubstring("b, 6000 viewers, from 2040-01-01T20:25:00Z: needs 10, but MaxReplicas allows 9"))
		live := both + "---\n{apiVersion: shoal.video/v1, kind: VideoChannel, metadata: {name: a}, spec: {swarmRef: {name: large}, source: {live: {}}}}"
		// 5,000 × 5.128 Mbit/s, which is the default ladder's. Nothing live is prefetched.
		Expect(asJSON(live, "plan -f - large")).To(has("reservations", ContainElement(And(has("channel", "a"), has("neededServers", 6.0)))))
		Expect(asJSON(live, "plan -f - large --bitrate 3M")).To(has("reservations", ContainElement(And(has("channel", "a"), has("neededServers", 3.0)))))
		hit := both + "---\n{apiVersion: shoal.video/v1, kind: VideoChannel, metadata: {name: a}, spec: {swarmRef: {name: large}, delivery: {mode: Broadcast, broadcast: {multicast: '239.77.0.0:7400'}}}}"
		// A minute makes five loops of 3.6 Mbit/s, for any audience.
		Expect(asJSON(hit, "plan -f - large --duration 1m")).To(And(has("multicastRate", 18e6), has("loopServers", 1.0),
			has("reservations", ContainElement(And(has("channel", "a"), has("neededServers", 1.0))))))
		Expect(asJSON(hit, "plan -f - large --duration 1m --server-bandwidth 20M")).To(And(has("servers", 4.0), has("reason", "Loops")))
		Expect(shoal(both, "plan -f -")).Error().To(MatchError(ContainSubstring(`standard input: name exactly one of its Swarms: "small", "large"`)))
	})
})

var _ = Describe("A manifest that is read for a plan", func() {
	It("has the API server's defaults and bounds", func() {
		w := newWorld()
		const reservation = `{capacity: {reservations: [{channel: a, start: "2040-01-01T20:00:00Z", %s}]}}`
		specs := []string{"{}", "{transmitters: {}}", "{transmitters: {minReplicas: 11}}", "{capacity: {reservations: [{channel: a, viewers: 1}]}}"}
		for format, values := range map[string]string{
			"{transmitters: {minReplicas: %s, maxReplicas: 10000}}": "0 1 10000 10001", "{transmitters: {maxReplicas: %s}}": "0 1 10001",
			"{transmitters: {bandwidth: %s}}": "9999 10k 10T 11T 500m 1Gbps", "{peers: {uplink: %s}}": "9k 10k", "{peers: {replicas: %s}}": "-1 0 10000 10001",
			`{capacity: {targetLoad: "%s"}}`: "0 1 1.01 -0 NaN", `{capacity: {prefetchFactor: "%s"}}`: "0.9 1 10 11",
			`{capacity: {uploadUtilization: "%s"}}`: "0 0.01 1 2", "{capacity: {pinnedReplicas: %s}}": "0 1 10000 10001",
			reservation: "viewers:0 viewers:100000000 viewers:100000001 viewers:1,duration:0s viewers:1,duration:168h viewers:1,duration:169h " +
				"viewers:1,warmUp:0s viewers:1,warmUp:24h viewers:1,warmUp:25h",
		} {
			for value := range strings.FieldsSeq(values) {
				specs = append(specs, fmt.Sprintf(format, strings.ReplaceAll(value, ":", ": ")))
			}
		}
		for i, spec := range specs {
			name := fmt.Sprint("swarm-", i)
			read, err := cluster.ReadSwarm(strings.NewReader(manifestOf(name, spec)), "")
			if w.tryApply("Swarm", name, spec) != nil {
				Expect(err).To(HaveOccurred(), spec)
				continue
			}
			Expect(err).NotTo(HaveOccurred(), spec)
			stored, err := w.swarm(name)()
			Expect(err).NotTo(HaveOccurred())
			// No plan depends on these.
			want := stored.Spec
			want.Capacity.ScaleDownDelay, want.Transmitters.CacheSize, want.Peers.CacheSize = nil, nil, nil
			Expect(equality.Semantic.DeepEqual(
				[]any{read.Spec.Capacity, read.Spec.Transmitters, read.Spec.Peers}, []any{want.Capacity, want.Transmitters, want.Peers},
			)).To(BeTrue(), "%s is read as %+v, and stored as %+v", spec, read.Spec, want)
		}
	})
})
