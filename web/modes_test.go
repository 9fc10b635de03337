package web_test

import (
	"sync/atomic"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/manifest"
)

func playScheduled(sc *scene) {
	sc.change(func(s *manifest.Settings) {
		s.Delivery = manifest.Delivery{Mode: manifest.Scheduled, Scheduled: manifest.ScheduledSettings{SegmentSeconds: 4}}
	})
	first := sc.plugIn("h264", bestQuality, "")
	first.play(1)
	first.await("shoal.status.mode === 'Scheduled'")
	second := sc.plugIn("h264", bestQuality, "")
	second.play(1)
	second.await("shoal.status.bytesFromPeers > 0")
	first.value("hls.destroy()")

	second.value("shoal.quality = { height: 90 }, video.currentTime = 35")
	second.await("video.ended && video.videoHeight === 90")
	second.check("shoal.status.mode === 'Scheduled' && shoal.status.bytesFromBroadcast === 0")
	sc.Expect(second.requests(".wasm")).To(ConsistOf(ContainSubstring("/modes.wasm")))
	second.expectClean()
}

func playBroadcast(sc *scene) {
	sc.change(func(s *manifest.Settings) {
		s.Delivery = manifest.Delivery{Mode: manifest.Broadcast, Broadcast: manifest.BroadcastSettings{ChunkSeconds: 2}}
	})
	unrouted := sc.plugIn("vp9", "{}", "")
	unrouted.await("shoal.status.mode === 'Mesh' && shoal.status.layer.codec === 'vp9'")
	sc.Expect(unrouted.requests("modes.wasm")).To(BeEmpty())
	unrouted.value("hls.destroy()")

	routerURL := sc.startRouter(new(atomic.Bool))
	v := sc.playerPage("h264", "?muted")
	v.play(1)
	v.awaitFrames()
	sc.Expect(v.text("#mode")).To(Equal("Broadcast"))
	v.value("video.currentTime = 28")
	v.await("video.currentTime > 28.5 && video.videoHeight === 180")
	sc.Expect(v.requests("/airings/")).To(And(Not(BeEmpty()), HaveEach(HavePrefix(routerURL))))

	// The loops have one layer, so the choice of another leaves them.
	v.click("#settings")
	v.choose("#quality", "90p")
	v.await("document.querySelector('#mode').textContent === 'Mesh'")
	v.value("video.currentTime = 38, video.play()")
	v.await("video.ended && video.videoHeight === 90 && !video.error")

	// A title whose own ladder is VP9 is looped in H.264.
	other := sc.plugIn("vp9", "{}", "")
	other.await("shoal.status.mode === 'Broadcast' && shoal.status.bytesFromBroadcast > 0 && shoal.status.layer.codec === 'h264'")
}
