package cluster

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"golang.org/x/text/encoding/unicode"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

const head = "apiVersion: shoal.video/v1\nkind: Swarm\nmetadata: {name: tv}\n"

func forms() map[string]string {
	const plain = head + "spec:\n  transmitters: {bandwidth: 2G}\n  capacity: {targetLoad: \"0.5\"}\n"
	const asJSON = `{"apiVersion": "shoal.video/v1", "kind": "Swarm", "status": {"later": 1},
	"spec": {"transmitters": {"bandwidth": 2000000000}, "capacity": {"targetLoad": "0.5"}}}`
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(plain)
	return map[string]string{
		"plain": plain, "Windows": "\ufeff" + strings.ReplaceAll(plain, "\n", "\r\n"), "UTF-16": wide, "JSON": asJSON,
		"a List":             `{"kind": "List", "items": [` + asJSON + `]}`,
		"among others":       "---\n# Nothing\n---\n- a\n---\nkind: Swarm\napiVersion: bees.test/v1\n---\n" + plain + "---\nkind: Secret\n",
		"an unquoted number": strings.ReplaceAll(plain, `"`, "") + "  peers:\n",
	}
}

func TestManifestsAsPeopleWriteThem(t *testing.T) {
	g := NewWithT(t)
	for name, text := range forms() {
		swarm, err := ReadSwarm(strings.NewReader(text), "")
		g.Expect(err).NotTo(HaveOccurred(), name)
		g.Expect(swarm.Spec.Transmitters.Bandwidth.Value()).To(BeEquivalentTo(2e9), name)
		g.Expect(swarm.Spec.Capacity.TargetLoad.Float()).To(Equal(0.5), name)
	}
}

var mistakes = map[string]string{
	"":                                    "holds no Swarm of shoal.video/v1",
	head + "spec: {a: [}":                 "line 3",
	head + "spec: {peers: {}, peers: {}}": `"peers" already defined`,
	head + "spec: {transmitters: {maxreplicas: 3}}":                   `unknown field "spec.transmitters.maxreplicas"`,
	head + "spec: {transmitters: {maxReplicas: many}}":                `spec.transmitters.maxReplicas: cannot use "many"`,
	head + "spec: {transmitters: {minReplicas: 12}}":                  "minReplicas is 12, but must not be above maxReplicas, which is 10",
	head + "spec: {transmitters: {bandwidth: 500m}}":                  "M is mega, m is milli",
	head + "spec: {transmitters: {bandwidth: 5 Mbit/s}}":              `spec.transmitters.bandwidth: a manifest gives a rate with no unit: write "5 Mbit/s" as 5M`,
	head + `spec: {transmitters: {bandwidth: "1e-999999999"}}`:        "spec.transmitters.bandwidth: cannot use",
	head + "spec: {peers: {cacheSize: 5GB}}":                          `spec.peers.cacheSize: cannot use "5GB"`,
	head + "spec: {capacity: {targetLoad: 80%}}":                      `spec.capacity.targetLoad is "80%"`,
	head + "spec: {capacity: {reservations: [{}, {start: tonight}]}}": `spec.capacity.reservations[1].start: cannot use "tonight"`,
}

func TestAMistakeInAManifestIsNamed(t *testing.T) {
	g := NewWithT(t)
	for text, cause := range mistakes {
		g.Expect(ReadSwarm(strings.NewReader(text), "")).Error().To(MatchError(ContainSubstring(cause)), text)
	}
	g.Expect(ReadSwarm(strings.NewReader(head), "radio")).Error().To(MatchError(ContainSubstring(`one of its Swarms: "tv"`)))
	g.Expect(ReadSwarm(strings.NewReader(strings.Repeat("#", maxManifestSize+1)), "")).Error().To(MatchError(ContainSubstring("limit of 16 MiB")))
}

func channelOf(name, spec string) string {
	return "---\napiVersion: shoal.video/v1\nkind: VideoChannel\nmetadata: {name: " + name + "}\nspec: {" + spec + "}\n"
}

func TestLiveChannelsHaveTheRatesOfTheirLadders(t *testing.T) {
	g := NewWithT(t)
	const live = "source: {live: {}}"
	text := channelOf("plain", live) + channelOf("film", "source: {url: 'http://a.test'}") + channelOf("abroad", live+", swarmRef: {name: tv}") +
		channelOf("small", live+", ladder: {maxHeight: 360}") +
		channelOf("fixed", live+", swarmRef: {name: default}, ladder: {renditions: [{height: 2160, bitrate: 9M}, {height: 360}]}")
	g.Expect(ReadLiveRates(strings.NewReader(text), "default")).To(Equal(map[string]float64{"plain": 5_128e3, "small": 1_090e3, "fixed": 9_128e3}))
	for ladder, cause := range map[string]string{
		"{maxheight: 720}": `unknown field "maxheight"`, "{maxHeight: 1}": "outside 16 to 4320", "{renditions: [{}]}": "outside 16 to 4320",
		`{renditions: [{height: 90, bitrate: "1e-999999999"}]}`: "exponent",
	} {
		g.Expect(ReadLiveRates(strings.NewReader(channelOf("news", live+", ladder: "+ladder)), "default")).Error().To(
			MatchError(And(HavePrefix(`spec.ladder of VideoChannel "news"`), ContainSubstring(cause))))
	}
}

func FuzzReadSwarm(f *testing.F) {
	for _, text := range forms() {
		f.Add(text)
	}
	for text := range mistakes {
		f.Add(text)
	}
	f.Add(channelOf("news", "source: {live: {}}, ladder: {renditions: [{height: 90, bitrate: 1M}]}"))
	f.Fuzz(func(t *testing.T, text string) {
		_, _ = ReadDeliveries(strings.NewReader(text), "default")
		rates, _ := ReadLiveRates(strings.NewReader(text), "default")
		for name, rate := range rates {
			if rate < 10e3 {
				t.Errorf("channel %s has a rate of %g", name, rate)
			}
		}
		if swarm, err := ReadSwarm(strings.NewReader(text), ""); err == nil && swarm.Spec.Transmitters.Bandwidth.Value() < 10e3 {
			t.Errorf("accepted a bandwidth of %s", swarm.Spec.Transmitters.Bandwidth)
		}
	})
}

// A real API server is asked by the operator's suite. This one has what is slow to make there: pages of channels.
func TestALargeSwarmShowsTheChannelsThatMatter(t *testing.T) {
	g := NewWithT(t)
	swarm, err := ReadSwarm(strings.NewReader(head), "")
	g.Expect(err).NotTo(HaveOccurred())
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var page any = shoalv1.MediaRouterList{}
		switch filepath.Base(r.URL.Path) {
		case "swarms":
			page = shoalv1.SwarmList{Items: []shoalv1.Swarm{*swarm}}
		case "videochannels":
			number, _ := strconv.Atoi(r.URL.Query().Get("continue"))
			channel := shoalv1.VideoChannel{ObjectMeta: metav1.ObjectMeta{Name: "film-" + strconv.Itoa(number)}}
			channel.Spec.SwarmRef.Name, channel.Status.Viewers = "tv", int32(number)
			channel.Status.Conditions = []metav1.Condition{{Type: shoalv1.ReadyCondition, Status: metav1.ConditionTrue}}
			if number == 3 {
				channel.Status.Conditions[0] = metav1.Condition{Type: shoalv1.ReadyCondition, Message: "ffmpeg:\x1b[2J\tno\npicture"}
			}
			page = shoalv1.VideoChannelList{
				Items: []shoalv1.VideoChannel{channel}, ListMeta: metav1.ListMeta{Continue: strings.TrimPrefix(strconv.Itoa(number+1), "30")},
			}
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(page)
	}))
	defer server.Close()
	kubeconfig := filepath.Join(t.TempDir(), "kubeconfig")
	g.Expect(os.WriteFile(kubeconfig, []byte(`{clusters: [{name: a, cluster: {server: "`+server.URL+`"}}], contexts: [{name: a, context: {cluster: a}}]}`), 0o600)).To(Succeed())

	report, err := Status(t.Context(), Target{Kubeconfig: kubeconfig, Context: "a"}, "")
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(report.Swarms[0].Channels).To(HaveLen(30))
	var text strings.Builder
	g.Expect(report.Print(&text, time.Now())).To(Succeed())
	g.Expect(text.String()).To(MatchRegexp(`STATUS\nfilm-3 +no .*ffmpeg:\\x1b\[2J\\tno\\npicture\nfilm-29 (.*\n){18}film-11 .*\nand 10 more`))
}
