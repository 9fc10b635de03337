package router_test

import (
	"net/http"
	"net/http/httptest"
	"os"
	"sync"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/lineup"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/router/placement"
	"github.com/shoalvideo/shoal/internal/stream/streamtest"
	"github.com/shoalvideo/shoal/internal/testtitle"
	"github.com/shoalvideo/shoal/internal/wire"
)

// liveStory has a stream of three pieces so far, and a link that is wide enough for it.
func liveStory(t *testing.T, options streamtest.Options, tell func(f *fixture, s *streamtest.Stream)) {
	streamtest.NewLoop(t, options) // Encoding takes real time.
	story(t, func(f *fixture) {
		f.config.Uplink = 100e6
		f.restart()
		options.Backlog = 3
		s := streamtest.Start(f.t, f.store, "news", options)
		defer s.Pause()
		tell(f, s)
	})
}

func (f *fixture) head(s *streamtest.Stream) manifest.Head {
	w := f.get(s.Path(layout.Head(s.Manifest.Revision)))
	f.Expect(w).To(And(HaveHTTPStatus(http.StatusOK), HaveHTTPHeaderWithValue("Cache-Control", "no-store")))
	head, err := manifest.ParseHead(w.Body.Bytes())
	f.Expect(err).NotTo(HaveOccurred())
	return head
}

func (f *fixture) watchLive(s *streamtest.Stream, piece int) {
	for index, want := range s.Blocks(piece) {
		if w := f.get(s.Path(layout.Block(s.Manifest.Revision, piece, index))); w.Body.String() != string(want) {
			f.t.Errorf("block %d/%d: status %d and other bytes", piece, index, w.Code)
		}
	}
}

func TestALiveStreamCrossesTheLinkOnce(t *testing.T) {
	liveStory(t, streamtest.Options{Descriptions: true}, func(f *fixture, s *streamtest.Stream) {
		const viewers, last = 4, 5
		revision, start := s.Manifest.Revision, time.Now()
		var watching sync.WaitGroup
		for range viewers {
			watching.Go(func() {
				for piece := 3; piece <= last; piece++ {
					sealed := f.get(s.Path(layout.Seal(revision, piece)))
					f.Expect(sealed.Body.Bytes()).To(Equal(s.Seal(piece)))
					f.watchLive(s, piece)
					f.Expect(f.head(s)).To(And(HaveField("Next", BeNumerically(">=", piece)), HaveField("Now", BeNumerically("~", time.Now().UnixMilli(), 300))))
				}
			})
		}
		watching.Wait()
		f.Expect(len(f.timesAsked(s.Path(layout.Head(revision))))).To(BeNumerically("<=", 1+2*time.Since(start).Seconds()))
		for piece := 3; piece <= last; piece++ {
			f.Expect(f.timesAsked(s.Path(layout.Seal(revision, piece)))).To(HaveLen(1))
			for index := range s.Blocks(piece) {
				f.Expect(f.timesAsked(s.Path(layout.Block(revision, piece, index)))).To(HaveLen(1))
			}
		}

		fetches := f.router.Stats().Fetches
		f.Expect(f.get(s.Path(layout.Playlist))).To(HaveHTTPBody(ContainSubstring("hls/h264-180p")))
		f.Expect(f.get(s.Path(layout.Revision(revision) + "hls/h264-180p/4.m4s"))).To(HaveHTTPBody(ContainSubstring("moof")))
		f.Expect(f.router.Stats().Fetches).To(Equal(fetches))
		f.Expect(f.get(wire.PushPath + "news/" + revision)).To(HaveHTTPStatus(http.StatusNotFound))

		s.End()
		time.Sleep(time.Second)
		f.Expect(f.head(s).State).To(Equal(manifest.Ended))
	})
}

func TestALiveBlockIsCheckedAndAnOldHeadIsNotKept(t *testing.T) {
	liveStory(t, streamtest.Options{}, func(f *fixture, s *streamtest.Stream) {
		f.garbling.Store(true)
		f.Expect(f.get(s.Path(layout.Block(s.Manifest.Revision, 0, 0))).Code).To(BeNumerically(">=", 500))
		f.garbling.Store(false)
		f.watchLive(s, 0)

		f.intercepted.Store(true)
		f.Expect(f.get(s.Path(layout.Seal(s.Manifest.Revision, 1))).Code).To(BeNumerically(">=", 500))
		f.intercepted.Store(false)
		f.watchLive(s, 1)

		f.down.Store(true)
		f.restart()
		f.Expect(f.get(s.Path(layout.Head(s.Manifest.Revision)))).To(HaveHTTPStatus(http.StatusServiceUnavailable))
	})
}

func TestALiveStreamPushesNoTitleOutOfTheCache(t *testing.T) {
	liveStory(t, streamtest.Options{Paused: true}, func(f *fixture, s *streamtest.Stream) {
		f.config.CacheSize = 10 * testtitle.BlockSize
		f.restart()
		<-f.ask(0, urgent)
		s.Add(7)
		time.Sleep(time.Second)
		for piece := range s.Next() {
			f.watchLive(s, piece)
		}
		f.Expect(f.router.Stats().BytesFetched).To(BeNumerically(">", f.config.CacheSize))
		<-f.ask(0, urgent)
		f.Expect(f.timesAsked(f.film.BlockPath(0, 0))).To(HaveLen(1))

		time.Sleep(time.Minute)
		f.Expect(f.router.Stats().CachedBlocks).To(BeEquivalentTo(1))
		// Beside the block, there are the manifests of both channels and a part of one.
		f.Expect(os.ReadDir(f.config.CacheDir)).To(HaveLen(4))
	})
}

func TestALiveBlockComesFromANeighbourWhoHasIt(t *testing.T) {
	g := newRegion(t, placement.Graph{{1}, {0}})
	g.tell(nil)
	s := streamtest.Start(t, g.store, "news", streamtest.Options{Backlog: 1, Paused: true})
	for _, n := range g.routers {
		w := httptest.NewRecorder()
		n.ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), http.MethodGet, s.Path(layout.Block(s.Manifest.Revision, 0, 0)), nil))
		g.Expect(w.Body.Bytes()).To(Equal(s.Blocks(0)[0]))
	}
	g.Expect(g.routers[1].hits()).To(Equal([3]int64{1, 0, 0}))
}

func TestTheLineupIsPassedOn(t *testing.T) {
	story(t, func(f *fixture) {
		f.down.Store(true)
		f.Expect(f.get(lineup.Path)).To(HaveHTTPStatus(http.StatusServiceUnavailable))
		f.down.Store(false)
		for number := 1; number <= 2; number++ {
			f.Expect(catalog.WriteSettings(f.t.Context(), f.store, "film", manifest.Settings{Number: number})).To(Succeed())
			for range 3 {
				time.Sleep(20 * time.Second)
				w := f.get(lineup.Path)
				f.Expect(w).To(HaveHTTPHeaderWithValue("Access-Control-Allow-Origin", "*"))
				f.Expect(lineup.Parse(w.Body.Bytes())).To(HaveField("Channels", ConsistOf(lineup.Channel{Number: number, Name: "film", Revision: "one"})))
				f.intercepted.Store(number == 2)
			}
		}
	})
}
