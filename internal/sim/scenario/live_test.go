package scenario

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"
)

const liveExample = `live:
  duration: 1m
  layers:
    - {d: 0, t: 0, height: 240, rate: 200k}
    - {d: 0, t: 1, height: 240, rate: 300k}
    - {d: 1, t: 0, height: 720, rate: 2M}
  audioRate: 64k
  descriptions: true
viewers:
  - count: 3
    uplink: 2M
`

func TestALiveScenarioIsToldByItsStream(t *testing.T) {
	g := NewWithT(t)
	path := filepath.Join(t.TempDir(), "final.yaml")
	g.Expect(os.WriteFile(path, []byte(liveExample), 0o600)).To(Succeed())
	file, err := Read(t.Context(), path)
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(file.OnDemand).To(BeNil())
	g.Expect(file.Live).To(And(HaveField("Name", "final"), HaveField("Stream.Delay", 8*time.Second), HaveField("Transmitters.Replicas", 1)))
	g.Expect(file.Live.Manifest.DescribedCells()).To(Equal([][]int{{0, 1, 3}, {2}}))

	_, err = Load(t.Context(), path)
	g.Expect(err).To(MatchError(HaveSuffix("final.yaml is a live scenario")))
}

func TestALiveFaultIsNamedWithItsLine(t *testing.T) {
	for _, c := range [][3]string{
		{"viewers:", "title: {}\nviewers:", `line 9: a live scenario has no field "title"; it has name, live,`},
		{"uplink: 2M", "seeks: 2", `line 11: viewers[0] has no field "seeks"`},
		{"  duration: 1m\n", "", "line 2: live needs duration"},
		{"audioRate: 64k", "delay: 1s", "line 7: live.delay: 1s is past the minimum of 4s"},
		{"d: 1, t: 0", "d: 0, t: 0", "line 6: two layers are at d 0, t 0"},
		{"    - {d: 0, t: 0, height: 240, rate: 200k}\n    - {d: 0, t: 1, height: 240, rate: 300k}\n", "", "line 6: descriptions need 2 to 16 levels"},
		{"rate: 2M", "rate: 200M", "line 4: the layers come to 200"},
		{"count: 3", "count: 10001", "line 10: viewers[0].count: 10001 is past the maximum of 10000"},
		{"uplink: 2M", "uplink: 2M\n  - count: 9999", "line 12: there are more than 10000 live viewers"},
		{"uplink: 2M", "uplink: 2", "line 11: an uplink is in bit/s"},
		{"uplink: 2M", "arrivals: {start: 1m}", "line 11: these viewers would arrive after live.duration"},
		{"uplink: 2M", "arrivals: {start: 9s}\n    leaveAt: 5s", "line 12: these viewers would leave before they arrive"},
		{"uplink: 2M", "churn: {}", "line 11: viewers[0].churn needs medianStay"},
		{liveExample, "live: {duration: 1m, layers: []}\nviewers: [{count: 1}]", "line 1: there must be 1 to 255 layers"},
	} {
		_, err := ParseLive([]byte(strings.Replace(liveExample, c[0], c[1], 1)))
		NewWithT(t).Expect(err).To(MatchError(HavePrefix(c[2])))
	}
}

// The figures are from Bartosz Biskupski, "Adaptable Peer-to-Peer Internet Live Media Streaming".
func TestTheGapBetweenDepartures(t *testing.T) {
	for median, want := range map[time.Duration]float64{30 * time.Minute: 0.519, 15 * time.Minute: 0.260, 5 * time.Minute: 0.087} {
		NewWithT(t).Expect(Churn{MedianStay: median}.MeanGap(5000).Seconds()).To(BeNumerically("~", want, 0.0005))
	}
}

func FuzzParseLive(f *testing.F) {
	f.Add(liveExample)
	f.Fuzz(func(t *testing.T, text string) {
		if s, err := ParseLive([]byte(text)); err == nil && (len(s.Manifest.Levels(false)) == 0 || len(s.Viewers) == 0) {
			t.Fatalf("accepted %+v", s)
		}
	})
}
