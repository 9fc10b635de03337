// Package broadcasthost is the host of the engine for periodic broadcast. It is pure.
package broadcasthost

import (
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/broadcast"
	"github.com/shoalvideo/shoal/internal/host"
	"github.com/shoalvideo/shoal/internal/host/parts"
	"github.com/shoalvideo/shoal/internal/wire"
)

var _ engine.OnDemand = (*broadcast.Engine)(nil)

// World is a host.World that can hear loops, on the same terms.
type World interface {
	host.World
	// ServerTime returns the time since the Unix epoch on the servers' clock.
	ServerTime(now time.Duration) time.Duration
	// TuneIn comes shortly before the slot. It leads to any number of Aired, and perhaps AiringFailed.
	TuneIn(id int, airing broadcast.Airing)
	// TuneOut follows every TuneIn, soon after the slot's end at the latest.
	TuneOut(id int)
}

// Caster is a World with multicast between peers. A peer's group follows from its ID.
type Caster interface {
	// JoinPeer leads to any number of Overheard, until LeavePeer.
	JoinPeer(peer wire.PeerID)
	LeavePeer(peer wire.PeerID)
	// Cast sends a block to the peer's own group at the uplink's pace, and leads to CastDone. There is one at a time.
	Cast(block wire.BlockID, hash engine.Hash)
}

// Host is a host.Host with the events of a World and a Caster.
type Host struct {
	*host.Host
	engine *broadcast.Engine
	world  World
	// warned is set from an airing's failure until a block has come.
	warned bool
}

// New returns a host, and its engine for the player to steer and read. The engine's seed is derived from the key.
// Peer multicast is off unless the World is a Caster.
func New(now time.Duration, config host.Config, tuning broadcast.Config, layout broadcast.Layout, world World) (*Host, *broadcast.Engine) {
	caster, casts := world.(Caster)
	tuning.Seed, tuning.Multicast = uint64(wire.IDOf(config.Key)), tuning.Multicast && casts
	e := broadcast.New(now, tuning, layout)
	m := mode{parts.New(config.Manifest, e.Described), e, world, caster}
	m.Host = host.New(now, config, world, clocked{e, world}, m)
	return &Host{Host: m.Host, engine: e, world: world}, e
}

// Aired reports a whole block of an airing.
func (h *Host) Aired(now time.Duration, id int, block wire.BlockID, body host.Body) {
	if h.engine.Aired(now, id, block, body.Hash) {
		h.warned = false
		h.world.Keep(block, body)
	}
}

// AiringFailed reports that no more of an airing will come.
func (h *Host) AiringFailed(now time.Duration, id int, cause error) {
	if h.engine.AiringFailed(now, id) && !h.warned {
		h.warned = true
		h.world.Warn("a loop failed; using peers and servers in its place", cause)
	}
}

// Overheard reports a whole block from a peer's group.
func (h *Host) Overheard(now time.Duration, peer wire.PeerID, block wire.BlockID, body host.Body) {
	if h.engine.Overheard(now, peer, block, body.Hash) {
		h.world.Keep(block, body)
	}
}

// CastDone reports that a block has gone to the group, or that it could not be sent.
func (h *Host) CastDone(_ time.Duration, sent bool) { h.engine.CastDone(sent) }

// clocked reads the servers' clock before each step.
type clocked struct {
	*broadcast.Engine
	world World
}

func (c clocked) Step(now time.Duration) []engine.Action {
	c.SetClock(now, c.world.ServerTime(now))
	return c.Engine.Step(now)
}

type mode struct {
	*parts.Mode
	engine *broadcast.Engine
	world  World
	caster Caster
}

func (m mode) Act(now time.Duration, action engine.Action) {
	switch a := action.(type) {
	case broadcast.TuneIn:
		m.world.TuneIn(a.ID, a.Airing)
	case broadcast.TuneOut:
		m.world.TuneOut(a.ID)
	case broadcast.JoinPeer:
		m.caster.JoinPeer(a.Peer)
	case broadcast.LeavePeer:
		m.caster.LeavePeer(a.Peer)
	case broadcast.Cast:
		m.caster.Cast(a.Block, m.engine.Blocks(a.Block.Piece)[a.Block.Index].Hash)
	case broadcast.Announce:
		m.Host.Announce(now)
	default:
		m.Mode.Act(now, action)
	}
}
