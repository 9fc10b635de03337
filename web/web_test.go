package web

import (
	"net/http"
	"net/http/httptest"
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
