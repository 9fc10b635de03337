// Package timeline keeps a live stream in step with the clock, whatever its publisher and its
// encoders do. It is pure.
//
// Each of the stream's frames is due at a fixed time. A publisher's frame takes the next place as soon
// as it comes, so nothing waits in a buffer. Only when the stream strays too far from the clock are
// frames left out or filler put in.
package timeline

import (
	"time"

	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
)

const (
	// MaxLead is how far the stream may run ahead of the clock.
	MaxLead = 200 * time.Millisecond
	// MaxLag is how far it may fall behind, and how long a publisher may pause, before that is made up for.
	MaxLag = 1500 * time.Millisecond
	// MaxBacklog is the lag at which encoders that are too slow even for repeated pictures lose time.
	MaxBacklog = 4 * time.Second
	// MaxGap is the most that is made up for with filler. A longer gap is left out of the stream.
	MaxGap = 10 * time.Second

	// Encoders that took this share of real time count as the cause of a lag, for strainLasts.
	strainedLoad = 0.8
	strainLasts  = 5 * time.Second
)

// Use is what becomes of a publisher's frame.
type Use int

const (
	// Show gives the frame the next place.
	Show Use = iota
	// Repeat gives its sound the next place, with the picture before it, which costs the encoders little.
	Repeat
	// Early leaves it out, since the stream is ahead of the clock.
	Early
	// Skip leaves it out, since the encoders are too far behind.
	Skip
)

// Timeline decides on one stream's frames. Its user reports each that it encodes to Encoded.
type Timeline struct {
	rate ffmpeg.Ratio
	// origin is when frame 0 is due. It may be moved back as far as earliest.
	origin, earliest time.Time
	frames           int64

	// heard is when the publisher's last frame came, or zero while filler is needed.
	heard time.Time
	// load is the encoders' recent time for a frame, over a frame's length.
	load          float64
	strainedUntil time.Time
}

// Begin starts a stream whose first frame is at hand. Frames that have piled up since the publisher
// connected are kept, and the stream is dated back to suit them.
func Begin(rate ffmpeg.Ratio, connected, now time.Time) *Timeline {
	return &Timeline{rate: rate, origin: now, earliest: connected, heard: now}
}

// Resume goes on with filler from a frame that is due at the given time.
func Resume(rate ffmpeg.Ratio, due, now time.Time) *Timeline {
	// Adding to now keeps its monotonic reading. A time well in the future is from a clock that is wrong.
	origin := now.Add(min(due.Sub(now), MaxLag))
	return &Timeline{rate: rate, origin: origin, earliest: origin}
}

func (t *Timeline) length(frames int64) time.Duration {
	ticks := frames * t.rate.Den
	return time.Duration(ticks/t.rate.Num)*time.Second + time.Duration(ticks%t.rate.Num)*time.Second/time.Duration(t.rate.Num)
}

// Lag is how long the next frame has been due.
func (t *Timeline) Lag(now time.Time) time.Duration { return now.Sub(t.origin) - t.length(t.frames) }

// Overloaded reports whether the stream is behind because of the encoders.
func (t *Timeline) Overloaded(now time.Time) bool {
	return t.Lag(now) > MaxLag && now.Before(t.strainedUntil)
}

// Frame decides on a publisher's frame, and says how many frames of filler go before it.
func (t *Timeline) Frame(now time.Time) (filler int, use Use) {
	t.heard = now
	if lag := t.Lag(now); lag < 0 {
		t.origin = t.origin.Add(-min(-lag, max(t.origin.Sub(t.earliest), 0)))
	}
	switch lag := t.Lag(now); {
	case lag < -MaxLead:
		return 0, Early
	case lag <= MaxLag:
		return 0, Show
	case !t.Overloaded(now):
		t.settle(now)
		return int(t.Lag(now) / t.length(1)), Show
	case lag <= MaxBacklog:
		return 0, Repeat
	default:
		t.origin = t.origin.Add(t.length(1))
		return 0, Skip
	}
}

// Left notes that the publisher has gone, so that filler need not wait for it.
func (t *Timeline) Left() { t.heard = time.Time{} }

// Wait is the time until filler is needed, if no frame comes.
func (t *Timeline) Wait(now time.Time) time.Duration {
	if t.heard.IsZero() {
		return -t.Lag(now)
	}
	return max(t.heard.Add(MaxLag).Sub(now), -t.Lag(now))
}

// Fill reports whether a frame of filler is needed now.
func (t *Timeline) Fill(now time.Time) bool {
	if t.Wait(now) > 0 {
		return false
	}
	t.Left()
	t.settle(now)
	return true
}

// settle prepares for filler.
func (t *Timeline) settle(now time.Time) {
	if lag := t.Lag(now); lag > MaxGap {
		t.origin = t.origin.Add(lag)
	}
	t.earliest = t.origin
}

// Encoded notes that the next place is taken, and how long the encoders made their user wait.
func (t *Timeline) Encoded(now time.Time, took time.Duration) {
	t.frames++
	if !t.heard.IsZero() {
		t.heard = t.heard.Add(took) // Meanwhile nobody listened.
	}
	// This averages over about a second of the stream.
	if t.load += took.Seconds() - t.load/t.rate.Float(); t.load > strainedLoad {
		t.strainedUntil = now.Add(strainLasts)
	}
}
