package live

import (
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// maxFetches is as many connections as a browser opens to one host.
	maxFetches = 6
	// A viewer that has had no sender for lonely stops waiting for one.
	lonely = 3 * time.Second
	// pushWait is how long such a viewer leaves a new piece to the transmitter's push.
	pushWait = time.Second
	// A longer wait than Config.Rescue could stall a viewer whose server is back.
	firstRetry, longestRetry = 100 * time.Millisecond, time.Second
	// fitMargin allows for a speed that was guessed too high, and for the blocks that a step down leaves on their way.
	fitMargin     = 300 * time.Millisecond
	latencyMemory = 0.25
)

// server is the peer's dealings with transmitters and routers over HTTP.
type server struct {
	// rescue is Config.Rescue and a little more. Whoever is first then has the block in time for its receivers.
	rescue time.Duration
	open   []wire.BlockID
	// changed asks for another look before the next tick. pressed is set while a piece may well be late.
	changed, pressed bool
	// focus is the first such piece, and slow is set if the server alone would take too long over it.
	focus int
	slow  bool
	// accompanied is when a peer was last a sender.
	accompanied         time.Duration
	retryAt, retryDelay time.Duration

	// The speed leaves out the latency of each burst.
	speedometer
	latency time.Duration
}

// answered takes the time that a small response took.
func (s *server) answered(took time.Duration) {
	if s.latency == 0 || took < s.latency {
		s.latency = took
	} else {
		s.latency += time.Duration(latencyMemory * float64(min(took-s.latency, s.latency)))
	}
}

// takes is how long so many bytes would take to come.
func (s *server) takes(bytes int) time.Duration {
	return s.latency + engine.TransferTime(bytes, s.speed())
}

// lastCall is how long before it is needed a block that a peer has not brought is asked of a server.
func (e *Engine) lastCall() time.Duration { return e.config.Rescue * 2 / 3 }

func (e *Engine) usesServers(now time.Duration) bool {
	return e.config.backed() && (now-e.joined >= e.config.PeersFirst || e.counters.FromPeers > 0 && e.Progress(1) > 0)
}

// unaided reports whether a slot is best fetched at once, since no peer is likely to bring it.
func (e *Engine) unaided(now time.Duration, s *slot) bool {
	limits := e.config.Limits
	rewound := s.number < e.schedule.head.Next-e.pieces(e.config.Delay+e.config.Keep)
	alone := limits.Alone || limits.Routed || now-e.server.accompanied >= lonely
	awaitsPush := e.links.byID[Transmitter].confirmed() && s.piece != nil && now-s.sealed < pushWait
	// The first fetches show which level to fetch the rest at.
	settled := e.server.bytes > 0 && e.Progress(1) > 0 || e.lowest() == e.highest() || now-e.joined >= lonely
	return (rewound || alone && !awaitsPush) && settled
}

// rescue fetches from a server, in order, what the mesh will not bring in time.
func (e *Engine) rescue(now time.Duration) {
	server, wasPressed, wasFocus := &e.server, e.server.pressed, e.server.focus
	if slices.ContainsFunc(e.links.senders, func(l *link) bool { return l.answered && l.id != Transmitter }) {
		server.accompanied = now
	}
	if server.pressed = false; !e.usesServers(now) {
		return
	}
	e.abort(func(id wire.BlockID) bool { return id.Piece < e.window.play })
	if len(server.open) > 0 {
		server.measure(now, 0)
	}
	before := 0
	for _, s := range e.window.ahead() {
		lead := e.lead(now, s)
		// A paused player may stand at pieces that are past the servers' grace. Their failures would hold up the rest.
		expired := s.number < e.schedule.head.First-e.pieces(slack)
		if s.piece == nil || expired || s.level >= s.target || lead >= server.rescue && !e.unaided(now, s) {
			continue
		}
		before += e.fit(now, s, before)
		takes := server.takes(before)
		slow := server.bytes > 0 && takes > max(lead*4/5, e.lastCall()/2)
		if lead < e.lastCall() && server.retryDelay == 0 {
			for _, l := range e.links.senders {
				e.cancel(l, func(r request) bool { return r.block.Piece == s.number && (!slow || now-r.at > takes) })
			}
		}
		if !server.pressed && s.level == 0 && server.retryDelay == 0 && (slow || lead < e.lastCall()/2) {
			server.pressed, server.focus, server.slow = true, s.number, slow
		}
		e.fetch(now, s)
	}
	if server.changed = false; wasPressed != server.pressed || wasFocus != server.focus {
		e.links.rouse()
		e.nextTick = 0
	}
}

// fit lowers a slot's target if it cannot be had in time behind so many bytes, and returns the bytes that it lacks.
func (e *Engine) fit(now time.Duration, s *slot, before int) int {
	speed, lead := e.server.speed(), e.lead(now, s)
	takes := func(level int) time.Duration {
		return e.server.takes(before + e.shortfall(s, level))
	}
	best := s.target
	if speed == 0 || e.server.retryDelay > 0 {
		return e.shortfall(s, best)
	}
	for level := best - 1; level >= e.lowest() && takes(best)+fitMargin > lead; level-- {
		// A step down must gain more time than it costs to ask anew.
		if e.shortfall(s, level) == 0 || takes(level)+e.server.latency+tick < takes(best) {
			best = level
		}
	}
	if best < s.target {
		e.fallBack(now, s, best)
	}
	return e.shortfall(s, s.target)
}

func (e *Engine) fetch(now time.Duration, s *slot) {
	server := &e.server
	for len(server.open) < e.fetchesAtOnce() && now >= server.retryAt && len(s.wanted) > 0 {
		index := common(s.wanted, s.wanted, s.piece.Keys, 0)
		if index < 0 {
			index = common(s.wanted, s.wanted, s.wanted, 0)
		}
		if len(server.open) == 0 {
			server.counted = now + server.latency
		}
		id, lead := wire.BlockID{Piece: s.number, Index: index}, e.lead(now, s)
		e.scratch, _ = s.piece.lacking(e.level(e.lowest()).Demand, s.taken, e.scratch)
		action := engine.Fetch{Block: id, Due: lead, Optional: !e.scratch.Has(index)}
		action.Priority = engine.Priority{Temporal: max(1-lead.Seconds()/e.config.Delay.Seconds(), 0), Quality: 1}
		if action.Optional {
			action.Priority.Quality = 1 - float64(s.target-1)/float64(max(len(e.stream.Levels)-1, 1))
		}
		server.open = append(server.open, id)
		e.take(s, index)
		e.do(action)
		e.overlay.short, e.pushed.missed = true, true
	}
}

// fetchesAtOnce leaves blocks for the senders to bring while the server is slow.
func (e *Engine) fetchesAtOnce() int {
	if e.server.pressed && e.server.slow && len(e.Senders()) > 1 {
		return 2
	}
	return maxFetches
}

// closeFetch returns the slot of a fetch that was open, or nil.
func (e *Engine) closeFetch(id wire.BlockID) *slot {
	i := slices.Index(e.server.open, id)
	if i < 0 {
		return nil
	}
	e.server.open, e.server.changed = slices.Delete(e.server.open, i, i+1), true
	return e.window.at(id.Piece)
}

func (e *Engine) abort(which func(wire.BlockID) bool) {
	for _, id := range slices.Backward(e.server.open) {
		if which(id) {
			e.release(e.closeFetch(id), id.Index)
			e.do(engine.Abort{Block: id})
		}
	}
}

// Fetched reports a block from a server, and returns whether the host must keep it.
func (e *Engine) Fetched(now time.Duration, id wire.BlockID, hash engine.Hash) bool {
	s := e.sealedSlot(id)
	if s == nil {
		return false
	}
	block := s.piece.Blocks[id.Index]
	if e.counters.FromServers += int64(block.Size); hash != block.Hash {
		e.counters.RejectedBlocks++
		e.FetchFailed(now, id)
		return false
	}
	if e.closeFetch(id) != nil {
		e.server.measure(now, block.Size)
		e.server.retryDelay = 0
	}
	return e.keep(now, s, id.Index)
}

// FetchFailed reports that a Fetch brought nothing.
func (e *Engine) FetchFailed(now time.Duration, id wire.BlockID) {
	s, server := e.closeFetch(id), &e.server
	if s == nil {
		return
	}
	if e.release(s, id.Index); now >= server.retryAt {
		server.retryDelay = min(max(2*server.retryDelay, firstRetry), longestRetry)
		server.retryAt = now + server.retryDelay/2 + e.within(server.retryDelay)
	}
	e.schedule.doubtHead()
}

// FetchDeclined reports that a router has no room for a block before it is due.
func (e *Engine) FetchDeclined(now time.Duration, id wire.BlockID) {
	if s := e.sealedSlot(id); s == nil || s.target <= e.lowest() {
		e.FetchFailed(now, id)
	} else if e.closeFetch(id) != nil {
		e.release(s, id.Index)
		e.fallBack(now, s, s.target-1)
	}
}
