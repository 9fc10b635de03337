package livehost_test

import (
	"encoding/base64"
	"errors"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/host"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/wire"
)

const pushPath = wire.PushPath + "news/one"

func behindRouter(c *host.Config) { c.Router = routerURL }

func TestAnOfferWaitsForTheTrackersSocket(t *testing.T) {
	r := newRig(t, func(c *host.Config) { c.Peers = []wire.PeerID{7} })
	reply := r.reply
	r.reply = nil
	r.wait(tick)
	r.host.LinkDescribed(r.lastLink, "early")
	r.wait(time.Second)
	r.Expect(r.links).To(ConsistOf("", pushPath))
	r.Expect(r.outcome().Started).To(BeTrue())

	r.reply = reply
	r.wait(time.Second)
	r.Expect(r.told[0].Announce).To(HaveField("Piece", 0))
	r.Expect(r.signals()).To(ConsistOf(wire.Signal{Peer: 7, Kind: wire.Offer, SDP: "early"}))
}

func TestAfterTrackerHoldsEverythingBack(t *testing.T) {
	r := newRig(t, func(c *host.Config) { c.AfterTracker = true })
	reply := r.reply
	r.reply = nil
	r.wait(time.Second)
	r.Expect(r.urls).To(BeEmpty())
	r.reply = reply
	r.wait(time.Second)
	r.Expect(r.outcome().Started).To(BeTrue())
}

func relay(from, to wire.PeerID, kind wire.SignalKind, sdp string) wire.Relay {
	return wire.Relay{From: from, To: to, Data: wire.Encode(wire.Negotiation{Kind: kind, SDP: sdp})}
}

var self = wire.IDOf(testKey)

func TestWithoutTheTrackerAnOfferGoesThroughANeighbour(t *testing.T) {
	r := newRig(t, nil)
	r.wait(time.Second)
	neighbour := r.link(1)
	r.reply = nil
	r.host.TrackerClosed(r.now, errors.New("cut"))
	r.receive(neighbour, wire.Shuffle{Reply: true, Entries: []wire.ViewEntry{{Peer: 2}}})
	r.wait(time.Second)
	dialled := r.lastLink
	r.host.LinkDescribed(dialled, "offer")
	r.wait(tick)
	r.Expect(r.sent[neighbour]).To(ContainElement(relay(self, 2, wire.Offer, "offer")))
	r.receive(neighbour, relay(2, self, wire.Answer, "answer"))
	r.Expect(r.answers).To(Equal(map[int]string{dialled: "answer"}))
}

func TestARelayedOfferIsAnsweredTheSameWay(t *testing.T) {
	r := newRig(t, nil)
	r.wait(time.Second)
	neighbour := r.link(1)
	r.receive(neighbour, relay(2, self, wire.Offer, "offer"))
	r.host.LinkDescribed(r.lastLink, "answer")
	r.wait(tick)
	r.Expect(r.sent[neighbour]).To(ContainElement(relay(self, 2, wire.Answer, "answer")))
	r.Expect(r.signals()).To(BeEmpty())
}

func TestARelayedSignalTouchesNoLinkThatTheTrackerMade(t *testing.T) {
	r := newRig(t, nil)
	r.reply.Peers = []wire.PeerID{3}
	r.wait(time.Second)
	dialled := r.lastLink
	r.host.LinkDescribed(dialled, "offer")
	neighbour, open := r.link(1), r.link(2)
	r.receive(neighbour, relay(2, self, wire.Offer, "forged"))
	r.receive(neighbour, relay(3, self, wire.Answer, "forged"))
	r.receive(neighbour, relay(3, self, wire.Refusal, ""))
	r.Expect(r.links).To(And(HaveKey(open), HaveKey(dialled), Not(ContainElement("forged"))))
	r.Expect(r.answers).To(BeEmpty())
}

func TestNoSignalReplacesThePushSocket(t *testing.T) {
	r := newRig(t, nil)
	r.wait(time.Second)
	r.signal(live.Transmitter, wire.Offer, "forged")
	r.Expect(r.links).To(ConsistOf(pushPath))
}

func TestPostsPassThroughTheTracker(t *testing.T) {
	r := newRig(t, nil)
	r.wait(time.Second)
	r.signal(5, wire.Post, "not base64")
	r.signal(5, wire.Post, base64.StdEncoding.EncodeToString(wire.Encode(wire.Shuffle{Entries: []wire.ViewEntry{{Peer: 6}}})))
	r.wait(tick)
	r.Expect(r.engine.View()).To(ContainElement(wire.PeerID(6)))
	r.Expect(r.signals()).To(ConsistOf(wire.Signal{Peer: 5, Kind: wire.Post, SDP: base64.StdEncoding.EncodeToString(wire.Encode(wire.Shuffle{Reply: true}))}))
}

func TestAHeldSealIsNoFault(t *testing.T) {
	for name, edit := range map[string]func(*host.Config){"transmitter": nil, "router": behindRouter} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, edit)
			r.wait(10 * time.Second)
			r.stoppedAt = r.now
			r.wait(30 * time.Second)
			r.Expect(r.host.Status()).To(And(HaveField("FailedRequests", 0), HaveField("ServerError", Succeed())))
			r.Expect(r.urls).NotTo(ContainElement(HaveSuffix("/healthz")))
			r.Expect(r.warnings).To(BeEmpty())
			r.Expect(r.gone).NotTo(HaveOccurred())
			r.Expect(r.outcome().Stalls).To(Equal(1))

			r.stoppedAt = 0
			r.wait(5 * time.Second)
			r.Expect(r.player.Playing()).To(BeTrue())
		})
	}
}

func TestOnlyTheHeadTellsThatAStreamIsGone(t *testing.T) {
	for name, edit := range map[string]func(*host.Config){"transmitter": nil, "router": behindRouter} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, edit)
			r.missing = func(path string) bool { return strings.Contains(path, "/blocks/") }
			r.wait(20 * time.Second)
			r.Expect(r.outcome().Started).To(BeFalse())
			r.Expect(r.gone).NotTo(HaveOccurred())
			r.Expect(r.warnings).To(BeEmpty())

			r.missing = func(string) bool { return true }
			r.wait(10 * time.Second)
			r.Expect(r.gone).To(HaveOccurred())
		})
	}
}

func TestBehindARouterThereIsNoPushAndOnlyTheHeadGoesRoundIt(t *testing.T) {
	r := newRig(t, behindRouter)
	r.engine.SetLimits(0, live.Limits{Highest: 1, Routed: r.engine.Limits().Routed})
	for range 20 {
		r.wait(time.Second)
		r.Expect(r.links).To(BeEmpty())
	}
	r.Expect(r.urls).To(HaveEach(Or(HavePrefix(routerURL), Equal(layout.Head("one")))))
	r.Expect(r.outcome()).To(And(HaveField("Stalls", 0), HaveField("Pieces", 20), HaveField("Levels", 20)))
}

func TestAViewerWhoStopsSharingHasNoLinksAndPlaysOn(t *testing.T) {
	for name, stop := range map[string]func(*rig){
		"private": func(r *rig) { r.host.SetPrivate(r.now, true) },
		"barred":  func(r *rig) { r.reply.Sharing = new(false) },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, nil)
			r.reply.Peers = []wire.PeerID{2, 3}
			r.wait(time.Second)
			r.link(1)
			stop(r)
			r.wait(5 * time.Second)
			for range 30 {
				r.signal(4, wire.Offer, "offer")
				r.wait(time.Second)
				r.Expect(r.links).To(BeEmpty())
			}
			r.Expect(r.outcome()).To(And(HaveField("Stalls", 0), HaveField("Pieces", BeNumerically(">=", 35))))
		})
	}
}
