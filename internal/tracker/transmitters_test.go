package tracker

import (
	"context"
	"net/http"
	"net/http/httptest"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/stats"
)

func TestATransmitterIsHeardUntilItHasGoneAndNoneIsNoData(t *testing.T) {
	g := NewWithT(t)
	transmitter := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Connection", "close")
		httpserver.JSON(w, stats.Transmitter{Egress: 5})
	}))
	defer transmitter.Close()
	address := transmitter.Listener.Addr().String()
	var listed []string
	ask := PollTransmitters(func(context.Context) ([]string, error) { return listed, nil })
	expect := func(members []string, complete bool, want ...stats.Transmitter) {
		t.Helper()
		listed = members
		accounts, gotComplete := ask(t.Context())
		g.Expect(accounts).To(Equal(want))
		g.Expect(gotComplete).To(Equal(complete))
	}

	expect([]string{address}, true, stats.Transmitter{Egress: 5})
	expect(nil, false, stats.Transmitter{Egress: 5, Draining: true})
	expect(nil, false, stats.Transmitter{Egress: 5, Draining: true})
	transmitter.Close()
	expect(nil, false)
	expect([]string{address}, false)
}
