package store_test

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/store"
)

type transport func(*http.Request) (*http.Response, error)

func (f transport) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func answer(status int, asStore bool, body string) (*http.Response, error) {
	w := httptest.NewRecorder()
	if asStore {
		w.Header().Set(store.APIHeader, "1")
	}
	w.WriteHeader(status)
	_, _ = w.WriteString(body)
	return w.Result(), nil
}

func clientOver(t *testing.T, f transport) store.Store {
	return open(t, "http://origin.test:9090/", store.Options{HTTPClient: &http.Client{Transport: f}})
}

func TestClientOutlastsARestart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := NewWithT(t)
		start := time.Now()
		s := clientOver(t, func(r *http.Request) (*http.Response, error) {
			g.Expect(io.ReadAll(r.Body)).To(BeEquivalentTo("data"))
			switch {
			case time.Since(start) < 5*time.Second:
				return nil, errors.New("connection refused")
			case time.Since(start) < 15*time.Second:
				return answer(http.StatusServiceUnavailable, false, "no endpoints")
			}
			return answer(http.StatusNoContent, true, "")
		})
		g.Expect(s.Put(t.Context(), "a", []byte("data"))).To(Succeed())
	})
}

func TestClientGivesUpWithTheCause(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := NewWithT(t)
		start := time.Now()
		s := clientOver(t, func(*http.Request) (*http.Response, error) { return nil, errors.New("connection refused") })
		g.Expect(s.Get(t.Context(), "a")).Error().To(MatchError("origin http://origin.test:9090: cannot be reached: connection refused"))
		g.Expect(time.Since(start)).To(BeNumerically("~", store.DefaultRetryFor, 3*time.Second))
	})
}

func TestClientDoesNotRepeatARefusal(t *testing.T) {
	for status, kind := range store.Statuses {
		g := NewWithT(t)
		attempts := 0
		s := clientOver(t, func(*http.Request) (*http.Response, error) {
			attempts++
			return answer(status, true, "the cause\n")
		})
		g.Expect(s.Put(t.Context(), "a", nil)).To(And(MatchError(kind), MatchError(HaveSuffix(": the cause"))))
		g.Expect(attempts).To(Equal(1))
	}
}

func TestAnotherServerIsNotAnEmptyStore(t *testing.T) {
	for _, status := range []int{http.StatusOK, http.StatusNotFound} {
		s := clientOver(t, func(*http.Request) (*http.Response, error) { return answer(status, false, "<html>") })
		NewWithT(t).Expect(s.Get(t.Context(), "a")).Error().To(
			And(MatchError(ContainSubstring("not as a Shoal store")), Not(MatchError(store.ErrNotFound))))
	}
}

func TestOpenRefusesWhatIsNoStore(t *testing.T) {
	for spec, cause := range map[string]string{
		"":                           "not named",
		"ftp://host/dir":             "not ftp://",
		"http://":                    "http://HOST:PORT",
		"http://me:hunter2@origin:1": "no credentials",
		"s3://bucket":                "cannot open an S3 store",
	} {
		NewWithT(t).Expect(store.Open(spec, store.Options{})).Error().To(
			MatchError(And(ContainSubstring(cause), Not(ContainSubstring("hunter2")))), spec)
	}
}
