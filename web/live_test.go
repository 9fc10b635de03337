package web_test

import (
	"fmt"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/chromium"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/stream/streamtest"
)

// backlog is enough for a stream to be due on the screen at once, and to be rewound.
const backlog = 30

func (sc *scene) goOnAir(channel string) *streamtest.Stream {
	sc.t.Helper()
	return streamtest.Start(sc.t, sc.store, channel, streamtest.Options{Backlog: backlog})
}

func (v viewer) awaitText(selector, part string) {
	v.t.Helper()
	v.Eventually(v.text).WithArguments(selector).Should(ContainSubstring(part))
}

func shareLive(sc *scene) {
	stream := sc.goOnAir("shared")
	page, own := sc.playerPage("shared", ""), sc.plugIn("shared", "{}", "")
	own.play(1)
	page.awaitFrames()
	own.awaitFrames()
	sc.Eventually(page.text).WithArguments("#peers").Should(Equal("1"))
	// Either may be the one that has a block first.
	own.await("shoal.status.bytesFromPeers + shoal.status.bytesUploaded > 0")
	sc.Eventually(sc.stats).Should(HaveField("BytesFromPeers", BeNumerically(">", 0)))

	// The element's time 0 is the first piece that was listed, which here is piece 0.
	const atDelay = "shoal.status.live.atEdge && Math.abs(shoal.status.live.delaySeconds - 8) < 0.6"
	own.await(atDelay + " && shoal.status.live.state === 'on-air'")
	sc.Eventually(func() float64 { return float64(stream.Next()) - own.value("video.currentTime").(float64) }).Should(BeNumerically("~", 7.5, 1.2))
	own.check("video.buffered.end(video.buffered.length - 1) < video.currentTime + 4.6")
	own.value("video.currentTime -= 15")
	own.await("!shoal.status.live.atEdge && shoal.status.live.delaySeconds > 20")
	own.value("shoal.goLive()")

	page.press("Home")
	page.await("video.currentTime < 20 && video.readyState >= 3")
	sc.Eventually(page.text).WithArguments("#time").Should(MatchRegexp(`^−\d:\d\d$`))
	page.click("#live")
	page.click("#settings")
	page.choose("#quality", "90p")
	page.await(fmt.Sprintf("video.currentTime > %d - 8 && video.videoHeight === 90", backlog))
	page.awaitText("#delay", "8 s")

	own.await(atDelay)
	for _, v := range []viewer{page, own} {
		sc.Expect(v.requests("/hls/")).To(HaveEach(HaveSuffix(".m4s")))
		sc.Expect(v.requests("engine.wasm")).To(BeEmpty())
		v.expectClean()
	}
}

func goOnAndOffAir(sc *scene) {
	sc.change(func(s *manifest.Settings) { s.DelaySeconds = manifest.MinDelay.Seconds() })
	streamtest.OffAir(sc.t, sc.store, "event")
	v := sc.visit(sc.channelURL("event"), chromium.Device{})
	v.awaitText("#notice", "off air. It will start here")

	stream := sc.goOnAir("event")
	v.await("video.readyState >= 2 && !notice.textContent")
	stream.SetFiller(true)
	v.awaitFrames()
	v.awaitText("#facts", "320 × 180")
	v.awaitText("#notice", "Waiting for the publisher")
	stream.End()
	v.awaitText("#notice", "has ended")
	v.await("video.ended")

	// This one has only just begun, so its first picture has to wait for the delay.
	next := streamtest.Start(sc.t, sc.store, "event", streamtest.Options{})
	sc.Eventually(v.requests).WithArguments(next.Manifest.Revision).Should(ContainElement(HaveSuffix(".m4s")))
	v.await("video.readyState >= 2 && !video.ended && !notice.textContent")
	v.awaitFrames()
	v.await("delay.textContent === '4 s'")
	v.check("!video.error && problem.hidden")
}

func playLiveLadders(sc *scene) {
	v := sc.plugIn("described", "{ quality: { height: 180 } }", "")
	v.play(1)
	v.await("shoal.status.engine === 'running'")
	// What was fetched without the engine has been played by then.
	v.await(fmt.Sprintf("video.currentTime > %v", v.value("video.buffered.end(video.buffered.length - 1) + 0.5")))
	v.await("shoal.status.engine === 'running' && shoal.status.layer?.codec === 'vp9' && video.videoHeight === 180")
	v.expectClean()

	// A viewer whose engine fails plays on, and catches up with what it has missed.
	v.value("void new Uint8Array(spy.memory.buffer).fill(255)")
	v.await("shoal.status.engine === 'failed'")
	v.value("Object.defineProperty(document, 'hidden', { value: true }), video.pause()")
	v.await("shoal.status.live.delaySeconds > 11")
	v.value("video.play()")
	v.await("Math.abs(shoal.status.live.delaySeconds - 8) < 1")
	v.awaitFrames()
}

func switchChannels(sc *scene) {
	sc.goOnAir("news")
	sport := sc.goOnAir("sport")
	sc.numbers.Store(&map[string]int{"news": 1, "sport": 2, "h264": 7})
	other := sc.plugIn("sport", "{}", "")
	other.play(1)
	other.await("shoal.status.engine === 'running'")
	sc.Eventually(sc.stats).Should(HaveField("Viewers", 1))

	const spyOnPage = `{
		window.compiled = 0, window.rows = [];
		const { compile } = WebAssembly, { text } = Response.prototype;
		WebAssembly.compile = (bytes) => (compiled++, compile(bytes));
		Response.prototype.text = async function () {
			const body = await text.call(this);
			if (this.url.includes("/rows")) rows.push(body);
			return body;
		};
	}`
	v := sc.visit(sc.channelURL("news")+"?muted", chromium.Device{Script: spyOnPage})
	expectOn := func(number, name string) {
		sc.t.Helper()
		sc.Expect(v.text("#tuner p")).To(Equal(number + " " + name))
		sc.Expect(v.value("[location.href, document.title]")).To(HaveExactElements(sc.channelURL(name)+"?muted", name+" · Shoal"))
		v.await("video.readyState >= 2 && !video.paused")
	}
	v.await("rows.some((body) => body.includes('peers'))")
	expectOn("1", "news")
	v.check("back.disabled && up.ariaLabel === 'Channel up: 2 sport'")

	fetched := len(v.requests("sport/manifest.json"))
	v.click("#up")
	expectOn("2", "sport")
	v.awaitFrames()
	sc.Expect(v.requests("sport/manifest.json")).To(HaveLen(fetched))
	sc.Expect(v.requests(sport.Manifest.Revision + "/hls/")).NotTo(BeEmpty())
	other.await("shoal.status.peers === 1")

	v.press("PageDown")
	expectOn("1", "news")
	other.await("shoal.status.peers === 0")
	v.check("compiled === 1")
	v.press("PageDown")
	expectOn("7", "h264")
	v.awaitText("#time", "/ 0:40")
	v.check("live.hidden")
	v.press("b")
	expectOn("1", "news")
	v.awaitFrames()
	v.check("JSON.parse(localStorage['shoal.history']).previous === 'h264' && performance.getEntriesByType('navigation')[0].name.includes('/news/')")
	v.expectClean()

	// A page that starts on demand switches without the live module, and one that is denied storage too.
	plain := sc.visit(sc.channelURL("h264"), chromium.Device{Width: 320, Height: 568, Script: "Object.defineProperty(window, 'localStorage', { get() { throw new Error('denied') } })"})
	plain.await("video.readyState >= 2 && !tuner.hidden && document.documentElement.scrollWidth <= innerWidth")
	sc.Expect(plain.requests("live.wasm")).To(BeEmpty())
	plain.click("#up")
	sc.Eventually(plain.requests).WithArguments("/rows").ShouldNot(BeEmpty())
	plain.check("document.title === 'news · Shoal' && !back.disabled")
	plain.expectClean()
}
