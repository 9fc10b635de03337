package main

import (
	"os"
	"path/filepath"
	"testing"

	. "github.com/onsi/gomega"
)

func TestSimulateTakesALiveScenario(t *testing.T) {
	g := NewWithT(t)
	path, page := filepath.Join(t.TempDir(), "final.yaml"), filepath.Join(t.TempDir(), "final.html")
	g.Expect(os.WriteFile(path, []byte("live: {duration: 15s, layers: [{rate: 300k}]}\nviewers: [{count: 3, arrivals: {over: 0s}}]"), 0o600)).To(Succeed())
	g.Expect(shoalJSON(t, "simulate --json --report "+page+" "+path)).To(And(
		HaveKeyWithValue("live", true), HaveKeyWithValue("scenario", "final"), HaveKeyWithValue("offload", BeNumerically(">", 0.3))))
	g.Expect(os.ReadFile(page)).To(ContainSubstring("A live channel"))
	g.Expect(shoal(t, "simulate "+path)).To(MatchRegexp(`Viewers +3 at the peak`))
}
