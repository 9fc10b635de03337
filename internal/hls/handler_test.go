package hls_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/hls"
	"github.com/shoalvideo/shoal/internal/segment"
	"github.com/shoalvideo/shoal/internal/store"
)

// source makes each cell one frame that names it.
type source struct{ err error }

func (s source) Cells(_ context.Context, piece int, cells []int) (data [][]byte, _ error) {
	for i, cell := range cells {
		data = append(data, segment.EncodeCell(segment.Cell{
			Timing:  segment.Timing{Length: 2, Step: 1},
			Samples: []segment.Sample{{Order: i, Time: i, Data: fmt.Appendf(nil, "<piece %d cell %d>", piece, cell)}},
		}))
	}
	return data, s.err
}

func (s source) File(_ context.Context, path string) ([]byte, error) { return []byte(path), s.err }

func get(h hls.Handler, path string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	h.ServeHTTP(w, httptest.NewRequest(http.MethodGet, path, nil))
	return w
}

func TestHandlerServesOnlyWhatItOffers(t *testing.T) {
	g := NewWithT(t)
	m := film()
	m.Tracks[0].Init = []byte("init of v720")
	h := hls.Handler{Manifest: m, Tracks: m.Tracks[:1], Source: source{}}

	for path, want := range map[string][2]string{
		"/index.m3u8":                {"application/vnd.apple.mpegurl", "r/one/hls/v720/index.m3u8\n"},
		"/r/one/hls/v720/index.m3u8": {"application/vnd.apple.mpegurl", "1.m4s\n#EXT-X-ENDLIST\n"},
		"/r/one/hls/v720/init.mp4":   {"video/mp4", "init of v720"},
		"/r/one/hls/v720/1.m4s":      {"video/mp4", "mdat<piece 1 cell 0><piece 1 cell 1>"},
		"/r/one/hls/s0/index.m3u8":   {"application/vnd.apple.mpegurl", "#EXTINF:4.600000,\n../../subtitles/s0.vtt\n#EXT-X-ENDLIST\n"},
		"/r/one/subtitles/s0.vtt":    {"text/vtt; charset=utf-8", "r/one/subtitles/s0.vtt"},
	} {
		g.Expect(get(h, path)).To(And(HaveHTTPHeaderWithValue("Content-Type", want[0]), HaveHTTPBody(HaveSuffix(want[1]))), path)
	}
	for _, path := range []string{
		"/", "/v720/0.m4s", "/r/two/hls/v720/0.m4s", "/r/one/hls/v360/0.m4s", "/r/one/subtitles/s9.vtt",
		"/r/one/hls/v720/2.m4s", "/r/one/hls/v720/-1.m4s", "/r/one/hls/v720/01.m4s", "/r/one/hls/v720/0",
	} {
		g.Expect(get(h, path)).To(HaveHTTPStatus(http.StatusNotFound), path)
	}
}

func TestHandlerKeepsTheCauseFromViewers(t *testing.T) {
	m := film()
	for failure, status := range map[error]int{
		errors.New("secret address"):                        http.StatusServiceUnavailable,
		fmt.Errorf("secret address: %w", store.ErrNotFound): http.StatusNotFound,
	} {
		g := NewWithT(t)
		var told error
		h := hls.Handler{Manifest: m, Tracks: m.Tracks, Source: source{failure}, OnError: func(err error) { told = err }}
		g.Expect(get(h, "/r/one/hls/a0/0.m4s")).To(And(
			HaveHTTPStatus(status), HaveHTTPHeaderWithValue("Cache-Control", "no-store"), HaveHTTPBody(Not(ContainSubstring("secret")))))
		g.Expect(told).To(MatchError(failure))
	}
}
