// Package live decides what a peer of a live stream fetches, from whom, and whom it serves, and what a
// transmitter pushes. It follows Bartosz Biskupski, "Adaptable Peer-to-Peer Internet Live Media Streaming".
//
// A transmitter pushes each new block to a few peers, and peers pull it from their senders. Beyond the
// thesis, a block that is about to be late is fetched from a server. docs/live-mesh.md has the rules.
package live

import (
	"math/rand/v2"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/cyclon"
	"github.com/shoalvideo/shoal/internal/wire"
)

// Transmitter stands for the transmitter wherever a peer is named.
const Transmitter wire.PeerID = 0

// tick is how often deadlines and timers are looked at.
const tick = 100 * time.Millisecond

// Below shortDelay, a whole Config.Rescue would leave the mesh too little time.
const shortDelay = 6 * time.Second

// AskHead fetches the stream's head. The host answers with SetHead or HeadFailed.
type AskHead struct{ engine.Own }

// Post sends a message through the tracker. It may be lost.
type Post struct {
	engine.Own
	Peer    wire.PeerID
	Message wire.Message
}

// Relayed gives the host a step in making a link, which came through a neighbour. Nobody vouches for Peer.
type Relayed struct {
	engine.Own
	Peer    wire.PeerID
	Message wire.Negotiation
}

// Engine is one peer's state for one stream. It is not safe for concurrent use.
// The host calls Step after any number of events, and at the latest when Pause has passed.
type Engine struct {
	config Config
	stream Stream
	random *rand.Rand
	joined time.Duration

	schedule schedule
	window   window
	quality  quality
	links    links
	overlay  overlay
	gossip   gossip
	server   server
	pushed   pushed
	// upload is busy while a block is on its way out, and download while a sender owes one.
	upload, download speedometer
	// offset is the piece of the last block that was requested in its own turn.
	offset int

	nextTick time.Duration
	counters engine.Counters
	flow     engine.FlowMeter
	scratch  wire.Bits
	actions  []engine.Action
}

// New returns an engine that knows nothing yet of how far the stream has come.
func New(now time.Duration, config Config, stream Stream) *Engine {
	if config.Progress == 0 {
		config.Progress = config.Delay / 3
	}
	if config.Delay < shortDelay {
		config.Rescue = time.Duration(float64(config.Rescue) * config.Delay.Seconds() / shortDelay.Seconds())
	}
	random := rand.New(rand.NewPCG(uint64(config.Self), 0))
	e := &Engine{config: config, stream: stream, random: random, joined: now, flow: engine.NewFlowMeter(now)}
	e.links = links{byID: map[wire.PeerID]*link{}, avoided: map[wire.PeerID]avoidance{}}
	e.window.told = now - config.Gather
	// Peers that start together must not act together.
	e.overlay = overlay{nextRound: now + config.Round/2 + e.within(config.Round)}
	e.gossip = gossip{view: cyclon.New(config.Self, config.ViewSize, config.ShuffleLength, random), next: now + e.within(config.Round)}
	e.server = server{rescue: config.Rescue + e.within(config.Rescue/3), accompanied: now}
	e.startQuality(now)
	return e
}

// within returns a random time from 0 to limit.
func (e *Engine) within(limit time.Duration) time.Duration {
	return time.Duration(e.random.Int64N(int64(limit) + 1))
}

// Counters returns the traffic so far. Pushed blocks are from servers.
func (e *Engine) Counters() engine.Counters { return e.counters }

// SetUplink changes Config.Uplink.
func (e *Engine) SetUplink(rate float64) { e.config.Uplink, e.nextTick = rate, 0 }

// Limits returns Config.Limits, of which the player sets some and the host the rest.
func (e *Engine) Limits() Limits { return e.config.Limits }

// SetLimits changes Config.Limits.
func (e *Engine) SetLimits(now time.Duration, limits Limits) {
	if limits.Routed && !e.config.Limits.Routed {
		// Those who are known so far may be outside the site.
		for _, peer := range e.View() {
			e.gossip.view.Forget(peer)
		}
	}
	if limits != e.config.Limits {
		e.config.Limits, e.nextTick = limits, 0
		e.aim(now, e.quality.target)
	}
}

// Receive takes a message from a connected peer, and reports whether it calls for a Step at once.
// Chunks are the host's to join; see Delivered.
func (e *Engine) Receive(now time.Duration, from wire.PeerID, message wire.Message) bool {
	l := e.links.byID[from]
	if l == nil || !l.connected {
		return false
	}
	switch m := message.(type) {
	case wire.Have:
		return e.offered(now, l, m)
	case wire.Request:
		e.requested(now, l, m)
	case wire.Cancel:
		l.withdraw(m.Block)
		return false
	case wire.Decline:
		e.declined(now, l, m)
	case wire.Subscription:
		e.subscription(now, l, m.Step)
	case wire.AskSeal:
		if p := e.Piece(m.Piece); p != nil && l.receives && l.allow(now) {
			e.send(l, wire.Seal{Piece: m.Piece, Data: p.Sealed})
		}
	case wire.Seal:
		e.sealFrom(now, l, m)
	case wire.Relay:
		e.relayed(now, l, m)
	default:
		if l.allow(now) {
			e.Posted(now, from, message)
		}
	}
	return true
}

// Step makes the decisions that are due, and returns all actions since the last Step, in order.
// The list is the engine's again at the next call of any method.
func (e *Engine) Step(now time.Duration) []engine.Action {
	ticked := now >= e.nextTick
	if ticked {
		e.nextTick = now + tick
		e.tendHead(now)
		e.tendLinks(now)
		e.tendPush(now)
		e.tendOverlay(now)
		e.tendView(now)
		e.checkQuality(now)
		e.seekSeals(now)
	}
	e.pull(now)
	if ticked || e.server.changed {
		e.rescue(now)
	}
	e.notify(now)
	e.wish()
	e.serve(now)

	actions := e.actions
	e.actions = e.actions[:0]
	return actions
}

// Pause returns how long the host may wait for events after a Step.
func (e *Engine) Pause(now time.Duration) time.Duration {
	next := e.nextTick
	if len(e.window.news) > 0 {
		next = min(next, e.window.told+e.gather())
	}
	return max(next-now, 0)
}

// Report fills in the engine's part of an announce. Live viewers give no piece and no cells, so that they are drawn alike.
func (e *Engine) Report(now time.Duration) wire.Announce {
	report := wire.Announce{
		Role: wire.Downloader, Rate: min(e.demandedRate(now), wire.MaxRate), Uplink: e.uplink(),
		Live: true, Flow: new(e.flow.Read(now, e.counters)),
	}
	if e.schedule.ended() || e.paused(now) {
		report.Role = wire.Filling
	}
	report.Want, report.Exclude = e.peersWanted()
	return report
}

func (e *Engine) do(action engine.Action) { e.actions = append(e.actions, action) }

func (e *Engine) send(l *link, m wire.Message) { e.do(engine.Send{Peers: l.alone, Message: m}) }

// pieces is how many it takes to cover a span.
func (e *Engine) pieces(span time.Duration) int {
	return int((span + e.stream.PieceDuration - 1) / e.stream.PieceDuration)
}

func (e *Engine) span(pieces int) time.Duration {
	return time.Duration(pieces) * e.stream.PieceDuration
}
