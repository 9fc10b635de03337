package transmitter_test

import (
	"context"
	"errors"
	"net"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/directive"
	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/origin"
	"github.com/shoalvideo/shoal/internal/standalone/swarmtest"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/testtitle"
	"github.com/shoalvideo/shoal/internal/transmitter"
)

const readTime = 100 * time.Millisecond

// slowStore makes every read take readTime, and returns the most reads of keys with a suffix that there were at once.
func (f fixture) slowStore(suffix string) (peak func() int) {
	var mu sync.Mutex
	var now, most int
	add := func(n int) int {
		mu.Lock()
		defer mu.Unlock()
		now += n
		most = max(most, now)
		return most
	}
	f.store.Intercept(func(_ context.Context, _, key string) error {
		if strings.HasSuffix(key, suffix) {
			add(1)
			defer add(-1)
		}
		time.Sleep(readTime)
		return nil
	})
	return func() int { return add(0) }
}

// crowd asks each handler for every piece at once, three times over.
func (f fixture) crowd(title testtitle.Title, handlers ...http.Handler) {
	var viewers sync.WaitGroup
	for _, h := range handlers {
		for i := range 3 * title.Pieces {
			viewers.Go(func() {
				if w := send(h, http.MethodGet, title.BlockPath(i/3, i%3)); w.Code != http.StatusOK {
					f.t.Errorf("viewer %d got status %d", i, w.Code)
				}
			})
		}
	}
	viewers.Wait()
}

func TestACrowdAtAColdCacheWaitsInTheTransmitter(t *testing.T) {
	story(t, transmitter.Config{}, func(f fixture) {
		long := testtitle.Publish(f.t, f.store, "long", "one", 48)
		peak, before := f.slowStore(".bin"), f.store.Reads(".bin")
		f.crowd(long, f.handler)
		f.Expect(peak()).To(Equal(16))
		f.Expect(f.store.Reads(".bin") - before).To(Equal(long.Pieces))
	})
}

func TestColdTransmittersThatStartTogetherWaitAtTheOrigin(t *testing.T) {
	story(t, transmitter.Config{}, func(f fixture) {
		listener, dial := listenInMemory()
		swarmtest.Background(f.t, func(ctx context.Context) error {
			return httpserver.Serve(ctx, listener, origin.NewHandler(f.store, "", swarmtest.Log(f.t)))
		})
		remote, err := store.NewClient("http://origin.test", store.Options{RetryFor: -1, HTTPClient: &http.Client{Transport: &http.Transport{
			DialContext: func(context.Context, string, string) (net.Conn, error) { return dial() },
		}}})
		f.Expect(err).NotTo(HaveOccurred())
		var handlers []http.Handler
		for range 12 {
			handlers = append(handlers, transmitter.New(transmitter.Config{Store: remote}).Handler())
		}
		peak := f.slowStore(".bin")
		f.crowd(f.film, handlers...)
		f.Expect(peak()).To(Equal(32))
	})
}

func TestRequestsForChannelsThatDoNotExistNeitherFloodTheStoreNorHoldUpVideo(t *testing.T) {
	story(t, transmitter.Config{}, func(f fixture) {
		f.expectBlock(f.film, 0, 0)
		peak := f.slowStore(".json")
		var clients sync.WaitGroup
		for i := range 100 {
			clients.Go(func() { f.get("/channels/deleted/r/one/blocks/0/0") })
			clients.Go(func() { f.get("/channels/made-up-" + strconv.Itoa(i) + "/manifest.json") })
		}
		time.Sleep(readTime / 2)
		began := time.Now()
		f.expectBlock(f.film, 1, 0)
		f.Expect(time.Since(began)).To(Equal(readTime))
		clients.Wait()
		f.Expect(peak()).To(Equal(8))
		f.Expect(f.store.Reads("deleted/manifest.json")).To(Equal(2))
	})
}

func (f fixture) reserve(premieres ...directive.Premiere) {
	encoded, err := directive.Encode(directive.Premieres(premieres))
	f.Expect(err).NotTo(HaveOccurred())
	f.Expect(directive.Write(f.t.Context(), f.store, directive.Preload, encoded)).To(Succeed())
}

func (f fixture) preload() (stop func()) {
	return swarmtest.Background(f.t, func(ctx context.Context) error { f.Preload(ctx); return nil })
}

// A third of this holds four pieces of a test title.
var smallCache = transmitter.Config{CacheSize: 2_000_000}

func TestAPremiereIsPreloadedGentlyFromItsWarmUpToItsEnd(t *testing.T) {
	story(t, smallCache, func(f fixture) {
		from := time.Now().Add(time.Minute)
		f.reserve(directive.Premiere{Channel: "film", From: from, Until: from.Add(time.Minute), Viewers: 100})
		reads := make(chan time.Time, pieces)
		f.store.Intercept(func(_ context.Context, _, key string) error {
			if strings.HasSuffix(key, ".bin") {
				reads <- time.Now()
			}
			return nil
		})
		stop := f.preload()
		time.Sleep(time.Until(from) + 30*time.Second)
		f.Expect(f.Account()).To(And(HaveField("Premieres", 1), HaveField("Preloaded", 1)))
		f.Expect(reads).To(HaveLen(4))
		times := []time.Time{<-reads, <-reads, <-reads, <-reads}
		f.Expect(times[0].Sub(from)).To(BeNumerically("~", 3500*time.Millisecond, 3500*time.Millisecond))
		f.Expect(3 * 8 * 150_000 / times[3].Sub(times[0]).Seconds()).To(BeNumerically("<=", 50e6))

		f.store.Intercept(func(context.Context, string, string) error { return errors.New("down") })
		for _, path := range []string{"index.m3u8", "settings.json", "r/one/poster.jpg", "r/one/parts/0.json", "r/one/hls/v360/0.m4s", "r/one/blocks/3/3"} {
			f.Expect(f.get(f.film.Path(path))).To(ok, path)
		}
		time.Sleep(time.Minute)
		f.Expect(f.Account().Premieres).To(BeZero())
		stop()
	})
}

func TestPremieresShareTheirRoomAndOutlastOtherTraffic(t *testing.T) {
	story(t, smallCache, func(f fixture) {
		until := time.Now().Add(time.Hour)
		f.reserve(directive.Premiere{Channel: "first", Until: until, Viewers: 1}, directive.Premiere{Channel: "late", Until: until, Viewers: 1})
		reads := func(channel string, piece int) int {
			return f.store.Reads(layout.ChannelKey(channel) + layout.Media("one", testtitle.Track, piece))
		}
		testtitle.Publish(f.t, f.store, "first", "one", 4)
		stop := f.preload()
		time.Sleep(10 * time.Second)
		f.Expect(f.Account()).To(And(HaveField("Premieres", 2), HaveField("Preloaded", 1)))
		testtitle.Publish(f.t, f.store, "late", "one", 4)
		time.Sleep(20 * time.Second)
		f.Expect(f.Account().Preloaded).To(Equal(2))

		for i := range 3 * pieces {
			f.expectBlock(f.film, i%pieces, 0)
			time.Sleep(2 * time.Second)
		}
		for _, channel := range []string{"first", "late"} {
			f.Expect([]int{reads(channel, 0), reads(channel, 1), reads(channel, 2)}).To(Equal([]int{1, 1, 0}), channel)
		}
		stop()
	})
}
