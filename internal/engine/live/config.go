package live

import (
	"time"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/wire"
)

// Order is a way to choose among the pieces that a sender can help with.
type Order int

// Orders.
const (
	NewestFirst Order = iota
	OldestFirst
	// Random is Chainsaw's: any missing block.
	Random
)

// Adaptation is a way to find better senders.
type Adaptation int

const (
	// Enhanced asks a random peer for one of its good senders, and drops a poor one by Drop.
	Enhanced Adaptation = iota
	// Basic swaps the slowest sender for a random peer.
	Basic
	// Static only replaces the senders that are lost.
	Static
)

// Config sets up an Engine. Start from DefaultConfig.
type Config struct {
	// Self is the peer's ID. It also fixes every random choice.
	Self wire.PeerID
	// Uplink is the most that the peer gives, in bit/s. At 0 it shares nothing.
	Uplink float64
	Limits Limits

	// Delay is Δ: the time from a frame's reaching the ingest to its being shown.
	Delay time.Duration
	// Keep is how long a piece is held for slower peers once it has been played.
	Keep time.Duration
	// Rescue is how long before it is needed a missing block is fetched from a server. At 0 none ever
	// is, the transmitter is a member like any other, and the mesh is the thesis's. It shrinks with a Delay under 6 s.
	Rescue time.Duration
	// PeersFirst keeps a viewer who has just joined off the servers for up to so long. It is for comparisons.
	PeersFirst time.Duration

	// Senders is K. Receivers bounds those that the peer serves, unless it is 0.
	Senders, Receivers int
	// Pipeline is the most requests that are open with one sender, and RequestTimeout how long each may take.
	Pipeline       int
	RequestTimeout time.Duration
	// Outstanding, unless it is 0, bounds all open requests by the time that the download would take over them.
	Outstanding time.Duration
	Order       Order
	// Urgent puts the pieces that are needed within so long before all others.
	Urgent time.Duration
	// KeyFrames has key frames fetched ahead, and served first.
	KeyFrames bool
	// Backlog, unless it is 0, is the longest queue for the uplink that a request may join.
	Backlog time.Duration
	// Gather is the least time between two notifications.
	Gather time.Duration

	// Progress is γ. At 0 it is a third of Delay.
	Progress time.Duration
	// QualityCheck is how often the level is compared with the download rate. HoldDown is how long it stays down after that.
	QualityCheck, HoldDown time.Duration

	Adaptation Adaptation
	// Round is the period of adaptation and of shuffles. Smoothing is α.
	Round     time.Duration
	Smoothing float64
	// ViewSize is c, and ShuffleLength is l.
	ViewSize, ShuffleLength int
}

// Limits are what the viewer and its surroundings allow.
type Limits struct {
	// Lowest and Highest bound the level. 0 sets no bound.
	Lowest, Highest int
	// Alone is for a viewer who must meet no peer. Routed is for one behind a router, whose
	// link a push would cross a second time. Both fetch each piece from a server as soon as it is there.
	Alone, Routed bool
}

// DefaultConfig suits a viewer.
func DefaultConfig() Config {
	config := ThesisConfig()
	config.Uplink, config.Receivers = 10e6, 24
	config.Delay, config.Keep, config.Progress = manifest.DefaultDelay, 8*time.Second, 0
	config.Rescue, config.Urgent = 1500*time.Millisecond, 2500*time.Millisecond
	config.Pipeline, config.RequestTimeout = 3, 1500*time.Millisecond
	config.KeyFrames, config.Backlog, config.Gather = true, 250*time.Millisecond, 40*time.Millisecond
	config.Outstanding = 800 * time.Millisecond
	config.HoldDown = 10 * time.Second
	return config
}

// ThesisConfig has the published parameters.
func ThesisConfig() Config {
	return Config{
		Uplink: wire.MaxUplink, Delay: 30 * time.Second,
		Senders: 10, Pipeline: 4, RequestTimeout: 10 * time.Second,
		Progress: 10 * time.Second, QualityCheck: 5 * time.Second,
		Round: 10 * time.Second, Smoothing: 0.7, ViewSize: 20, ShuffleLength: 8,
	}
}

// backed reports whether servers stand behind the mesh.
func (c *Config) backed() bool { return c.Rescue > 0 }
