package s3

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/store/s3/s3test"
)

type transport func(*http.Request) (*http.Response, error)

func (f transport) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// start gives a server, in surroundings that have no credentials of their own.
func start(t *testing.T) (*s3test.Server, Options) {
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") && name != "AWS_EC2_METADATA_DISABLED" {
			t.Setenv(name, "")
		}
	}
	server := s3test.Start(t)
	t.Setenv("HOME", t.TempDir())
	return server, Options{Credentials: Credentials{AccessKeyID: server.AccessKeyID, SecretAccessKey: server.SecretAccessKey}}
}

func open(t *testing.T, spec string, opts Options) store.Store {
	t.Helper()
	s, err := Open(spec, opts)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestBothAddressingStylesReachTheSameObjects(t *testing.T) {
	server, opts := start(t)
	server.Upload(t, "my films/a/first", []byte("data"))
	dial := &http.Transport{DialContext: func(ctx context.Context, network, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, network, server.Address)
	}}
	defer dial.CloseIdleConnections()

	for addressing, want := range map[string]string{
		"path":    "s3.test/videos/my films/a/first",
		"auto":    "s3.test/videos/my films/a/first",
		"virtual": "videos.s3.test/my films/a/first",
	} {
		g := NewWithT(t)
		var asked []string
		opts.Transport = transport(func(r *http.Request) (*http.Response, error) {
			asked = append(asked, r.URL.Host+r.URL.Path)
			return dial.RoundTrip(r)
		})
		s := open(t, "s3://videos/my%20films/?endpoint=http://s3.test&addressing="+addressing, opts)
		g.Expect(s.Get(t.Context(), "a/first")).To(BeEquivalentTo("data"))
		g.Expect(asked).To(ContainElement(want))
		g.Expect(s.Put(t.Context(), "a/b/second", []byte("more"))).To(Succeed())
		g.Expect(s.List(t.Context(), "a/")).To(Equal([]string{"b/", "first"}))
		g.Expect(s.Delete(t.Context(), "a/b/")).To(Succeed())
		g.Expect(s.List(t.Context(), "a/")).To(Equal([]string{"first"}))
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	g := NewWithT(t)
	server, opts := start(t)

	missing := open(t, strings.Replace(server.URL(""), s3test.Bucket, "typo", 1), opts)
	noBucket := And(MatchError(ContainSubstring("NoSuchBucket")), Not(MatchError(store.ErrNotFound)))
	g.Expect(missing.Get(t.Context(), "a")).Error().To(noBucket)
	g.Expect(missing.List(t.Context(), "a/")).Error().To(noBucket)
	g.Expect(missing.Delete(t.Context(), "a/")).To(noBucket)

	opts.Credentials.SecretAccessKey = "hunter2"
	g.Expect(open(t, server.URL(""), opts).Put(t.Context(), "a", []byte("x"))).To(And(
		MatchError(store.ErrDenied), MatchError(And(ContainSubstring("SignatureDoesNotMatch"), Not(ContainSubstring("hunter2"))))))

	g.Expect(open(t, server.URL(""), Options{}).Get(t.Context(), "a")).Error().To(MatchError(ErrNoCredentials))
	g.Expect(Open(server.URL(""), Options{Credentials: Credentials{AccessKeyID: "half"}})).Error().To(MatchError(ContainSubstring("both")))
}

func TestTransientFailuresAreRetried(t *testing.T) {
	g := NewWithT(t)
	server, opts := start(t)
	var requests atomic.Int64
	opts.Transport = transport(func(r *http.Request) (*http.Response, error) {
		switch requests.Add(1) {
		case 1:
			return nil, io.ErrUnexpectedEOF
		case 2:
			busy := httptest.NewRecorder()
			busy.WriteHeader(http.StatusServiceUnavailable)
			return busy.Result(), nil
		case 4:
			response, err := http.DefaultTransport.RoundTrip(r)
			if err == nil {
				defer response.Body.Close()
				cut := *response
				cut.Body = io.NopCloser(io.MultiReader(strings.NewReader("d"), iotest.ErrReader(io.ErrUnexpectedEOF)))
				return &cut, nil
			}
		}
		return http.DefaultTransport.RoundTrip(r)
	})
	s := open(t, server.URL(""), opts)
	g.Expect(s.Put(t.Context(), "a", []byte("data"))).To(Succeed())
	g.Expect(s.Get(t.Context(), "a")).To(BeEquivalentTo("data"))
	g.Expect(requests.Load()).To(BeEquivalentTo(5))
}

func TestAmbientCredentials(t *testing.T) {
	server, _ := start(t)
	roles := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/latest/api/token", "/latest/meta-data/iam/security-credentials/":
			fmt.Fprint(w, "shoal")
		default:
			fmt.Fprintf(w, `{"Code": "Success", "AccessKeyId": %q, "SecretAccessKey": %q, "Expiration": %q}`,
				server.AccessKeyID, server.SecretAccessKey, time.Now().Add(time.Hour).Format(time.RFC3339))
		}
	}))
	defer roles.Close()

	for name, arrange := range map[string]func(*testing.T){
		"environment": func(t *testing.T) {
			server.Setenv(t, "AWS")
			t.Setenv("AWS_SECRET_ACCESS_KEY", server.SecretAccessKey+"\n")
		},
		"profile": func(t *testing.T) {
			file := filepath.Join(t.TempDir(), "credentials")
			profile := fmt.Sprintf("[default]\naws_access_key_id=%s\naws_secret_access_key=%s\n", server.AccessKeyID, server.SecretAccessKey)
			NewWithT(t).Expect(os.WriteFile(file, []byte(profile), 0o600)).To(Succeed())
			t.Setenv("AWS_SHARED_CREDENTIALS_FILE", file)
		},
		"container role": func(t *testing.T) { t.Setenv("AWS_CONTAINER_CREDENTIALS_FULL_URI", roles.URL+"/role") },
		"instance role": func(t *testing.T) {
			t.Setenv("AWS_EC2_METADATA_SERVICE_ENDPOINT", roles.URL)
			t.Setenv("AWS_EC2_METADATA_DISABLED", "false")
		},
	} {
		t.Run(name, func(t *testing.T) {
			arrange(t)
			NewWithT(t).Expect(open(t, server.URL(""), Options{}).Put(t.Context(), "a", []byte(name))).To(Succeed())
		})
	}
}

func TestPresign(t *testing.T) {
	g := NewWithT(t)
	server, opts := start(t)
	const key = "in/a film: é+#1?.mp4"
	server.Upload(t, key, []byte("video"))
	fetch := func(opts Options) *http.Response {
		address, err := Presign(t.Context(), server.URL(key), opts)
		g.Expect(err).NotTo(HaveOccurred())
		response, err := http.Get(address)
		g.Expect(err).NotTo(HaveOccurred())
		return response
	}
	g.Expect(fetch(opts)).To(HaveHTTPBody("video")) //nolint:bodyclose // The matcher closes it.

	server.Setenv(t, "AWS")
	g.Expect(fetch(Options{Anonymous: true})).To(HaveHTTPBody(ContainSubstring("AccessDenied")), //nolint:bodyclose // As above.
		"an anonymous source must not borrow the store's keys")
	g.Expect(Presign(t.Context(), server.URL("in/"), opts)).Error().To(MatchError(ContainSubstring("names no object")))
}

func TestPublicURL(t *testing.T) {
	for spec, want := range map[string]string{
		"s3://films/a%20b.mp4":                                        "https://films.s3.amazonaws.com/a%20b.mp4",
		"s3://films/a?endpoint=s3.test:9000":                          "https://s3.test:9000/films/a",
		"s3://films/a?endpoint=http://s3.test/&addressing=virtual":    "http://films.s3.test/a",
		"s3://films/a?endpoint=" + url.QueryEscape("http://[::1]:70"): "http://[::1]:70/films/a",
	} {
		NewWithT(t).Expect(Presign(t.Context(), spec, Options{Anonymous: true})).To(Equal(want))
	}
}

var badURLs = map[string]string{
	"s3://":                                   "has the form",
	"s3://me:hunter2@films":                   "no credentials",
	"s3://host:9000/films":                    "?endpoint=",
	"s3://films/a#b":                          "%23",
	"s3://films/a/../b":                       "only dots",
	"s3://films?secret=hunter2":               `not "secret"`,
	"s3://films?addressing=dns":               "auto, path or virtual",
	"s3://films?endpoint=ftp://host":          "endpoint has the form",
	"s3://films?endpoint=http://host/path":    "endpoint has the form",
	"s3://films?endpoint=http://a:hunter2@h/": "endpoint has the form",
}

func TestBadURLsAreRefusedWithoutRepeatingSecrets(t *testing.T) {
	for spec, cause := range badURLs {
		NewWithT(t).Expect(Open(spec, Options{Anonymous: true})).Error().To(
			MatchError(And(ContainSubstring(cause), Not(ContainSubstring("hunter2")))), spec)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("s3://films/a?endpoint=http://s3.test&region=r&addressing=path")
	for spec := range badURLs {
		f.Add(spec)
	}
	f.Fuzz(func(t *testing.T, spec string) {
		if l, err := parse(spec); err == nil && (l.bucket == "" || l.endpoint.Host == "" || l.endpoint.User != nil) {
			t.Errorf("%q gave %+v", spec, l)
		}
	})
}
