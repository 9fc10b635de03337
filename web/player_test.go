package web_test

import (
	"fmt"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/chromium"
	"github.com/shoalvideo/shoal/internal/manifest"
)

func seekByKeyboard(sc *scene) {
	v := sc.playerPage("vp9", "?t=10")
	v.await("Math.abs(video.currentTime - 10) < 0.1 && !video.seeking")
	for _, step := range []struct {
		key      string
		position int
	}{{"8", 32}, {"ArrowLeft", 27}, {"Home", 0}, {"l", 10}, {"ArrowRight", 15}} {
		v.press(step.key)
		v.await(fmt.Sprintf("Math.abs(video.currentTime - %d) < 0.2 && !video.seeking && video.readyState >= 2", step.position))
	}
	sc.Expect(v.text("#time")).To(MatchRegexp(`^0:1[45] / 0:40$`))
	v.press("m")
	v.check("video.muted")
	v.press(" ")
	v.awaitFrames()
	v.press("k")
	v.check("video.paused")
	v.value("video.currentTime = 2")
	v.click("#seek")
	v.await("Math.abs(video.currentTime - 20) < 1 && !video.seeking")

	v.click("#settings")
	v.choose("#quality", "90p")
	v.click("#play")
	v.await("video.videoHeight === 90")
	sc.Eventually(v.text).WithArguments("#layer").Should(Equal("90p · 24 fps"))
	v.expectClean()
}

// listen measures the pitch of what is being played.
const listen = `{
	const audio = new AudioContext(), analyser = audio.createAnalyser();
	audio.createMediaElementSource(video).connect(analyser).connect(audio.destination);
	window.pitch = () => {
		const levels = new Float32Array(analyser.frequencyBinCount);
		analyser.getFloatFrequencyData(levels);
		return (levels.indexOf(Math.max(...levels)) * audio.sampleRate) / analyser.fftSize;
	};
}`

func (v viewer) hearBothLanguages() {
	v.t.Helper()
	v.Expect(v.value("[...document.querySelector('#audio').options].map((o) => o.text)")).To(HaveExactElements("German", "<b>VO</b>"))
	v.value(listen)
	v.value("video.loop = true")
	v.click("#play")
	v.await("Math.abs(pitch() - 400) < 30")
	v.click("#settings")
	v.choose("#audio", "<b>VO</b>")
	v.await("Math.abs(pitch() - 900) < 30")
	v.value("video.loop = false")
	v.await("video.ended && Math.abs(video.currentTime - 7) < 0.2")
	v.Expect(v.requests("/blocks/")).NotTo(BeEmpty())
	v.expectClean()
}

func useMenus(sc *scene) {
	v := sc.playerPage("languages", "")
	v.click("#settings")
	v.choose("#subtitles", "Subtitles")
	v.await("video.textTracks[0].mode === 'showing' && video.textTracks[0].cues.length === 1")
	v.check("video.textTracks[0].cues[0].text === 'Hello' && Math.abs(video.textTracks[0].cues[0].startTime - 1) < 0.1")
	v.press("Escape")
	v.press("c")
	v.await("video.textTracks[0].mode !== 'showing' && document.querySelector('#subtitles').selectedIndex === 0")
	v.hearBothLanguages()
	sc.Expect(v.requests("poster.jpg")).NotTo(BeEmpty())
}

func playSoundAlone(sc *scene) { sc.playerPage("sound", "").hearBothLanguages() }

func fitFrameAndPhone(sc *scene) {
	const noScrolling = "document.documentElement.scrollWidth <= innerWidth"
	frame := fmt.Sprintf(`<link rel="icon" href="data:,"><iframe src="%s?autoplay&muted" width="480" height="270" allow="autoplay; fullscreen"></iframe>`, sc.channelURL("h264"))
	v := sc.visit(sc.sitePage(frame), chromium.Device{})
	v.awaitFrames()
	v.check("video.muted && video.clientWidth === 480 && video.clientHeight === 270 && document.documentElement.scrollHeight === 270")
	v.value("video.pause()")
	v.click("#settings")
	v.click("#sharing")
	sc.Eventually(v.text).WithArguments("#note").Should(ContainSubstring("No other viewer learns of you"))
	v.expectClean()

	phone := sc.visit(sc.channelURL("h264"), chromium.Device{Width: 320, Height: 568, Touch: true})
	phone.click("#settings")
	phone.check("innerWidth === 320 && video.clientWidth === 320 && " + noScrolling)
}

func showTitleAsText(sc *scene) {
	const title = `</title></h1><script>window.ran = 1</script><img src=x onerror="window.ran = 1"> &amp; {{.}}`
	sc.change(func(s *manifest.Settings) { s.Title = title })
	v := sc.playerPage("h264", "")
	sc.Expect(v.text("h1")).To(Equal(title))
	sc.Expect(v.value("document.title")).To(Equal(title + " · Shoal"))
	v.check("!window.ran && document.images.length === 0")
	v.expectClean()
}

func sayWhyNot(sc *scene) {
	v := sc.playerPage("h264", "")
	sc.Eventually(v.requests).WithArguments("/blocks/").ShouldNot(BeEmpty())
	sc.missing.Store("/r/")
	v.value("video.currentTime = 35")
	sc.Eventually(v.text).WithArguments("#note").Should(ContainSubstring("removed or replaced"))
	sc.Eventually(v.text).WithArguments("#problem").Should(ContainSubstring("removed or replaced"))
}
