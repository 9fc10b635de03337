package transmitter_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/testtitle"
	"github.com/shoalvideo/shoal/internal/transmitter"
)

// listedWithin is how soon a change shows in the list of a small store.
const listedWithin = 10 * time.Second

func (f fixture) listings() []stats.Listing {
	var listed stats.Catalog
	f.Expect(json.Unmarshal(f.get(stats.ChannelsPath).Body.Bytes(), &listed)).To(Succeed())
	return listed.Channels
}

func TestTheListFollowsTheStore(t *testing.T) {
	story(t, transmitter.Config{}, func(f fixture) {
		ctx, film := f.t.Context(), stats.Listing{Name: "film", Duration: f.film.Duration, Revision: "one", Sharing: stats.SharingOn}
		f.Expect(catalog.WriteSettings(ctx, f.store, "new", manifest.Settings{Title: "<New>", Sharing: manifest.Sharing{MinViewers: 5}})).To(Succeed())
		f.Expect(f.listings()).To(Equal([]stats.Listing{film}))

		duration := testtitle.Publish(f.t, f.store, "new", "one", 2).Duration
		time.Sleep(listedWithin)
		f.Expect(f.listings()).To(Equal([]stats.Listing{film, {Name: "new", Title: "<New>", Duration: duration, Revision: "one", Sharing: stats.SharingWaiting, MinViewers: 5}}))

		f.Expect(catalog.Delete(ctx, f.store, "new")).To(Succeed())
		for _, path := range []string{layout.Current, layout.Settings} {
			f.Expect(f.store.Put(ctx, layout.ChannelKey("damaged")+path, []byte("<html>"))).To(Succeed())
		}
		time.Sleep(listedWithin)
		f.Expect(f.listings()).To(Equal([]stats.Listing{{Name: "damaged", Sharing: stats.SharingOff}, film}))
	})
}

func TestListingCostsNoMoreForMoreChannels(t *testing.T) {
	story(t, transmitter.Config{}, func(f fixture) {
		for i := range 99 {
			f.Expect(f.store.Put(f.t.Context(), layout.ChannelKey(fmt.Sprint("c", i))+layout.Current, []byte("{}"))).To(Succeed())
		}
		f.Expect(f.listings()).To(HaveLen(100))
		f.Expect(catalog.WriteSettings(f.t.Context(), f.store, "film", manifest.Settings{Title: "Renamed"})).To(Succeed())

		var requests atomic.Int64
		f.store.Intercept(func(context.Context, string, string) error { requests.Add(1); return nil })
		for range 60 {
			time.Sleep(time.Second)
			f.listings()
		}
		time.Sleep(time.Second)
		// Twelve rounds, each of one listing and two documents of 16 channels.
		f.Expect(requests.Load()).To(BeEquivalentTo(12 * (1 + 2*16)))
		f.Expect(f.listings()).To(ContainElement(HaveField("Title", "Renamed")))
	})
}

func TestAStoreThatCannotBeListedIsNotAnEmptyOne(t *testing.T) {
	story(t, transmitter.Config{}, func(f fixture) {
		f.store.Intercept(func(context.Context, string, string) error { return errors.New("origin.internal refused") })
		f.Expect(f.get(stats.ChannelsPath)).To(And(HaveHTTPStatus(http.StatusServiceUnavailable), HaveHTTPBody(Not(ContainSubstring("origin.internal")))))
	})
}

func TestWithTheDashboardOffOnlyViewersAndRoutersAreServed(t *testing.T) {
	tracker := http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})
	for off, answer := range map[bool]OmegaMatcher{false: ok, true: notFound} {
		story(t, transmitter.Config{Tracker: tracker, NoDashboard: off}, func(f fixture) {
			for _, path := range []string{"/", stats.SwarmPath, stats.HistoryPath, stats.ChannelsPath} {
				f.Expect(f.get(path)).To(answer, path)
			}
			f.Expect(f.get(stats.SharingPath + "film")).To(notFound)
			f.Expect(f.get("/channels/film/")).To(ok)
			f.Expect(f.get("/tracker/v1/channels/film")).To(ok)
			f.Expect(send(f.handler, http.MethodPost, stats.RouterPath)).To(ok)
		})
	}
}
