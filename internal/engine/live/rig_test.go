package live_test

import (
	"encoding/binary"
	"errors"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	chunkSize = 4096
	// slotLength is the thesis's T = C·M/R.
	slotLength = chunkSize * 8 * 10 * time.Second / 1_500_000

	self wire.PeerID = 99
)

// described is the thesis's stream: one chunk of each of so many descriptions in a slot, at 150 kbit/s each.
func described(descriptions int) live.Stream {
	var levels []live.Level
	for m := 1; m <= descriptions; m++ {
		levels = append(levels, live.Level{Demand: wire.Demand{Descriptions: m}, Rate: float64(m) * 150e3})
	}
	return streamOf(slotLength, levels, func(p *live.Piece) {
		p.Coded, p.Descriptions = descriptions, descriptions
		for range descriptions {
			p.Blocks = append(p.Blocks, engine.Block{Cell: manifest.Coded, Size: chunkSize})
		}
	})
}

// layered has pieces of 1 s. Its levels share nothing, have so many blocks each, and start with a key frame.
func layered(blocks ...int) live.Stream {
	levels := make([]live.Level, len(blocks))
	for cell, count := range blocks {
		levels[cell].Cells.Add(cell)
		levels[cell].Rate = float64(8 * chunkSize * count)
	}
	return streamOf(time.Second, levels, func(p *live.Piece) {
		for cell, count := range blocks {
			p.Keys.Add(len(p.Blocks))
			for range count {
				p.Blocks = append(p.Blocks, engine.Block{Cell: cell, Size: chunkSize})
			}
		}
	})
}

// streamOf has seals that hold just the piece's number, and blocks whose hash is all zeros.
func streamOf(length time.Duration, levels []live.Level, fill func(*live.Piece)) live.Stream {
	return live.Stream{PieceDuration: length, Levels: levels, Open: func(sealed []byte) (*live.Piece, error) {
		if len(sealed) != 4 {
			return nil, errors.New("forged")
		}
		p := &live.Piece{Number: int(binary.BigEndian.Uint32(sealed)), Sealed: sealed}
		p.At = time.Duration(p.Number) * length
		fill(p)
		return p, nil
	}}
}

func sealOf(piece int) wire.Seal {
	return wire.Seal{Piece: piece, Data: binary.BigEndian.AppendUint32(nil, uint32(piece))}
}

func mapOf(piece int, indices ...int) wire.PieceMap {
	m := wire.PieceMap{Piece: piece}
	for _, index := range indices {
		m.Blocks.Add(index)
	}
	return m
}

// rig is one engine, with the test as everyone else.
type rig struct {
	*live.Engine
	now time.Duration
}

// newRig has the stream at piece next, and a player that needs piece play after lead.
func newRig(config live.Config, stream live.Stream, next, play int, lead time.Duration) *rig {
	config.Self = self
	r := &rig{Engine: live.New(0, config, stream)}
	at := (time.Duration(next) * stream.PieceDuration).Milliseconds()
	r.SetHead(0, manifest.Head{State: manifest.OnAir, Next: next, NextAt: at, Now: at})
	r.Play(0, play, lead)
	return r
}

// step returns the actions of one type, after so much time has passed.
func step[A engine.Action](r *rig, after time.Duration) (actions []A) {
	r.now += after
	for _, action := range r.Step(r.now) {
		if a, ok := action.(A); ok {
			actions = append(actions, a)
		}
	}
	return actions
}

// sent returns the messages of one type.
func sent[M wire.Message](r *rig, after time.Duration) (messages []M) {
	for _, send := range step[engine.Send](r, after) {
		if m, ok := send.Message.(M); ok {
			messages = append(messages, m)
		}
	}
	return messages
}

func (r *rig) requests() (blocks []wire.BlockID) {
	for _, request := range sent[wire.Request](r, 0) {
		blocks = append(blocks, request.Block)
	}
	return blocks
}

func (r *rig) addSender(peer wire.PeerID) {
	r.Introduce([]wire.PeerID{peer}, 0)
	r.Step(r.now)
	r.Connected(peer)
	r.Receive(r.now, peer, wire.Have{})
}

func (r *rig) addReceiver(peer wire.PeerID) {
	r.Accept(r.now, peer)
	r.Connected(peer)
	r.Receive(r.now, peer, wire.Subscription{Step: wire.Subscribe})
}

// offer has a sender advertise blocks, and give their seals.
func (r *rig) offer(peer wire.PeerID, maps ...wire.PieceMap) {
	r.Receive(r.now, peer, wire.Have{Pieces: maps})
	for _, m := range maps {
		r.Receive(r.now, peer, sealOf(m.Piece))
	}
}

// give has a sender bring a piece's first blocks unasked.
func (r *rig) give(peer wire.PeerID, piece, blocks int) {
	r.Receive(r.now, peer, sealOf(piece))
	for index := range blocks {
		r.Delivered(r.now, peer, wire.BlockID{Piece: piece, Index: index}, engine.Hash{})
	}
}
