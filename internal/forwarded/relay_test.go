package forwarded

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"testing"
)

type recorder []string

func (r *recorder) RoundTrip(request *http.Request) (*http.Response, error) {
	*r = append(*r, request.URL.String())
	return httptest.NewRecorder().Result(), nil
}

func TestTheRouterTokenGoesToAViewersRoutesOnly(t *testing.T) {
	var passed recorder
	mux := http.NewServeMux()
	Relay(mux, &url.URL{Scheme: "http", Host: "swarm.test", Path: "/video"}, "token", &passed)
	for _, method := range []string{http.MethodGet, http.MethodPost} {
		for _, path := range []string{"channels/film", "site", "routers", "channels/..%2Frouters", "channels/%2E%2E", "channels/film/more"} {
			mux.ServeHTTP(httptest.NewRecorder(), httptest.NewRequestWithContext(t.Context(), method, "/tracker/v1/"+path, nil))
		}
	}
	if want := []string{"http://swarm.test/video/tracker/v1/channels/film", "http://swarm.test/video/tracker/v1/site"}; !slices.Equal(passed, want) {
		t.Errorf("passed on %q", passed)
	}
}
