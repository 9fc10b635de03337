package scheduled

import (
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// A player that has fallen so many times Config.Delay behind its schedule needs a new one.
	driftDelays = 5
	// One that has not moved for this long, with enough to play, has paused.
	pausedAfter = time.Second
)

// player is what the engine knows of playback.
type player struct {
	// ahead is what a player outside the engine has already taken and not yet played.
	position, ahead time.Duration
	// moved is when the playhead last changed, and now the latest time that the engine was told.
	moved, now time.Duration
	// start ends the extended playout delay. Nothing is played before it.
	start   time.Duration
	started bool
	// seated is set while the peer follows a schedule, and stale when that no longer suits its room.
	seated, stale bool
}

func (p *player) playhead() time.Duration { return max(0, p.position-p.ahead) }

// Play tells the engine where playback needs data next. A player that keeps its own buffer
// gives as ahead how long it can play on without that data.
func (e *Engine) Play(now, position, ahead time.Duration) {
	before := e.playhead()
	e.position, e.ahead, e.now = min(max(position, 0), e.title.Duration), max(ahead, 0), now
	if e.playhead() != before {
		e.moved = now
	}
}

// playoutDelay is D_E.
func (e *Engine) playoutDelay() time.Duration {
	return time.Duration(e.protection.level) * e.config.Delay
}

// cushion is how far playback should be behind the schedule.
func (e *Engine) cushion() time.Duration {
	if e.config.Rescue == 0 {
		return e.title.PieceDuration + e.playoutDelay()
	}
	return e.title.PieceDuration + e.playoutDelay() + e.config.HeadStart
}

// lead is the time until a piece is needed.
func (e *Engine) lead(now time.Duration, piece int) time.Duration {
	return max(0, e.start-now) + max(0, e.title.Start(piece)-e.position) + e.ahead
}

// follow gives the peer a new profile when its player has paused, jumped or drifted.
func (e *Engine) follow(now time.Duration) {
	whole := e.wholeUntil()
	left, toEnd := e.title.Start(whole)-e.playhead(), whole == e.title.Pieces
	resting := now-e.moved >= pausedAfter && (toEnd || left >= e.cushion())
	lag := max(now, e.start) - e.self.origin - e.playhead()
	switch {
	case e.stale:
		e.join(now)
	case !e.seated:
		if !resting {
			e.join(now)
		}
	case toEnd && e.playhead() >= e.title.Start(e.title.Pieces-1):
		// It has played to the end, and stays as a source for its hold time.
	case lag > e.cushion()+driftDelays*e.config.Delay && resting:
		e.unseat(now)
	case lag > e.cushion()+driftDelays*e.config.Delay, whole < int(e.self.First):
		e.join(now)
	case !toEnd && lag < e.title.PieceDuration+e.config.Rescue && e.lead(now, whole) <= e.config.Rescue:
		e.join(now) // It is running dry because it is ahead of the schedule.
	}
}

// join starts a schedule from the play position.
func (e *Engine) join(now time.Duration) {
	e.endFlows(0)
	first := e.title.PieceAt(e.position)
	e.chooseLevel(first)
	budget := restrain(e.room.rate, e.receiveRate(), e.config.Uplink)
	if e.config.Unrestrained {
		budget = e.receiveRate()
	}
	cache := 8 * float64(e.config.CacheSize)
	buffer := min(e.config.Buffer.Seconds()*e.room.rate, cache/2)
	hold := min(e.config.Hold.Seconds(), (cache-buffer)/e.room.rate)
	e.self = profile{
		Profile: wire.Profile{First: int64(first), Budget: int64(min(budget, wire.MaxUplink)), Buffer: int64(buffer), HoldMillis: min(int64(1000*hold), wire.MaxHoldMillis)},
		origin:  max(now, e.start) - e.playhead() - e.cushion(),
	}
	e.plan, e.replan, e.seated, e.stale = e.planOf(e.self.Profile), 0, true, false
	e.protection.tally.Joins++

	reach := first + e.segmentPieces + int((e.config.Buffer+e.cushion())/e.title.PieceDuration)
	e.abortOutside(now, first, first+int(e.cushion()/e.title.PieceDuration))
	e.evictOutside(e.title.PieceAt(e.playhead()-e.self.hold())/e.segmentPieces*e.segmentPieces, reach)
	e.chain.restart(now)
	e.tellProfile(now, e.links.list...)
	e.do(Announce{})
}

// unseat withdraws a paused viewer's profile. Its links stay, for when it plays on.
func (e *Engine) unseat(now time.Duration) {
	e.endFlows(0)
	e.seated = false
	e.tellProfile(now, e.links.list...)
	e.do(Announce{})
}

// profile is a wire.Profile on this peer's clock.
type profile struct {
	wire.Profile
	// origin is when the schedule would have begun the title's first piece. For a peer that joined there, it is t0.
	origin time.Duration
}

func profileOf(now time.Duration, p wire.Profile) profile {
	return profile{p, now - millis(p.AgeMillis)}
}

func (p profile) at(now time.Duration) wire.Profile {
	p.AgeMillis = max(0, (now - p.origin).Milliseconds())
	return p.Profile
}

func (p profile) hold() time.Duration { return millis(p.HoldMillis) }

func (p profile) leaves(title engine.Title) time.Duration {
	return p.origin + title.Duration + p.hold()
}

// leads is the thesis's test of playback distance.
func (p profile) leads(other profile) bool {
	return p.origin < other.origin && other.origin <= p.origin+p.hold()
}

// profileAt has no hold time for a peer that is not seated, so that it leads nobody.
func (e *Engine) profileAt(now time.Duration) wire.Profile {
	p := e.self.at(now)
	if p.Spare = e.spare(); !e.seated {
		p.HoldMillis = 0
	}
	return p
}

func (e *Engine) planOf(p wire.Profile) plan {
	segment := int(p.First) / e.segmentPieces
	return plan{
		budget: p.Budget, buffer: p.Buffer, epoch: segment, next: segment, segments: e.segments,
		start: e.title.Start(int(p.First)).Milliseconds(),
	}
}
