package controllers_test

import (
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	batchv1 "k8s.io/api/batch/v1"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/layout"
)

var _ = Describe("A channel's adaptation", func() {
	const (
		simple       = "\nadaptation: {decision: Simple}"
		simpleStored = `{"version": 1, "adaptation": {"decision": "Simple", "switching": "QoE"}}`
	)
	var w *world
	settings := func() ([]byte, error) { return w.videos.Get(w.ctx, layout.ChannelKey("film")+layout.Settings) }
	BeforeEach(func() {
		w = newWorld()
		w.pace.Resync = 200 * time.Millisecond
		w.startManager().readySwarm("packaging: {maxConcurrentJobs: 1}")
	})

	It("is stored before the first viewer, publishes nothing and goes with the channel", func() {
		w.apply("VideoChannel", "film", firstCut+simple)
		Eventually(settings).Should(MatchJSON(simpleStored))
		Expect(catalog.Channels(w.ctx, w.videos)).To(BeEmpty())
		w.apply("VideoChannel", "queued", firstCut+simple)
		Eventually(w.channel("queued")).Should(beReconciling(shoalv1.QueuedReason, ""))

		for _, name := range []string{"queued", "film"} {
			w.remove(await[shoalv1.VideoChannel](w, name))
			Eventually(absent[shoalv1.VideoChannel](w, name)).Should(BeTrue())
		}
		Expect(w.videos.List(w.ctx, layout.ChannelsKey)).To(BeEmpty())
	})

	It("is stored with the title and the sharing rule, which encode nothing either", func() {
		w.apply("VideoChannel", "film", firstCut)
		w.finishPackaging("film", "one")
		job := await[batchv1.Job](w, "film-packager")
		w.apply("VideoChannel", "film", firstCut+"\ntitle: <b>Été</b>\nsharing: {enabled: false, minViewers: 20}")
		Eventually(settings).Should(MatchJSON(`{"version": 1, "title": "<b>Été</b>",
			"adaptation": {"decision": "QoE", "switching": "QoE"}, "sharing": {"disabled": true, "minViewers": 20}}`))
		Eventually(w.channel("film")).Should(beReady())
		Expect(await[batchv1.Job](w, job.Name).UID).To(Equal(job.UID))

		w.apply("VideoChannel", "film", firstCut+simple)
		Eventually(settings).Should(MatchJSON(simpleStored))
	})

	It("changes with one write to the store, and no new Job or pod", func() {
		w.apply("VideoChannel", "film", firstCut)
		w.finishPackaging("film", "one")
		job, before := await[batchv1.Job](w, "film-packager"), len(w.awaitQuiet())
		Expect(w.videos.List(w.ctx, layout.ChannelKey("film"))).NotTo(ContainElement(layout.Settings))
		// The manager may have met the revision before its lease, and given it one.
		w.storeWrites.Store(0)

		w.storeFull.Store(true)
		w.apply("VideoChannel", "film", firstCut+simple)
		Eventually(w.channel("film")).Should(beReconciling(shoalv1.StoreUnavailableReason, "full"))
		w.storeFull.Store(false)
		Eventually(w.channel("film")).Should(beReady())
		Expect(settings()).To(MatchJSON(simpleStored))
		Expect(w.awaitQuiet()[before:]).To(HaveEach(Or(HaveSuffix("/videochannels/film/status"), ContainSubstring("/events"))))
		Expect(w.storeWrites.Load()).To(BeEquivalentTo(1))
		Expect(await[batchv1.Job](w, job.Name).UID).To(Equal(job.UID))

		w.apply("VideoChannel", "film", firstCut)
		Eventually(settings).Should(MatchJSON(`{"version": 1, "adaptation": {"decision": "QoE", "switching": "QoE"}}`))
	})
})
