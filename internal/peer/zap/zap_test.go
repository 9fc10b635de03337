package zap

import (
	"context"
	"sync"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/peer/watch"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/stream/streamtest"
	"github.com/shoalvideo/shoal/internal/testtitle"
)

func TestAViewerStepsThroughTheLineupWithRowsReady(t *testing.T) {
	g, media := NewWithT(t), testtitle.NewStore(t)
	g.SetDefaultEventuallyTimeout(swarmtest.Patience)
	g.SetDefaultEventuallyPollingInterval(50 * time.Millisecond)
	options, streams := streamtest.Options{Backlog: 9}, map[string]*streamtest.Stream{}
	for i, name := range []string{"news", "sport", "music", "dark"} {
		settings := manifest.DefaultSettings()
		settings.Number = 10 * (i + 1)
		g.Expect(catalog.WriteSettings(t.Context(), media, name, settings)).To(Succeed())
		if name != "dark" {
			streams[name] = streamtest.Start(t, media, name, options)
		}
	}
	streamtest.OffAir(t, media, "dark")
	swarm := swarmtest.Start(t, media)

	var shown sync.Map // From each stay to the revision that it last played.
	open := func(name string) *Viewer {
		v, err := Open(context.WithoutCancel(t.Context()), swarm.ChannelURL(name), Config{
			Viewer: watch.LiveConfig{Engine: live.DefaultConfig(), Patience: swarmtest.Patience, Log: swarmtest.Log(t)},
			OnPlay: func(stay *Stay, _ watch.Played) { shown.Store(stay, stay.Manifest().Revision) },
		})
		g.Expect(err).NotTo(HaveOccurred())
		t.Cleanup(func() { v.Close() })
		return v
	}
	expectPlays := func(stay *Stay, name string) {
		t.Helper()
		g.Expect(stay.Channel).To(Equal(name))
		g.Eventually(func() any { revision, _ := shown.Load(stay); return revision }).Should(Equal(streams[name].Manifest.Revision))
	}
	open("sport")
	v := open("news")
	first := v.Stay()
	expectPlays(first, "news")
	g.Expect(v.Back()).To(BeNil())
	g.Eventually(v.Row).WithArguments("sport").Should(HaveField("Peers", HaveLen(2)))
	g.Expect(v.Row("music").Manifest).To(BeNil())

	sport := v.Up()
	expectPlays(sport, "sport")
	g.Expect(sport).To(And(HaveField("Hit", true), HaveField("Peers", 1)))
	g.Expect(first.Wait()).To(Succeed())
	g.Eventually(func() int64 { traffic := sport.Outcome().Traffic; return traffic.FromPeers + traffic.Uploaded }).Should(BeNumerically(">", 0))

	// The monitor does not know yet that the stream which it keeps has been replaced.
	streams["news"] = streamtest.Start(t, media, "news", options)
	expectPlays(v.Back(), "news")

	dark := v.Down()
	g.Eventually(dark.OffAir).Should(BeTrue())
	streams["dark"] = streamtest.Start(t, media, "dark", options)
	expectPlays(dark, "dark")
	g.Expect(dark.OffAir()).To(BeFalse())

	g.Expect(v.Tune("made-up").Wait()).To(MatchError(ContainSubstring("not found")))
	g.Expect(v.Tune("made-up")).To(BeNil())
	expectPlays(v.Tune("music"), "music")
	g.Expect(string(v.Close())).To(ContainSubstring(`"last":"music"`))
	g.Expect(v.Up()).To(BeNil())
}
