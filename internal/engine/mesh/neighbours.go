package mesh

import (
	"maps"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	initialRank = 4
	// The cap lets a long-serving sender that turns bad be given up soon.
	maxRank = 16

	dialTimeout = 10 * time.Second
	// avoidFor keeps an abandoned peer out of the tracker's next answers.
	avoidFor = 30 * time.Second
	forever  = time.Duration(1<<63 - 1)
	// A peer that asked for a block this lately still depends on the link.
	receiverMemory = 10 * time.Second
	// sparePeers are asked for beyond the free places, to replace poor senders at once.
	sparePeers = 4
)

// neighbour is the other end of a link. Blocks flow both ways, whoever opened it.
type neighbour struct {
	id wire.PeerID
	// sender marks a link that this peer opened to find blocks.
	sender    bool
	connected bool
	// introduced is set by its first block map.
	introduced bool
	dialed     time.Duration

	has map[int]wire.Bits
	// rank rises with each block delivered and falls with each failure. It is also the
	// number of requests that may be open, so an unproven sender can hold up little.
	rank int
	open int
	// restUntil follows a refusal.
	restUntil time.Duration
	// lacked is the last piece that it was marked down for not holding.
	lacked int

	// lastAsked and due describe its latest request to this peer.
	lastAsked, due time.Duration
	queued         int
	// uploading is the size of the block that is on its way to it, or 0.
	uploading int
	sending   wire.BlockID
}

type neighbours struct {
	// list has a fixed order, which a map would not.
	list []*neighbour
	byID map[wire.PeerID]*neighbour

	// introduced is set once the tracker has answered, or is known to be out of reach.
	introduced bool
	candidates []wire.PeerID
	avoided    map[wire.PeerID]time.Duration
}

func (n *neighbour) holds(id wire.BlockID) bool { return n.has[id.Piece].Has(id.Index) }

func (n *neighbour) learn(have wire.Have, pieces int) {
	n.introduced = true
	for _, p := range have.Pieces {
		if p.Piece < pieces {
			n.has[p.Piece] = slices.Clone(p.Blocks)
		}
	}
}

func (ns *neighbours) add(now time.Duration, id wire.PeerID, sender bool) {
	n := &neighbour{id: id, sender: sender, dialed: now, has: map[int]wire.Bits{}, rank: initialRank, lastAsked: now - receiverMemory}
	ns.list = append(ns.list, n)
	ns.byID[id] = n
}

func (ns *neighbours) senders() int {
	count := 0
	for _, n := range ns.list {
		if n.sender {
			count++
		}
	}
	return count
}

// Introduce passes on the tracker's answer: peers to try, and the load p.
func (e *Engine) Introduce(peers []wire.PeerID, load float64) {
	e.neighbours.introduced = true
	e.neighbours.candidates = slices.Clone(peers)
	e.uploads.bias = load
}

// TrackerLost tells the engine not to wait for introductions.
func (e *Engine) TrackerLost() {
	e.neighbours.introduced = true
	e.neighbours.candidates = nil
}

// Accept decides on a peer's offer of a link. If it says yes, the host goes on as after a Dial.
func (e *Engine) Accept(now time.Duration, id wire.PeerID) bool {
	ns := &e.neighbours
	if ns.byID[id] != nil {
		return true
	}
	if ns.avoided[id] == forever || len(ns.list)-ns.senders() >= e.config.MaxReceivers {
		return false
	}
	ns.add(now, id, false)
	return true
}

// Connected reports that a dialled or accepted link is open.
func (e *Engine) Connected(id wire.PeerID) {
	if n := e.neighbours.byID[id]; n != nil && !n.connected {
		n.connected = true
		e.greet(n)
	}
}

// Disconnected reports that a link closed, or could not be opened.
func (e *Engine) Disconnected(now time.Duration, id wire.PeerID) {
	if n := e.neighbours.byID[id]; n != nil {
		e.forget(n, now+avoidFor)
	}
}

// Neighbours returns the number of open links.
func (e *Engine) Neighbours() int {
	count := 0
	for _, n := range e.neighbours.list {
		if n.connected {
			count++
		}
	}
	return count
}

func (e *Engine) drop(n *neighbour, avoidUntil time.Duration) {
	e.forget(n, avoidUntil)
	e.do(engine.Drop{Peer: n.id})
}

func (e *Engine) forget(n *neighbour, avoidUntil time.Duration) {
	ns := &e.neighbours
	ns.list = slices.DeleteFunc(ns.list, func(other *neighbour) bool { return other == n })
	delete(ns.byID, n.id)
	ns.avoided[n.id] = avoidUntil
	maps.DeleteFunc(e.requests, func(_ wire.BlockID, r *request) bool { return r.from == n })
	e.uploads.forget(n)
}

// demote lowers a sender's rank for a lapse that is no fault, such as being busy. It is
// given up only for a replacement: a poor sender is better than none.
func (e *Engine) demote(n *neighbour) {
	if n.rank > 1 || n.rank == 1 && n.sender && len(e.neighbours.candidates) > 0 {
		n.rank--
	}
}

// tendNeighbours gives up poor links and opens new ones.
func (e *Engine) tendNeighbours(now time.Duration) {
	ns := &e.neighbours
	for _, n := range slices.Clone(ns.list) {
		switch {
		case !n.introduced && now-n.dialed > dialTimeout:
			e.drop(n, now+avoidFor)
		case n.rank > 0:
		case now-n.lastAsked < receiverMemory && (!n.sender || len(ns.list)-ns.senders() < e.config.MaxReceivers):
			// It is of no use as a sender, but it gets blocks from here.
			n.sender, n.rank, n.restUntil = false, 1, now+avoidFor
		default:
			e.drop(n, now+avoidFor)
		}
	}
	for free := e.config.MaxSenders - ns.senders(); free > 0 && len(ns.candidates) > 0; ns.candidates = ns.candidates[1:] {
		if id := ns.candidates[0]; ns.byID[id] == nil && ns.avoided[id] <= now {
			ns.add(now, id, true)
			e.do(engine.Dial{Peer: id})
			free--
		}
	}
}

// peersWanted returns how many peers to ask the tracker for, and which it should leave out.
func (e *Engine) peersWanted(now time.Duration) (int, []wire.PeerID) {
	ns := &e.neighbours
	maps.DeleteFunc(ns.avoided, func(_ wire.PeerID, until time.Duration) bool { return until <= now })
	var exclude []wire.PeerID
	for _, n := range ns.list {
		exclude = append(exclude, n.id)
	}
	exclude = append(exclude, slices.Sorted(maps.Keys(ns.avoided))...)
	return min(e.config.MaxSenders-ns.senders()+sparePeers, wire.MaxWanted), exclude[:min(len(exclude), wire.MaxExcluded)]
}

// meeting reports whether neighbours are about to say what they hold.
func (ns *neighbours) meeting() bool {
	return !ns.introduced || slices.ContainsFunc(ns.list, func(n *neighbour) bool { return n.sender && !n.introduced })
}
