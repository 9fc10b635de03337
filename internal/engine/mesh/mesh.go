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
	"github.com/shoalvideo/shoal/internal/wire"
)

// Config sets up an Engine. Start from DefaultConfig.
type Config struct {
	// Seed fixes every random choice. Peers of one swarm need different seeds.
	Seed uint64
	// Uplink is what the peer gives, in bit/s. At 0 it shares nothing.
	Uplink float64
	// Seeder fetches the whole title from servers, keeps it, and plays nothing.
	Seeder bool

	// UrgentWindow starts at the play position. PrefetchWindow is how far beyond it blocks are sought.
	UrgentWindow, PrefetchWindow time.Duration
	// CacheSize bounds the bytes held, though never below what the two windows take.
	CacheSize int64
	// MaxSenders bounds the links that the peer opens, and MaxReceivers those that it accepts.
	MaxSenders, MaxReceivers int
}

// DefaultConfig suits a viewer.
func DefaultConfig() Config {
	return Config{
		UrgentWindow:   14 * time.Second,
		PrefetchWindow: 46 * time.Second,
		CacheSize:      256 << 20,
		MaxSenders:     10,
		MaxReceivers:   15,
	}
}

// Engine is one peer's state for one revision of a title. It is not safe for concurrent use.
// After any number of events, and at least every 100 ms, the host calls Step.
type Engine struct {
	config Config
	title  engine.Title
	random *rand.Rand

	// wanted is indexed by cell. rate is that of the wanted cells together.
	wanted []bool
	top    engine.Cell
	rate   float64

	// ahead is what a player outside the engine has already taken and not yet played.
	position, ahead time.Duration
	// joined is the time of the start or the last seek.
	joined time.Duration

	inventory  inventory
	neighbours neighbours
	requests   map[wire.BlockID]*request
	server     server
	uploads    uploads

	counters engine.Counters
	actions  []engine.Action
}

// New returns an engine that wants nothing until Select is called.
func New(now time.Duration, config Config, title engine.Title) *Engine {
	e := &Engine{
		config:     config,
		title:      title,
		random:     rand.New(rand.NewPCG(config.Seed, 0)),
		wanted:     make([]bool, len(title.Cells)),
		joined:     now,
		inventory:  inventory{pieces: map[int]*piece{}},
		neighbours: neighbours{byID: map[wire.PeerID]*neighbour{}, avoided: map[wire.PeerID]time.Duration{}},
		requests:   map[wire.BlockID]*request{},
		server:     server{fetching: map[wire.BlockID]bool{}},
	}
	for _, cell := range title.Cells {
		e.top = engine.Cell{D: max(e.top.D, cell.D), T: max(e.top.T, cell.T), Q: max(e.top.Q, cell.Q)}
	}
	return e
}

// Select sets the cells to fetch, and their rate in bit/s.
func (e *Engine) Select(cells []int, rate float64) {
	clear(e.wanted)
	for _, cell := range cells {
		e.wanted[cell] = true
	}
	e.rate = rate
	e.inventory.wholeUntil = 0
}

// Play tells the engine where playback needs data next. A player that keeps its own buffer
// gives as ahead how long it can play on without that data.
func (e *Engine) Play(now, position, ahead time.Duration) {
	if (position - e.position).Abs() > e.config.UrgentWindow {
		e.joined = now
	}
	e.position, e.ahead = position, ahead
}

// SetUplink changes Config.Uplink, for a host that shares its link among several engines. It must stay above 0.
func (e *Engine) SetUplink(uplink float64) { e.config.Uplink = uplink }

// Counters returns the traffic so far.
func (e *Engine) Counters() engine.Counters { return e.counters }

// Report fills in the engine's part of an announce to the tracker.
func (e *Engine) Report(now time.Duration) wire.Announce {
	report := wire.Announce{
		Role: wire.Downloader, Seeder: e.config.Seeder,
		Piece: e.currentPiece(), Rate: e.rate, Uplink: e.config.Uplink,
	}
	switch {
	case e.firstIncomplete() == e.title.Pieces && e.inventory.bytes > 0:
		report.Role = wire.Uploader
	case e.config.Seeder:
		report.Role = wire.Filling
	default:
		report.Want, report.Exclude = e.peersWanted(now)
	}
	return report
}

// Receive takes a message from a connected peer. Chunks are the host's to join; see Delivered.
func (e *Engine) Receive(now time.Duration, from wire.PeerID, message wire.Message) {
	n := e.neighbours.byID[from]
	if n == nil || !n.connected {
		return
	}
	switch m := message.(type) {
	case wire.Have:
		n.learn(m, e.title.Pieces)
	case wire.Request:
		e.requested(now, n, m)
	case wire.Cancel:
		e.uploads.withdraw(n, m.Block)
	case wire.Decline:
		e.declined(now, n, m)
	}
}

// Step makes the decisions that are due, and returns all actions since the last Step, in order.
func (e *Engine) Step(now time.Duration) []engine.Action {
	e.tendNeighbours(now)
	if e.config.Seeder {
		e.fill(now)
	} else {
		e.expireRequests(now)
		if e.fetchUrgent(now) {
			e.prefetch(now)
		}
		e.evict()
	}
	e.advertise()
	e.serve(now)

	actions := e.actions
	e.actions = nil
	return actions
}

func (e *Engine) do(action engine.Action) { e.actions = append(e.actions, action) }

func (e *Engine) send(n *neighbour, m wire.Message) { e.do(engine.Send{Peer: n.id, Message: m}) }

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

// transferTime is how long so many bytes take at a rate in bit/s.
func transferTime(bytes int, rate float64) time.Duration {
	return time.Duration(min(float64(bytes)*8/rate, time.Hour.Seconds()) * float64(time.Second))
}
