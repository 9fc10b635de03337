package live

import (
	"math"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/wire"
)

// A round gives up after so many bad candidates, and waits so long for each referral.
const maxTries, referralTimeout = 3, 2 * time.Second

// overlay keeps K senders, and looks for better ones.
type overlay struct {
	nextRound time.Duration
	// short is set if a server had to be asked, or a sender failed, in this round.
	short bool

	tries int
	// referee owes a referral until giveUp, unless that is 0.
	referee wire.PeerID
	giveUp  time.Duration
}

// members returns the senders that count towards K. With servers behind the mesh, the transmitter is beside them.
func (e *Engine) members() []*link {
	if l := e.links.byID[Transmitter]; l == nil || !e.config.backed() {
		return e.links.senders
	}
	return slices.DeleteFunc(slices.Clone(e.links.senders), func(l *link) bool { return l.id == Transmitter })
}

func (e *Engine) eligible(peer wire.PeerID) bool {
	_, avoided := e.links.avoided[peer]
	l := e.links.byID[peer]
	return !avoided && peer != e.config.Self && (l == nil || !l.sends) && (peer != Transmitter || !e.config.backed())
}

func (e *Engine) tendOverlay(now time.Duration) {
	o := &e.overlay
	if e.config.Limits.Alone || e.schedule.ended() {
		return
	}
	if missing := min(e.config.Senders-len(e.members()), e.openings(now)); missing > 0 {
		for _, peer := range e.candidates(missing) {
			e.court(now, peer)
		}
	}
	if o.giveUp > 0 && now >= o.giveUp {
		e.explore(now)
	}
	if now < o.nextRound {
		return
	}
	e.measureSenders(now)
	// A new link costs a browser more than it gains a viewer who already gets all that it wants.
	content := e.config.backed() && !o.short && e.quality.target == e.highest() || e.config.Limits.Routed
	if o.nextRound, o.short, o.tries = now+e.config.Round, false, 0; !content && e.config.Adaptation != Static {
		e.explore(now)
	}
}

// candidates draws up to so many peers that could be senders, from the view and then from the links that there are.
func (e *Engine) candidates(count int) (peers []wire.PeerID) {
	add := func(peer wire.PeerID) {
		if len(peers) < count && e.eligible(peer) && !slices.Contains(peers, peer) {
			peers = append(peers, peer)
		}
	}
	for _, entry := range e.gossip.view.Entries() {
		add(entry.Peer)
	}
	for _, peer := range e.links.receivers {
		add(peer)
	}
	return peers
}

func (e *Engine) measureSenders(now time.Duration) {
	for _, l := range e.links.senders {
		if span := now - l.measured; l.answered && span >= e.config.Round/2 {
			rate := 8 * float64(l.bytes) / span.Seconds()
			if !math.IsNaN(l.rate) {
				rate = e.config.Smoothing*rate + (1-e.config.Smoothing)*l.rate
			}
			l.rate, l.bytes, l.measured = rate, 0, now
		}
	}
}

// explore seeks one sender beyond K. Another is dropped once it has agreed.
func (e *Engine) explore(now time.Duration) {
	o := &e.overlay
	if o.giveUp = 0; o.tries >= maxTries || len(e.members()) != e.config.Senders {
		return
	}
	o.tries++
	if e.config.Adaptation == Basic {
		for _, peer := range e.candidates(1) {
			e.court(now, peer)
		}
		return
	}
	switch referee, ok := e.randomMember(); {
	case !ok:
	case referee == Transmitter:
		e.tryCandidate(now, referee)
	default:
		o.referee, o.giveUp = referee, now+referralTimeout
		e.post(referee, wire.AskReferral{})
	}
}

func (e *Engine) tryCandidate(now time.Duration, peer wire.PeerID) {
	if e.overlay.giveUp = 0; !e.eligible(peer) {
		e.explore(now)
	} else if len(e.members()) <= e.config.Senders {
		e.court(now, peer)
	}
}

// refer names the peer itself if it has no receivers, and otherwise one of its better senders.
func (e *Engine) refer(asker wire.PeerID) {
	named, ok := e.config.Self, e.shares()
	if l := e.drawSender(Refer); l != nil && (len(e.links.receivers) > 0 || !ok) {
		named, ok = l.id, true
	}
	if ok {
		e.post(asker, wire.Referral{Peer: named})
	}
}

// drawSender draws among the senders that have been measured, or returns nil.
func (e *Engine) drawSender(odds func(rates []float64) []float64) *link {
	measured := slices.DeleteFunc(slices.Clone(e.members()), func(l *link) bool { return math.IsNaN(l.rate) })
	if len(measured) == 0 {
		return nil
	}
	rates := make([]float64, len(measured))
	for i, l := range measured {
		rates[i] = l.rate
	}
	return measured[Draw(odds(rates), e.random.Float64())]
}

// gained is for a sender that has agreed. If that makes one too many, another goes.
func (e *Engine) gained(now time.Duration, newcomer *link) {
	members := slices.DeleteFunc(slices.Clone(e.members()), func(l *link) bool { return !l.answered || l == newcomer })
	if len(members) < e.config.Senders || newcomer.id == Transmitter && e.config.backed() {
		return
	}
	odds := Drop
	if e.config.Adaptation == Basic {
		odds = slowest
	}
	leaving := e.drawSender(odds)
	if leaving == nil {
		leaving = members[e.random.IntN(len(members))]
	}
	e.dismiss(now, leaving)
}

// considerReceiver sometimes takes a new receiver as a sender too, which needs no new link. Otherwise
// those who are content would never fetch from those who came later, whose uplinks would lie idle.
func (e *Engine) considerReceiver(now time.Duration, l *link) {
	if e.config.backed() && e.eligible(l.id) && len(e.members()) <= e.config.Senders && e.random.IntN(2) == 0 {
		e.court(now, l.id)
	}
}
