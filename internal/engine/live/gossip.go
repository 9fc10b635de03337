package live

import (
	"hash/fnv"
	"maps"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/cyclon"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// Without the tracker, a peer that is short of senders shuffles this often.
	hastyShuffle = 2 * time.Second
	// A relayed message may come by several neighbours, and is known again for so long.
	echoTime, maxEchoes = time.Second, 256
)

// gossip is the peer's membership: its view, and the messages to peers that it has no link to.
//
// Peers have no addresses, so such a message goes through the tracker. Without one it goes through
// the neighbours, which reaches only their neighbours; so it is those that shuffles then trade.
type gossip struct {
	view        *cyclon.View
	next        time.Duration
	trackerLost bool
	// load is the tracker's p.
	load   float64
	echoes map[uint64]time.Duration
}

// Introduce gives the peers from a tracker's reply or a channel monitor's row, and the Swarm's load.
func (e *Engine) Introduce(peers []wire.PeerID, load float64) {
	e.gossip.trackerLost, e.gossip.load, e.nextTick = false, load, 0
	for _, peer := range peers {
		if peer != Transmitter || !e.config.backed() {
			e.gossip.view.Learn(peer)
		}
	}
}

// TrackerLost reports that nothing can be sent through the tracker, until the next Introduce.
func (e *Engine) TrackerLost() { e.gossip.trackerLost = true }

// View returns the peers that the engine knows of.
func (e *Engine) View() (peers []wire.PeerID) {
	for _, entry := range e.gossip.view.Entries() {
		peers = append(peers, entry.Peer)
	}
	return peers
}

func (e *Engine) peersWanted() (want int, exclude []wire.PeerID) {
	known := len(e.gossip.view.Entries())
	if len(e.members()) >= e.config.Senders && known >= e.config.ViewSize/2 {
		return 0, nil
	}
	for _, l := range e.links.senders {
		exclude = append(exclude, l.id)
	}
	exclude = append(exclude, slices.Sorted(maps.Keys(e.links.avoided))...)
	return min(e.config.ViewSize, wire.MaxWanted), exclude[:min(len(exclude), wire.MaxExcluded)]
}

// neighbours draws up to so many of the peers that are connected.
func (e *Engine) neighbours(count int) (entries []wire.ViewEntry) {
	for _, i := range e.random.Perm(len(e.links.all)) {
		if l := e.links.all[i]; l.connected && l.id != Transmitter && len(entries) < count {
			entries = append(entries, wire.ViewEntry{Peer: l.id})
		}
	}
	return entries
}

func (e *Engine) randomMember() (wire.PeerID, bool) {
	entries := e.gossip.view.Entries()
	if e.gossip.trackerLost {
		entries = e.neighbours(1)
	}
	if len(entries) == 0 {
		return 0, false
	}
	return entries[0].Peer, true
}

func (e *Engine) tendView(now time.Duration) {
	g := &e.gossip
	maps.DeleteFunc(g.echoes, func(_ uint64, at time.Duration) bool { return now-at >= echoTime })
	if g.trackerLost && len(e.members()) < e.config.Senders {
		g.next = min(g.next, now+hastyShuffle)
	}
	if now < g.next || e.config.Limits.Alone || e.schedule.ended() {
		return
	}
	g.next = now + e.config.Round
	if g.view.Age(); g.trackerLost {
		if partner, ok := e.randomMember(); ok {
			e.post(partner, wire.Shuffle{Entries: e.neighbours(e.config.ShuffleLength)})
		}
	} else if e.shares() { // An offer puts the peer's own name about.
		if partner, offer, ok := g.view.Offer(); ok && partner != Transmitter {
			e.post(partner, offer)
		}
	}
}

func (e *Engine) shuffled(from wire.PeerID, m wire.Shuffle) {
	switch g := &e.gossip; {
	case g.trackerLost:
		for _, entry := range m.Entries[:min(len(m.Entries), e.config.ShuffleLength)] {
			g.view.Learn(entry.Peer)
		}
		if !m.Reply {
			e.post(from, wire.Shuffle{Reply: true, Entries: e.neighbours(e.config.ShuffleLength)})
		}
	case m.Reply:
		g.view.Finish(from, m)
	default:
		e.post(from, g.view.Answer(m))
	}
}

func (e *Engine) post(to wire.PeerID, m wire.Message) {
	if l := e.links.byID[to]; l != nil && l.connected {
		e.send(l, m)
	} else if e.gossip.trackerLost {
		e.flood(to, m)
	} else {
		e.do(Post{Peer: to, Message: m})
	}
}

// Posted takes a message that another peer sent through the tracker.
func (e *Engine) Posted(now time.Duration, from wire.PeerID, message wire.Message) {
	if from == Transmitter || e.config.Limits.Alone || e.links.avoided[from].lied {
		return
	}
	switch m := message.(type) {
	case wire.Shuffle:
		e.shuffled(from, m)
	case wire.AskReferral:
		e.refer(from)
	case wire.Referral:
		if e.overlay.giveUp > 0 && from == e.overlay.referee {
			e.tryCandidate(now, m.Peer)
		}
	}
}

// Relay sends a step in making a link through the neighbours, for want of a tracker. It may be lost.
func (e *Engine) Relay(_ time.Duration, to wire.PeerID, m wire.Negotiation) { e.flood(to, m) }

func (e *Engine) flood(to wire.PeerID, m wire.Message) {
	var peers []wire.PeerID
	for _, entry := range e.neighbours(len(e.links.all)) {
		peers = append(peers, entry.Peer)
	}
	if relay := (wire.Relay{From: e.config.Self, To: to, Data: wire.Encode(m)}); len(peers) > 0 && len(relay.Data) <= wire.MaxChunkData {
		e.do(engine.Send{Peers: peers, Message: relay})
	}
}

func (e *Engine) relayed(now time.Duration, l *link, m wire.Relay) {
	if !l.allow(now) || m.From == Transmitter || m.To == Transmitter {
		return
	}
	if m.To != e.config.Self {
		// Only its author's message is passed on, so it goes no further than two links.
		if next := e.links.byID[m.To]; next != nil && next.connected && m.From == l.id {
			e.send(next, m)
		}
		return
	}
	message, err := wire.Decode(m.Data)
	if err != nil || e.gossip.echoed(now, m) {
		return
	}
	if negotiation, ok := message.(wire.Negotiation); ok {
		e.do(Relayed{Peer: m.From, Message: negotiation})
	} else {
		e.Posted(now, m.From, message)
	}
}

func (g *gossip) echoed(now time.Duration, m wire.Relay) bool {
	hash := fnv.New64a()
	_, _ = hash.Write(m.Data)
	key := hash.Sum64() ^ uint64(m.From)
	if _, seen := g.echoes[key]; seen || len(g.echoes) >= maxEchoes {
		return true
	}
	if g.echoes == nil {
		g.echoes = map[uint64]time.Duration{}
	}
	g.echoes[key] = now
	return false
}
