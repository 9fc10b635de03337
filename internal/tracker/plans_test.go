package tracker_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/directive"
	"github.com/shoalvideo/shoal/internal/router/plan"
	"github.com/shoalvideo/shoal/internal/testtitle"
	"github.com/shoalvideo/shoal/internal/token"
	"github.com/shoalvideo/shoal/internal/tracker"
	"github.com/shoalvideo/shoal/internal/transmitter"
)

func TestAPlanGoesFromTheStoreToItsRouter(t *testing.T) {
	g, videos := NewWithT(t), testtitle.NewStore(t)
	mesh := plan.Mesh{Routers: map[string]plan.Member{"office": {Role: plan.Role{MaxHops: 3}}}}
	encoded, err := directive.Encode(mesh)
	g.Expect(err).NotTo(HaveOccurred())
	g.Expect(directive.Write(t.Context(), videos, plan.Directive, encoded)).To(Succeed())
	server := httptest.NewServer(transmitter.New(transmitter.Config{Store: videos}).InternalHandler())
	defer server.Close()

	ask := func(transmitters []string, known plan.Plan) *httptest.ResponseRecorder {
		plans := tracker.ReadPlans(func(context.Context) ([]string, error) { return transmitters, nil })
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, plan.Path("office"), nil)
		r.Header.Set("If-None-Match", `"`+known.ID()+`"`)
		token.Attach(r, "secret")
		tracker.New(tracker.Config{RouterToken: "secret", Plans: plans}).Handler().ServeHTTP(w, r)
		return w
	}
	ready := []string{server.Listener.Addr().String()}
	g.Expect(ask(ready, plan.Plan{})).To(HaveHTTPBody(MatchJSON(`{"maxHops":3}`)))
	g.Expect(ask(ready, mesh.For("office"))).To(HaveHTTPStatus(http.StatusNotModified))
	g.Expect(ask(nil, plan.Plan{})).To(HaveHTTPStatus(http.StatusServiceUnavailable), "an empty plan would drop the replicas")
}
