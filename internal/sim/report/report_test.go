package report

import (
	"math"
	"strings"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/sim"
	"github.com/shoalvideo/shoal/internal/sim/livesim"
)

func TestChartGeometry(t *testing.T) {
	d := Chart{Seconds: []float64{0, 10, 20, 30, 40}, Ceiling: 100, Lines: []Line{{"a", []float64{0, 50, math.NaN(), 900, 100}}}}.draw()
	NewWithT(t).Expect(d.Paths).To(Equal([]path{{"a", "M48,180L173,95M548,10"}}))
	NewWithT(t).Expect(d.XTicks).To(HaveExactElements(tick{48, "0 s"}, tick{173, "10 s"}, tick{298, "20 s"}, tick{423, "30 s"}, tick{548, "40 s"}))
}

func TestNamesStayTextAndThePageSaysThatItIsSimulated(t *testing.T) {
	g := NewWithT(t)
	var page strings.Builder
	result := &sim.Result{Scenario: "<script>a", Classes: []sim.Class{{Name: "<img src=x>"}}, Timeline: []sim.Point{{}, {Seconds: 1}}}
	result.Viewers = 1
	g.Expect(Write(&page, result)).To(Succeed())
	g.Expect(page.String()).To(And(ContainSubstring("&lt;script&gt;a (simulated)"), ContainSubstring("&lt;img"), Not(MatchRegexp(`<script|<img|NaN|https?:`))))
	g.Expect(strings.Count(page.String(), "<svg")).To(Equal(4))
}

func TestALiveRunAsTextAndAsAPage(t *testing.T) {
	g := NewWithT(t)
	result := &livesim.Result{
		Scenario: "final", Report: livesim.Report{Viewers: 3, Started: 2, Offload: 0.5},
		Classes: []livesim.Class{{Name: "<img src=x>"}, {Name: "b"}}, Timeline: []livesim.Point{{Seconds: 1}},
	}
	var text, page strings.Builder
	g.Expect(PrintLive(&text, result)).To(Succeed())
	g.Expect(text.String()).To(MatchRegexp(`(?s)^Simulated: final.*Offload +50.0%.*Saw no picture +1\n.*CLASS.*\nb `))
	g.Expect(WriteLive(&page, result)).To(Succeed())
	g.Expect(page.String()).To(And(ContainSubstring("final (simulated)"), ContainSubstring("&lt;img"), Not(MatchRegexp(`<img|NaN`))))
}
