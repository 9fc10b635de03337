package web

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/manifest"
)

func TestWithoutItsScriptThePlayerUsesTheBrowsersOwnHLS(t *testing.T) {
	g := gomega.NewWithT(t)
	unbuilt := fstest.MapFS{}
	for _, name := range []string{"pages/frame.html", "pages/player.html", "assets/style.css"} {
		data, err := files.ReadFile(name)
		g.Expect(err).NotTo(gomega.HaveOccurred())
		unbuilt[name] = &fstest.MapFile{Data: data}
	}
	html, _ := newSite(unbuilt).render(httptest.NewRecorder(), "player.html", playerPage("film", &manifest.Manifest{Duration: 3725}))
	g.Expect(string(html)).To(gomega.And(
		gomega.ContainSubstring(`src="index.m3u8"`), gomega.ContainSubstring("make build"),
		gomega.ContainSubstring("1:02:05 · audio only"), gomega.Not(gomega.ContainSubstring("<script"))))

	w := httptest.NewRecorder()
	newSite(unbuilt).serveAsset(w, httptest.NewRequest(http.MethodGet, AssetsPath+"shoal.js", nil))
	g.Expect(w).To(gomega.And(gomega.HaveHTTPStatus(http.StatusNotFound), gomega.HaveHTTPBody(gomega.ContainSubstring("make build"))))
}

func TestOnlyAnAssetOfThisReleaseIsCachedForGood(t *testing.T) {
	for path, cacheControl := range map[string]string{
		"/" + embedded().assetURL("style.css"): "public, max-age=31536000, immutable",
		AssetsPath + "style.css?v=other":       "public, max-age=1",
	} {
		w := httptest.NewRecorder()
		ServeAsset(w, httptest.NewRequest(http.MethodGet, path, nil))
		gomega.NewWithT(t).Expect(w).To(gomega.HaveHTTPHeaderWithValue("Cache-Control", cacheControl))
	}
}

func TestTheEnginesAreSmallAndCachedForGood(t *testing.T) {
	for name, limit := range map[string]int{"engine.wasm": 1_200_000, "live.wasm": 1_500_000, "modes.wasm": 1_500_000} {
		t.Run(name, func(t *testing.T) { checkEngine(t, name, limit) })
	}
}

func checkEngine(t *testing.T, name string, limit int) {
	t.Helper()
	g := gomega.NewWithT(t)
	get := func(path, encodings string) *httptest.ResponseRecorder {
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, path, nil)
		r.Header.Set("Accept-Encoding", encodings)
		ServeAsset(w, r)
		g.Expect(w.Code).To(gomega.Equal(http.StatusOK), "run make web")
		return w
	}
	engine := "/" + embedded().assetURL(name)
	_, version, _ := strings.Cut(engine, "?")
	g.Expect(strings.Contains(get(AssetsPath+"shoal.js", "").Body.String(), version)).To(gomega.BeTrue(), "the plug-in asks for this version")

	compressed := get(engine, "br, gzip;q=0.5")
	g.Expect(compressed.Body.Len()).To(gomega.BeNumerically("<=", limit))
	g.Expect(compressed.Header()).To(gomega.And(
		gomega.HaveKeyWithValue("Content-Encoding", []string{"gzip"}), gomega.HaveKeyWithValue("Vary", []string{"Accept-Encoding"}),
		gomega.HaveKeyWithValue("Cache-Control", []string{"public, max-age=31536000, immutable"})))
	for _, encodings := range []string{"", "br", "gzip;q=0", "gzip; q=0.0, identity"} {
		g.Expect(get(engine, encodings).Body.String()[:4]).To(gomega.Equal("\x00asm"), encodings)
	}
}
