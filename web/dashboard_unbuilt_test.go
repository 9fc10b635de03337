package web

import (
	"context"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/stats"
)

func TestWithoutItsScriptTheDashboardSaysSoAndListsTheChannels(t *testing.T) {
	unbuilt, w := newSite(files), httptest.NewRecorder()
	delete(unbuilt.assets, "dashboard.js")
	unbuilt.serveDashboard(w, httptest.NewRequest(http.MethodGet, "/", nil), func(context.Context) ([]stats.Listing, error) {
		return []stats.Listing{{Name: "film"}}, nil
	})
	gomega.NewWithT(t).Expect(w).To(gomega.HaveHTTPBody(gomega.And(gomega.ContainSubstring("lacks its web assets"),
		gomega.ContainSubstring("make build"), gomega.ContainSubstring(`href="channels/film/"`), gomega.Not(gomega.ContainSubstring("<script")))))
}
