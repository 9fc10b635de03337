package host_test

import (
	"errors"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	. "github.com/shoalvideo/shoal/internal/host"
	"github.com/shoalvideo/shoal/internal/wire"
)

func TestEachCutOfARollingUpdateIsMendedQuickly(t *testing.T) {
	r := newRig(t, nil)
	r.wait(time.Second)
	id := r.link(1, wire.Have{})
	for range 10 {
		r.host.TrackerClosed(r.now, errors.New("cut"))
		r.wait(FirstReconnect*5/4 + 5*tick)
		r.Expect(r.host.Status().TrackerError).NotTo(HaveOccurred())
	}
	r.Expect(r.links).To(HaveKey(id))
}

func TestASilentTrackerIsGivenUpAndTriedLessAndLessOften(t *testing.T) {
	r := newRig(t, nil)
	r.wait(time.Second)
	site := r.site
	r.site = nil
	r.wait(3 * time.Minute)
	r.Expect(r.host.Status().TrackerError).To(MatchError(ErrSilentTracker))
	r.Expect(r.dials[1]).To(BeNumerically("~", DefaultInterval+TrackerPatience+FirstReconnect, FirstReconnect))
	r.Expect(len(r.dials)).To(BeNumerically("<", 12))

	r.site = site
	r.wait(2 * LongestReconnect)
	r.Expect(r.host.Status().TrackerError).NotTo(HaveOccurred())
}

func TestOfTwoCrossingOffersThatOfTheLowerIDStands(t *testing.T) {
	lower, higher := wire.IDOf(testKey)-1, wire.IDOf(testKey)+1
	r := newRig(t, nil)
	r.site.Peers = []wire.PeerID{lower, higher}
	r.wait(time.Second)
	r.signal(higher, wire.Offer)
	r.signal(lower, wire.Offer)
	r.Expect(r.links).To(Equal(map[int]string{r.host.LinkTo(higher): "", r.host.LinkTo(lower): "sdp"}))
}

func TestAPeerThatLiedIsNotPardonedOnEnteringASite(t *testing.T) {
	r := newRig(t, nil)
	r.wait(time.Second)
	r.receive(r.link(1, wire.Have{}), wire.Chunk{Size: 3, Data: []byte("lie")})
	r.site.Router = routerURL
	r.wait(5 * time.Second)
	r.signal(1, wire.Offer)
	r.Expect(r.links).To(BeEmpty())
}
