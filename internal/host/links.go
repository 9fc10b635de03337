package host

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

var errNoRoute = errors.New("WebRTC found no route to another viewer")

type links struct {
	byID   map[int]*link
	byPeer map[wire.PeerID]*link
	// problem is why the last dial failed, unless a link has opened since.
	problem error
}

type link struct {
	id                       int
	peer                     wire.PeerID
	dialed, answered, isOpen bool
}

// openLink answers an offer or, with none, dials.
func (h *Host) openLink(peer wire.PeerID, offer string) {
	h.closeLink(h.links.byPeer[peer])
	l := &link{id: h.newID(), peer: peer, dialed: offer == ""}
	h.links.byID[l.id], h.links.byPeer[peer] = l, l
	h.world.OpenLink(l.id, h.tracker.iceServers, offer)
}

func (h *Host) closeLink(l *link) {
	if l != nil {
		delete(h.links.byID, l.id)
		delete(h.links.byPeer, l.peer)
		h.world.CloseLink(l.id)
	}
}

// lose ends a link that the engine did not drop.
func (h *Host) lose(now time.Duration, l *link) {
	h.closeLink(l)
	h.Engine.Disconnected(now, l.peer)
}

func (h *Host) drop(peer wire.PeerID) {
	if l := h.links.byPeer[peer]; l != nil {
		h.countFailure(l)
		h.closeLink(l)
	}
}

// countFailure is for a link that ends for no stated cause.
func (h *Host) countFailure(l *link) {
	switch {
	case l.isOpen || !l.dialed:
	case l.answered:
		h.tracker.failures.ICE++
		h.links.problem = errNoRoute
	default:
		h.tracker.failures.Timeout++
	}
}

// isolate ends every link, and forgets the peers that were to be dialled.
func (h *Host) isolate(now time.Duration) {
	h.Engine.TrackerLost()
	for _, id := range slices.Sorted(maps.Keys(h.links.byID)) {
		h.lose(now, h.links.byID[id])
	}
	h.links.problem = nil
}

func (h *Host) takeSignal(now time.Duration, signal wire.Signal) {
	l := h.links.byPeer[signal.Peer]
	dialing := l != nil && l.dialed && !l.answered
	switch {
	case signal.Kind == wire.Answer && dialing:
		l.answered = true
		h.world.TakeAnswer(l.id, signal.SDP)
	case signal.Kind == wire.Refusal && dialing:
		h.tracker.failures.Refused++
		h.lose(now, l)
	case signal.Kind != wire.Offer || signal.SDP == "":
	case dialing && h.self < signal.Peer:
		// When two peers dial each other at once, the offer of the lower ID stands.
	default:
		if l != nil && !dialing {
			h.Engine.Disconnected(now, signal.Peer)
		}
		// Actions meant for the old link must not reach the new one.
		h.closeLink(l)
		h.carryOut(now)
		if h.shares() && h.Engine.Accept(now, signal.Peer) {
			h.openLink(signal.Peer, signal.SDP)
		} else {
			h.tell(wire.ToTracker{Signal: &wire.Signal{Peer: signal.Peer, Kind: wire.Refusal}})
		}
	}
}

func (h *Host) send(a engine.Send) {
	encoded := wire.Encode(a.Message)
	for _, peer := range a.Peers {
		if l := h.links.byPeer[peer]; l != nil {
			h.world.Send(l.id, encoded)
		}
	}
}

// LinkDescribed gives this side's offer or answer, with all its candidates.
func (h *Host) LinkDescribed(id int, sdp string) {
	if l := h.links.byID[id]; l != nil {
		signal := wire.Signal{Peer: l.peer, Kind: wire.Answer, SDP: sdp}
		if l.dialed {
			signal.Kind = wire.Offer
		}
		h.tell(wire.ToTracker{Signal: &signal})
	}
}

// LinkOpened reports that messages can pass.
func (h *Host) LinkOpened(id int) {
	if l := h.links.byID[id]; l != nil {
		l.isOpen, h.links.problem = true, nil
		h.Engine.Connected(l.peer)
	}
}

// LinkClosed reports that a link found no route, broke, or brought what its Reader refused.
func (h *Host) LinkClosed(now time.Duration, id int) {
	if l := h.links.byID[id]; l != nil {
		h.countFailure(l)
		h.lose(now, l)
	}
}

// LinkRejected reports that WebRTC could not negotiate a link.
func (h *Host) LinkRejected(now time.Duration, id int, cause error) {
	if l := h.links.byID[id]; l != nil {
		if l.dialed {
			h.tracker.failures.Negotiation++
			h.links.problem = fmt.Errorf("WebRTC failed: %w", cause)
		}
		h.lose(now, l)
	}
}

// Uploaded reports that a link's block has gone, or that it could not be sent.
func (h *Host) Uploaded(now time.Duration, id int, sent bool) {
	if l := h.links.byID[id]; l != nil {
		h.Engine.Uploaded(now, l.peer, sent)
	}
}

// Receive takes what a link's Reader returned.
func (h *Host) Receive(now time.Duration, id int, a Arrival) {
	switch l := h.links.byID[id]; {
	case l == nil:
	case a.message != nil:
		h.Engine.Receive(now, l.peer, a.message)
	case h.Engine.Delivered(now, l.peer, a.block, a.body.Hash):
		h.world.Keep(a.block, a.body)
	}
}
