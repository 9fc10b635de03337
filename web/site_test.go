package web_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"sync/atomic"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/router"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
)

// startRouter puts every viewer behind a router, which hangs while told to.
func (sc *scene) startRouter(hanging *atomic.Bool) (routerURL string) {
	server := httptest.NewUnstartedServer(nil)
	routerURL = "http://" + server.Listener.Addr().String()
	r, err := router.New(router.Config{
		Name: "site", Upstream: sc.base, URL: routerURL, Token: swarmtest.RouterToken, Uplink: 1e9,
		Subnets: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}, CacheDir: sc.t.TempDir(), CacheSize: 64 << 20, Log: swarmtest.Log(sc.t),
	})
	sc.Expect(err).NotTo(HaveOccurred())
	handler := r.Handler()
	server.Config.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if hanging.Load() {
			<-r.Context().Done()
		} else {
			handler.ServeHTTP(w, r)
		}
	})
	server.Start()
	sc.t.Cleanup(server.Close)
	swarmtest.Background(sc.t, func(ctx context.Context) error {
		r.Report(ctx)
		return nil
	})
	sc.Eventually(sc.stats).Should(HaveField("Routers", HaveLen(1)))
	return routerURL
}

func useRouter(sc *scene) {
	var hanging atomic.Bool
	routerURL := sc.startRouter(&hanging)
	first := sc.firstViewer("")
	for _, part := range []string{"/0.m4s", "engine.wasm", "/parts/0.json", "/blocks/"} {
		sc.Expect(first.requests(part)[0]).To(HavePrefix(routerURL), part)
	}

	// One who starts while the router hangs plays all the same, and still meets the other.
	hanging.Store(true)
	second := sc.plugIn("h264", bestQuality, "")
	second.await("shoal.status.bytesFromPeers > 0")
	second.value("hls.destroy()")
	first.value("video.currentTime = 10")
	first.await("video.readyState >= 2")
	sc.Eventually(first.requests).WithArguments(sc.base + "/channels/h264/r/").Should(ContainElement(ContainSubstring("/blocks/14/")))
	first.check("shoal.status.problem === ''")

	probes := len(first.requests("/healthz"))
	hanging.Store(false)
	sc.Eventually(func() int { return len(first.requests("/healthz")) }).Should(BeNumerically(">", probes))
	first.value("video.currentTime = 36")
	first.play(2)
	first.await("video.ended")
	sc.Expect(first.requests("/blocks/19/")).To(ContainElement(HavePrefix(routerURL)))
}
