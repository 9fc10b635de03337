package scheduled

import (
	"math"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/wire"
)

// The kinds of wire.Record, and their numbers. None is negative but a place, and later releases may add more.
const (
	kindProfile = iota // room, profile
	kindSpare          // T_A
	kindReserve        // flow, rate, milliseconds. It is answered only if it is refused.
	kindPull           // flow, piece, index
	kindRelease        // flow
	kindRefuse         // flow, T_A
	kindWalk           // nothing
	kindTable          // room, and then peer and profile for each entry
	kindMotion         // x and y in mm, heading in mrad, speed in mm/s
)

const (
	profileNumbers = 6
	entryNumbers   = 1 + profileNumbers
	maxMillimetres = 1e11
)

var leastNumbers = [...]int{
	kindProfile: 1 + profileNumbers, kindSpare: 1, kindReserve: 3, kindPull: 3, kindRelease: 1, kindRefuse: 2, kindWalk: 0, kindTable: 1, kindMotion: 4,
}

func record(kind int, numbers ...int64) wire.Record { return wire.Record{Kind: kind, Numbers: numbers} }

func appendProfile(numbers []int64, p wire.Profile) []int64 {
	return append(numbers, p.AgeMillis, p.First, p.Budget, p.Buffer, p.HoldMillis, p.Spare)
}

func readProfile(n []int64) wire.Profile {
	return wire.Profile{AgeMillis: n[0], First: n[1], Budget: n[2], Buffer: n[3], HoldMillis: n[4], Spare: n[5]}
}

func motionRecord(m Motion) wire.Record {
	thousandths := func(value float64) int64 { return int64(min(max(1000*value, -maxMillimetres), maxMillimetres)) }
	return record(kindMotion, thousandths(m.X), thousandths(m.Y), thousandths(math.Mod(m.Heading, 2*math.Pi)), thousandths(max(m.Speed, 0)))
}

// Receive takes a message from a connected peer, and reports whether it calls for a Step at once.
// A peer that sends what no release would is dropped for good.
func (e *Engine) Receive(now time.Duration, from wire.PeerID, message wire.Message) bool {
	l := e.links.find(from)
	m, isRecord := message.(wire.Record)
	if l == nil || !l.connected || !isRecord || m.Kind < 0 || m.Kind >= len(leastNumbers) {
		return false
	}
	if len(m.Numbers) < leastNumbers[m.Kind] || !e.hear(now, l, m.Kind, m.Numbers) {
		e.ban(now, l)
	}
	return len(e.actions) > 0 || e.reseek || m.Kind != kindSpare
}

// hear reports whether the numbers were within their limits.
func (e *Engine) hear(now time.Duration, l *link, kind int, n []int64) bool {
	within := func(value int64, most float64) bool { return value >= 0 && value <= int64(most) }
	switch kind {
	case kindProfile:
		p := readProfile(n[1:])
		if n[0] <= 0 || !e.plausible(p) {
			return false
		}
		e.introduced(now, l, n[0], p)
	case kindSpare:
		e.hearSpare(l, n[0])
		return within(n[0], wire.MaxUplink)
	case kindReserve:
		if !within(n[1], wire.MaxUplink) || n[1] == 0 || !within(n[2], float64(2*e.title.Duration.Milliseconds()+wire.MaxHoldMillis)) {
			return false
		}
		e.reserve(now, l, n[0], n[1], millis(n[2]))
	case kindPull:
		if !within(n[1], float64(e.title.Pieces-1)) || !within(n[2], math.MaxInt32) {
			return false
		}
		e.pulled(now, l, n[0], wire.BlockID{Piece: int(n[1]), Index: int(n[2])})
	case kindRelease:
		e.uploads.release(l, n[0])
	case kindRefuse:
		e.refused(now, l, n[0], n[1])
		return within(n[1], wire.MaxUplink)
	case kindWalk:
		e.answerWalk(now, l)
	case kindTable:
		e.takeTable(now, l, n[0], n[1:])
	case kindMotion:
		if slices.Min(n[:4]) < -maxMillimetres || slices.Max(n[:4]) > maxMillimetres || n[3] < 0 {
			return false
		}
		l.motion = &sighting{Motion{float64(n[0]) / 1000, float64(n[1]) / 1000, float64(n[2]) / 1000, float64(n[3]) / 1000}, now}
	}
	return true
}

func (e *Engine) plausible(p wire.Profile) bool { return p.Valid() && p.First < int64(e.title.Pieces) }

func millis(n int64) time.Duration { return time.Duration(n) * time.Millisecond }
