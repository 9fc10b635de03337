package main

import (
	"bytes"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/engine/viewer"
)

func soundResults() *results {
	r := &results{
		crowd:   []viewer.Report{{Completed: 1, BytesPlayed: 900}, {Completed: 1, BytesPlayed: 1000}},
		crossed: traffic{Bytes: 1050 + frameHeaders, Packets: 1}, copyBytes: 1000, shaped: shapedRate,
	}
	for i := range policies {
		report := viewer.Report{Completed: 1, BytesPlayed: 1, StallSeconds: float64(4 - i), StartupSecondsMedian: float64(1 + 2*i)}
		r.drops = append(r.drops, []drop{{viewers: []viewer.Report{report}, busy: 1}})
	}
	return r
}

func TestStallsThatAreMovedIntoTheStartUpShow(t *testing.T) {
	g, out := NewWithT(t), new(bytes.Buffer)
	g.Expect(soundResults().print(out)).To(Succeed())
	g.Expect(out.String()).To(And(ContainSubstring(`"stallSecondsVsFifo":0.25`), ContainSubstring(`"delaySecondsVsFifo":1.6,`)))
}

func TestACopyIsNoMoreThanAViewerPlayed(t *testing.T) {
	g, r := NewWithT(t), soundResults()
	for played, want := range map[int64]string{1200: "1.05", 500: "2.1"} {
		r.crowd = []viewer.Report{{Completed: 1, BytesPlayed: played / 2}, {Completed: 1, BytesPlayed: played}}
		out := new(bytes.Buffer)
		g.Expect(r.print(out)).To(Succeed())
		g.Expect(out.String()).To(ContainSubstring(`"copiesOverLink":` + want + ","))
	}
}

func TestAVoidRunGivesItsTableButNoFigures(t *testing.T) {
	for cause, spoil := range map[string]func(*results){
		"60% in use":     func(r *results) { r.drops[0][0].busy = 0.6 },
		"under Weighted": func(r *results) { r.drops[3][0].viewers[0].Completed = 0 },
		"of one title":   func(r *results) { r.crowd[0].Completed = 0 },
		"nobody stalled": func(r *results) { r.drops[0][0].viewers[0].StallSeconds = 0 },
	} {
		g, r, out := NewWithT(t), soundResults(), new(bytes.Buffer)
		spoil(r)
		g.Expect(r.print(out)).To(MatchError(ContainSubstring(cause)))
		g.Expect(out.String()).To(And(ContainSubstring("LINK BUSY"), Not(ContainSubstring("{"))))
	}
}
