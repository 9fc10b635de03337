// Package playback models a player that plays in real time, and keeps its metrics. It is pure.
package playback

import "time"

// State is what the player is doing.
type State int

// States, in the order in which they first come.
const (
	Starting State = iota
	Playing
	Stalled
	Ended
)

// Player starts, and resumes after a stall, once enough is buffered. It never skips late data.
type Player struct {
	duration, startBuffer, resumeBuffer time.Duration

	state              State
	position, buffered time.Duration
	now                time.Duration
	metrics            Metrics
}

// Metrics are the playback metrics of one viewer.
type Metrics struct {
	// Startup is the time to the first picture.
	Startup time.Duration
	Stalls  int
	// Stalled is the length of all stalls, without the start-up.
	Stalled time.Duration
}

// New returns a player that began to wait for a title at the given time.
func New(now, duration, startBuffer, resumeBuffer time.Duration) *Player {
	return &Player{duration: duration, startBuffer: startBuffer, resumeBuffer: resumeBuffer, now: now}
}

// Advance plays on until now. The title is complete up to the position buffered, as of that moment.
func (p *Player) Advance(now, buffered time.Duration) {
	elapsed := now - p.now
	switch p.state {
	case Starting:
		p.metrics.Startup += elapsed
	case Stalled:
		p.metrics.Stalled += elapsed
	case Playing:
		// What has arrived only now cannot have been played before.
		played := min(elapsed, p.buffered-p.position)
		p.position += played
		if p.position >= p.duration {
			p.state = Ended
		} else if played < elapsed {
			p.state = Stalled
			p.metrics.Stalls++
			p.metrics.Stalled += elapsed - played
		}
	case Ended:
	}
	p.now, p.buffered = now, max(buffered, p.position)

	enough := func(buffer time.Duration) bool { return p.buffered >= min(p.position+buffer, p.duration) }
	if p.state == Starting && enough(p.startBuffer) || p.state == Stalled && enough(p.resumeBuffer) {
		p.state = Playing
	}
}

// State returns what the player is doing.
func (p *Player) State() State { return p.state }

// Position returns how far it has played.
func (p *Player) Position() time.Duration { return p.position }

// Metrics returns the figures so far.
func (p *Player) Metrics() Metrics { return p.metrics }
