package transmitter_test

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/testtitle"
	"github.com/shoalvideo/shoal/internal/transmitter"
)

const (
	bytesPerSecond = 500_000
	segmentPath    = "/channels/film/r/one/hls/v360/0.m4s"
)

var capped = transmitter.Config{Bandwidth: 8 * bytesPerSecond}

// viewer takes each write after a delay, and counts the bytes that come before its time is up.
type viewer struct {
	*httptest.ResponseRecorder
	path     string
	delay    time.Duration
	until    time.Time
	received int
}

func (v *viewer) Write(data []byte) (int, error) {
	time.Sleep(v.delay)
	if time.Now().After(v.until) {
		return 0, http.ErrAbortHandler
	}
	v.received += len(data)
	return len(data), nil
}

// watch has every viewer fetch its path again and again, and returns their total.
func (f fixture) watch(length time.Duration, viewers ...*viewer) (total int) {
	var watching sync.WaitGroup
	for _, v := range viewers {
		v.until = time.Now().Add(length)
		watching.Go(func() {
			for time.Now().Before(v.until) {
				v.ResponseRecorder = httptest.NewRecorder()
				f.handler.ServeHTTP(v, httptest.NewRequest(http.MethodGet, v.path, nil))
			}
		})
	}
	watching.Wait()
	for _, v := range viewers {
		total += v.received
	}
	return total
}

func TestTheUplinkIsCappedAndSharedEqually(t *testing.T) {
	story(t, capped, func(f fixture) {
		viewers := []*viewer{{path: segmentPath}, {path: segmentPath}, {path: f.film.BlockPath(0, 0)}, {path: f.film.BlockPath(9, 2)}}
		const all = 20 * bytesPerSecond
		f.Expect(f.watch(20*time.Second, viewers...)).To(BeNumerically("~", all, all/100))
		for _, v := range viewers {
			f.Expect(v.received).To(BeNumerically("~", all/4, all/100))
		}
		f.Expect(f.Usage().Egress).To(BeNumerically("~", 8*bytesPerSecond, 8*bytesPerSecond/100))
		time.Sleep(11 * time.Second)
		f.Expect(f.Usage().Egress).To(BeZero())
	})
}

func TestSlowReadersTakeOnlyWhatTheyRead(t *testing.T) {
	story(t, capped, func(f fixture) {
		fast := &viewer{path: segmentPath}
		viewers := []*viewer{fast}
		for range 50 {
			viewers = append(viewers, &viewer{path: segmentPath, delay: 10 * time.Second})
		}
		f.watch(20*time.Second, viewers...)
		f.Expect(fast.received).To(BeNumerically(">", 0.95*20*bytesPerSecond))
	})
}

func TestCountersMatchWhatViewersReceive(t *testing.T) {
	story(t, capped, func(f fixture) {
		f.expectBlock(f.film, 0, 0)
		f.get(f.film.BlockPath(1, 0), "Range", "bytes=0-99")
		hlsBytes := f.get(segmentPath).Body.Len() + f.get("/channels/film/index.m3u8").Body.Len()
		// None of these is a block or HLS sent.
		send(f.handler, http.MethodHead, f.film.BlockPath(0, 0))
		f.get(f.film.BlockPath(0, 99))
		f.get("/channels/film/r/one/parts/0.json")

		var usage stats.Transmitter
		f.Expect(json.Unmarshal(send(f.InternalHandler(), http.MethodGet, stats.TransmitterPath).Body.Bytes(), &usage)).To(Succeed())
		f.Expect(usage.Bandwidth).To(BeEquivalentTo(8 * bytesPerSecond))
		f.Expect(usage.Sent).To(Equal(stats.Sent{BlockBytes: testtitle.BlockSize + 100, BlockRequests: 2, HLSBytes: int64(hlsBytes)}))
	})
}

func TestConnectionsEndSoonerWhenTheUplinkIsFull(t *testing.T) {
	for name, c := range map[string]struct {
		config          transmitter.Config
		pause, lifetime time.Duration
	}{
		"full":     {capped, 0, 2 * time.Second},
		"spare":    {capped, time.Second, time.Minute},
		"uncapped": {transmitter.Config{}, time.Second, time.Minute},
	} {
		story(t, c.config, func(f fixture) {
			for range 3 {
				start := time.Now()
				for f.get(f.film.BlockPath(0, 0)).Header().Get("Connection") != "close" && time.Since(start) < 2*c.lifetime {
					time.Sleep(c.pause)
				}
				f.Expect(time.Since(start)).To(BeNumerically("~", c.lifetime, c.lifetime*7/10), name)
			}
		})
	}
}
