package web_test

import (
	"context"
	"errors"
	"fmt"
	"net/http/httptest"
	"strings"
	"sync"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/peer/gateway"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/testclip"
	"github.com/shoalvideo/shoal/internal/titles"
)

// bestQuality keeps the layer from following the machine's load.
const bestQuality = "{ quality: { height: 180 } }"

// firstViewer returns once it holds blocks to give.
func (sc *scene) firstViewer(script string) viewer {
	sc.t.Helper()
	v := sc.plugIn("h264", bestQuality, script)
	v.Eventually(v.requests).WithArguments("/blocks/8/").ShouldNot(BeEmpty())
	return v
}

func tradeBlocks(sc *scene) {
	first := sc.firstViewer("")
	config := mesh.DefaultConfig()
	config.Adaptation.Fixed = true
	native, err := gateway.Open(sc.t.Context(), gateway.Config{ChannelURL: sc.channelURL("h264"), Engine: config, Log: swarmtest.Log(sc.t)})
	sc.Expect(err).NotTo(HaveOccurred())
	defer native.Close()
	server := httptest.NewServer(native)
	defer server.Close()

	// The two are alone. The native peer takes the start from the browser, plays on, and gives it the rest.
	first.await("shoal.status.peers === 1")
	decoded := testclip.FFmpeg(sc.t, "-i", server.URL+"/index.m3u8", "-f", "framemd5", "-")
	sc.Expect(strings.Count(string(decoded), "\n0,")).To(Equal(seconds * frameRate))
	sc.Expect(native.Counters()).To(And(HaveField("FromPeers", BeNumerically(">", 0)), HaveField("RejectedBlocks", 0)))
	first.await("shoal.status.bytesUploaded > 0 && shoal.status.bytesFromPeers > 0")

	second, third := sc.plugIn("h264", bestQuality, ""), sc.playerPage("h264", "")
	first.await("shoal.status.peers === 3")
	viewers := []viewer{first, second, third}
	for _, v := range viewers {
		v.play(4)
		v.awaitFrames()
	}
	for _, v := range viewers {
		v.await(fmt.Sprintf("video.ended && video.currentTime > %d - 0.1", seconds))
		v.expectClean()
	}
	second.check("shoal.status.bytesFromPeers > shoal.status.bytesFromServers && shoal.status.problem === ''")
	sc.Eventually(third.text).WithArguments("#peers").Should(Equal("3"))
	sc.Eventually(third.text).WithArguments("#share").Should(MatchRegexp(`^[1-9]\d%$`))
	sc.Eventually(third.text).WithArguments("#layer").Should(MatchRegexp(`^\d+p · \d+ fps$`))
}

func killTracker(sc *scene) {
	first := sc.firstViewer("")
	second := sc.plugIn("h264", bestQuality, "")
	second.await("shoal.status.bytesFromPeers > 0")
	second.play(1)
	second.awaitFrames()

	sc.missing.Store("/tracker/")
	sc.killTracker()
	second.await("shoal.status.problem.includes('tracker')")
	second.play(8)
	second.await("video.ended")
	// The link outlives the tracker: only the second viewer has the end to give.
	first.await("shoal.status.bytesFromPeers > 0 && shoal.status.peers === 1")
}

func optInAndOut(sc *scene) {
	other := sc.firstViewer("")
	v := sc.playerPage("h264", "?sharing=opt-in")
	expectAlone := func() {
		sc.t.Helper()
		// A newcomer is introduced to all who share, and reaches them all at once.
		newcomer := sc.plugIn("h264", bestQuality, "")
		newcomer.await("shoal.status.bytesFromPeers > 0")
		sc.Eventually(sc.stats).Should(HaveField("Viewers", 3))
		sc.Consistently(newcomer.value, "1.5s").WithArguments("shoal.status.peers").Should(BeEquivalentTo(1))
		v.check("spy.made === 0 && !document.querySelector('#sharing').checked")
		newcomer.value("hls.destroy()")
		newcomer.check("spy.open === 0")
	}
	expectAlone()

	v.click("#sharing")
	sc.Eventually(v.text).WithArguments("#peers").Should(Equal("1"))
	v.click("#sharing")
	v.check("spy.open === 0")
	other.await("shoal.status.peers === 0")

	// The choice outlasts the page, and overrules the site's.
	sc.Expect(v.page.Visit(sc.t.Context(), sc.channelURL("h264"))).To(Succeed())
	expectAlone()
	v.play(1)
	v.awaitFrames()
	v.expectClean()
}

func stayMetered(sc *scene) {
	metered := sc.firstViewer(`Object.defineProperty(navigator.connection, "type", { value: "cellular" })`)
	other := sc.firstViewer("")
	metered.await("shoal.status.peers === 1")
	other.value("video.currentTime = 20")
	metered.play(4)
	metered.await("shoal.status.bytesFromPeers > 0")
	metered.check("shoal.status.sharing === 'metered' && shoal.status.bytesUploaded === 0")
	other.check("shoal.status.bytesFromPeers === 0")
}

func stopChannelSharing(sc *scene) {
	first, second := sc.firstViewer(""), sc.plugIn("h264", bestQuality, "")
	second.await("shoal.status.peers === 1")
	sc.change(func(s *manifest.Settings) { s.Sharing.Disabled = true })
	for _, v := range []viewer{first, second} {
		v.await("shoal.status.sharing === 'channel-off' && spy.open === 0")
	}
}

func playWithPartsMissing(sc *scene) {
	for _, c := range []struct{ path, script, problem string }{
		{path: "engine.wasm", problem: "the engine did not load"},
		{path: "manifest.json", problem: "the manifest did not load: status 404"},
		{script: "delete window.WebAssembly", problem: "no WebAssembly"},
		{script: "delete window.RTCPeerConnection", problem: "no WebRTC"},
	} {
		sc.missing.Store(c.path)
		v := sc.plugIn("vp9", "{}", c.script)
		v.await(fmt.Sprintf("shoal.status.problem.includes(%q) && shoal.status.sharing === 'unavailable'", c.problem))
		v.value("video.currentTime = 33")
		v.play(4)
		v.awaitFrames()
		v.await("video.ended")
	}

	sc.missing.Store("")
	v := sc.firstViewer("")
	v.value("new Uint8Array(spy.memory.buffer).fill(255), video.currentTime = 33")
	v.play(4)
	v.await("video.ended && shoal.status.engine === 'failed' && shoal.status.problem.includes('crashed')")
}

// dropIn is a native peer that takes a block from a neighbour, and leaves.
func dropIn(ctx context.Context, sc *scene, channel *peer.Channel) error {
	ctx, leave := context.WithTimeout(ctx, swarmtest.Patience)
	defer leave()
	config := mesh.DefaultConfig()
	config.Uplink, config.UrgentWindow, config.PrefetchWindow = 0, 2*time.Second, 0
	title := titles.Of(channel.Manifest, titles.Main)
	title.Layers = nil
	served := false
	err := peer.NewSession(channel, peer.Config{Title: title, Engine: config, Log: swarmtest.Log(sc.t), Drive: func(now time.Duration, state peer.State) {
		if state.Neighbours() > 0 {
			state.Select(titles.Sound(channel.Manifest), 1e5)
		}
		state.Play(now, 12*time.Second, time.Minute)
		if served = state.Counters().FromPeers > 0; served || state.Counters().FromServers > 0 {
			leave()
		}
	}}).Run(ctx)
	if err == nil && !served {
		return errNotServed
	}
	return err
}

var errNotServed = errors.New("the browser gave nothing")

func survivePeersComingAndGoing(sc *scene) {
	v := sc.firstViewer("")
	channel, err := peer.Open(sc.t.Context(), sc.channelURL("h264"))
	sc.Expect(err).NotTo(HaveOccurred())
	defer channel.Close()

	type usage struct{ heap, engine, connections int }
	after := func(arrivals int) usage {
		const atOnce = 10
		var crowd sync.WaitGroup
		for range atOnce {
			crowd.Go(func() {
				for served, missed := 0, 0; served < arrivals/atOnce; {
					if err := dropIn(sc.t.Context(), sc, channel); err == nil {
						served++
					} else if missed++; missed > 2 {
						sc.t.Error(err)
						return
					}
				}
			})
		}
		crowd.Wait()
		v.await("shoal.status.peers === 0 && spy.open === 0")
		memory, err := v.page.Memory(sc.t.Context())
		sc.Expect(err).NotTo(HaveOccurred())
		return usage{memory.Heap, int(v.value("spy.memory.buffer.byteLength").(float64)), memory.Connections}
	}
	early, late := after(200), after(320)
	sc.t.Logf("after 200 peers %+v, after 520 %+v", early, late)
	v.check("spy.made >= 520")
	sc.Expect(late.connections).To(BeNumerically("<=", early.connections+10))
	sc.Expect(late.heap - early.heap).To(BeNumerically("<", 512<<10))
	sc.Expect(late.engine - early.engine).To(BeNumerically("<=", 2<<20))
	v.play(1)
	v.awaitFrames()
	v.expectClean()
}
