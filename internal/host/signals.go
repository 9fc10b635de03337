package host

import (
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/wire"
)

// LinkDescribed gives this side's offer or answer, with all its candidates.
func (h *Host) LinkDescribed(id int, sdp string) {
	if l := h.links.byID[id]; l != nil {
		l.sdp, h.links.described = sdp, append(h.links.described, l)
	}
}

// sendDescriptions keeps those that have no way to go yet, for as long as the engine waits for their links.
func (h *Host) sendDescriptions(now time.Duration) {
	h.links.described = slices.DeleteFunc(h.links.described, func(l *link) (done bool) {
		signal := wire.Signal{Peer: l.peer, Kind: wire.Answer, SDP: l.sdp}
		if l.dialed {
			signal.Kind = wire.Offer
		}
		switch t := &h.tracker; {
		case h.links.byID[l.id] != l:
			return true
		case l.relayed || t.phase != connected && t.problem != nil:
			l.relayed = h.mode.Relay(now, signal)
			return l.relayed
		}
		return h.Signal(signal)
	})
}

// Signal sends a signal through the tracker, and reports whether that is connected.
func (h *Host) Signal(signal wire.Signal) bool {
	h.tell(wire.ToTracker{Signal: &signal})
	return h.tracker.phase == connected
}

// HearRelayed takes a signal that another peer's Mode relayed.
func (h *Host) HearRelayed(signal wire.Signal) {
	h.later = append(h.later, func(now time.Duration) { h.takeSignal(now, signal, true) })
}

// takeSignal trusts only the tracker to name the sender. A relayed signal may be forged by any
// peer on its way, so it touches no link that it could not have made.
func (h *Host) takeSignal(now time.Duration, signal wire.Signal, relayed bool) {
	l := h.links.byPeer[signal.Peer]
	dialing := l != nil && l.dialed && !l.answered
	awaited := dialing && (l.relayed || !relayed)
	switch {
	case signal.Peer == 0: // It stands for a server.
	case signal.Kind == wire.Answer && awaited:
		l.answered = true
		h.world.TakeAnswer(l.id, signal.SDP)
	case signal.Kind == wire.Refusal && awaited:
		h.tracker.failures.Refused++
		h.lose(now, l)
	case signal.Kind != wire.Offer:
		if !relayed && h.shares() {
			h.mode.Hear(now, signal)
		}
	case signal.SDP == "" || relayed && l != nil && !dialing:
	case dialing && h.self < signal.Peer:
		// When two peers dial each other at once, the offer of the lower ID stands.
	default:
		if l != nil && !dialing {
			h.engine.Disconnected(now, signal.Peer)
		}
		// Actions meant for the old link must not reach the new one.
		h.closeLink(l)
		h.carryOut(now)
		h.answer(now, signal, relayed)
	}
}

// answer goes back the way that the offer came.
func (h *Host) answer(now time.Duration, offer wire.Signal, relayed bool) {
	switch refusal := (wire.Signal{Peer: offer.Peer, Kind: wire.Refusal}); {
	case h.shares() && h.engine.Accept(now, offer.Peer):
		l := h.addLink(offer.Peer)
		l.relayed = relayed
		h.world.OpenLink(l.id, h.tracker.iceServers, offer.SDP)
	case relayed:
		h.mode.Relay(now, refusal)
	default:
		h.Signal(refusal)
	}
}
