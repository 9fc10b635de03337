// Package cyclon keeps a small, random and fresh sample of a swarm's members by gossip. It is pure, and follows
// Voulgaris, Gavidia and van Steen's CYCLON, as Bartosz Biskupski's "Adaptable Peer-to-Peer Internet Live Media Streaming" uses it.
package cyclon

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/shoalvideo/shoal/internal/wire"
)

// maxAge is the most that a message can say. A peer that was sent more would drop the link.
const maxAge = math.MaxInt32

// View is one peer's sample.
type View struct {
	self         wire.PeerID
	size, length int
	random       *rand.Rand
	entries      []wire.ViewEntry

	// partner has not yet answered the offer of the entries in offered.
	partner wire.PeerID
	offered []wire.ViewEntry
}

// New returns an empty view of up to size entries, which trades up to length of them at a time.
func New(self wire.PeerID, size, length int, random *rand.Rand) *View {
	return &View{self: self, size: size, length: length, random: random}
}

// Entries returns the view in a random order. The list is the view's again at the next call of any method.
func (v *View) Entries() []wire.ViewEntry {
	v.random.Shuffle(len(v.entries), func(i, j int) { v.entries[i], v.entries[j] = v.entries[j], v.entries[i] })
	return v.entries
}

// Learn adds a peer that is known to be there now. It takes the place of the oldest entry if the view is full.
func (v *View) Learn(peer wire.PeerID) {
	switch i := v.find(peer); {
	case peer == v.self:
	case i >= 0:
		v.entries[i].Age = 0
	case len(v.entries) < v.size:
		v.entries = append(v.entries, wire.ViewEntry{Peer: peer})
	default:
		v.entries[v.oldest()] = wire.ViewEntry{Peer: peer}
	}
}

// Forget removes a peer.
func (v *View) Forget(peer wire.PeerID) {
	if i := v.find(peer); i >= 0 {
		v.entries = slices.Delete(v.entries, i, i+1)
	}
}

// Age counts one period.
func (v *View) Age() {
	for i := range v.entries {
		v.entries[i].Age = min(v.entries[i].Age+1, maxAge)
	}
}

// Offer starts a shuffle with the oldest entry, which leaves the view: so one that is dead is soon in none.
func (v *View) Offer() (partner wire.PeerID, _ wire.Shuffle, ok bool) {
	if len(v.Entries()) == 0 {
		return 0, wire.Shuffle{}, false
	}
	v.partner = v.entries[v.oldest()].Peer
	v.Forget(v.partner)
	v.offered = append(v.sample(v.length-1), wire.ViewEntry{Peer: v.self})
	return v.partner, wire.Shuffle{Entries: v.offered}, true
}

// Answer takes another peer's offer.
func (v *View) Answer(offer wire.Shuffle) wire.Shuffle {
	sent := v.sample(v.length)
	v.merge(offer.Entries, sent)
	return wire.Shuffle{Reply: true, Entries: sent}
}

// Finish takes the answer to the last offer, and ignores any other.
func (v *View) Finish(from wire.PeerID, reply wire.Shuffle) {
	if from == v.partner && v.offered != nil {
		v.merge(reply.Entries, v.offered)
		// In a swarm smaller than the view, nothing else would fill the partner's place.
		v.merge([]wire.ViewEntry{{Peer: from}}, nil)
		v.offered = nil
	}
}

func (v *View) merge(received, sent []wire.ViewEntry) {
	for _, entry := range received[:min(len(received), v.length)] {
		if entry.Peer == v.self || v.find(entry.Peer) >= 0 {
			continue
		}
		for ; len(v.entries) >= v.size && len(sent) > 0; sent = sent[1:] {
			v.Forget(sent[0].Peer)
		}
		if len(v.entries) < v.size {
			v.entries = append(v.entries, entry)
		}
	}
}

func (v *View) sample(count int) []wire.ViewEntry {
	return slices.Clone(v.Entries()[:min(count, len(v.entries))])
}

func (v *View) find(peer wire.PeerID) int {
	return slices.IndexFunc(v.entries, func(e wire.ViewEntry) bool { return e.Peer == peer })
}

func (v *View) oldest() (oldest int) {
	for i, entry := range v.entries {
		if entry.Age > v.entries[oldest].Age {
			oldest = i
		}
	}
	return oldest
}
