package origin_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/iotest"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/origin"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/testtitle"
	"github.com/shoalvideo/shoal/internal/token"
)

const film = "v1/channels/film/"

var discard = slog.New(slog.DiscardHandler)

func connect(t *testing.T, s store.Store, storeToken, presented string) store.Store {
	server := httptest.NewServer(origin.NewHandler(s, storeToken, discard))
	t.Cleanup(server.Close)
	client, err := store.Open(server.URL, store.Options{Token: presented, RetryFor: -1})
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	return client
}

func TestWritesNeedTheRightToken(t *testing.T) {
	filmToken := token.ForChannel("secret", "film")
	for _, c := range []struct {
		storeToken, presented, key string
		allowed                    bool
	}{
		{"secret", "secret", film + "a", true},
		{"secret", "secret", "v2/a", true},
		{"secret", filmToken, film + "r/1/a", true},
		{"secret", filmToken, "v1/channels/film_20270301-190000/a", true},
		{"secret", filmToken, "v1/channels/film2_20270301-190000/a", false},
		{"secret", filmToken, "v1/channels/film_2/a", false},
		{"secret", filmToken, "v1/channels/film2/a", false},
		{"secret", filmToken, "v1/channels/film", false},
		{"secret", filmToken, "film/a", false},
		{"secret", "", film + "a", false},
		{"secret", "wrong", film + "a", false},
		{"", "", film + "a", false},
		{"", token.ForChannel("", "film"), film + "a", false},
	} {
		g := NewWithT(t)
		s := testtitle.NewStore(t)
		g.Expect(s.Put(t.Context(), c.key, []byte("old"))).To(Succeed())
		client := connect(t, s, c.storeToken, c.presented)
		outcome, content := Succeed(), "new"
		if !c.allowed {
			outcome, content = MatchError(store.ErrDenied), "old"
		}
		g.Expect(client.Put(t.Context(), c.key, []byte("new"))).To(outcome, "%+v", c)
		g.Expect(client.Get(t.Context(), c.key)).To(BeEquivalentTo(content), "%+v", c)
		g.Expect(client.Delete(t.Context(), c.key)).To(outcome, "%+v", c)
	}
}

func TestAChannelTokenDeletesOnlyItsChannel(t *testing.T) {
	g := NewWithT(t)
	client := connect(t, testtitle.NewStore(t), "secret", token.ForChannel("secret", "film"))
	g.Expect(client.Delete(t.Context(), film)).To(Succeed())
	g.Expect(client.Delete(t.Context(), "v1/channels/")).To(MatchError(store.ErrDenied))
}

func TestBadUploadsStoreNothing(t *testing.T) {
	broken := func() io.Reader {
		return io.MultiReader(strings.NewReader("half"), iotest.ErrReader(io.ErrUnexpectedEOF))
	}
	for name, c := range map[string]struct {
		key    string
		body   io.Reader
		length int64
		status int
	}{
		"declared too large": {film + "a", broken(), store.MaxObjectSize + 1, http.StatusRequestEntityTooLarge},
		"found too large":    {film + "a", strings.NewReader(strings.Repeat("x", store.MaxObjectSize+1)), -1, http.StatusRequestEntityTooLarge},
		"cut off":            {film + "a", broken(), 8, http.StatusInternalServerError},
		"escaped dots":       {film + "%2E%2E%2Fother/a", strings.NewReader("x"), 1, http.StatusBadRequest},
	} {
		g := NewWithT(t)
		s := testtitle.NewStore(t)
		request := httptest.NewRequest(http.MethodPut, store.APIPath+c.key, c.body)
		request.ContentLength = c.length
		token.Attach(request, token.ForChannel("secret", "film"))
		w := httptest.NewRecorder()
		origin.NewHandler(s, "secret", discard).ServeHTTP(w, request)
		g.Expect(w).To(HaveHTTPStatus(c.status), name)
		g.Expect(s.List(t.Context(), "v1/")).To(BeEmpty(), name)
	}
}

func TestAFullStoreSaysSoAndStaysReady(t *testing.T) {
	g := NewWithT(t)
	s := testtitle.NewStore(t)
	s.Intercept(func(_ context.Context, method, _ string) error {
		if method == "Put" {
			return fmt.Errorf("%w: no space left on device", store.ErrFull)
		}
		return nil
	})
	g.Expect(connect(t, s, "secret", "secret").Put(t.Context(), "a", nil)).To(
		And(MatchError(store.ErrFull), MatchError(ContainSubstring("no space left"))))

	ready := func() *httptest.ResponseRecorder {
		w := httptest.NewRecorder()
		origin.NewHandler(s, "secret", discard).ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/readyz", nil))
		return w
	}
	g.Expect(ready()).To(HaveHTTPStatus(http.StatusOK))
	s.Intercept(func(context.Context, string, string) error { return errors.New("the volume has gone") })
	g.Expect(ready()).To(HaveHTTPStatus(http.StatusServiceUnavailable))
}
