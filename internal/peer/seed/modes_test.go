package seed

import (
	"testing"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/seeding"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/testclip"
)

func TestASeederHoldsATitleOnlyForThoseWhoPlayAsMesh(t *testing.T) {
	t.Parallel()
	s := testclip.Packaged(t, "film", 2)
	for _, c := range []struct {
		mode              manifest.Mode
		downloaders, held int
	}{{manifest.Mesh, 0, 1}, {manifest.Scheduled, 50, 0}, {manifest.Broadcast, 0, 0}, {manifest.Broadcast, 2, 1}} {
		g := NewWithT(t)
		g.Expect(catalog.WriteSettings(t.Context(), s, "film", manifest.Settings{Delivery: manifest.Delivery{Mode: c.mode}})).To(Succeed())
		base, err := peer.ParseBaseURL(swarmtest.Start(t, s).URL)
		g.Expect(err).NotTo(HaveOccurred())
		audience := stats.Channel{Name: "film", Traffic: stats.Traffic{Viewers: 50}, Demand: stats.Demand{Downloaders: c.downloaders}}
		options, _ := New(Config{Swarm: base, Space: 1 << 30, Log: swarmtest.Log(t)}).survey(t.Context(), []stats.Channel{audience}, map[string]int{"film": 1000})
		g.Expect(seeding.Choose(options, 1<<30)).To(HaveLen(c.held), "%+v", c)
	}
}
