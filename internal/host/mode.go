package host

import (
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

// Engine is what the decision code of every delivery mode does. Only the Host steps it.
type Engine interface {
	Step(now time.Duration) []engine.Action
	Pause(now time.Duration) time.Duration
	// Blocks is empty for a piece that the engine does not know.
	Blocks(piece int) []engine.Block
	Counters() engine.Counters
	Lost(block wire.BlockID)

	Fetched(now time.Duration, block wire.BlockID, hash engine.Hash) bool
	FetchFailed(now time.Duration, block wire.BlockID)
	FetchDeclined(now time.Duration, block wire.BlockID)

	Report(now time.Duration) wire.Announce
	Introduce(peers []wire.PeerID, load float64)
	TrackerLost()
	Pardon() bool

	Accept(now time.Duration, peer wire.PeerID) bool
	Connected(peer wire.PeerID)
	Disconnected(now time.Duration, peer wire.PeerID)
	Receive(now time.Duration, from wire.PeerID, message wire.Message) bool
	Delivered(now time.Duration, from wire.PeerID, block wire.BlockID, hash engine.Hash) bool
	Uploaded(now time.Duration, to wire.PeerID, sent bool) bool
}

// Seated is an Engine whose reports have a wire.Seat.
type Seated interface {
	EnterRoom(now time.Duration, room wire.Room)
}

// Mode is where the hosts of two engines differ. Each is a package of its own, so that a browser
// downloads only the one that it plays.
type Mode interface {
	// Act carries out an action that the Host does not know. It may call the Host's Get, Signal and
	// HearRelayed, but nothing that makes the engine act.
	Act(now time.Duration, action engine.Action)
	// Connect opens a link, and reports so, if the peer is a server. That takes no signals.
	Connect(link int, peer wire.PeerID) bool
	// Relay sends a signal without the tracker, and reports whether the mode has a way to.
	Relay(now time.Duration, signal wire.Signal) bool
	// Hear takes a signal from the tracker that is no step in making a link.
	Hear(now time.Duration, signal wire.Signal)
	// Situate is called by New, and whenever the situation has changed.
	Situate(now time.Duration, situation Situation)
	// Expires reports whether servers drop pieces while their revision lasts.
	Expires() bool
}

// Situation is what bounds the sources that a peer may use.
type Situation struct {
	// Routed is set in a site that has a router.
	Routed bool
	// Alone is set for a private viewer, and while the channel's viewers must not share.
	Alone bool
}

// Document is something other than a block that a Mode needs from a server.
type Document struct {
	// Path is below the channel.
	Path  string
	Limit int
	Route Route
	// Hold is how long a server may keep the request waiting for the document to exist.
	Hold time.Duration
	// Fleeting is set if a revision that is served may lack the document.
	Fleeting bool
	// Take is given the body. If it refuses that, or none comes, Fail is called.
	Take func(now time.Duration, data []byte) error
	Fail func(now time.Duration)
}

// Route says which routers a request may go through.
type Route int

const (
	// AnyRouter suits what the peer can check.
	AnyRouter Route = iota
	// SecureRouter is one that is reached over HTTPS if the Swarm is.
	SecureRouter
	// NoRouter goes straight to a transmitter.
	NoRouter
)
