package livesim

import (
	"strings"
	"time"

	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	channel          = "live"
	announceInterval = 5 * time.Second
	// trackerTimeout is how long the tracker takes to notice a crash.
	trackerTimeout = 15 * time.Second
	// These are the sizes of the JSON: of an announce, of what is round a reply or a signal, and of each peer that is named.
	announceSize, envelopeSize, nameSize = 280, 70, 19
)

func (w *world) startTracker() {
	w.tracker = node{world: w, id: live.Transmitter, delay: w.Scenario.Transmitters.Delay}
	if w.thesis() {
		w.registry.Announce(channel, live.Transmitter, "", wire.Announce{Role: wire.Downloader, Uplink: 1, Cells: w.Source.Levels[0].Cells})
	}
	if outage := w.Scenario.TrackerOutage; outage != nil {
		w.clock.After(outage.Start, func() {
			for _, v := range w.viewers {
				v.loseTracker()
				w.registry.Leave(time.Time{}, channel, v.id)
			}
		})
	}
}

func (w *world) trackerDown() bool { return w.Scenario.TrackerOutage.Covers(w.clock.Now()) }

func (v *Viewer) loseTracker() {
	v.tracked = false
	v.Engine.TrackerLost()
}

func (v *Viewer) announce() {
	w := v.world
	w.clock.After(announceInterval, v.event(v.announce))
	if w.trackerDown() {
		v.loseTracker()
		return
	}
	v.tracked = true
	report := v.Engine.Report(w.clock.Now())
	peers := w.registry.Announce(channel, v.id, "", report)
	v.tell(&w.tracker, announceSize+nameSize*len(report.Exclude), func() {
		w.tracker.tell(&v.node, envelopeSize+nameSize*len(peers), v.event(func() {
			if v.tracked {
				v.Engine.Introduce(peers, 0)
			}
		}))
	})
}

// forward sends something through the tracker. absent, if set, is its answer for a peer that has left.
func (v *Viewer) forward(peer wire.PeerID, bytes int, take func(to *Viewer), absent func()) {
	w := v.world
	v.tell(&w.tracker, envelopeSize+bytes, func() {
		switch to := w.byID[peer]; {
		case w.trackerDown():
		case to != nil && to.tracked:
			w.tracker.tell(&to.node, envelopeSize+bytes, to.event(func() { take(to) }))
		case absent != nil:
			w.tracker.tell(&v.node, envelopeSize, v.event(absent))
		}
	})
}

func (v *Viewer) post(a live.Post) {
	inBase64 := len(wire.Encode(a.Message)) * 4 / 3
	v.forward(a.Peer, inBase64, func(to *Viewer) { to.Engine.Posted(v.world.clock.Now(), v.id, a.Message) }, nil)
}

// signal sends a step in making a link, through the neighbours if there is no tracker.
func (v *Viewer) signal(peer wire.PeerID, kind wire.SignalKind, relayed bool) {
	m := wire.Negotiation{Kind: kind}
	if kind != wire.Refusal {
		m.SDP = strings.Repeat("s", v.world.transport.Description)
	}
	if relayed || !v.tracked {
		// A step is under way, and its list of actions must not grow.
		v.world.clock.After(0, v.event(func() { v.Engine.Relay(v.world.clock.Now(), peer, m) }))
		return
	}
	v.forward(peer, len(m.SDP), func(to *Viewer) { to.signalled(v.id, kind, false) }, func() {
		if kind == wire.Offer {
			v.signalled(peer, wire.Refusal, false)
		}
	})
}

func (v *Viewer) dial(peer wire.PeerID) {
	v.add(peer).dialling = true
	v.signal(peer, wire.Offer, false)
}

// signalled follows the real host's rules.
func (v *Viewer) signalled(from wire.PeerID, kind wire.SignalKind, relayed bool) {
	near := v.end(from)
	dialling := near != nil && near.dialling
	switch {
	case kind == wire.Answer && dialling:
		near.dialling = false
		v.shakeHands(near, v.world.byID[from])
	case kind == wire.Refusal && dialling:
		near.lose()
	case kind != wire.Offer, dialling && v.id < from, relayed && near != nil && !dialling:
	default:
		if near != nil && !dialling {
			near.lose()
		}
		v.close(from, 0)
		v.step()
		if !v.Engine.Accept(v.world.clock.Now(), from) {
			v.signal(from, wire.Refusal, relayed)
			return
		}
		v.add(from)
		v.signal(from, wire.Answer, relayed)
	}
}

// shakeHands opens a link whose answer has come. If it cannot, the engines give up in their own time.
func (v *Viewer) shakeHands(near *end, other *Viewer) {
	if other == nil || other.left || other.unreachable || v.unreachable {
		return
	}
	w, far := v.world, other.end(v.id)
	if far == nil || far.dialling {
		return
	}
	crossed := max(v.carry(&other.node, w.transport.Handshake), other.carry(&v.node, w.transport.Handshake))
	trips := time.Duration(2*w.transport.Trips) * v.delayTo(&other.node)
	w.clock.After(crossed-w.clock.Now()+trips, func() {
		if join(near, far) {
			v.Engine.Connected(other.id)
			other.Engine.Connected(v.id)
			v.stepper.Wake()
			other.stepper.Wake()
		}
	})
}
