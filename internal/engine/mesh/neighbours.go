package mesh

import (
	"maps"
	"math/bits"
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
	// trialInterval spaces the replacement of senders. In a shortage all are poor, and links are costly to open.
	trialInterval = 15 * time.Second
	// sparePeers are asked for beyond the free places, to replace poor senders at once.
	sparePeers = 4
)

// neighbour is the other end of a link. Blocks flow both ways, whoever opened it.
type neighbour struct {
	id wire.PeerID
	// alone is its ID as a list, made once.
	alone []wire.PeerID
	// bit stands for it in the blocks' masks of holders. It is 0 for one that is never fetched from.
	bit uint64
	// sender marks a link that this peer opened to find blocks.
	sender    bool
	connected bool
	// introduced is set by its first block map.
	introduced bool
	dialed     time.Duration

	// undescribed keeps its maps of the pieces that are not described yet.
	undescribed map[int]wire.Bits
	votes       wire.Votes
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
	// ids runs beside list. Searching it is quicker than a map of this size.
	list      []*neighbour
	ids       []wire.PeerID
	byBit     [64]*neighbour
	connected int

	// introduced is set once the tracker has answered, or is known to be out of reach.
	introduced  bool
	nextTending time.Duration
	nextTrial   time.Duration
	candidates  []wire.PeerID
	avoided     map[wire.PeerID]time.Duration
}

func (e *Engine) addNeighbour(now time.Duration, id wire.PeerID, sender bool) {
	ns := &e.neighbours
	n := &neighbour{
		id: id, alone: []wire.PeerID{id}, sender: sender, dialed: now,
		undescribed: map[int]wire.Bits{}, rank: initialRank, lastAsked: now - receiverMemory,
	}
	if free := slices.Index(ns.byBit[:], nil); free >= 0 && !e.config.Seeder {
		n.bit, ns.byBit[free] = 1<<free, n
	}
	ns.list, ns.ids = append(ns.list, n), append(ns.ids, id)
}

func (ns *neighbours) find(id wire.PeerID) *neighbour {
	if i := slices.Index(ns.ids, id); i >= 0 {
		return ns.list[i]
	}
	return nil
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
	e.neighbours.candidates, e.neighbours.nextTending = slices.Clone(peers), 0
	e.uploads.load, e.nextPlan = load, 0
}

// TrackerLost tells the engine not to wait for introductions.
func (e *Engine) TrackerLost() {
	e.neighbours.introduced = true
	e.neighbours.candidates, e.nextPlan = nil, 0
}

// Accept decides on a peer's offer of a link. If it says yes, the host goes on as after a Dial.
func (e *Engine) Accept(now time.Duration, id wire.PeerID) bool {
	ns := &e.neighbours
	if ns.find(id) != nil {
		return true
	}
	if ns.avoided[id] == forever || len(ns.list)-ns.senders() >= e.config.MaxReceivers {
		return false
	}
	e.addNeighbour(now, id, false)
	return true
}

// Connected reports that a dialled or accepted link is open.
func (e *Engine) Connected(id wire.PeerID) {
	if n := e.neighbours.find(id); n != nil && !n.connected {
		n.connected = true
		e.neighbours.connected++
		e.greet(n)
	}
}

// Disconnected reports that a link closed, or could not be opened.
func (e *Engine) Disconnected(now time.Duration, id wire.PeerID) {
	if n := e.neighbours.find(id); n != nil {
		e.forget(n, now+avoidFor)
	}
}

// Neighbours returns the number of open links.
func (e *Engine) Neighbours() int { return e.neighbours.connected }

func (e *Engine) drop(n *neighbour, avoidUntil time.Duration) {
	e.forget(n, avoidUntil)
	e.do(engine.Drop{Peer: n.id})
}

func (e *Engine) forget(n *neighbour, avoidUntil time.Duration) {
	ns := &e.neighbours
	at := slices.Index(ns.ids, n.id)
	ns.list, ns.ids = slices.Delete(ns.list, at, at+1), slices.Delete(ns.ids, at, at+1)
	ns.avoided[n.id], ns.nextTending = avoidUntil, 0
	if n.connected {
		ns.connected--
	}
	for i, r := range slices.Backward(e.requests) {
		if r.from == n {
			e.closeRequest(i)
		}
	}
	if n.bit != 0 {
		ns.byBit[bits.TrailingZeros64(n.bit)] = nil
		for _, p := range e.inventory.pieces {
			if p != nil && n.introduced {
				p.learn(n, nil)
			}
		}
	}
	e.prefetch.recount, e.nextPlan = true, 0
	e.uploads.forget(n)
}

// demote lowers a sender's rank for a lapse that is no fault, such as being busy. It is
// given up only for a replacement: a poor sender is better than none.
func (e *Engine) demote(n *neighbour, replace bool) {
	if n.rank > 1 || n.rank == 1 && replace && n.sender && len(e.neighbours.candidates) > 0 {
		n.rank--
	}
}

// demoteSendersWithout marks down senders that lack a piece which had to come from a server, once a piece.
func (e *Engine) demoteSendersWithout(now time.Duration, number int, holders uint64) {
	if len(e.neighbours.candidates) == 0 {
		return
	}
	for _, n := range e.neighbours.list {
		if n.sender && n.introduced && n.bit&holders == 0 && n.lacked != number {
			n.lacked = number
			// After a seek, every sender may be in the wrong place.
			e.demote(n, now >= e.neighbours.nextTrial || now-e.joined < avoidFor && n.dialed < e.joined)
		}
	}
}

// tendNeighbours gives up poor links and opens new ones.
func (e *Engine) tendNeighbours(now time.Duration) {
	ns := &e.neighbours
	if now < ns.nextTending {
		return
	}
	ns.nextTending = now + idlePause
	for _, n := range slices.Backward(ns.list) {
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
		if id := ns.candidates[0]; ns.find(id) == nil && ns.avoided[id] <= now {
			e.addNeighbour(now, id, true)
			e.do(engine.Dial{Peer: id})
			ns.nextTrial = now + trialInterval
			free--
		}
	}
}

// Pardon forgets which peers are avoided, but for those that lied. It reports whether there were any.
func (e *Engine) Pardon() bool {
	before := len(e.neighbours.avoided)
	e.neighbours.pardon(forever - 1)
	return len(e.neighbours.avoided) < before
}

// pardon forgets the peers that need no longer be avoided.
func (ns *neighbours) pardon(now time.Duration) {
	maps.DeleteFunc(ns.avoided, func(_ wire.PeerID, until time.Duration) bool { return until <= now })
}

// peersWanted returns how many peers to ask the tracker for, and which it should leave out.
func (e *Engine) peersWanted(now time.Duration) (int, []wire.PeerID) {
	ns := &e.neighbours
	if ns.senders() >= e.config.MaxSenders && !slices.ContainsFunc(ns.list, func(n *neighbour) bool { return n.sender && n.rank < initialRank }) && e.server.speed.lastActive < now-staleAfter {
		return 0, nil // The senders are doing well.
	}
	exclude := slices.Concat(ns.ids, slices.Sorted(maps.Keys(ns.avoided)))
	return min(e.config.MaxSenders-ns.senders()+sparePeers, wire.MaxWanted), exclude[:min(len(exclude), wire.MaxExcluded)]
}

// meeting reports whether neighbours are about to say what they hold.
func (ns *neighbours) meeting() bool {
	return !ns.introduced || slices.ContainsFunc(ns.list, func(n *neighbour) bool { return n.sender && !n.introduced })
}
