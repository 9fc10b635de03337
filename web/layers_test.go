package web_test

import (
	"fmt"

	. "github.com/onsi/gomega"
)

// recordFrames notes each frame that reaches the screen, under the layer that the plug-in says is playing.
const recordFrames = `{
	window.frames_ = [];
	const note = (_, { mediaTime, height }) => {
		const piece = Math.floor(mediaTime / 2 + 0.001);
		if (piece === Math.floor(video.currentTime / 2)) frames_.push({ piece, mediaTime, height, layer: shoal.status.layer });
		video.requestVideoFrameCallback(note);
	};
	video.requestVideoFrameCallback(note);
}`

// changeLayers plays through steps of spatial and temporal level without a break.
func changeLayers(sc *scene, channel string, sizes int, steps [][2]int) {
	v := sc.plugIn(channel, "{}", "")
	v.check(fmt.Sprintf("shoal.layers.length === %d && shoal.layers.every((l) => l.codec === %q)", 3*sizes, channel))
	v.await("shoal.status.engine === 'running'")
	v.value(recordFrames)
	v.play(1)
	for _, step := range steps {
		v.value(fmt.Sprintf("window.since = frames_.length, window.goal = shoal.layers[%d], shoal.quality = goal", 3*step[0]+step[1]))
		// A busy browser skips frames, but some that follow each other must be as far apart as the layer's are.
		v.await(fmt.Sprintf(`frames_.filter((f, i) => i > since && f.layer === goal && f.height === goal.height &&
			Math.abs(f.mediaTime - frames_[i - 1]?.mediaTime - %g) < 0.005).length >= 3`, float64(int(4)>>step[1])/frameRate))
	}
	v.check("frames_.every((f) => f.height === f.layer.height)")
	// H.264's lowest level also has the frame that closes a piece.
	v.check("frames_.every((f) => frames_.filter(({ piece }) => piece === f.piece).length <= 2 * f.layer.frameRate + 1)")
	sc.Expect(v.requests("/blocks/")).NotTo(BeEmpty())
	v.expectClean()
}

func changeH264Layers(sc *scene) {
	changeLayers(sc, "h264", 2, [][2]int{{1, 0}, {0, 1}, {1, 1}, {0, 0}, {1, 2}})
}

func changeVP9Layers(sc *scene) {
	changeLayers(sc, "vp9", 3, [][2]int{{2, 0}, {0, 1}, {1, 1}, {0, 0}, {2, 2}})
}

func fallBackOnH264(sc *scene) {
	v := sc.plugIn("vp9", "{}", `
		const { isTypeSupported } = MediaSource;
		MediaSource.isTypeSupported = (type) => !type.includes("vp09") && isTypeSupported(type);`)
	v.await("shoal.status.engine === 'running'")
	v.value("video.currentTime = 30")
	v.play(1)
	v.awaitFrames()
	v.check("shoal.status.layer.codec === 'h264' && shoal.status.problem === ''")
	sc.Expect(v.requests("/hls/vp9")).To(BeEmpty())
	v.expectClean()
}

func followSize(sc *scene) {
	v := sc.plugIn("vp9", "{}", "")
	v.value("video.width = 80, video.height = 45, video.currentTime = 10")
	v.play(4)
	v.await("video.videoWidth === 80")
	v.play(1)
	v.value("video.width = 150, video.height = 150, video.currentTime = 4")
	v.await("video.videoWidth === 160")
	v.value("video.removeAttribute('width'), video.removeAttribute('height')")
	v.await("video.videoWidth === 320")
	v.expectClean()
}
