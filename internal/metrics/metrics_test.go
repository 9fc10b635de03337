package metrics_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"

	"github.com/coder/websocket"
	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/metrics"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/testtitle"
	"github.com/shoalvideo/shoal/internal/transmitter"
)

func send(ctx context.Context, h http.Handler, method, path string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	h.ServeHTTP(w, httptest.NewRequestWithContext(ctx, method, path, nil))
	return w
}

func scrape(m *metrics.Registry) string {
	return send(context.Background(), m.Internal(http.NotFoundHandler()), http.MethodGet, metrics.Path).Body.String()
}

func TestRequestsAreCountedByKind(t *testing.T) {
	g, m, s := NewWithT(t), metrics.New("transmitter"), testtitle.NewStore(t)
	film := testtitle.Publish(t, s, "film", "one", 2)
	tr := transmitter.New(transmitter.Config{Store: m.Store(s)})
	m.Transmitter(tr.Account)
	public := m.Public(tr.Handler())
	for _, path := range []string{film.BlockPath(0, 0), film.BlockPath(0, 2), film.Path("index.m3u8"), film.Path("manifest.json"), film.Path(""), metrics.Path} {
		send(t.Context(), public, http.MethodGet, path)
	}
	left, leave := context.WithCancel(t.Context())
	leave()
	s.Intercept(func(ctx context.Context, _, _ string) error { <-ctx.Done(); return ctx.Err() })
	send(left, public, http.MethodGet, film.BlockPath(1, 0))

	g.Expect(strings.Split(scrape(m), "\n")).To(ContainElements(
		`shoal_http_requests_total{code="200",port="public",route="block"} 2`,
		`shoal_http_requests_total{code="499",port="public",route="block"} 1`,
		`shoal_http_requests_total{code="200",port="public",route="hls"} 1`,
		`shoal_http_requests_total{code="200",port="public",route="manifest"} 1`,
		`shoal_http_requests_total{code="200",port="public",route="page"} 1`,
		`shoal_http_requests_total{code="404",port="public",route="other"} 1`,
		`shoal_transmitter_sent_bytes_total{content="blocks"} 100000`,
		`shoal_store_operations_total{operation="get",result="ok"} 3`,
		`shoal_store_operations_total{operation="get",result="error"} 0`,
	))
}

func TestMadeUpRequestsAddNoSeries(t *testing.T) {
	m := metrics.New("transmitter")
	tr := transmitter.New(transmitter.Config{Store: m.Store(testtitle.NewStore(t)), StoreToken: "secret"})
	handlers := []http.Handler{m.Public(tr.Handler()), m.Internal(tr.InternalHandler())}
	seriesAfter := func(from, to int) int {
		for i := from; i < to; i++ {
			word := "made-up-" + strconv.Itoa(i)
			for _, path := range []string{"/X", "/channels/X/", "/channels/X/r/X/blocks/X/X", "/channels/X/X.json", "/tracker/X", "/internal/v1/store/X", "/api/X"} {
				for _, h := range handlers {
					send(t.Context(), h, http.MethodGet, strings.ReplaceAll(path, "X", word))
					send(t.Context(), h, strings.ToUpper(word), strings.ReplaceAll(path, "X", word))
				}
			}
		}
		return strings.Count(scrape(m), "\nshoal_")
	}
	first := seriesAfter(0, 1)
	NewWithT(t).Expect(seriesAfter(1, 100)).To(Equal(first))
}

func TestOnlyTheMostWatchedChannelsHaveSeries(t *testing.T) {
	g, m := NewWithT(t), metrics.New("tracker")
	var swarm stats.Swarm
	m.Tracker(func() stats.Swarm { return swarm }, func() stats.Traffic { return stats.Traffic{} })
	for i := range 5000 {
		swarm.Channels = append(swarm.Channels, stats.Channel{Name: "film-" + strconv.Itoa(i), Traffic: stats.Traffic{Viewers: i}})
	}
	g.Expect(strings.Count(scrape(m), "\nshoal_channel_viewers")).To(Equal(metrics.TopChannels))
	g.Expect(strings.Split(scrape(m), "\n")).To(ContainElements(
		`shoal_channel_viewers{channel="film-4980"} 4980`, "shoal_swarm_channels 5000", "shoal_swarm_max_downloaders +Inf"))
	swarm.Channels = nil
	g.Expect(scrape(m)).NotTo(ContainSubstring("film-"))
}

func TestAWebSocketPassesAndItsLengthIsNoResponseTime(t *testing.T) {
	g, m := NewWithT(t), metrics.New("tracker")
	server := httptest.NewServer(m.Public(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if socket, err := websocket.Accept(w, r, nil); err == nil {
			_ = socket.CloseNow()
		}
	})))
	defer server.Close()
	socket, _, err := websocket.Dial(t.Context(), server.URL+"/tracker/v1/channels/film", nil) //nolint:bodyclose // Dial closes it.
	g.Expect(err).NotTo(HaveOccurred())
	defer func() { _ = socket.CloseNow() }()
	g.Eventually(scrape, swarmtest.Patience).WithArguments(m).Should(ContainSubstring(`{code="101",port="public",route="tracker"} 1`))
	g.Expect(scrape(m)).NotTo(ContainSubstring("shoal_http_request_duration_seconds"))
}
