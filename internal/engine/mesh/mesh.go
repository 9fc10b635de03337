// Package mesh decides what a peer fetches, from whom, and whom it serves, for video on demand.
// It follows Osama Abboud, "Quality Adaptation in Peer-to-Peer Video Streaming".
//
// Blocks in the urgent window come from neighbours if they can come in time, else from a server.
// Beyond the window, blocks are prefetched from neighbours only.
package mesh

import (
	"math/rand/v2"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/wire"
)

// The longest that may pass between two steps, with and without something pending.
const busyPause, idlePause = 100 * time.Millisecond, 500 * time.Millisecond

// Engine is one peer's state for one revision of a title. It is not safe for concurrent use.
// The host calls Step after any number of events, and at the latest when Pause has passed.
type Engine struct {
	config Config
	title  engine.Title
	random *rand.Rand
	top    layer.Position

	// ahead is what a player outside the engine has already taken and not yet played.
	position, ahead time.Duration
	// joined is the time of the start or the last seek.
	joined time.Duration
	// moved is when position or ahead last changed.
	moved time.Duration
	// excused is the last report that found the viewer at its best layer, or the Swarm short.
	excused time.Duration
	// nextPlan is when downloads are next looked at. An event that bears on them sets it to 0.
	nextPlan time.Duration

	quality    quality
	inventory  inventory
	neighbours neighbours
	requests   []request
	gaps       []gap
	needs      []need
	prefetch   prefetcher
	server     server
	uploads    uploads

	counters engine.Counters
	flow     engine.FlowMeter
	actions  []engine.Action
}

// New returns an engine at the start of a title.
func New(now time.Duration, config Config, title engine.Title) *Engine {
	e := &Engine{
		config:     config,
		title:      title,
		random:     rand.New(rand.NewPCG(config.Seed, 0)),
		joined:     now,
		moved:      now,
		excused:    now,
		flow:       engine.NewFlowMeter(now),
		inventory:  inventory{pieces: make([]*piece, title.Pieces), told: now - slowNews},
		neighbours: neighbours{avoided: map[wire.PeerID]time.Duration{}},
		uploads:    uploads{uplink: config.Uplink},
	}
	for _, cell := range title.Cells {
		e.top = layer.Position{D: max(e.top.D, cell.D), T: max(e.top.T, cell.T), Q: max(e.top.Q, cell.Q)}
	}
	e.startAdapting(now)
	return e
}

// Play tells the engine where playback needs data next. A player that keeps its own buffer
// gives as ahead how long it can play on without that data.
func (e *Engine) Play(now, position, ahead time.Duration) {
	if position > e.Buffered()+e.title.PieceDuration || position < e.position-e.config.buffer() {
		e.joined, e.nextPlan = now, 0
		e.quality.seeks++
		e.inventory.recheck(0)
	}
	if position < e.position {
		e.inventory.recheck(e.title.PieceAt(position))
	}
	if ahead < e.ahead-idlePause || position > e.position+idlePause {
		e.nextPlan = 0
	}
	if position != e.position || ahead != e.ahead {
		e.position, e.ahead, e.moved = position, ahead, now
	}
}

// Counters returns the traffic so far.
func (e *Engine) Counters() engine.Counters { return e.counters }

// Receive takes a message from a connected peer, and reports whether it calls for a Step at once.
// Chunks are the host's to join; see Delivered.
func (e *Engine) Receive(now time.Duration, from wire.PeerID, message wire.Message) bool {
	n := e.neighbours.find(from)
	if n == nil || !n.connected {
		return false
	}
	switch m := message.(type) {
	case wire.Have:
		if e.learn(n, m) {
			e.nextPlan = 0
			return true
		}
	case wire.Expect:
		return e.expect(m)
	case wire.Votes:
		e.prefetch.hear(n, m)
	case wire.Request:
		e.requested(now, n, m)
		return true
	case wire.Cancel:
		e.uploads.withdraw(n, m.Block)
	case wire.Decline:
		e.declined(now, n, m)
		return true
	}
	return false
}

// Step makes the decisions that are due, and returns all actions since the last Step, in order.
// The list is the engine's again at the next call of any method.
func (e *Engine) Step(now time.Duration) []engine.Action {
	e.tendNeighbours(now)
	if e.config.Seeder {
		e.fill(now)
	} else if now >= e.nextPlan {
		e.plan(now)
	}
	e.spreadExpected()
	e.advertise(now)
	e.serve(now)

	actions := e.actions
	e.actions = e.actions[:0]
	return actions
}

// plan decides what to fetch, and from where.
func (e *Engine) plan(now time.Duration) {
	known := e.survey(now)
	if e.adapt(now) {
		known = e.survey(now)
	}
	e.expireRequests(now)
	e.abortUnwanted(now)
	if e.fetchUrgent(now); known && e.promised() {
		e.fetchAhead(now)
	}
	e.vote(now)
	e.evict()
	e.nextPlan = now + busyPause
}

// Waiting reports whether the urgent window has a gap. While it has none, block maps and votes
// call for no Step, and a host may hold them back until the next one.
func (e *Engine) Waiting() bool { return len(e.gaps) > 0 }

// Pause returns how long the host may wait for events after a Step.
func (e *Engine) Pause(now time.Duration) time.Duration {
	if len(e.gaps) > 0 || e.inventory.pressing || e.server.retryDelay > 0 {
		if now < e.nextPlan {
			return e.nextPlan - now
		}
		return busyPause
	}
	return idlePause
}

func (e *Engine) do(action engine.Action) { e.actions = append(e.actions, action) }

func (e *Engine) send(n *neighbour, m wire.Message) { e.do(engine.Send{Peers: n.alone, Message: m}) }

// broadcast sends a message to the connected neighbours that are not in the mask.
func (e *Engine) broadcast(m wire.Message, except uint64) {
	peers := make([]wire.PeerID, 0, len(e.neighbours.list))
	for _, n := range e.neighbours.list {
		if n.bit&except == 0 && n.connected {
			peers = append(peers, n.id)
		}
	}
	if len(peers) > 0 {
		e.do(engine.Send{Peers: peers, Message: m})
	}
}

func (e *Engine) currentPiece() int { return e.title.PieceAt(e.position) }

// lead is the time until a piece is needed.
func (e *Engine) lead(piece int) time.Duration {
	return max(0, e.title.Start(piece)-e.position) + e.ahead
}

// windowEnd returns the first piece that starts after the given span from the play position.
func (e *Engine) windowEnd(span time.Duration) int { return e.title.PieceAt(e.position+span-1) + 1 }

func (e *Engine) urgentEnd() int { return e.windowEnd(e.config.UrgentWindow) }

func (e *Engine) prefetchEnd() int {
	return e.windowEnd(e.config.UrgentWindow + e.config.PrefetchWindow)
}
