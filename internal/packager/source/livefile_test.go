package source

import (
	"bytes"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

func TestAFileIsNoLiveStreamEvenWithoutRanges(t *testing.T) {
	packet := append([]byte{0x47, 0x1f, 0xff, 0x10}, bytes.Repeat([]byte{0xff}, 184)...)
	for length, refused := range map[string]bool{"188": true, "2147483647": false} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", length)
			_, _ = w.Write(packet)
		}))
		live, err := OpenLive(t.Context(), server.URL, nil)
		if err == nil {
			live.Close()
		}
		if server.Close(); (err != nil) != refused || refused && !strings.Contains(err.Error(), "it is a file") {
			t.Errorf("with a length of %s: %v", length, err)
		}
	}
}
