// Package broadcast decides what a viewer takes from a title's loops and from its peers, and what it keeps and
// passes on. It follows Sze Kwok Tung, "Providing Robust and Cost-effective Large-scale Video-on-demand Services in Networks".
//
// One order of the title's chunks drives everything. Loaders tune in to the best chunks that are about to air, one
// download takes the best that a peer advertises, and the buffer drops the worst. A server is the last resort.
package broadcast

import (
	"hash/fnv"
	"math"
	"math/rand/v2"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// watchPause is the longest between two steps of an engine that watches for late blocks.
	watchPause = 250 * time.Millisecond
	forever    = time.Duration(math.MaxInt64)
)

// TuneIn starts to listen to an airing. The host reports its blocks as aired, or the airing as failed.
type TuneIn struct {
	engine.Own
	ID     int
	Airing Airing
}

// TuneOut follows every TuneIn. The host reports nothing more of it.
type TuneOut struct {
	engine.Own
	ID int
}

// JoinPeer starts to listen to a peer's multicast group. The host reports its blocks as overheard.
type JoinPeer struct {
	engine.Own
	Peer wire.PeerID
}

// LeavePeer follows every JoinPeer.
type LeavePeer struct {
	engine.Own
	Peer wire.PeerID
}

// Cast sends a block to the peer's own multicast group. The host reports when it is done.
type Cast struct {
	engine.Own
	Block wire.BlockID
}

// Announce asks the host to report to the tracker now.
type Announce struct{ engine.Own }

// Tally counts what became of chunks and queries.
type Tally struct {
	// These count chunks, by what brought their last block.
	FromLoops, FromPeers, FromServers int
	// Missed counts the airings that left their chunk incomplete.
	Missed int
	// Accepted and Rejected count the answers to the peer's own queries.
	Accepted, Rejected int
	// Transmissions counts the uploads of a chunk that began, and Audience those whom they were for.
	Transmissions, Audience int
}

// Engine is one peer's state for one revision of a title. It is not safe for concurrent use.
// The host calls Step after any number of events, and at the latest when Pause has passed.
type Engine struct {
	config Config
	layout Layout
	title  engine.Title
	// layoutID tells apart peers that joined under different settings.
	layoutID int64
	random   *rand.Rand
	// clock is the servers' time less the engine's.
	clock time.Duration

	viewing
	buffer
	// order lists the chunks from the best.
	order []int
	// reseek is set when a peer may have something to ask for, and readvertise when the last advert is out of date.
	reseek, readvertise bool
	advertised          time.Duration
	// sought is how many of the best chunks the last look for a source would have taken.
	sought int

	tuner    tuner
	download *download
	tickets  int64
	uploads  uploads
	links    links
	rescues  rescues

	counters engine.Counters
	tally    Tally
	meter    engine.FlowMeter
	// wake is when the next step is due.
	wake    time.Duration
	actions []engine.Action
}

// New returns an engine at the start of a title. SetClock must come before its first Step.
func New(now time.Duration, config Config, layout Layout) *Engine {
	if config.AdvertPeriod == 0 {
		config.AdvertPeriod = layout.SlotLength() + time.Second
	}
	e := &Engine{
		config: config, layout: layout, title: layout.Title, layoutID: idOf(&layout),
		random: rand.New(rand.NewPCG(config.Seed, 0)), meter: engine.NewFlowMeter(now),
		viewing: viewing{motion: Motion{Speed: Normal}, cells: layout.Layer.Cells, waiting: config.Margin > 0},
		buffer:  newBuffer(&layout, config),
		tuner:   tuner{heard: -forever, silent: make([]bool, layout.Loops())},
		links:   links{byID: map[wire.PeerID]*link{}, avoided: map[wire.PeerID]time.Duration{}},
		rescues: rescues{open: map[wire.BlockID]bool{}},
	}
	e.reorder()
	return e
}

func idOf(l *Layout) int64 {
	hash := fnv.New32a()
	for _, cell := range l.Cells {
		_, _ = hash.Write([]byte{byte(cell)})
	}
	return int64(l.ChunkPieces)<<32 | int64(hash.Sum32())
}

// SetClock gives the servers' time since the Unix epoch, at a moment of the engine's own.
func (e *Engine) SetClock(now, servers time.Duration) { e.clock, e.tuner.clocked = servers-now, true }

// Step makes the decisions that are due, and returns all actions since the last Step, in order.
// The list is the engine's again at the next call of any method.
func (e *Engine) Step(now time.Duration) []engine.Action {
	if e.wake = forever; e.config.Rescue > 0 {
		e.wake = now + watchPause
	}
	e.describeBest()
	e.tendLinks(now)
	e.tune(now)
	e.tendStart(now)
	e.tendDownload(now)
	e.rescue(now)
	e.serve(now)
	e.advertise(now)

	actions := e.actions
	e.actions = e.actions[:0]
	return actions
}

// Pause returns how long the host may wait for events after a Step.
func (e *Engine) Pause(now time.Duration) time.Duration { return min(max(e.wake-now, 0), time.Hour) }

// due reports whether a moment has come, and otherwise sees to a step when it does.
func (e *Engine) due(now, moment time.Duration) bool {
	if moment > now {
		e.wake = min(e.wake, moment)
	}
	return moment <= now
}

func (e *Engine) do(action engine.Action) { e.actions = append(e.actions, action) }

// Counters returns the traffic so far.
func (e *Engine) Counters() engine.Counters { return e.counters }

// Tally returns the counts so far.
func (e *Engine) Tally() Tally { return e.tally }

// Report fills in the engine's part of an announce to the tracker. The flow from servers leaves the loops out.
func (e *Engine) Report(now time.Duration) wire.Announce {
	flow := e.meter.Read(now, e.counters)
	report := wire.Announce{
		Mode: wire.BroadcastMode, Role: wire.Downloader, Piece: e.currentPiece(),
		Rate: min(e.layout.Layer.Rate+e.soundRate, wire.MaxRate), Uplink: min(e.config.Uplink, wire.MaxUplink), Flow: &flow,
	}
	for _, cell := range e.layout.Cells {
		report.Cells.Add(cell)
	}
	if e.wholeUntil() == e.title.Pieces {
		report.Role = wire.Filling
	} else {
		report.Want, report.Exclude = e.wanted(now)
	}
	return report
}
