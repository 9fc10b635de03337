package transmitter_test

import (
	"net/http"
	"net/http/httptest"
	"path"
	"strconv"
	"sync"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/hls"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/lineup"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/stream/streamtest"
	"github.com/shoalvideo/shoal/internal/testtitle"
	"github.com/shoalvideo/shoal/internal/transmitter"
)

// liveStory is story with a live channel, "news", beside the film.
func liveStory(t *testing.T, config transmitter.Config, options streamtest.Options, tell func(f fixture, news *streamtest.Stream)) {
	t.Parallel()
	streamtest.NewLoop(t, options) // This encodes, on the real clock.
	story(t, config, func(f fixture) {
		news := streamtest.Start(f.t, f.store, "news", options)
		defer news.Pause()
		tell(f, news)
	})
}

// lowest is the HLS directory of the smallest picture.
func lowest(m *manifest.Manifest) string { return hls.Dir(m.Revision) + m.Tracks[0].ID + "/" }

func absent(why string) OmegaMatcher {
	return And(notFound, HaveHTTPHeaderWithValue("Cache-Control", "no-store"), HaveHTTPBody(ContainSubstring(why)))
}

func TestLiveRoutes(t *testing.T) {
	liveStory(t, transmitter.Config{}, streamtest.Options{Descriptions: true, Backlog: 2}, func(f fixture, news *streamtest.Stream) {
		m, began := news.Manifest, time.Now().UnixMilli()
		time.Sleep(300 * time.Millisecond)
		got := f.get(news.Path(layout.Head(m.Revision)))
		f.Expect(got).To(And(ok, HaveHTTPHeaderWithValue("Cache-Control", "no-store"), HaveHTTPHeaderWithValue("Access-Control-Allow-Origin", "*")))
		f.Expect(manifest.ParseHead(got.Body.Bytes())).To(Equal(manifest.Head{Version: 1, State: manifest.OnAir, Next: 2, NextAt: began, Now: began + 300}))

		forever := And(ok, HaveHTTPHeaderWithValue("Cache-Control", HaveSuffix("immutable")))
		held := f.get(news.Path(layout.Seal(m.Revision, 3)))
		f.Expect(held).To(And(forever, HaveHTTPBody(news.Seal(3))))
		blocks := news.Blocks(3)
		for index, block := range blocks {
			f.Expect(f.get(news.Path(layout.Block(m.Revision, 3, index)))).To(And(forever, HaveHTTPBody(block)))
		}
		f.Expect(f.store.Reads(layout.Media(m.Revision, layout.CodedTrack, 3))).To(Equal(2), "once for the test, and once for all coded blocks")

		for path, why := range map[string]string{
			layout.Seal(m.Revision, 9):                  "does not exist yet",
			layout.Block(m.Revision, 1e9, 0):            "does not exist yet",
			lowest(m) + "9.m4s":                         "does not exist yet",
			layout.Block(m.Revision, 3, len(blocks)):    "not found",
			layout.Seal(m.Revision, -1):                 "not found",
			layout.Seal(m.Revision, 1<<40):              "not found",
			layout.Revision(m.Revision) + "seals/03":    "not found",
			layout.Part(m.Revision, 0):                  "not found",
			layout.Media(m.Revision, m.Tracks[0].ID, 0): "not found",
			layout.Head("made-up"):                      "no longer has this revision",
		} {
			f.Expect(f.get(news.Path(path))).To(absent(why), path)
		}
		f.Expect(f.get(f.film.Path(layout.Head("one")))).To(absent("not a live stream"))
		f.Expect(f.get(f.film.Path(layout.Seal("one", 0)))).To(absent("not a live stream"))
	})
}

func TestAChannelGoesOnAirAndEnds(t *testing.T) {
	liveStory(t, transmitter.Config{}, streamtest.Options{Paused: true}, func(f fixture, _ *streamtest.Stream) {
		streamtest.OffAir(f.t, f.store, "show")
		f.Expect(catalog.WriteSettings(f.t.Context(), f.store, "show", manifest.Settings{Number: 4, DelaySeconds: 6})).To(Succeed())
		f.Expect(f.get("/channels/show/")).To(ok)
		f.Expect(f.get("/channels/show/settings.json")).To(HaveHTTPBody(ContainSubstring(`"number":4,"delaySeconds":6`)))
		f.Expect(f.get("/channels/show/index.m3u8")).To(absent("off air"))

		show := streamtest.Start(f.t, f.store, "show", streamtest.Options{Rewind: 20 * time.Second})
		playlist := show.Path(lowest(show.Manifest) + layout.Playlist)
		f.Expect(f.get(playlist)).To(HaveHTTPBody(And(ContainSubstring("HOLD-BACK=5.000"), HaveSuffix("\n0.m4s\n"))), "held for the first piece")
		time.Sleep(39500 * time.Millisecond)
		f.Expect(f.get("/channels/show/index.m3u8")).To(HaveHTTPBody(ContainSubstring(show.Manifest.Revision)))
		f.Expect(f.get(playlist)).To(HaveHTTPBody(And(ContainSubstring("SEQUENCE:20\n"), HaveSuffix("\n39.m4s\n"))))
		f.Expect(f.get(show.Path(layout.Block(show.Manifest.Revision, 0, 0)))).To(absent("left the rewind window"))

		show.End()
		time.Sleep(time.Second)
		f.Expect(f.get(playlist)).To(HaveHTTPBody(HaveSuffix("\n39.m4s\n#EXT-X-ENDLIST\n")))
		f.Expect(f.get(show.Path(layout.Seal(show.Manifest.Revision, 40)))).To(absent("ended"))
	})
}

func TestLivePiecesLeaveTheFilmInTheCache(t *testing.T) {
	const cacheSize = 1 << 20
	liveStory(t, transmitter.Config{CacheSize: cacheSize}, streamtest.Options{}, func(f fixture, news *streamtest.Stream) {
		f.expectBlock(f.film, 0, 0)
		for piece := 0; f.Usage().HLSBytes < cacheSize*2/3; piece++ {
			f.Expect(f.get(news.Path(lowest(news.Manifest) + strconv.Itoa(piece) + ".m4s"))).To(ok)
		}
		f.expectBlock(f.film, 0, 0)
		f.Expect(f.store.Reads(layout.Media("one", testtitle.Track, 0))).To(Equal(1))
	})
}

func TestTheLineupHasTheNumberedChannels(t *testing.T) {
	liveStory(t, transmitter.Config{NoDashboard: true}, streamtest.Options{Paused: true}, func(f fixture, news *streamtest.Stream) {
		f.Expect(f.get(lineup.Path)).To(And(HaveHTTPBody(`{"version":1,"channels":[]}`), HaveHTTPHeaderWithValue("Access-Control-Allow-Origin", "*")))
		for channel, settings := range map[string]manifest.Settings{"news": {Number: 2, Title: "<News>"}, "film": {Number: 10}, "unpublished": {Number: 3}} {
			f.Expect(catalog.WriteSettings(f.t.Context(), f.store, channel, settings)).To(Succeed())
		}
		time.Sleep(listedWithin)
		got := f.get(lineup.Path)
		f.Expect(lineup.Parse(got.Body.Bytes())).To(HaveField("Channels", []lineup.Channel{
			{Number: 2, Name: "news", Title: "<News>", Revision: news.Manifest.Revision}, {Number: 10, Name: "film", Revision: "one"},
		}))
		f.Expect(f.get(lineup.Path, "If-None-Match", got.Header().Get("ETag"))).To(HaveHTTPStatus(http.StatusNotModified))
	})
}

func TestFFmpegFollowsALiveStreamToItsEnd(t *testing.T) {
	t.Parallel()
	const backlog, later = 3, 4
	s := testtitle.NewStore(t)
	news := streamtest.Start(t, s, "news", streamtest.Options{PieceDuration: 250 * time.Millisecond, Backlog: backlog, Paused: true})
	handler := http.StripPrefix("/proxy", transmitter.New(transmitter.Config{Store: s}).Handler())
	// The stream grows once ffmpeg has reached its end, and then ends in the same way.
	grow, end := sync.OnceFunc(func() { news.Add(later) }), sync.OnceFunc(news.End)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch path.Base(r.URL.Path) {
		case strconv.Itoa(backlog-1) + ".m4s":
			grow()
		case strconv.Itoa(backlog+later-1) + ".m4s":
			end()
		}
		handler.ServeHTTP(w, r)
	}))
	defer server.Close()

	g, playlist := NewWithT(t), server.URL+"/proxy"+news.Path(layout.Playlist)
	g.Expect(frames(t, playlist, 1)).To(Equal((backlog + later) * streamtest.FramesPerPiece))
	seconds, _ := sound(t, playlist, "0:a:0")
	g.Expect(seconds).To(BeNumerically("~", (backlog+later)*news.Manifest.PieceDuration, 0.1))
}
