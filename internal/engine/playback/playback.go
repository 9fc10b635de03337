// Package playback models a player that plays in real time, and keeps its metrics. It is pure.
package playback

import "time"

// State is what the player is doing.
type State int

// States. Starting and Seeking are waits for a first picture, and do not count as stalls.
const (
	Starting State = iota
	Playing
	Stalled
	Seeking
	Ended
)

// Player starts, and resumes after a stall, once enough is buffered. It never skips late data.
type Player struct {
	duration, startBuffer, resumeBuffer time.Duration

	state              State
	paused             bool
	position, buffered time.Duration
	now                time.Duration
	metrics            Metrics
}

// Metrics are the playback metrics of one viewer.
type Metrics struct {
	// Startup is the time to the first picture.
	Startup time.Duration
	Stalls  int
	// Stalled is the length of all stalls.
	Stalled time.Duration
	Seeks   int
	// Seeking is the time from all seeks to their first pictures.
	Seeking time.Duration
	Played  time.Duration
}

// MeanStall is the mean length of a stall.
func (m Metrics) MeanStall() time.Duration { return m.Stalled / time.Duration(max(1, m.Stalls)) }

// TotalDelay is the start-up and all stalls.
func (m Metrics) TotalDelay() time.Duration { return m.Startup + m.Stalled }

// RelativeDelay is the total delay over the time played.
func (m Metrics) RelativeDelay() float64 { return float64(m.TotalDelay()) / float64(max(1, m.Played)) }

// New returns a player that began to wait for a title at the given time.
func New(now, duration, startBuffer, resumeBuffer time.Duration) *Player {
	return &Player{duration: duration, startBuffer: startBuffer, resumeBuffer: resumeBuffer, now: now}
}

// Advance plays on until now. The title is complete up to the position buffered, as of that moment.
func (p *Player) Advance(now, buffered time.Duration) {
	if !p.paused {
		p.spend(now - p.now)
	}
	p.now, p.buffered = now, max(buffered, p.position)

	enough := func(buffer time.Duration) bool { return p.buffered >= min(p.position+buffer, p.duration) }
	if (p.state == Starting || p.state == Seeking) && enough(p.startBuffer) || p.state == Stalled && enough(p.resumeBuffer) {
		p.state = Playing
	}
}

func (p *Player) spend(elapsed time.Duration) {
	switch p.state {
	case Starting:
		p.metrics.Startup += elapsed
	case Stalled:
		p.metrics.Stalled += elapsed
	case Seeking:
		p.metrics.Seeking += elapsed
	case Playing:
		// What has arrived only now cannot have been played before.
		played := min(elapsed, p.buffered-p.position)
		p.position += played
		p.metrics.Played += played
		if p.position >= p.duration {
			p.state = Ended
		} else if played < elapsed {
			p.state = Stalled
			p.metrics.Stalls++
			p.metrics.Stalled += elapsed - played
		}
	case Ended:
	}
}

// Seek jumps, at the time of the last Advance.
func (p *Player) Seek(position time.Duration) {
	p.position = min(max(position, 0), p.duration)
	p.buffered = p.position
	p.metrics.Seeks++
	if p.state != Starting {
		p.state = Seeking
	}
}

// SetPaused stops or restarts the player's clock, at the time of the last Advance.
func (p *Player) SetPaused(paused bool) { p.paused = paused }

// State returns what the player is doing.
func (p *Player) State() State { return p.state }

// Position returns how far it has played.
func (p *Player) Position() time.Duration { return p.position }

// Metrics returns the figures so far.
func (p *Player) Metrics() Metrics { return p.metrics }
