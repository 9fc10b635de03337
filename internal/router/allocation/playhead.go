package allocation

import "time"

// A player's tracks are loaded this far apart at most, so a request that is further from the last is a seek.
const trackSkew = 10 * time.Second

// Playhead guesses where a player is that says nothing of its buffer. Such a player needs its first
// piece at once, and plays on from there in real time. The zero value has seen no request.
type Playhead struct {
	// origin is when the player was, or would have been, at the start of the title.
	origin time.Time
	// from is the position at which it last started, and latest the last that it asked for.
	from, latest time.Duration
}

// Due takes a request for the piece at a position, and returns the time until that is played.
func (p *Playhead) Due(now time.Time, position time.Duration) time.Duration {
	seeks := p.origin.IsZero() || position < p.from || (position-p.latest).Abs() > trackSkew
	p.latest = position
	due := p.origin.Add(position).Sub(now)
	if seeks {
		p.from = position
	}
	if seeks || due < 0 {
		p.origin, due = now.Add(-position), 0
	}
	return due
}
