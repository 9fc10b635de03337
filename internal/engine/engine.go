// Package engine holds what a peer's decision code and its host say to each other.
//
// The decisions are in a package per delivery mode. They are pure: the host passes in events
// with the time, as a duration since any fixed moment, and carries out the actions that come back.
// The host keeps the blocks' bytes; the engine sees only their sizes and hashes.
package engine

import (
	"time"

	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/wire"
)

// Title is what the engine needs of a manifest.
type Title struct {
	Pieces        int
	PieceDuration time.Duration
	Duration      time.Duration
	// Cells is indexed as in the manifest, which has at most 256.
	Cells []layer.Position
	// Layers is the ladder to adapt on. With none, the engine fetches only the cells that the host selects.
	Layers layer.Table
}

// Block describes one block of a piece.
type Block struct {
	Cell int
	Size int
	Hash Hash
}

// Hash is a block's SHA-256.
type Hash = [32]byte

// PieceAt returns the piece that plays at a position.
func (t Title) PieceAt(position time.Duration) int {
	return min(max(int(position/t.PieceDuration), 0), t.Pieces-1)
}

// Start returns where a piece starts, and for the one after the last, where the title ends.
func (t Title) Start(piece int) time.Duration {
	if piece >= t.Pieces {
		return t.Duration
	}
	return time.Duration(piece) * t.PieceDuration
}

// Priority is a block's claim on a shared link. Both terms run from 0 to 1.
type Priority struct {
	// Temporal is P_T: 1 for the piece being played, 0 from the end of the urgent window.
	Temporal float64
	// Quality is P_Q: 1 for the base layer, 0 for the top one.
	Quality float64
}

// Score weighs the two terms equally.
func (p Priority) Score() float64 { return (p.Temporal + p.Quality) / 2 }

// PriorityOf rates a block of the given cell that is some pieces ahead, in a window of so many pieces.
func PriorityOf(ahead, window int, cell, top layer.Position) Priority {
	p := Priority{Temporal: min(max(1-float64(ahead)/float64(window), 0), 1), Quality: 1}
	if top.Levels() > 0 {
		p.Quality = 1 - float64(cell.Levels())/float64(top.Levels())
	}
	return p
}

// Counters are a peer's account of its traffic, in bytes of blocks.
type Counters struct {
	// FromServers has every block that a server sent. FromPeers has only those that were of use.
	FromServers, FromPeers int64
	// FromLoops has the blocks that a broadcast brought.
	FromLoops int64
	// Prefetched is the part of FromPeers that came before its piece was urgent.
	Prefetched int64
	// Duplicate counts blocks, from either, that were held already.
	Duplicate int64
	Uploaded  int64
	// RejectedBlocks did not match their hash.
	RejectedBlocks int
}

// Action is something that the host must do.
type Action interface{ isAction() }

type action struct{}

func (action) isAction() {}

// Own is embedded by an action that only one delivery mode has.
type Own struct{ action }

// Describe asks for a piece's blocks from the manifest, or for its seal. It is repeated until they are given.
type Describe struct {
	action
	Piece int
}

// Fetch gets a block from a server. The host reports it as fetched, failed or, by a router, declined.
type Fetch struct {
	action
	Block    wire.BlockID
	Priority Priority
	// Due is the time until the block is needed.
	Due time.Duration
	// Optional is set if the piece can be played at a lower layer without the block.
	Optional bool
}

// Urgency is what a router is told of the fetch.
func (f Fetch) Urgency() wire.Urgency {
	return wire.Urgency{Temporal: f.Priority.Temporal, Quality: f.Priority.Quality, Due: f.Due, Optional: f.Optional}
}

// Abort gives up a Fetch. The host reports nothing more of it.
type Abort struct {
	action
	Block wire.BlockID
}

// Dial opens a link. The host reports it as connected or disconnected.
type Dial struct {
	action
	Peer wire.PeerID
}

// Drop closes a link, or gives up opening one. The host reports nothing more of it.
type Drop struct {
	action
	Peer wire.PeerID
}

// Send passes a message to some peers.
type Send struct {
	action
	Peers   []wire.PeerID
	Message wire.Message
}

// Upload sends a block to a peer. The host reports when it has gone.
type Upload struct {
	action
	Peer  wire.PeerID
	Block wire.BlockID
}

// Evict frees the bytes of a piece's blocks.
type Evict struct {
	action
	Piece int
}
