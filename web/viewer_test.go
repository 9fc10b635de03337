package web_test

import (
	"context"
	"fmt"
	"net/url"
	"strings"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/chromium"
)

// spy counts a page's WebRTC connections, and finds its WebAssembly memory.
const spy = `
	window.spy = { made: 0, open: 0 };
	window.RTCPeerConnection = new Proxy(RTCPeerConnection, {
		construct(target, args) {
			const connection = new target(...args);
			spy.made++, spy.open++;
			return connection;
		},
	});
	const { close } = RTCPeerConnection.prototype, { instantiate } = WebAssembly;
	RTCPeerConnection.prototype.close = function () { spy.open--, close.call(this) };
	WebAssembly.instantiate = async (...args) => {
		const instance = await instantiate(...args);
		spy.memory = instance.exports.memory;
		return instance;
	};
`

// ownPage is what docs/player.md tells a site to write. It is given the base URL, the options and the channel.
const ownPage = `<link rel="icon" href="data:,">
<video id="video" width="320" height="180" muted></video>
<script type="module">
	import Hls from "/hls.mjs";
	import { attachShoal } from "%[1]s/assets/shoal.js";
	const hls = new Hls();
	window.shoal = attachShoal(hls, %s);
	hls.loadSource("%[1]s/channels/%[3]s/index.m3u8");
	hls.attachMedia(video);
	window.hls = hls;
</script>`

// viewer is a page whose failures end the test.
type viewer struct {
	*scene
	page *chromium.Page
}

func (sc *scene) visit(address string, device chromium.Device) viewer {
	sc.t.Helper()
	device.Script = "{" + spy + "}" + device.Script
	page, err := sc.browser.Open(sc.t.Context(), device)
	sc.Expect(err).NotTo(HaveOccurred())
	v := viewer{sc, page}
	sc.t.Cleanup(func() {
		ctx := context.WithoutCancel(sc.t.Context())
		if sc.t.Failed() {
			var state string
			_ = page.Evaluate(ctx, "JSON.stringify([video.currentTime, video.error?.message, window.shoal?.status, document.body.innerText])", &state)
			errors, _ := page.Errors(ctx)
			sc.t.Log(state, errors)
		}
		_ = page.Close(ctx)
	})
	sc.Expect(page.Visit(sc.t.Context(), address)).To(Succeed())
	return v
}

func (sc *scene) sitePage(html string) string { return sc.siteURL + "/?html=" + url.QueryEscape(html) }

// plugIn opens a site's own page, which is not a secure context. The video is paused.
func (sc *scene) plugIn(channel, options, script string) viewer {
	sc.t.Helper()
	v := sc.visit(sc.sitePage(fmt.Sprintf(ownPage, sc.base, options, channel)), chromium.Device{Script: script})
	v.await("video.readyState >= 2")
	return v
}

func (sc *scene) playerPage(channel, query string) viewer {
	sc.t.Helper()
	v := sc.visit(sc.channelURL(channel)+query, chromium.Device{})
	v.await("video.readyState >= 2")
	return v
}

func (v viewer) value(expression string) (value any) {
	v.t.Helper()
	v.Expect(v.page.Evaluate(v.t.Context(), expression, &value)).To(Succeed())
	return value
}

func (v viewer) await(condition string) {
	v.t.Helper()
	v.Eventually(v.value).WithArguments("!!("+condition+")").Should(BeTrue(), condition)
}

func (v viewer) check(condition string) {
	v.t.Helper()
	v.Expect(v.value("!!("+condition+")")).To(BeTrue(), condition)
}

func (v viewer) text(selector string) any {
	v.t.Helper()
	return v.value(fmt.Sprintf("document.querySelector(%q).textContent", selector))
}

func (v viewer) click(selector string) {
	v.t.Helper()
	v.Expect(v.page.Click(v.t.Context(), selector)).To(Succeed())
}

func (v viewer) choose(selector, label string) {
	v.t.Helper()
	v.Expect(v.page.Choose(v.t.Context(), selector, label)).To(Succeed())
}

func (v viewer) press(key string) {
	v.t.Helper()
	v.Expect(v.page.Press(v.t.Context(), key)).To(Succeed())
}

func (v viewer) play(speed int) {
	v.t.Helper()
	v.value(fmt.Sprintf("video.playbackRate = %d, video.play()", speed))
}

// awaitFrames waits until time has passed in the video, and more frames have been decoded.
func (v viewer) awaitFrames() {
	v.t.Helper()
	const frames = "video.getVideoPlaybackQuality().totalVideoFrames"
	v.await(fmt.Sprintf("%s > %v + 10 && video.currentTime > %v + 1", frames, v.value(frames), v.value("video.currentTime")))
}

func (v viewer) requests(containing string) (urls []string) {
	v.t.Helper()
	all, err := v.page.Requests(v.t.Context())
	v.Expect(err).NotTo(HaveOccurred())
	for _, u := range all {
		if strings.Contains(u, containing) {
			urls = append(urls, u)
		}
	}
	return urls
}

// expectClean wants no error, and no request to a third host.
func (v viewer) expectClean() {
	v.t.Helper()
	v.check("!video.error")
	v.Expect(v.page.Errors(v.t.Context())).To(BeEmpty())
	v.Expect(v.requests("")).To(HaveEach(Or(HavePrefix(v.base+"/"), HavePrefix(v.siteURL), HavePrefix("blob:"), HavePrefix("data:"))))
}
