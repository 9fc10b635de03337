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
	// described holds the links whose offer or answer has not been sent.
	described []*link
	// problem is why the last dial failed, unless a link has opened since.
	problem error
}

type link struct {
	id                       int
	peer                     wire.PeerID
	dialed, answered, isOpen bool
	// toServer is set for a link that the Mode opened, and relayed if the signals go round the tracker.
	toServer, relayed bool
	sdp               string
}

func (h *Host) dial(peer wire.PeerID) {
	switch l := h.addLink(peer); {
	case h.mode.Connect(l.id, peer):
		l.toServer = true
	case h.shares():
		l.dialed = true
		h.world.OpenLink(l.id, h.tracker.iceServers, "")
	default:
		// An engine may know of peers that the tracker did not name.
		h.forget(l)
		h.later = append(h.later, func(now time.Duration) { h.engine.Disconnected(now, peer) })
	}
}

func (h *Host) addLink(peer wire.PeerID) *link {
	h.closeLink(h.links.byPeer[peer])
	l := &link{id: h.newID(), peer: peer}
	h.links.byID[l.id], h.links.byPeer[peer] = l, l
	return l
}

func (h *Host) forget(l *link) {
	delete(h.links.byID, l.id)
	delete(h.links.byPeer, l.peer)
}

func (h *Host) closeLink(l *link) {
	if l != nil {
		h.forget(l)
		h.world.CloseLink(l.id)
	}
}

// lose ends a link that the engine did not drop.
func (h *Host) lose(now time.Duration, l *link) {
	h.closeLink(l)
	h.engine.Disconnected(now, l.peer)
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

// isolate ends every link to a peer, and forgets the peers that were to be dialled.
func (h *Host) isolate(now time.Duration) {
	h.engine.TrackerLost()
	for _, id := range slices.Sorted(maps.Keys(h.links.byID)) {
		if l := h.links.byID[id]; !l.toServer {
			h.lose(now, l)
		}
	}
	h.links.problem = nil
}

func (h *Host) send(a engine.Send) {
	encoded := wire.Encode(a.Message)
	for _, peer := range a.Peers {
		if l := h.links.byPeer[peer]; l != nil {
			h.world.Send(l.id, encoded)
		}
	}
}

// LinkOpened reports that messages can pass.
func (h *Host) LinkOpened(id int) {
	if l := h.links.byID[id]; l != nil {
		if l.isOpen = true; !l.toServer {
			h.links.problem = nil
		}
		h.engine.Connected(l.peer)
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
		h.engine.Uploaded(now, l.peer, sent)
	}
}

// Receive takes what a link's Reader returned.
func (h *Host) Receive(now time.Duration, id int, a Arrival) {
	switch l := h.links.byID[id]; {
	case l == nil:
	case a.message != nil:
		h.engine.Receive(now, l.peer, a.message)
	case h.engine.Delivered(now, l.peer, a.block, a.body.Hash):
		h.world.Keep(a.block, a.body)
	}
}
