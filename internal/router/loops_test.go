package router_test

import (
	"cmp"
	"context"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/loops"
	"github.com/shoalvideo/shoal/internal/loops/airing"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/testtitle"
)

// The film's pieces are its chunks, so it has five loops. A story's clock starts with a slot in which each airs its first chunk.
const slotLength, slotGap = 2 * time.Second, 250 * time.Millisecond

func (f *fixture) broadcast() { f.broadcastIn(slotLength) }

func (f *fixture) broadcastIn(chunk time.Duration) {
	settings := manifest.DefaultSettings()
	settings.Delivery = manifest.Delivery{Mode: manifest.Broadcast, Broadcast: manifest.BroadcastSettings{ChunkSeconds: chunk.Seconds()}}
	f.Expect(catalog.WriteSettings(f.t.Context(), f.store, "film", settings)).To(Succeed())
	f.config.Uplink = 100e6
	f.restart()
}

func slotAt(t time.Time) int64 { return t.UnixMilli() / slotLength.Milliseconds() }

func (f *fixture) airingPath(slot int64, loops ...int) string {
	return f.film.Path(airing.Path(f.film.Revision, slot, loops...))
}

// listener takes a stream, and so long over each block.
type listener struct {
	*httptest.ResponseRecorder
	slowness time.Duration
	began    time.Time
	splitter airing.Splitter
	blocks   []airing.Block
	times    []time.Duration
}

func (l *listener) Write(data []byte) (int, error) {
	blocks, err := l.splitter.Feed(data)
	for _, block := range blocks {
		l.blocks, l.times = append(l.blocks, block), append(l.times, time.Since(l.began))
		time.Sleep(l.slowness)
	}
	return len(data), err
}

func (f *fixture) listen(path string, slowness time.Duration) *listener {
	l := &listener{ResponseRecorder: httptest.NewRecorder(), slowness: slowness, began: time.Now()}
	f.handler.ServeHTTP(l, httptest.NewRequest(http.MethodGet, path, nil))
	return l
}

func (f *fixture) blocksOf(pieces ...int) (blocks []airing.Block) {
	for index := range testtitle.BlocksPerPiece {
		for _, piece := range pieces {
			blocks = append(blocks, airing.Block{Piece: piece, Index: index, Data: f.film.Blocks[piece][index]})
		}
	}
	return blocks
}

type roundTripper func(*http.Request) (*http.Response, error)

func (trip roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return trip(r) }

// viewer is a client whose requests go to the router.
func (f *fixture) viewer() *http.Client {
	return &http.Client{Transport: roundTripper(func(r *http.Request) (*http.Response, error) {
		w := httptest.NewRecorder()
		f.handler.ServeHTTP(w, r)
		return w.Result(), nil
	})}
}

func (f *fixture) hear(path string) (blocks []airing.Block, err error) {
	err = loops.Listen(context.Background(), f.viewer(), f.config.URL+path, func(b airing.Block) { blocks = append(blocks, b) })
	return blocks, err
}

func TestAStreamIsPacedAsAired(t *testing.T) {
	story(t, func(f *fixture) {
		f.broadcast()
		l := f.listen(f.airingPath(slotAt(time.Now())+1, 0, 1, 2), 0)
		f.Expect(slices.IsSortedFunc(l.blocks, func(a, b airing.Block) int { return a.Index - b.Index })).To(BeTrue(), "the loops take turns")
		slices.SortFunc(l.blocks, func(a, b airing.Block) int { return cmp.Or(a.Index-b.Index, a.Piece-b.Piece) })
		f.Expect(l.blocks).To(Equal(f.blocksOf(0, 2, 4)))
		for i, share := range []float64{0, 1.0 / 3, 1.0 / 2, 5.0 / 6} {
			want := slotLength + slotGap + time.Duration(share*float64(slotLength-slotGap))
			f.Expect(l.times[3*i : 3*i+3]).To(HaveEach(BeNumerically("~", want, time.Millisecond)))
		}
		f.Expect(time.Since(l.began)).To(BeNumerically("<", 2*slotLength), "the connection is free for the next slot")
		f.Expect(l.Header()).To(And(HaveKeyWithValue("Access-Control-Allow-Origin", []string{"*"}), HaveKeyWithValue("Cache-Control", []string{"no-store"})))
	})
}

func TestACrowdTakesOneCopyAndASlowListenerCostsOnlyItself(t *testing.T) {
	story(t, func(f *fixture) {
		f.config.CacheSize = 1
		f.broadcast()
		path, crowd := f.airingPath(slotAt(time.Now()), 1), make([]*listener, 20)
		var slow *listener
		var late []airing.Block
		var all sync.WaitGroup
		for i := range crowd {
			all.Go(func() { crowd[i] = f.listen(path, 0) })
		}
		all.Go(func() { slow = f.listen(path, slotLength) })
		all.Go(func() {
			time.Sleep(slotLength - time.Millisecond)
			late, _ = f.hear(path)
		})
		all.Wait()

		for _, l := range crowd {
			f.Expect(l.blocks).To(Equal(f.blocksOf(1)))
			f.Expect(l.times).To(HaveEach(BeNumerically("<", slotLength)))
		}
		f.Expect(late).To(Equal(f.blocksOf(1)))
		f.Expect(slow.blocks).To(Equal(f.blocksOf(1)[:2]))
		f.Expect(f.transmitter.Usage().BlockRequests).To(BeEquivalentTo(testtitle.BlocksPerPiece))
		f.Expect(f.router.Airings()).To(Equal(loops.RelayAccount{SentBytes: f.router.Stats().BytesServed, MissedBlocks: 2}))
		f.Expect(f.router.Stats().Requests).To(BeEquivalentTo(21*testtitle.BlocksPerPiece + 2))
	})
}

func TestALateListenerCausesNoSecondCopyOfWhatTheCacheHasDropped(t *testing.T) {
	story(t, func(f *fixture) {
		f.config.CacheSize = 1
		f.broadcastIn(time.Minute)
		path := f.airingPath(time.Now().Unix()/60, 0)
		f.Expect(f.listen(path, 0).blocks).To(HaveLen(pieces * testtitle.BlocksPerPiece))
		f.Expect(len(f.listen(path, 0).blocks)).To(And(BeNumerically(">", 0), BeNumerically("<", pieces*testtitle.BlocksPerPiece)))
		f.Expect(f.transmitter.Usage().BlockRequests).To(BeEquivalentTo(pieces * testtitle.BlocksPerPiece))
	})
}

func TestCachedLoopsPlayOnWhileTheUpstreamIsDownAndWrongBlocksAreLeftOut(t *testing.T) {
	story(t, func(f *fixture) {
		f.broadcast()
		f.Expect(f.hear(f.airingPath(slotAt(time.Now()), 0))).To(Equal(f.blocksOf(0)))
		f.garbling.Store(true)
		f.Expect(f.hear(f.airingPath(slotAt(time.Now())+1, 0, 1))).To(Equal(f.blocksOf(0)))
		f.down.Store(true)
		f.restart()
		f.Expect(f.hear(f.airingPath(slotAt(time.Now())+1, 0, 1))).To(Equal(f.blocksOf(0)))
		f.Expect(f.router.Airings().MissedBlocks).To(BeEquivalentTo(testtitle.BlocksPerPiece))
	})
}

func TestWhatCannotBeHeardIsRefusedWithTheCause(t *testing.T) {
	story(t, func(f *fixture) {
		now := slotAt(time.Now())
		f.Expect(f.hear(f.airingPath(now, 0))).Error().To(MatchError(ContainSubstring("not Broadcast")))
		f.broadcast()
		time.Sleep(slotLength * 4)
		now += 4
		for path, cause := range map[string]string{
			f.airingPath(now-1, 0):                                 "404.*only slots",
			f.airingPath(now+2, 0):                                 "404.*only slots",
			f.film.Path("r/one/airings/99999999999999999999999/0"): "404.*only slots",
			f.airingPath(now, 0, 5):                                "404.*loops are 0 to 4",
			f.airingPath(now, 1) + ",0":                            "400.*rising numbers",
			f.film.Path(airing.Path("two", now, 0)):                "404.*no such channel",
		} {
			f.Expect(f.hear(path)).Error().To(MatchError(MatchRegexp(cause)), path)
		}
		f.Expect(f.hear(f.airingPath(now+1, 4))).To(BeEmpty(), "the last loop rests")
		f.Expect(f.transmitter.Usage().BlockRequests).To(BeZero())
	})
}

func TestARouterKeepsItsUpstreamsTime(t *testing.T) {
	const ahead = time.Hour + time.Second
	story(t, func(f *fixture) {
		f.Expect(loops.ClockOffset(f.t.Context(), &http.Client{Transport: f}, f.config.Upstream)).To(BeZero())
		f.config.Client = &http.Client{Transport: roundTripper(func(r *http.Request) (*http.Response, error) {
			if !strings.HasSuffix(r.URL.Path, airing.ClockPath) {
				return f.RoundTrip(r)
			}
			w := httptest.NewRecorder()
			time.Sleep(40 * time.Millisecond)
			httpserver.JSON(w, airing.Clock{Now: time.Now().Add(ahead).UnixMilli()})
			time.Sleep(40 * time.Millisecond)
			return w.Result(), nil
		})}
		f.broadcast()
		f.Expect(loops.ClockOffset(f.t.Context(), f.viewer(), f.config.URL)).To(Equal(ahead))
		l := f.listen(f.airingPath(slotAt(time.Now().Add(ahead))+1, 0), 0)
		f.Expect(l.blocks).To(Equal(f.blocksOf(0)))
		f.Expect(l.began.Add(l.times[0]+ahead).UnixMilli() % slotLength.Milliseconds()).To(Equal(slotGap.Milliseconds()))
	})
}
