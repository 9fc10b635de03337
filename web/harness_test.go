package web_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/capacity"
	"github.com/shoalvideo/shoal/internal/chromium"
	"github.com/shoalvideo/shoal/internal/httpjson"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/packager"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
	"github.com/shoalvideo/shoal/internal/standalone"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/stream/streamtest"
	"github.com/shoalvideo/shoal/internal/testclip"
	"github.com/shoalvideo/shoal/internal/testtitle"
	"github.com/shoalvideo/shoal/internal/tracker"
	"github.com/shoalvideo/shoal/internal/transmitter"
)

// The channels "h264" and "vp9" are of one clip.
const seconds, frameRate = 40, 24

func TestMain(m *testing.M) {
	if err := chromium.Isolate(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	swarmtest.RunAtOnce(3)
	os.Exit(m.Run())
}

// TestInChromium shares one browser and one store. Each case has a Swarm of its own.
func TestInChromium(t *testing.T) {
	s := packageChannels(t)
	// The VP9 helper is found through the PATH, which a parallel case may not set.
	streamtest.Start(t, s, "described", streamtest.Options{VP9: true, Descriptions: true, Backlog: backlog})
	browser, err := chromium.Start(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(browser.Close)
	for name, run := range map[string]func(*scene){
		"three browsers and a native peer trade blocks": tradeBlocks,
		"H.264 changes layer":                           changeH264Layers,
		"VP9 changes layer":                             changeVP9Layers,
		"a browser without VP9 gets H.264":              fallBackOnH264,
		"the layer follows the player's size":           followSize,
		"the tracker is killed":                         killTracker,
		"a viewer opts in and out":                      optInAndOut,
		"a metered viewer uploads nothing":              stayMetered,
		"a channel stops sharing":                       stopChannelSharing,
		"a site shares, and outlasts its router":        useRouter,
		"parts are missing":                             playWithPartsMissing,
		"500 peers come and go":                         survivePeersComingAndGoing,
		"the npm package plays":                         usePackage,
		"the page seeks by keyboard":                    seekByKeyboard,
		"the page has menus":                            useMenus,
		"the page plays sound alone":                    playSoundAlone,
		"the page fits a frame and a phone":             fitFrameAndPhone,
		"the page shows a title as text":                showTitleAsText,
		"the page says why it cannot play":              sayWhyNot,
		"two browsers share a live channel":             shareLive,
		"a channel goes on and off air":                 goOnAndOffAir,
		"live VP9 plays from descriptions":              playLiveLadders,
		"the page switches channels":                    switchChannels,
		"browsers play a Scheduled title":               playScheduled,
		"a router brings a Broadcast title":             playBroadcast,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			run(newScene(t, browser, s))
		})
	}
}

func packageChannels(t *testing.T) store.Store {
	t.Helper()
	testclip.UseVP9Helper(t)
	s := testtitle.NewStore(t)
	subtitles := filepath.Join(t.TempDir(), "clip.srt")
	NewWithT(t).Expect(os.WriteFile(subtitles, []byte("1\n00:00:01,000 --> 00:00:03,000\nHello\n"), 0o600)).To(Succeed())
	twoLanguages := func(more ...string) string {
		args := append(strings.Fields("-f lavfi -i sine=400 -f lavfi -i sine=900"), more...)
		args = append(args, strings.Fields("-map 0 -map 1 -t 7 -c:a flac -metadata:s:a:0 language=deu -metadata:s:a:1 title=<b>VO</b>")...)
		return testclip.Encode(t, "clip.mkv", args...)
	}
	clip := testclip.Make(t, testclip.Clip{Seconds: seconds, Width: 320, Height: 180, FrameRate: frameRate})
	for _, options := range []packager.Options{
		{Channel: "h264", Source: clip, Renditions: []ladder.Rendition{{Height: 90}, {Height: 180}}},
		{Channel: "vp9", Source: clip, Codec: manifest.CodecVP9SVC},
		{Channel: "languages", Source: twoLanguages("-f", "lavfi", "-i", "testsrc2=size=160x90", "-i", subtitles, "-map", "2", "-map", "3")},
		{Channel: "sound", Source: twoLanguages()},
	} {
		options.Store = s
		_, err := packager.Run(t.Context(), options)
		NewWithT(t).Expect(err).NotTo(HaveOccurred())
	}
	return s
}

// scene is a Swarm behind a path prefix, and a customer's site on another origin.
type scene struct {
	*WithT
	t       *testing.T
	browser *chromium.Browser
	store   store.Store
	swarm   *standalone.Swarm
	base    string

	settings atomic.Pointer[manifest.Settings]
	// numbers is the line-up.
	numbers atomic.Pointer[map[string]int]
	// missing is part of the paths that are answered with 404.
	missing     atomic.Value
	killTracker func()
	site        *http.ServeMux
	siteURL     string
}

func newScene(t *testing.T, browser *chromium.Browser, s store.Store) *scene {
	sc := &scene{WithT: NewWithT(t), t: t, browser: browser, store: s, site: http.NewServeMux()}
	sc.SetDefaultEventuallyTimeout(swarmtest.Patience)
	sc.SetDefaultEventuallyPollingInterval(100 * time.Millisecond)
	sc.settings.Store(new(manifest.DefaultSettings()))
	sc.numbers.Store(&map[string]int{})
	sc.swarm = standalone.New(transmitter.Config{
		Store: s, Bandwidth: 1e9, Adjust: func(channel string, settings *manifest.Settings) {
			*settings = *sc.settings.Load()
			settings.Number = (*sc.numbers.Load())[channel]
		},
	}, tracker.Config{
		Model:       capacity.Model{PrefetchFactor: capacity.DefaultPrefetchFactor, UploadUtilization: capacity.DefaultUploadUtilization},
		RouterToken: swarmtest.RouterToken, Interval: 500 * time.Millisecond, Log: swarmtest.Log(t),
	})
	handler := http.StripPrefix("/proxy", sc.swarm.Transmitter.Handler())
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if part, _ := sc.missing.Load().(string); part != "" && strings.Contains(r.URL.Path, part) {
			w.Header().Set("Access-Control-Allow-Origin", "*")
			http.NotFound(w, r)
			return
		}
		handler.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	sc.base = server.URL + "/proxy"
	sc.killTracker = swarmtest.Background(t, func(ctx context.Context) error {
		sc.swarm.Tracker.Run(ctx)
		return nil
	})

	sc.site.Handle("/hls.mjs", serveFile("node_modules/hls.js/dist/hls.mjs"))
	sc.site.HandleFunc("/{$}", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/html")
		fmt.Fprint(w, r.URL.Query().Get("html"))
	})
	site := httptest.NewServer(sc.site)
	t.Cleanup(site.Close)
	sc.siteURL = strings.Replace(site.URL, "127.0.0.1", "site.test", 1)
	return sc
}

func serveFile(path string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) { http.ServeFile(w, r, path) }
}

func (sc *scene) channelURL(name string) string { return sc.base + layout.ChannelPath(name) }

func (sc *scene) change(edit func(*manifest.Settings)) {
	settings := *sc.settings.Load()
	edit(&settings)
	sc.settings.Store(&settings)
}

func (sc *scene) stats() (stats.Swarm, error) {
	return httpjson.Get[stats.Swarm](sc.t.Context(), http.DefaultClient, sc.base+stats.SwarmPath)
}
