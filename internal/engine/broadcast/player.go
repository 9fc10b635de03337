package broadcast

import "time"

// Mode is what a player is doing.
type Mode int

// Modes. The jumps and Pause need no data.
const (
	Play Mode = iota
	Reverse
	FastForward
	FastBack
	SlowForward
	SlowBack
	JumpForward
	JumpBack
	Pause
)

// Command puts a player in a mode. Play resumes when that ends.
type Command struct {
	Mode Mode
	// Value is a distance in the title, or the length of a pause. At 0 the mode runs to the title's edge, or pauses until the next command.
	Value time.Duration
	// Factor is the speed of a fast mode, 2 by default.
	Factor int
}

func (c Command) speed() Speed {
	fast := Normal * Speed(min(max(c.Factor, 2), int(MaxSpeed/Normal)))
	return map[Mode]Speed{
		Play: Normal, Reverse: -Normal, FastForward: fast, FastBack: -fast,
		SlowForward: Normal / 2, SlowBack: -Normal / 2, JumpForward: Normal, JumpBack: -Normal,
	}[c.Mode]
}

// Metrics are one player's. Freezes leave the start-up out.
type Metrics struct {
	// Startup is the wait until data first played, if Started.
	Started bool
	Startup time.Duration
	// Played is the time in which data played, at any speed.
	Played, Frozen    time.Duration
	Freezes, Commands int
}

// Source is what a Player steers and reads. An Engine is one.
type Source interface {
	Move(now, position time.Duration, motion Motion)
	Playable(piece int) bool
}

// Player models a viewer who gives commands. It freezes at a missing piece, and skips nothing.
type Player struct {
	layout Layout
	source Source

	now, position time.Duration
	mode          Mode
	motion        Motion
	// The player is on a stretch, within one piece, that reaches the position to at the time ends. With none it is frozen.
	moving, frozen bool
	to, ends       time.Duration
	metrics        Metrics
}

// NewPlayer returns a player that began to wait for a title at the given time.
func NewPlayer(now time.Duration, layout Layout, source Source) *Player {
	return &Player{layout: layout, source: source, now: now, motion: Motion{Speed: Normal, Until: layout.Title.Duration}}
}

// Advance plays on until now. It is called whenever data has come, and at the latest at Next.
func (p *Player) Advance(now time.Duration) {
	for p.moving && p.ends <= now {
		p.spend(p.ends)
		if p.position, p.moving = p.to, false; p.position == p.motion.Until {
			p.mode, p.motion = Play, Motion{Speed: Normal, Until: p.layout.Title.Duration}
		}
		p.begin()
	}
	if p.spend(now); !p.moving {
		p.begin()
	}
}

func (p *Player) needsData() bool { return p.mode < JumpForward }

func (p *Player) spend(now time.Duration) {
	switch elapsed := now - p.now; {
	case p.Ended():
	case p.moving && p.needsData():
		p.metrics.Played += elapsed
		p.position += elapsed * time.Duration(p.motion.Speed) / time.Duration(Normal)
		if (p.position > p.to) == (p.motion.Speed > 0) {
			p.position = p.to
		}
	case !p.metrics.Started:
		p.metrics.Startup += elapsed
	case p.frozen:
		p.metrics.Frozen += elapsed
	}
	p.now = now
}

// begin starts on the next piece, if it is there.
func (p *Player) begin() {
	p.source.Move(p.now, p.position, p.motion)
	piece := pieceAt(&p.layout, p.position, p.motion.Speed)
	if p.Ended() {
		return
	}
	if !p.source.Playable(piece) {
		p.metrics.Freezes += int(flag(p.metrics.Started && !p.frozen))
		p.frozen = true
		return
	}
	if p.to = min(p.layout.Title.Start(piece+1), p.motion.Until); p.motion.Speed < 0 {
		p.to = max(p.layout.Title.Start(piece), p.motion.Until)
	}
	speed := time.Duration(p.motion.Speed.magnitude())
	p.ends = p.now + ((p.to-p.position).Abs()*time.Duration(Normal)+speed-1)/speed
	p.moving, p.frozen, p.metrics.Started = true, false, true
}

// Do takes a command in place of any that runs, and reports whether it was possible.
func (p *Player) Do(now time.Duration, c Command) bool {
	if p.Advance(now); c.Mode < Play || c.Mode > Pause || c.Value < 0 {
		return false
	}
	duration, speed := p.layout.Title.Duration, c.speed()
	distance := min(c.Value, duration)
	if c.Value == 0 || c.Mode == Play {
		distance = duration
	}
	until := min(p.position+distance, duration)
	if speed < 0 {
		until = max(p.position-distance, 0)
	}
	if until == p.position {
		return false
	}
	p.metrics.Commands++
	p.mode, p.motion, p.moving, p.frozen = c.Mode, Motion{Speed: speed, Until: until}, false, false
	switch c.Mode {
	case Pause:
		p.motion.Until, p.moving, p.to, p.ends = p.position, true, p.position, forever
		if c.Value > 0 {
			p.ends = now + min(c.Value, forever/2)
		}
		p.source.Move(now, p.position, p.motion)
	case JumpForward, JumpBack:
		p.moving, p.to, p.ends = true, until, now+1
	default:
		p.begin()
	}
	return true
}

// Next returns when the player next changes by itself, unless it is frozen or has ended.
func (p *Player) Next() (at time.Duration, ok bool) { return p.ends, p.moving }

// Mode returns what the player is doing, or would be if it were not frozen.
func (p *Player) Mode() Mode { return p.mode }

// Position returns where it is in the title.
func (p *Player) Position() time.Duration { return p.position }

// Ended reports whether it has played to the end.
func (p *Player) Ended() bool { return p.mode == Play && p.position >= p.layout.Title.Duration }

// Metrics returns the figures so far.
func (p *Player) Metrics() Metrics { return p.metrics }
