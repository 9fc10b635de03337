package scenario

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/testclip"
)

const example = `title:
  duration: 5s
  ladder: cube
  layers:
    - {d: 1, t: 1, rate: 800k}
    - {d: 0, t: 0, rate: 100k}
    - {d: 0, t: 1, rate: 200k}
    - {d: 1, t: 0, rate: 400k}
transmitters: {bandwidth: 5 Mbit/s}
viewers:
  - &home
    count: 3
    uplink: 2M
  - {<<: *home, count: 4, arrivals: {pattern: Flash}}
`

func cellSizes(m *Media, piece int) []int {
	sizes := make([]int, len(m.Cells))
	for _, block := range m.Blocks[piece] {
		sizes[block.Cell] += block.Size
	}
	return sizes
}

func TestParse(t *testing.T) {
	g := NewWithT(t)
	for _, text := range []string{example, "\ufeff---\n" + strings.ReplaceAll(example, "\n", "\r\n") + "---\n"} {
		s, err := Parse(t.Context(), []byte(text), "")
		g.Expect(err).NotTo(HaveOccurred())
		g.Expect(s.Transmitters).To(Equal(Transmitters{1, 10, 5e6, 20 * time.Second, 10 * time.Millisecond}))
		g.Expect(s.Viewers[1]).To(And(HaveField("Name", "class 2"), HaveField("Count", 4), HaveField("Uplink", BeEquivalentTo(2e6)),
			HaveField("Arrivals", Arrivals{Pattern: Flash, Over: time.Minute})))
		g.Expect(s.Media.Layers[3]).To(Equal(layer.Layer{Position: layer.Position{D: 1, T: 1}, Rate: 8e5, Cells: []int{0, 1, 2, 3}}))
		g.Expect(cellSizes(s.Media, 0)).To(Equal([]int{25000, 25000, 75000, 75000}))
		g.Expect(cellSizes(s.Media, 2)).To(Equal([]int{12500, 12500, 37500, 37500}))
	}

	s, err := Parse(t.Context(), []byte(strings.Replace(example, "cube", "Independent", 1)), "")
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(s.Media.Layers[3].Cells).To(Equal([]int{2, 3}))
	g.Expect(cellSizes(s.Media, 0)).To(Equal([]int{25000, 25000, 100000, 100000}))
}

func TestAFaultIsNamedWithItsLine(t *testing.T) {
	for _, c := range [][3]string{
		{"    uplink: 2M", "    uplnk: 2M", `line 13: viewers[0] has no field "uplnk"; it has name, count, uplink,`},
		{"transmitters:", "servers:", `line 9: a scenario has no field "servers"`},
		{"count: 3", "count: three", `line 12: viewers[0].count: "three" is not a whole number`},
		{"count: 3", "count: 0", "line 12: viewers[0].count: 0 is past the minimum of 1"},
		{"count: 3", "count: [3]", "line 12: viewers[0].count must have a single value"},
		{"count: 3", "count:", "line 12: viewers[0].count must have a single value"},
		{"count: 3", "name: x", "line 11: viewers[0] needs count"},
		{"count: 3", "uplink: 1M", "line 13: uplink is given twice"},
		{"count: 3", "count: 99999", "line 14: there are more than 100000 viewers"},
		{"uplink: 2M", "uplink: 2m", `line 13: viewers[0].uplink: "2m" has a lower-case "m": write "2M"`},
		{"uplink: 2M", "uplink: 2", "line 13: an uplink is in bit/s"},
		{"uplink: 2M", "crashes: 20", "line 13: viewers[0].crashes: 20 is past the maximum of 1"},
		{"uplink: 2M", "subnet: lab", `line 13: no subnet is named "lab"`},
		{"title:", "subnets: [{name: lab, drop: {duration: 1m, downlink: 1M}}]\ntitle:", "line 1: a drop needs a subnet whose own downlink"},
		{"title:", "subnets: [{name: lab, router: {uplink: 1M, policy: fair}}]\ntitle:", `line 1: subnets[0].router.policy: "fair" is not one of`},
		{"duration: 5s", "duration: 300", `line 2: title.duration: "300" is not a duration`},
		{"  duration: 5s\n", "", "line 2: title needs a duration and layers"},
		{"  duration: 5s", "  packaged: x", "line 2: a packaged title has its own"},
		{"Flash", "Burst", `line 14: viewers[1].arrivals.pattern: "Burst" is not one of Poisson, Even, Flash, Daily`},
		{"bandwidth: 5 Mbit/s", "minReplicas: 3, maxReplicas: 2", "line 9: transmitters.maxReplicas is below minReplicas"},
		{"rate: 800k", "rate: 450k", "line 5: this layer's rate is below"},
		{"d: 1, t: 0", "d: 0, t: 0", "line 8: two layers are at d 0, t 0"},
		{"rate: 200k", "rate: 200k, rating: 0.5", "line 7: either every layer has a rating"},
		{"transmitters: {bandwidth: 5 Mbit/s}", "adaptation: {decision: best}", `line 9: adaptation.decision: "best" is not one of`},
		{"transmitters: {bandwidth: 5 Mbit/s}", "transmitters: 3", "line 9: transmitters must be a set of fields"},
		{"transmitters:", "---\ntransmitters:", "line 9: a file holds one scenario"},
		{"uplink: 2M", "name: caf\xe9", "line 13: this is not UTF-8"},
		{"  ladder", "\tladder", "not valid YAML: line 2"},
		{"<<: *home", "<<: &self {<<: *self}", "line 14"},
		{example, "# nothing\n", "the scenario is empty"},
	} {
		_, err := Parse(t.Context(), []byte(strings.Replace(example, c[0], c[1], 1)), "")
		NewWithT(t).Expect(err).To(MatchError(HavePrefix(c[2])))
	}
}

func TestAPackagedTitleHasItsRealBlocks(t *testing.T) {
	g := NewWithT(t)
	dir := t.TempDir()
	media, err := store.NewDir(filepath.Join(dir, "media"))
	g.Expect(err).NotTo(HaveOccurred())
	m := testclip.Package(t, media, "film", testclip.Clip{Seconds: 6})

	s, err := Parse(t.Context(), []byte("title: {packaged: media}\nviewers: [{count: 1}]"), dir)
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(s.Media.Layers).To(HaveLen(3))
	bytes := 0
	for piece := range m.Pieces {
		for _, size := range cellSizes(s.Media, piece) {
			bytes += size
		}
	}
	g.Expect(8 * float64(bytes) / m.Duration).To(BeNumerically("~", s.Media.Layers[2].Rate+s.Media.SoundRate, 2))

	_, err = Parse(t.Context(), []byte("title: {packaged: other}\nviewers: [{count: 1}]"), dir)
	g.Expect(err).To(MatchError(And(HavePrefix("line 1: title.packaged"), ContainSubstring("no such file"))))
}

func TestTheExamplesLoad(t *testing.T) {
	paths, _ := filepath.Glob("../../../bench/scenarios/*.yaml")
	NewWithT(t).Expect(paths).NotTo(BeEmpty())
	for _, path := range paths {
		if _, err := Read(t.Context(), path); err != nil {
			t.Error(err)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(example)
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "packaged") {
			return
		}
		if s, err := Parse(t.Context(), []byte(text), ""); err == nil && (len(s.Media.Blocks) != s.Media.Pieces || len(s.Viewers) == 0) {
			t.Fatalf("accepted %+v", s)
		}
	})
}
