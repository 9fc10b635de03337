// Package livehost is the host of the live engine, which learns of pieces from the head and the seals,
// takes pushes from a transmitter, and makes links without a tracker if it must. It is pure.
package livehost

import (
	"encoding/base64"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/host"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/seal"
	"github.com/shoalvideo/shoal/internal/wire"
)

const maxHeadSize = 4 << 10

// World does a live host's I/O.
type World interface {
	host.World
	// OpenSocket opens a binary WebSocket at a path below the Swarm's base URL, as a link
	// that needs no offer. It leads to LinkOpened and any number of Receive, and to LinkClosed.
	OpenSocket(id int, path string)
}

type mode struct {
	host              *host.Host
	engine            *live.Engine
	world             World
	channel, revision string
}

// New returns a host, and its engine for the player to steer and read. The engine's Self is derived from the key.
func New(now time.Duration, config host.Config, tuning live.Config, stream live.Stream, world World) (*host.Host, *live.Engine) {
	tuning.Self = wire.IDOf(config.Key)
	e := live.New(now, tuning, stream)
	m := &mode{engine: e, world: world, channel: config.Channel, revision: config.Manifest.Revision}
	m.host = host.New(now, config, world, e, m)
	return m.host, e
}

func (m *mode) Act(_ time.Duration, action engine.Action) {
	switch a := action.(type) {
	case live.AskHead:
		// It tells the time, so it must not wait in a router's queue.
		m.host.Get(host.Document{Path: layout.Head(m.revision), Limit: maxHeadSize, Route: host.NoRouter, Take: m.takeHead, Fail: m.engine.HeadFailed})
	case engine.Describe:
		m.host.Get(host.Document{
			Path: layout.Seal(m.revision, a.Piece), Limit: seal.MaxSize, Hold: m.hold(a.Piece), Fleeting: true,
			Take: func(now time.Duration, data []byte) error { return m.engine.Sealed(now, a.Piece, data) },
			Fail: func(now time.Duration) { m.engine.SealFailed(now, a.Piece) },
		})
	case live.Post:
		m.host.Signal(wire.Signal{Peer: a.Peer, Kind: wire.Post, SDP: base64.StdEncoding.EncodeToString(wire.Encode(a.Message))})
	case live.Relayed:
		m.host.HearRelayed(wire.Signal{Peer: a.Peer, Kind: a.Message.Kind, SDP: a.Message.SDP})
	}
}

// hold gives a server no more time than usual for a seal that is known to exist.
func (m *mode) hold(piece int) time.Duration {
	if head, _ := m.engine.Head(); piece < head.Next {
		return 0
	}
	return seal.Hold
}

func (m *mode) takeHead(now time.Duration, data []byte) error {
	head, err := manifest.ParseHead(data)
	if err == nil {
		m.engine.SetHead(now, head)
	}
	return err
}

func (m *mode) Connect(link int, peer wire.PeerID) bool {
	if peer == live.Transmitter {
		m.world.OpenSocket(link, wire.PushPath+m.channel+"/"+m.revision)
	}
	return peer == live.Transmitter
}

func (m *mode) Relay(now time.Duration, signal wire.Signal) bool {
	if m.engine.Neighbours() == 0 {
		return false
	}
	m.engine.Relay(now, signal.Peer, wire.Negotiation{Kind: signal.Kind, SDP: signal.SDP})
	return true
}

func (m *mode) Hear(now time.Duration, signal wire.Signal) {
	data, err := base64.StdEncoding.DecodeString(signal.SDP)
	if signal.Kind != wire.Post || err != nil {
		return
	}
	if message, err := wire.Decode(data); err == nil {
		m.engine.Posted(now, signal.Peer, message)
	}
}

func (m *mode) Situate(now time.Duration, situation host.Situation) {
	limits := m.engine.Limits()
	limits.Alone, limits.Routed = situation.Alone, situation.Routed
	m.engine.SetLimits(now, limits)
}

func (*mode) Expires() bool { return true }
