// Package scheduled decides what a peer fetches, from whom and how fast, when every viewer follows a schedule that
// others can work out from its profile. It follows Masaru Okuda, "Enabling Large-Scale Peer-to-Peer Stored Video
// Streaming Service with QoS Support".
//
// A segment comes as a flow: its blocks, spread evenly until the segment's own playback ends. A source reserves
// the flow's rate, and the receiver pulls each block in its turn. A flow with no source comes from a server at the same pace.
package scheduled

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// watchPause is the longest between two steps of an engine that watches for late blocks.
	watchPause = 250 * time.Millisecond
	forever    = time.Duration(math.MaxInt64)
)

// Engine is one peer's state for one revision of a title. It is not safe for concurrent use.
// The host calls Step after any number of events, and at the latest when Pause has passed.
type Engine struct {
	config                  Config
	title                   engine.Title
	random                  *rand.Rand
	top                     layer.Position
	segmentPieces, segments int

	player
	room room
	// self is the peer's own profile, and plan what follows from it.
	self profile
	plan plan
	// replan is when the plan next has something to do.
	replan time.Duration

	inventory inventory
	flows     []*flow
	lastFlow  int64
	// reseek is set when a flow that has no source may find one.
	reseek     bool
	protection protection
	links      links
	chain      chain
	uploads    uploads
	server     server
	motion     *sighting

	counters engine.Counters
	meter    engine.FlowMeter
	// wake is when the next step is due.
	wake    time.Duration
	actions []engine.Action
}

// Announce asks the host to report to the tracker now.
type Announce struct{ engine.Own }

// New returns an engine at the start of a title. It joins a room at its first Step.
func New(now time.Duration, config Config, title engine.Title) *Engine {
	const maxSegmentPieces = 1024 // It keeps a segment's bits far from overflow.
	e := &Engine{
		config: config, title: title, random: rand.New(rand.NewPCG(config.Seed, 0)), meter: engine.NewFlowMeter(now),
		segmentPieces: min(max(int((config.Segment+title.PieceDuration/2)/title.PieceDuration), 1), maxSegmentPieces),
		inventory:     inventory{pieces: make([]*piece, title.Pieces)},
		links:         links{avoided: map[wire.PeerID]time.Duration{}},
		uploads:       uploads{trust: 1},
	}
	e.segments = (title.Pieces + e.segmentPieces - 1) / e.segmentPieces
	for _, cell := range title.Cells {
		e.top = layer.Position{D: max(e.top.D, cell.D), T: max(e.top.T, cell.T), Q: max(e.top.Q, cell.Q)}
	}
	e.chooseLevel(0)
	e.now, e.moved, e.start = now, now, now+e.playoutDelay()
	if config.Rescue == 0 {
		e.start += title.PieceDuration
	}
	e.chooseRoom()
	return e
}

// Step makes the decisions that are due, and returns all actions since the last Step, in order.
// The list is the engine's again at the next call of any method.
func (e *Engine) Step(now time.Duration) []engine.Action {
	e.now, e.wake = now, forever
	if e.config.Rescue > 0 {
		e.wake = now + watchPause
	}
	if e.due(now, e.start) && !e.started {
		e.started, e.wake = true, now+time.Millisecond // A player may have looked just before it gave the time.
	}
	e.adapt(now)
	e.follow(now)
	e.greet(now)
	e.rescue(now)
	// A flow's last pull goes before the reservation that takes its place.
	e.tendFlows(now)
	e.beginBatch(now)
	if e.reseek {
		e.findSources(now)
		e.tendFlows(now)
	}
	e.fetchOrphans(now)
	e.search(now)
	e.tendLinks(now)
	e.serve(now)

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

// Demand returns the rate of the flows that have no source but a server, in bit/s.
func (e *Engine) Demand() (rate float64) {
	for _, f := range e.flows {
		if f.orphan() {
			rate += float64(f.rate)
		}
	}
	return rate
}

// Report fills in the engine's part of an announce to the tracker.
func (e *Engine) Report(now time.Duration) wire.Announce {
	flow := e.meter.Read(now, e.counters)
	report := wire.Announce{
		Mode: wire.ScheduledMode, Role: wire.Filling, Piece: e.title.PieceAt(e.position),
		Rate: min(e.room.rate, wire.MaxRate), Uplink: float64(e.capacity()), Flow: &flow,
	}
	if !e.seated || now > e.self.leaves(e.title) {
		return report
	}
	p := &e.protection
	seat := &wire.Seat{Room: e.room.id, Joins: p.tally.Joins, Profile: e.profileAt(now), Tried: slices.Clone(p.tried), Lost: slices.Clone(p.lost)}
	if seat.Demand = e.Demand(); seat.Demand > 0 {
		report.Want = wire.RoomEntries
	}
	if !e.chain.fresh {
		seat.Need, _ = e.needs(now)
	}
	if e.plan.next < e.segments || len(e.flows) > 0 {
		// Rescues are in no flow, so what was measured counts too. A head start's burst would not last.
		report.Role, seat.Demand = wire.Downloader, min(max(seat.Demand, min(flow.FromServers, e.room.rate)), wire.MaxRate)
		if len(e.links.list) == 0 || e.chain.fresh {
			report.Want = wire.RoomEntries
		}
	}
	report.Seat = seat
	return report
}

// Introduce does nothing: a room's peers come through EnterRoom.
func (e *Engine) Introduce([]wire.PeerID, float64) {}

// TrackerLost changes nothing, since open links serve on and the table stays true.
func (e *Engine) TrackerLost() {}
