package router_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/forwarded"
	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/router"
	"github.com/shoalvideo/shoal/internal/router/plan"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/testtitle"
	"github.com/shoalvideo/shoal/internal/token"
	"github.com/shoalvideo/shoal/internal/transmitter"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	pieces       = 12
	urgent, idle = "?pt=1&pq=1", "?pt=0&pq=0"
)

// fixture is a router whose link carries one whole block a second, in front of a real transmitter.
type fixture struct {
	*WithT
	t           *testing.T
	config      router.Config
	router      *router.Router
	handler     http.Handler
	transmitter *transmitter.Transmitter
	store       *testtitle.Store
	film        testtitle.Title

	down, hanging, garbling, intercepted atomic.Bool
	manifests                            atomic.Int64
	reports                              chan stats.Router
	plan                                 atomic.Pointer[plan.Plan]

	mu sync.Mutex
	// asked has the times at which the Swarm was asked for each path.
	asked map[string][]time.Time
}

func validConfig(t *testing.T) router.Config {
	return router.Config{
		Name: "office", Upstream: "http://swarm.test/", URL: "http://router.test", Token: "secret",
		Subnets: []netip.Prefix{netip.MustParsePrefix("10.20.1.1/16")},
		Uplink:  8 * testtitle.BlockSize, TemporalWeight: 0.7, CacheDir: t.TempDir(), CacheSize: 1 << 30,
	}
}

func story(t *testing.T, tell func(f *fixture)) {
	synctest.Test(t, func(t *testing.T) {
		f := &fixture{WithT: NewWithT(t), t: t, config: validConfig(t), store: testtitle.NewStore(t), reports: make(chan stats.Router, 100), asked: map[string][]time.Time{}}
		f.film = testtitle.Publish(t, f.store, "film", "one", pieces)
		f.transmitter = transmitter.New(transmitter.Config{Store: f.store, Tracker: http.HandlerFunc(f.track)})
		f.config.Client = &http.Client{Transport: f}
		f.restart()
		tell(f)
		time.Sleep(time.Minute) // Fetches that nobody waits for come to an end.
	})
}

func (f *fixture) restart() {
	var err error
	f.router, err = router.New(f.config)
	f.Expect(err).NotTo(HaveOccurred())
	f.handler = f.router.Handler()
}

func (f *fixture) track(w http.ResponseWriter, r *http.Request) {
	if r.URL.Path == wire.TrackerPath+"film" && token.Presented(r, "secret") {
		_, _ = w.Write([]byte(forwarded.Proxies(nil).BehindRouter(r).String()))
		return
	}
	if p := f.plan.Load(); p != nil && r.URL.Path == plan.Path("office") && token.Presented(r, "secret") {
		httpserver.JSON(w, p)
		return
	}
	var report stats.Router
	if r.URL.Path != stats.RouterPath || !token.Presented(r, "secret") || json.NewDecoder(r.Body).Decode(&report) != nil {
		w.WriteHeader(http.StatusForbidden)
		return
	}
	f.reports <- report
}

func (f *fixture) RoundTrip(r *http.Request) (*http.Response, error) {
	f.mu.Lock()
	f.asked[r.URL.Path] = append(f.asked[r.URL.Path], time.Now())
	f.mu.Unlock()
	if f.down.Load() {
		return nil, errors.New("no route to host")
	}
	if f.hanging.Load() {
		select {
		case <-time.After(30 * time.Second):
		case <-r.Context().Done():
		}
		return nil, errors.New("timed out")
	}
	w := httptest.NewRecorder()
	if f.intercepted.Load() {
		_, _ = w.WriteString("<p>Please log in")
		return w.Result(), nil
	}
	f.transmitter.Handler().ServeHTTP(w, r)
	if strings.HasSuffix(r.URL.Path, "/film/manifest.json") && w.Body.Len() > 0 {
		f.manifests.Add(1)
	}
	if f.garbling.Load() && strings.Contains(r.URL.Path, "/blocks/") {
		w.Body.Bytes()[0]++
	}
	response := w.Result()
	response.Request = r
	return response, nil
}

func (f *fixture) timesAsked(path string) []time.Time {
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.Clone(f.asked[path])
}

func (f *fixture) getWithin(patience time.Duration, path string) *httptest.ResponseRecorder {
	ctx, cancel := context.WithTimeout(f.t.Context(), patience)
	defer cancel()
	w := httptest.NewRecorder()
	f.handler.ServeHTTP(w, httptest.NewRequestWithContext(ctx, http.MethodGet, path, nil))
	return w
}

func (f *fixture) get(path string) *httptest.ResponseRecorder { return f.getWithin(time.Hour, path) }

// ask requests the first block of a piece, and yields the seconds that it took.
func (f *fixture) ask(piece int, priority string) <-chan float64 {
	took := make(chan float64, 1)
	go func() {
		start := time.Now()
		if w := f.get(f.film.BlockPath(piece, 0) + priority); w.Body.String() != string(f.film.Blocks[piece][0]) {
			f.t.Errorf("piece %d: status %d and other bytes", piece, w.Code)
		}
		took <- time.Since(start).Seconds()
	}()
	synctest.Wait()
	return took
}

func TestEachBlockCrossesTheLinkOnceAndAtItsRate(t *testing.T) {
	story(t, func(f *fixture) {
		const viewers, blocks = 30, pieces * testtitle.BlocksPerPiece
		start := time.Now()
		var watching sync.WaitGroup
		for viewer := range viewers {
			watching.Go(func() {
				for i := range blocks {
					piece, index := (viewer%3+i/testtitle.BlocksPerPiece)%pieces, i%testtitle.BlocksPerPiece
					if w := f.get(f.film.BlockPath(piece, index)); w.Body.String() != string(f.film.Blocks[piece][index]) {
						f.t.Errorf("block %d/%d: status %d and other bytes", piece, index, w.Code)
					}
				}
			})
		}
		watching.Wait()

		sent := f.transmitter.Usage()
		f.Expect(sent.BlockRequests).To(BeEquivalentTo(blocks))
		f.Expect(time.Since(start).Seconds()).To(BeNumerically("~", float64(sent.BlockBytes)/testtitle.BlockSize, 1))
		f.Expect(f.router.Stats()).To(Equal(stats.Router{
			Name: "office", URL: "http://router.test", Subnets: []string{"10.20.0.0/16"}, Congested: true,
			Requests: viewers * blocks, Fetches: blocks, CachedBlocks: blocks,
			BytesServed: viewers * sent.BlockBytes, BytesFetched: sent.BlockBytes,
		}))
	})
}

func TestAPlainPlayerSharesTheBlocksOfPeers(t *testing.T) {
	story(t, func(f *fixture) {
		<-f.ask(0, urgent)
		for _, path := range []string{"", "index.m3u8", "manifest.json", "r/one/hls/v360/0.m4s", "r/one/poster.jpg", "r/one/subtitles/s0.vtt"} {
			direct := httptest.NewRecorder()
			transmitter.New(transmitter.Config{Store: f.store}).Handler().ServeHTTP(direct, httptest.NewRequest(http.MethodGet, f.film.Path(path), nil))
			f.Expect(f.get(f.film.Path(path))).To(And(
				HaveHTTPStatus(http.StatusOK), HaveHTTPBody(direct.Body.Bytes()), HaveHTTPHeaderWithValue("Access-Control-Allow-Origin", "*")), path)
		}
		f.Expect(f.transmitter.Usage().BlockRequests).To(BeEquivalentTo(testtitle.BlocksPerPiece))
	})
}

func TestAPlainPlayersHitsAreCounted(t *testing.T) {
	story(t, func(f *fixture) {
		for range 4 {
			f.Expect(f.get(f.film.Path("r/one/hls/v360/0.m4s"))).To(HaveHTTPStatus(http.StatusOK))
		}
		f.Expect(f.router.Stats()).To(And(
			HaveField("Requests", int64(4*testtitle.BlocksPerPiece)), HaveField("Fetches", int64(testtitle.BlocksPerPiece))))
	})
}

func TestThePlayerPageReachesItsTracker(t *testing.T) {
	story(t, func(f *fixture) {
		f.Expect(f.get(wire.TrackerPath + "film")).To(HaveHTTPBody("192.0.2.1"))
	})
}

func TestTheCacheIsBoundedAndOutlastsARestartAndAnOutage(t *testing.T) {
	for name, fault := range map[string]func(*fixture) *atomic.Bool{
		"refused":     func(f *fixture) *atomic.Bool { return &f.down },
		"silent":      func(f *fixture) *atomic.Bool { return &f.hanging },
		"intercepted": func(f *fixture) *atomic.Bool { return &f.intercepted },
	} {
		t.Run(name, func(t *testing.T) {
			story(t, func(f *fixture) {
				f.config.CacheSize = 2.5 * testtitle.BlockSize
				f.restart()
				for piece := range 4 {
					<-f.ask(piece, "")
				}
				fault(f).Store(true)
				f.restart()
				f.Expect(<-f.ask(2, "")).To(BeNumerically("<=", 2))
				f.Expect(f.get(f.film.Path("index.m3u8"))).To(HaveHTTPStatus(http.StatusOK))
				time.Sleep(time.Minute)
				<-f.ask(3, "")
				f.Expect(f.router.Stats()).To(And(HaveField("CachedBlocks", int64(2)), HaveField("Fetches", BeZero())))
				f.Expect(f.get(f.film.BlockPath(0, 0)).Code).To(BeNumerically(">=", 500))
				fault(f).Store(false)
				<-f.ask(0, "")
			})
		})
	}
}

func TestAGarbledBlockIsNeitherServedNorCached(t *testing.T) {
	story(t, func(f *fixture) {
		f.garbling.Store(true)
		f.Expect(f.get(f.film.BlockPath(0, 0))).To(HaveHTTPStatus(http.StatusBadGateway))
		f.Expect(f.router.Stats().CachedBlocks).To(BeZero())
		f.garbling.Store(false)
		<-f.ask(0, "")
	})
}

func TestADeletedChannelIsNotServedFromTheCache(t *testing.T) {
	story(t, func(f *fixture) {
		<-f.ask(0, "")
		f.Expect(catalog.Delete(f.t.Context(), f.store, "film")).To(Succeed())
		time.Sleep(10 * time.Second)
		f.Expect(f.get(f.film.BlockPath(0, 0))).To(HaveHTTPStatus(http.StatusNotFound))
		f.down.Store(true)
		f.restart()
		f.Expect(f.get(f.film.BlockPath(0, 0))).To(HaveHTTPStatus(http.StatusServiceUnavailable))
	})
}

func TestAManifestCrossesTheLinkOnlyWhenItHasChanged(t *testing.T) {
	story(t, func(f *fixture) {
		current := func() string {
			time.Sleep(10 * time.Second)
			return f.get(f.film.Path("manifest.json")).Header().Get("ETag")
		}
		f.Expect([]string{current(), current(), current()}).To(HaveEach(`"one"`))
		testtitle.Publish(t, f.store, "film", "two", 1)
		f.Expect([]string{current(), current()}).To(HaveEach(`"two"`))
		f.Expect(f.manifests.Load()).To(BeEquivalentTo(2))
	})
}

func TestSettingsFollowTheSwarms(t *testing.T) {
	story(t, func(f *fixture) {
		served := func() (manifest.Settings, error) {
			return manifest.ParseSettings(f.get("/channels/film/settings.json").Body.Bytes())
		}
		settings := manifest.DefaultSettings()
		f.Expect(served()).To(Equal(settings))
		settings.Adaptation.Switching = "Priority"
		f.Expect(catalog.WriteSettings(f.t.Context(), f.store, "film", settings)).To(Succeed())
		time.Sleep(10 * time.Second)
		f.Expect(served()).To(Equal(settings))
		f.Expect(f.get("/channels/other/settings.json")).To(HaveHTTPStatus(http.StatusNotFound))
	})
}

func TestABadPriorityIsRefused(t *testing.T) {
	story(t, func(f *fixture) {
		for _, query := range []string{"pt=2", "pq=-0.1", "pt=NaN", "pt=Inf", "pq=high", "due=-1"} {
			f.Expect(f.get(f.film.BlockPath(0, 0)+"?"+query)).To(HaveHTTPStatus(http.StatusBadRequest), query)
		}
	})
}

func TestReportsGoOnThroughAnOutage(t *testing.T) {
	story(t, func(f *fixture) {
		go f.router.Report(f.t.Context())
		time.Sleep(10 * time.Second)
		f.Expect(f.reports).To(HaveLen(4))
		f.down.Store(true)
		time.Sleep(30 * time.Second)
		f.down.Store(false)
		time.Sleep(3 * time.Second)
		f.Expect(f.reports).To(HaveLen(5))
		f.Expect(<-f.reports).To(Equal(f.router.Stats()))
	})
}

func TestABadConfigurationNamesItsFault(t *testing.T) {
	for cause, spoil := range map[string]func(*router.Config){
		"name":            func(c *router.Config) { c.Name = "" },
		"upstream":        func(c *router.Config) { c.Upstream = "swarm:80" },
		"advertised URL":  func(c *router.Config) { c.URL = "http://me:pw@router" },
		"uplink":          func(c *router.Config) { c.Uplink = 0 },
		"temporal weight": func(c *router.Config) { c.TemporalWeight = math.NaN() },
		"as a cache":      func(c *router.Config) { c.CacheDir = "/dev/null/cache" },
	} {
		config := validConfig(t)
		spoil(&config)
		NewWithT(t).Expect(router.New(config)).Error().To(MatchError(ContainSubstring(cause)))
	}
}
