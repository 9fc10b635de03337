package modes

import (
	"errors"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine/broadcast"
	"github.com/shoalvideo/shoal/internal/host"
	"github.com/shoalvideo/shoal/internal/host/broadcasthost"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/loops/airing"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// Clocks drift slowly, but one stops while its machine sleeps. So a lost airing has it read again soon.
	clockInterval, doubtedClockInterval = 5 * time.Minute, 5 * time.Second
	// A stream whose chunks are whole is about to end by itself, which leaves its connection of use.
	hangUpAfter = 250 * time.Millisecond
)

var errNoCarrier = errors.New("no router can be reached")

// Streams is the I/O for a router's loops, on the terms of host.World.
type Streams interface {
	// Listen leads to any number of Heard, then to StreamEnded unless HangUp has come first.
	Listen(stream int, url string)
	HangUp(stream int)
	// ReadClock may lead to SetClock.
	ReadClock()
}

// Multicast is likewise for a network that has it.
type Multicast interface {
	// JoinLoop leads to any number of Heard, until LeaveLoop. Both may be repeated.
	JoinLoop(loop int) error
	LeaveLoop(loop int)
	broadcasthost.Caster
}

// Carriers bring a viewer the loops.
type Carriers struct {
	Streams Streams
	// Multicast is nil unless the loops have been heard by it.
	Multicast Multicast
	// ServerTime is the time since the Unix epoch on the servers' clock, as the host is made.
	ServerTime time.Duration
}

// Aerial finds a carrier for each airing that the engine tunes in to. Its driver follows each Step with a Tend.
type Aerial struct {
	*broadcasthost.Host
	carriers Carriers
	layout   broadcast.Layout
	config   host.Config

	tunings    []*tuning
	streams    []*stream
	lastStream int
	// silent is set once an airing has brought nothing by multicast. A router is then preferred.
	silent bool

	// offset leads from the host's clock to the servers'.
	offset, clockRead time.Duration
	doubted           bool
	now               time.Duration
}

type tuning struct {
	id, chunk int
	broadcast.Airing
	// One that has neither joined a group nor a stream has yet to be placed.
	joined bool
	stream *stream
	heard  bool
}

type stream struct {
	id int
	// wanted is when the engine was last tuned in to any of it.
	wanted time.Duration
}

// ServerTime is part of broadcasthost.World, like TuneIn and TuneOut.
func (a *Aerial) ServerTime(now time.Duration) time.Duration {
	a.now = now
	return now + a.offset
}

// SetClock gives the servers' time afresh.
func (a *Aerial) SetClock(now, serverTime time.Duration) { a.offset = serverTime - now }

func (a *Aerial) TuneIn(id int, airing broadcast.Airing) {
	chunk, _ := a.layout.Airs(airing)
	a.tunings = append(a.tunings, &tuning{id: id, chunk: chunk, Airing: airing})
}

func (a *Aerial) TuneOut(id int) {
	i := slices.IndexFunc(a.tunings, func(t *tuning) bool { return t.id == id })
	if i < 0 {
		return
	}
	left := a.tunings[i]
	a.tunings = slices.Delete(a.tunings, i, i+1)
	if !left.heard && a.layout.SlotAt(a.now+a.offset) > left.Slot {
		a.doubted, a.silent = true, a.silent || left.joined
	}
	if left.joined && !slices.ContainsFunc(a.tunings, func(t *tuning) bool { return t.joined && t.Loop == left.Loop }) {
		a.carriers.Multicast.LeaveLoop(left.Loop)
	}
}

// Tend starts and ends what carries the airings. It reports whether the host needs another Step at once.
func (a *Aerial) Tend(now time.Duration) (again bool) {
	for _, t := range slices.Clone(a.tunings) {
		if t.joined || t.stream != nil {
			continue
		}
		if err := a.place(t); err != nil {
			a.fail(now, t, err)
			again = true
		}
	}
	a.streams = slices.DeleteFunc(a.streams, func(s *stream) bool {
		if slices.ContainsFunc(a.tunings, func(t *tuning) bool { return t.stream == s }) {
			s.wanted = now
		}
		idle := now-s.wanted >= hangUpAfter
		if idle {
			a.carriers.Streams.HangUp(s.id)
		}
		return idle
	})
	if since := now - a.clockRead; since >= clockInterval || a.doubted && since >= doubtedClockInterval {
		a.clockRead, a.doubted = now, false
		a.carriers.Streams.ReadClock()
	}
	return again
}

func (a *Aerial) place(t *tuning) error {
	router, err := a.Router(), errNoCarrier
	if groups := a.carriers.Multicast; groups != nil && (!a.silent || router == "") {
		err = groups.JoinLoop(t.Loop)
		t.joined = err == nil
	}
	if t.joined || router == "" {
		return err
	}
	// One request has all of a slot's loops, since a browser opens few connections to a host.
	a.lastStream++
	s := &stream{id: a.lastStream}
	var loops []int
	for _, other := range a.tunings {
		if other.Slot == t.Slot && !other.joined && other.stream == nil && len(loops) < airing.MaxLoops {
			other.stream, loops = s, append(loops, other.Loop)
		}
	}
	a.streams = append(a.streams, s)
	a.carriers.Streams.Listen(s.id, router+layout.ChannelPath(a.config.Channel)+airing.Path(a.config.Manifest.Revision, t.Slot, loops...))
	return nil
}

func (a *Aerial) fail(now time.Duration, t *tuning, cause error) {
	a.tunings = slices.DeleteFunc(a.tunings, func(other *tuning) bool { return other == t })
	a.AiringFailed(now, t.id, cause)
}

// Heard reports a whole block from either carrier. The engine loads a chunk from one airing at a time.
func (a *Aerial) Heard(now time.Duration, block wire.BlockID, body host.Body) {
	if i := slices.IndexFunc(a.tunings, func(t *tuning) bool { return t.chunk == a.layout.ChunkOf(block.Piece) }); i >= 0 {
		t := a.tunings[i]
		t.heard, a.silent = true, a.silent && !t.joined
		a.Aired(now, t.id, block, body)
	}
}

// StreamEnded reports the end of a stream, with the cause if it was refused or cut short.
func (a *Aerial) StreamEnded(now time.Duration, id int, cause error) {
	a.streams = slices.DeleteFunc(a.streams, func(s *stream) bool { return s.id == id })
	for _, t := range slices.Clone(a.tunings) {
		if cause != nil && t.stream != nil && t.stream.id == id {
			a.doubted = true
			a.fail(now, t, cause)
		}
	}
}
