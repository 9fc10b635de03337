package transmitter_test

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/testtitle"
	"github.com/shoalvideo/shoal/internal/transmitter"
)

const (
	pieces = 10
	// seenWithin is how soon a change to a channel shows.
	seenWithin = 2 * time.Second
)

var (
	ok       = HaveHTTPStatus(http.StatusOK)
	notFound = HaveHTTPStatus(http.StatusNotFound)
)

type fixture struct {
	*WithT
	*transmitter.Transmitter
	t       *testing.T
	handler http.Handler
	store   *testtitle.Store
	film    testtitle.Title
}

// story runs a transmitter with one channel, on a clock that moves only when everything waits.
func story(t *testing.T, config transmitter.Config, tell func(f fixture)) {
	synctest.Test(t, func(t *testing.T) {
		s := testtitle.NewStore(t)
		config.Store = s
		tr := transmitter.New(config)
		tell(fixture{NewWithT(t), tr, t, tr.Handler(), s, testtitle.Publish(t, s, "film", "one", pieces)})
		time.Sleep(time.Minute) // Reads that nobody waits for come to an end.
	})
}

func send(h http.Handler, method, path string, header ...string) *httptest.ResponseRecorder {
	r := httptest.NewRequest(method, path, nil)
	for i := 0; i < len(header); i += 2 {
		r.Header.Set(header[i], header[i+1])
	}
	w := httptest.NewRecorder()
	h.ServeHTTP(w, r)
	return w
}

func (f fixture) get(path string, header ...string) *httptest.ResponseRecorder {
	return send(f.handler, http.MethodGet, path, header...)
}

func (f fixture) expectBlock(title testtitle.Title, piece, index int) {
	f.t.Helper()
	f.Expect(f.get(title.BlockPath(piece, index))).To(And(ok, HaveHTTPBody(title.Blocks[piece][index])))
}

func TestRoutesAndTheirHeaders(t *testing.T) {
	const forever, briefly = "public, max-age=31536000, immutable", "public, max-age=1"
	story(t, transmitter.Config{}, func(f fixture) {
		for path, want := range map[string][3]string{
			"/":                                        {briefly, "text/html", "Dashboard"},
			"/assets/style.css":                        {briefly, "text/css", "body"},
			"/channels/film/":                          {briefly, "text/html", `poster="r/one/poster.jpg"`},
			"/channels/film/manifest.json":             {briefly, "application/json", `"revision":"one"`},
			"/channels/film/settings.json":             {briefly, "application/json", `{"decision":"QoE","switching":"QoE"}`},
			"/channels/film/index.m3u8":                {briefly, "application/vnd.apple.mpegurl", "r/one/hls/v360/index.m3u8"},
			"/channels/film/r/one/manifest.json":       {forever, "application/json", `"revision":"one"`},
			"/channels/film/r/one/parts/2.json":        {forever, "application/json", `"hashes"`},
			"/channels/film/r/one/poster.jpg":          {forever, "image/jpeg", "poster"},
			"/channels/film/r/one/subtitles/s0.vtt":    {forever, "text/vtt", "WEBVTT"},
			"/channels/film/r/one/hls/v360/index.m3u8": {forever, "application/vnd.apple.mpegurl", "9.m4s"},
			"/channels/film/r/one/hls/v360/9.m4s":      {forever, "video/mp4", string(f.film.Blocks[9][3])},
			"/channels/film/r/one/blocks/9/3":          {forever, "application/octet-stream", string(f.film.Blocks[9][3])},
		} {
			got := f.get(path)
			headers := And(ok,
				HaveHTTPHeaderWithValue("Cache-Control", want[0]),
				HaveHTTPHeaderWithValue("Content-Type", HavePrefix(want[1])),
				HaveHTTPHeaderWithValue("Content-Length", strconv.Itoa(got.Body.Len())),
				HaveHTTPHeaderWithValue("Access-Control-Allow-Origin", "*"))
			body := got.Body.String()
			f.Expect(got).To(And(headers, HaveHTTPBody(ContainSubstring(want[2]))), path)
			f.Expect(send(f.handler, http.MethodHead, path)).To(And(headers, HaveHTTPBody(BeEmpty())), path)
			f.Expect(f.get(path, "Range", "bytes=2-4")).To(And(HaveHTTPStatus(http.StatusPartialContent), HaveHTTPBody(body[2:5])), path)
		}
		f.Expect(f.get("/channels/film/manifest.json", "If-None-Match", `"one"`)).To(HaveHTTPStatus(http.StatusNotModified))
		f.Expect(f.get("/channels/film")).To(HaveHTTPHeaderWithValue("Location", "film/"))
		f.Expect(send(f.handler, http.MethodOptions, f.film.BlockPath(0, 0))).To(
			And(HaveHTTPStatus(http.StatusNoContent), HaveHTTPHeaderWithValue("Access-Control-Allow-Headers", "*")))
		f.Expect(send(f.handler, http.MethodPut, f.film.BlockPath(0, 0))).To(HaveHTTPStatus(http.StatusMethodNotAllowed))
	})
}

func TestWhatIsNotServed(t *testing.T) {
	story(t, transmitter.Config{StoreToken: "secret"}, func(f fixture) {
		f.Expect(catalog.WriteProgress(f.t.Context(), f.store, "film", catalog.Progress{Revision: "draft"})).To(Succeed())
		f.Expect(f.store.Put(f.t.Context(), layout.ChannelKey("film")+layout.Poster("draft"), nil)).To(Succeed())
		for _, path := range []string{
			"/nothing", "/assets/nothing.js", stats.TransmitterPath, store.APIPath + layout.ChannelsKey,
			"/channels/other/", "/channels/other/index.m3u8", "/channels/%3Cb%3E/", "/channels/film%2Fr%2Fone/manifest.json",
			"/channels/film/progress.json", "/channels/film/r/draft/poster.jpg", "/channels/film/r/%2E%2E/manifest.json",
			"/channels/film/r/one/lease.json", "/channels/film/r/one/media/v360/0.bin", "/channels/film/r/one/parts/3.json",
			"/channels/film/r/one/blocks/10/0", "/channels/film/r/one/blocks/0/4", "/channels/film/r/one/blocks/-1/0",
			"/channels/film/r/one/blocks/0/00",
		} {
			f.Expect(f.get(path)).To(And(notFound, HaveHTTPHeaderWithValue("Cache-Control", "no-store"), HaveHTTPBody(Not(ContainSubstring("<b>")))), path)
		}
	})
}

func TestSimultaneousMissesMakeOneRead(t *testing.T) {
	story(t, transmitter.Config{}, func(f fixture) {
		f.store.Intercept(func(context.Context, string, string) error {
			time.Sleep(100 * time.Millisecond)
			return nil
		})
		before := f.store.Reads("")
		var viewers sync.WaitGroup
		for i := range 1000 {
			viewers.Go(func() {
				if w := f.get(f.film.BlockPath(5, i%4)); w.Body.String() != string(f.film.Blocks[5][i%4]) {
					f.t.Errorf("viewer %d got status %d and other bytes", i, w.Code)
				}
			})
		}
		viewers.Wait()
		f.Expect(f.store.Reads("")-before).To(Equal(3), "the manifest, a part and the media")
	})
}

func TestATitleLargerThanTheCacheStillServes(t *testing.T) {
	story(t, transmitter.Config{CacheSize: 500_000}, func(f fixture) {
		for i := range 2 * pieces * testtitle.BlocksPerPiece {
			f.expectBlock(f.film, i/testtitle.BlocksPerPiece%pieces, i%testtitle.BlocksPerPiece)
		}
		f.Expect(f.store.Reads(".bin")).To(Equal(2 * pieces))
	})
}

func TestDamageIsNeitherServedNorCached(t *testing.T) {
	for name, damage := range map[string]func([]byte) []byte{
		"a changed byte": func(data []byte) []byte { return append(data[:len(data)-1:len(data)-1], ^data[len(data)-1]) },
		"cut short":      func(data []byte) []byte { return data[:100] },
	} {
		story(t, transmitter.Config{}, func(f fixture) {
			ctx, key := f.t.Context(), layout.ChannelKey("film")+layout.Media("one", testtitle.Track, 0)
			good, err := f.store.Get(ctx, key)
			f.Expect(err).NotTo(HaveOccurred())
			f.Expect(f.store.Put(ctx, key, damage(good))).To(Succeed())
			f.Expect(f.get(f.film.BlockPath(0, 3))).To(HaveHTTPStatus(http.StatusBadGateway), name)
			f.Expect(f.get("/channels/film/r/one/hls/v360/0.m4s")).To(HaveHTTPStatus(http.StatusBadGateway), name)

			f.Expect(f.store.Put(ctx, key, good)).To(Succeed())
			f.expectBlock(f.film, 0, 3)
		})
	}
}

func TestChannelsComeChangeAndGo(t *testing.T) {
	story(t, transmitter.Config{}, func(f fixture) {
		f.Expect(f.get("/channels/new/index.m3u8")).To(notFound)
		first := testtitle.Publish(f.t, f.store, "new", "first", 2)
		f.expectBlock(first, 0, 0) // Another transmitter may have handed out the manifest already.
		time.Sleep(seenWithin)
		f.Expect(f.get("/channels/new/index.m3u8")).To(HaveHTTPBody(ContainSubstring("r/first/")))

		second := testtitle.Publish(f.t, f.store, "new", "second", 2)
		f.expectBlock(second, 0, 0)
		time.Sleep(seenWithin)
		f.Expect(f.get("/channels/new/index.m3u8")).To(HaveHTTPBody(ContainSubstring("r/second/")))
		f.expectBlock(first, 1, 0)
		cold := transmitter.New(transmitter.Config{Store: f.store}).Handler()
		f.Expect(send(cold, http.MethodGet, first.BlockPath(1, 1))).To(HaveHTTPBody(first.Blocks[1][1]))

		f.Expect(catalog.Delete(f.t.Context(), f.store, "new")).To(Succeed())
		time.Sleep(seenWithin)
		for _, path := range []string{"/channels/new/", "/channels/new/manifest.json", first.BlockPath(0, 0), second.BlockPath(0, 0)} {
			f.Expect(f.get(path)).To(notFound, path)
		}
	})
}

func TestSettingsAreServedAsStoredForPublishedChannels(t *testing.T) {
	const path, newer = "/channels/film/settings.json", `{"version":1,"adaptation":{"decision":"Later"},"later":true}`
	story(t, transmitter.Config{}, func(f fixture) {
		put := func(channel, document string) {
			f.Expect(f.store.Put(f.t.Context(), layout.ChannelKey(channel)+layout.Settings, []byte(document))).To(Succeed())
			time.Sleep(seenWithin)
		}
		put("film", "damaged")
		f.Expect(f.get(path)).To(HaveHTTPStatus(http.StatusBadGateway))
		put("film", `{"version":1}`)
		tag := f.get(path).Header().Get("ETag")
		f.Expect(f.get(path, "If-None-Match", tag)).To(HaveHTTPStatus(http.StatusNotModified))
		f.Expect(f.store.Reads(layout.Settings)).To(Equal(2))
		put("film", newer)
		f.Expect(f.get(path, "If-None-Match", tag)).To(And(ok, HaveHTTPBody(newer)))
		put("unpublished", newer)
		f.Expect(f.get("/channels/unpublished/settings.json")).To(notFound)
	})
}

func TestAdjustmentsKeepTheOtherStoredSettings(t *testing.T) {
	adjust := func(channel string, s *manifest.Settings) { s.Title = "The " + channel }
	story(t, transmitter.Config{Adjust: adjust}, func(f fixture) {
		want := manifest.DefaultSettings()
		want.Sharing.Disabled = true
		f.Expect(catalog.WriteSettings(f.t.Context(), f.store, "film", want)).To(Succeed())
		want.Title = "The film"
		f.Expect(manifest.ParseSettings(f.get("/channels/film/settings.json").Body.Bytes())).To(Equal(want))
		f.Expect(f.get("/channels/other/settings.json")).To(notFound)
	})
}

func TestWhatIsCachedPlaysWithTheStoreDown(t *testing.T) {
	for name, outage := range map[string]func(context.Context, string, string) error{
		"refusing": func(context.Context, string, string) error { return errors.New("origin.internal refused") },
		"hanging": func(ctx context.Context, _, _ string) error {
			<-ctx.Done()
			return ctx.Err()
		},
	} {
		story(t, transmitter.Config{}, func(f fixture) {
			paths := []string{"/", stats.ChannelsPath, "/readyz", "/channels/film/settings.json", "/channels/film/index.m3u8", "/channels/film/r/one/hls/v360/0.m4s", f.film.BlockPath(0, 1)}
			for _, path := range paths {
				f.Expect(f.get(path)).To(ok)
			}
			f.store.Intercept(outage)
			start := time.Now()
			for range 60 {
				time.Sleep(time.Second)
				for _, path := range paths {
					f.Expect(f.get(path)).To(ok, "%s: %s", name, path)
				}
			}
			f.Expect(time.Since(start)).To(BeNumerically("<=", 61*time.Second), "%s: the outage held requests up", name)
			f.Expect(f.get(f.film.BlockPath(1, 0))).To(And(
				HaveHTTPStatus(http.StatusServiceUnavailable), HaveHTTPBody(Not(ContainSubstring("origin.internal")))))

			f.store.Intercept(nil)
			f.expectBlock(f.film, 1, 0)
		})
	}
}

func TestTheTrackerIsReachedOnlyForRealChannelsAndOutsideTheCap(t *testing.T) {
	tracker := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = w.Write([]byte(strings.Repeat("t", 1<<20)))
	})
	story(t, transmitter.Config{Tracker: tracker, Bandwidth: 8000}, func(f fixture) {
		start := time.Now()
		f.Expect(f.get("/tracker/v1/channels/other")).To(notFound)
		f.Expect(f.get("/tracker/v1/channels/film")).To(HaveHTTPBody(HaveLen(1 << 20)))
		f.Expect(f.get(stats.SwarmPath)).To(HaveHTTPBody(HaveLen(1 << 20)))
		f.Expect(send(f.handler, http.MethodPost, stats.RouterPath)).To(HaveHTTPBody(HaveLen(1 << 20)))
		f.Expect(time.Since(start)).To(BeZero())
		f.Expect(f.Usage().Egress).To(BeZero())
	})
}

func TestTheStoreAPINeedsAToken(t *testing.T) {
	for storeToken, status := range map[string]int{"": http.StatusNotFound, "secret": http.StatusNoContent} {
		story(t, transmitter.Config{StoreToken: storeToken}, func(f fixture) {
			f.Expect(send(f.InternalHandler(), http.MethodDelete, store.APIPath+layout.ChannelKey("film"), "Authorization", "Bearer secret")).To(
				HaveHTTPStatus(status))
		})
	}
}

func TestDrainingTurnsTrafficAwayButServesIt(t *testing.T) {
	story(t, transmitter.Config{}, func(f fixture) {
		f.Drain()
		for _, h := range []http.Handler{f.handler, f.InternalHandler()} {
			f.Expect(send(h, http.MethodGet, "/readyz")).To(HaveHTTPStatus(http.StatusServiceUnavailable))
			f.Expect(send(h, http.MethodGet, "/healthz")).To(ok)
		}
		f.Expect(f.get(f.film.BlockPath(0, 0))).To(And(ok, HaveHTTPHeaderWithValue("Connection", "close")))
	})
}
