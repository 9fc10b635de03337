package controllers_test

import (
	"time"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/directive"
)

var _ = Describe("A reservation", func() {
	const reserved = `capacity: {reservations: [{channel: film, start: "2040-01-01T21:00:00+01:00", viewers: 500}]}`
	start := time.Date(2040, 1, 1, 20, 0, 0, 0, time.UTC)
	told := func(w *world) (directive.Premieres, error) {
		return directive.Get[directive.Premieres](w.ctx, directive.NewMirror(w.videos, 0), directive.Preload)
	}
	premiere := Equal(directive.Premieres{{Channel: "film", From: start.Add(-5 * time.Minute), Until: start.Add(time.Hour), Viewers: 500}})

	It("reaches the pods through the store, which is written only for a change", func() {
		w := newWorld()
		w.pace.Resync = 200 * time.Millisecond
		w.startManager().readySwarm("")
		w.apply("Swarm", "default", reserved)
		Eventually(told).WithArguments(w).Should(premiere)
		w.startManager()
		Consistently(w.storeWrites.Load).Should(BeEquivalentTo(1))

		By("restoring what a store has lost")
		Expect(w.videos.Delete(w.ctx, "v1/")).To(Succeed())
		Eventually(told).WithArguments(w).Should(premiere)

		w.apply("Swarm", "default", "capacity: {}")
		Eventually(w.videos.List).WithArguments(w.ctx, "v1/").Should(BeEmpty())
	})

	It("waits for a store that is full, and says so", func() {
		w := newWorld()
		w.storeFull.Store(true)
		w.startManager().readySwarm(reserved)
		Eventually(w.events).Should(ContainElement(MatchRegexp("Warning StoreUnavailable Reservations cannot be pre-loaded.*full")))
		w.storeFull.Store(false)
		Eventually(told).WithArguments(w).Should(premiere)
	})
})
