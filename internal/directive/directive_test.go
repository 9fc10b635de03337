package directive_test

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/directive"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/testtitle"
)

func write(t *testing.T, s store.Store, name string, content []string) error {
	encoded, err := directive.Encode(content)
	if err != nil {
		return err
	}
	return directive.Write(t.Context(), s, name, encoded)
}

func TestOnlyChangesAreWritten(t *testing.T) {
	g, s := NewWithT(t), testtitle.NewStore(t)
	var writes []string
	s.Intercept(func(_ context.Context, method, key string) error {
		if method != "Get" {
			writes = append(writes, method+" "+key)
		}
		return nil
	})
	for _, content := range [][]string{nil, {"a"}, {"a"}, {"b"}, nil, nil} {
		g.Expect(write(t, s, "plan", content)).To(Succeed())
	}
	g.Expect(write(t, s, "../channels/film/manifest", nil)).To(MatchError(ContainSubstring("cannot be named")))
	g.Expect(write(t, s, "plan", []string{strings.Repeat("a", directive.MaxSize)})).To(MatchError(ContainSubstring("limit of 8 MiB")))
	g.Expect(writes).To(Equal([]string{"Put v1/swarm/plan.json", "Put v1/swarm/plan.json", "Delete v1/swarm/plan.json"}))
}

func TestAMirrorSparesTheStoreAndOutlastsIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, s := NewWithT(t), testtitle.NewStore(t)
		mirror := directive.NewMirror(s, time.Second)
		get := func() ([]string, error) { return directive.Get[[]string](t.Context(), mirror, "plan") }
		for range 100 {
			g.Expect(get()).To(BeNil())
		}
		g.Expect(s.Reads("")).To(Equal(1))
		g.Expect(write(t, s, "plan", []string{"a"})).To(Succeed())
		time.Sleep(2 * time.Second)
		g.Expect(get()).To(ConsistOf("a"))
		s.Intercept(func(context.Context, string, string) error { return errors.New("down") })
		time.Sleep(time.Minute)
		g.Expect(get()).To(ConsistOf("a"))
	})
}

func TestWhatATransmitterHandsOn(t *testing.T) {
	g, s := NewWithT(t), testtitle.NewStore(t)
	mux := http.NewServeMux()
	mux.Handle(directive.Path+"{name}", directive.NewMirror(s, time.Second))
	server := httptest.NewServer(mux)
	defer server.Close()
	fetch := func(name string) ([]string, error) {
		return directive.Fetch[[]string](t.Context(), server.Client(), server.URL, name)
	}
	for name, stored := range map[string]string{
		"good": `{"version":1,"content":["a"],"later":true}`, "newer": `{"version":2,"content":["a"]}`, "damaged": "{", "other": `{"version":1,"content":7}`,
	} {
		g.Expect(s.Put(t.Context(), layout.DirectiveKey(name), []byte(stored))).To(Succeed())
	}
	g.Expect(fetch("good")).To(ConsistOf("a"))
	g.Expect(fetch("none")).To(BeNil())
	for name, cause := range map[string]string{"newer": "version 2", "damaged": "503", "other": "directive other", "..%2Fchannels": "404"} {
		g.Expect(fetch(name)).Error().To(MatchError(ContainSubstring(cause)), name)
	}
}

func TestReservationsOfOneChannelAddUpWhileTheyOverlap(t *testing.T) {
	at := func(minute int64) time.Time { return time.Unix(60*minute, 0) }
	premieres := directive.Premieres{{Channel: "film", From: at(1), Until: at(3), Viewers: 1}, {Channel: "film", From: at(2), Until: at(4), Viewers: 10}}
	for minute, want := range []map[string]int{{}, {"film": 1}, {"film": 11}, {"film": 10}, {}} {
		NewWithT(t).Expect(premieres.Expected(at(int64(minute)))).To(Equal(want))
	}
}
