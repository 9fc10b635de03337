package mesh

import (
	"time"

	"github.com/shoalvideo/shoal/internal/layer"
)

// Prefetch is a way to choose among the blocks beyond the urgent window.
type Prefetch int

const (
	// SoonMostNeeded favours blocks that neighbours will soon need and few hold. With no votes it is RarestFirst.
	SoonMostNeeded Prefetch = iota
	// RarestFirst takes the blocks that the fewest neighbours hold.
	RarestFirst
	// InOrder takes the blocks that are due first.
	InOrder
)

// Config sets up an Engine. Start from DefaultConfig.
type Config struct {
	// Seed fixes every random choice. Peers of one swarm need different seeds.
	Seed uint64
	// Uplink is the most that the peer gives, in bit/s. At 0 it shares nothing.
	// If its link turns out to be slower, the engine plans with what it measures.
	Uplink float64
	// Seeder fetches the whole title from servers, keeps it, and plays nothing.
	Seeder bool

	Device     layer.Device
	Adaptation layer.Policy

	// UrgentWindow starts at the play position. PrefetchWindow is how far beyond it blocks may be sought;
	// it opens as the viewer watches, so one who leaves early has taken little in vain.
	UrgentWindow, PrefetchWindow time.Duration
	Prefetch                     Prefetch
	// Bias, if set, stands in for the load p that the tracker hands out.
	Bias *float64
	// CacheSize bounds the bytes held, though never below what the two windows take.
	CacheSize int64
	// MaxSenders bounds the links that the peer opens, and MaxReceivers those that it accepts.
	// It fetches over at most 64 links.
	MaxSenders, MaxReceivers int
}

// DefaultConfig suits a viewer.
func DefaultConfig() Config {
	return Config{
		Uplink:         10e6,
		UrgentWindow:   14 * time.Second,
		PrefetchWindow: 46 * time.Second,
		CacheSize:      256 << 20,
		MaxSenders:     10,
		MaxReceivers:   15,
	}
}

// SeederConfig suits a peer pod's share of one title.
func SeederConfig(uplink float64) Config {
	config := DefaultConfig()
	config.Seeder, config.Uplink, config.MaxSenders, config.MaxReceivers = true, uplink, 0, 200
	return config
}

// buffer is the part of the urgent window that should always be full.
func (c Config) buffer() time.Duration { return c.UrgentWindow / 2 }
