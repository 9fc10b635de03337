package web_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/coder/websocket"
	"github.com/coder/websocket/wsjson"
	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/chromium"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/router"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/stream/streamtest"
	"github.com/shoalvideo/shoal/internal/testtitle"
	"github.com/shoalvideo/shoal/internal/tracker"
	"github.com/shoalvideo/shoal/internal/transmitter"
	"github.com/shoalvideo/shoal/internal/wire"
)

// dashboardView is what is on the page. Text is keyed by element, and a row is its cells joined by |.
type dashboardView struct {
	Text                              map[string]string
	Channels, Routers, Links, Legends []string
	Details                           []string
	// Points has the length of each chart's first line.
	Points     []int
	Injected   int
	Overflows  bool
	Background string
}

const readDashboard = `(() => {
	const all = (selector, within = document) => [...within.querySelectorAll(selector)];
	const rows = (id) => all("#" + id + " tbody tr").map((row) => all("a, td + td", row).map((cell) => cell.textContent).join("|"));
	return {
		text: Object.fromEntries(all("p[id], dd[id]").map((element) => [element.id, element.hidden ? "" : element.textContent])),
		channels: rows("channels"),
		routers: rows("routers"),
		details: all("#channels small").map((detail) => detail.textContent),
		links: all("#channels a").map((link) => link.href),
		legends: all(".legend li").map((item) => item.textContent),
		points: all("figure").map((figure) => figure.querySelector(".line")?.getAttribute("d").split("L").length ?? 0),
		injected: all("main img, main script, td b").length,
		overflows: document.documentElement.scrollWidth > document.documentElement.clientWidth,
		background: getComputedStyle(document.body).backgroundColor,
	};
})()`

type dashboardTab struct {
	*WithT
	t       *testing.T
	browser *chromium.Browser
	page    *chromium.Page
	url     string
}

// openDashboard serves a Swarm behind a path prefix, and opens it in Chromium.
func openDashboard(t *testing.T, swarm http.Handler) dashboardTab {
	g := NewWithT(t)
	g.SetDefaultEventuallyTimeout(swarmtest.Patience)
	g.SetDefaultEventuallyPollingInterval(200 * time.Millisecond)
	server := httptest.NewServer(http.StripPrefix("/proxy", swarm))
	t.Cleanup(server.Close)
	browser, err := chromium.Start(t.Context())
	g.Expect(err).NotTo(HaveOccurred())
	t.Cleanup(browser.Close)
	base, err := browser.Bridge(t.Context(), &url.URL{Scheme: "http", Host: server.Listener.Addr().String()})
	g.Expect(err).NotTo(HaveOccurred())
	return dashboardTab{WithT: g, t: t, browser: browser, url: base + "/proxy/"}.another(chromium.Device{})
}

func (tab dashboardTab) another(device chromium.Device) dashboardTab {
	var err error
	tab.page, err = tab.browser.Open(tab.t.Context(), device)
	tab.Expect(err).NotTo(HaveOccurred())
	tab.Expect(tab.page.Visit(tab.t.Context(), tab.url)).To(Succeed())
	return tab
}

func (tab dashboardTab) look() (seen dashboardView) {
	tab.Expect(tab.page.Evaluate(tab.t.Context(), readDashboard, &seen)).To(Succeed())
	return seen
}

func (tab dashboardTab) typeInFilter(keys ...string) dashboardView {
	tab.Expect(tab.page.Click(tab.t.Context(), "#filter")).To(Succeed())
	for _, key := range keys {
		tab.Expect(tab.page.Press(tab.t.Context(), key)).To(Succeed())
	}
	return tab.look()
}

func showing(id string, text any) OmegaMatcher { return HaveField("Text", HaveKeyWithValue(id, text)) }

// report has a viewer announce once with counts, and then stay until the test ends.
func report(t *testing.T, swarm *swarmtest.Swarm, channel, name string, a wire.Announce) {
	socket, _, err := websocket.Dial(t.Context(), swarm.URL+wire.TrackerPath+channel, nil) //nolint:bodyclose // Dial closes it.
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	a.Key, a.Revision, a.Role, a.Rate = fmt.Sprintf("%-16s", name), "one", wire.Downloader, 100e6
	swarmtest.Background(t, func(ctx context.Context) error {
		defer func() { _ = socket.CloseNow() }()
		for wsjson.Write(ctx, socket, wire.ToTracker{Version: wire.Version, Announce: &a}) == nil && wsjson.Read(ctx, socket, new(any)) == nil {
			a = wire.Announce{Key: a.Key, Revision: a.Revision, Role: a.Role, Rate: a.Rate}
			time.Sleep(200 * time.Millisecond)
		}
		return nil
	})
}

func publishWith(t *testing.T, s store.Store, channel string, settings manifest.Settings) {
	NewWithT(t).Expect(catalog.WriteSettings(t.Context(), s, channel, settings)).To(Succeed())
	testtitle.Publish(t, s, channel, "one", 1)
}

func TestTheDashboardFollowsASwarm(t *testing.T) {
	t.Parallel()
	s := testtitle.NewStore(t)
	swarm := swarmtest.Start(t, s)
	tab := openDashboard(t, swarm.Transmitter.Handler())
	tab.Eventually(tab.look).Should(And(showing("state", "Live"), showing("problem", ""), showing("viewers", "0"), showing("offload", "–"),
		showing("channels-note", ContainSubstring("no channels yet")), showing("routers-note", ContainSubstring("No router"))))

	title := `<img src=x onerror="throw 1"><b>Film</b></td><script>throw 2</script>&amp;` + strings.Repeat("w", 120)
	publishWith(t, s, "film", manifest.Settings{Title: title})
	publishWith(t, s, "closed", manifest.Settings{Sharing: manifest.Sharing{Disabled: true}})
	publishWith(t, s, "small", manifest.Settings{Sharing: manifest.Sharing{MinViewers: 20}})
	report(t, swarm, "film", "a", wire.Announce{FromPeers: 3e6, Stalls: 2, StallMillis: 1500, Failures: wire.Failures{ICE: 4, Refused: 1}})
	report(t, swarm, "film", "b", wire.Announce{FromServers: 1e6, Private: true, Failures: wire.Failures{Timeout: 2, Negotiation: 3}})
	office, err := router.New(router.Config{
		Name: "office", Upstream: swarm.URL, URL: "http://office.test", Subnets: []netip.Prefix{netip.MustParsePrefix("10.20.0.0/16")},
		Token: swarmtest.RouterToken, Uplink: 100e6, TemporalWeight: 0.7, CacheDir: t.TempDir(), CacheSize: 64 << 20, Log: swarmtest.Log(t),
	})
	tab.Expect(err).NotTo(HaveOccurred())
	swarmtest.Background(t, func(ctx context.Context) error { office.Report(ctx); return nil })

	tab.Eventually(tab.look).Should(And(
		showing("viewers", "2"), showing("offload", "75%"), showing("saved", "3 MB"), showing("stalls", "2"), showing("stalls-note", "1.5 s in all"),
		showing("failed-ice", "4"), showing("failed-timeout", "2"), showing("failed-refused", "1"), showing("failed-negotiation", "3"),
		showing("transmitters", "1"), showing("channels-note", ""),
		HaveField("Channels", Equal([]string{title + "|On|2|75%|3 MB|2|10", "closed|Off|0|–|–|–|–", "small|From 20 viewers|0|–|–|–|–"})),
		HaveField("Routers", Equal([]string{"office|Clear|–|0 B|0 B"})),
		// 1 Gbit/s carries ten viewers of 100 Mbit/s who give nothing.
		HaveField("Legends", ContainElements("Watching 2", "In a minute 2", "D 2", "D_max 10", "p 0.00", "Ready 1")),
	))
	light := tab.look()
	tab.Expect(light.Injected).To(BeZero())
	tab.Expect(light.Links).To(ContainElement(tab.url + "channels/film/"))
	tab.Expect(light.Overflows).To(BeFalse())
	tab.Expect(tab.page.Errors(t.Context())).To(BeEmpty())
	tab.Expect(tab.page.Requests(t.Context())).To(HaveEach(HavePrefix(tab.url)))
	var everything string
	tab.Expect(tab.page.Evaluate(t.Context(), `Promise.all(["stats", "history", "channels"].map((name) => fetch("api/v1/" + name).then((r) => r.text())))
		.then((documents) => documents.join() + document.documentElement.outerHTML)`, &everything)).To(Succeed())
	tab.Expect(everything).To(And(ContainSubstring("timeMillis"), Not(Or(ContainSubstring("127.0.0."), ContainSubstring("10.20.0.")))))

	for _, width := range []int{720, 320} {
		fresh := tab.another(chromium.Device{Width: width, Dark: true})
		// The first history that a fresh page gets has all that the old one had gathered.
		var seen dashboardView
		tab.Eventually(func() []int { seen = fresh.look(); return seen.Points }).Should(ContainElement(BeNumerically(">", 0)))
		tab.Expect(seen.Points[0]).To(BeNumerically(">=", max(3, light.Points[0]-1)))
		tab.Expect(seen.Background).NotTo(Equal(light.Background))
		tab.Eventually(fresh.look).Should(And(showing("viewers", "2"), HaveField("Channels", HaveLen(3)), HaveField("Overflows", false)))
	}
}

func TestTheDashboardShowsLiveChannelsAndRecordings(t *testing.T) {
	t.Parallel()
	s := testtitle.NewStore(t)
	streamtest.OffAir(t, s, "later")
	NewWithT(t).Expect(catalog.WriteSettings(t.Context(), s, "news", manifest.Settings{Number: 7})).To(Succeed())
	streamtest.Start(t, s, "news", streamtest.Options{Backlog: 2, Paused: true, Recordings: 1}).End()
	streamtest.Start(t, s, "news", streamtest.Options{Backlog: 1})
	tab := openDashboard(t, swarmtest.Start(t, s).Transmitter.Handler())
	tab.Eventually(tab.look).Should(HaveField("Details", Equal([]string{"Live, off air", "No. 7 · Live, on air", "Recording · 0:02"})))
}

func TestTheDashboardSaysWhatIsWrongAndRecovers(t *testing.T) {
	t.Parallel()
	s := testtitle.NewStore(t)
	for i := range 55 {
		testtitle.Publish(t, s, fmt.Sprint("film-", i), "one", 1)
	}
	swarm := swarmtest.Start(t, s)
	gone := httptest.NewServer(nil)
	gone.Close()
	broken := testtitle.NewStore(t)
	broken.Intercept(func(context.Context, string, string) error { return errors.New("down") })

	var serving atomic.Pointer[http.Handler]
	serving.Store(new(transmitter.New(transmitter.Config{Store: broken, Tracker: tracker.NewProxy(gone.Listener.Addr().String(), swarmtest.Log(t))}).Handler()))
	tab := openDashboard(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { (*serving.Load()).ServeHTTP(w, r) }))
	tab.Eventually(tab.look).Should(And(showing("state", "Offline"), showing("viewers", "–"),
		showing("problem", ContainSubstring("No tracker answers")), showing("channels-note", ContainSubstring("cannot be listed"))))

	serving.Store(new(swarm.Transmitter.Handler()))
	tab.Eventually(tab.look).Should(And(showing("state", "Live"), showing("problem", ""),
		HaveField("Channels", HaveLen(50)), showing("channels-note", HavePrefix("5 more"))))
	tab.Expect(tab.typeInFilter("M", "-", "5", "4").Channels).To(ConsistOf(HavePrefix("film-54|")))
	tab.Expect(tab.typeInFilter("x")).To(showing("channels-note", "No channel matches."))

	serving.Store(new(http.Handler(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))))
	tab.Eventually(tab.look).Should(And(showing("viewers", "0"), showing("problem", MatchRegexp("cannot be reached. These figures are from"))))
}
