package scheduled

import (
	"time"

	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/manifest"
)

// Config sets up an Engine. Start from DefaultConfig.
type Config struct {
	// Seed fixes every random choice.
	Seed uint64
	// Uplink is T_T, in bit/s. At 0 the peer shares nothing. Usable is the part of it that may be reserved.
	Uplink, Usable float64
	// Receive is R_T, in bit/s. At 0 it is the device's downlink or, without that, twice the room's rate.
	Receive float64
	// Unrestrained plans with all of R_T, as plain Sliding Batch does.
	Unrestrained bool

	Device     layer.Device
	Adaptation layer.Policy

	// Segment is rounded to whole pieces. Peers that differ in it are in different rooms.
	Segment time.Duration
	// Buffer is B_D and Hold is H, as playing time. CacheSize, in bytes, shortens both if they would take more.
	Buffer, Hold time.Duration
	CacheSize    int64

	// Delay is D_P: how late a flow may be before its source counts as lost.
	Delay time.Duration
	// Goal is g and MaxWait is w, from which the level of protection is chosen. Level, unless it is 0, fixes it instead.
	Goal    float64
	MaxWait time.Duration
	Level   int

	// HeadStart is how far ahead of the playout delay the schedule runs, beyond the piece that must be
	// whole to be played. What is already due on joining comes from a server at once.
	HeadStart time.Duration
	// Rescue is how long before its turn a missing block is taken from a server. At 0 the viewer waits for its source,
	// as in the thesis: there is no head start, a lost source delays the rest of its flow, and the layer is never lowered.
	Rescue time.Duration
	// Split lets several sources share a flow that none can carry alone. The thesis has one source for each segment.
	Split bool
	// Yield lowers the budget when the peer prefetches from a server what a slower peer ahead would bring in time.
	Yield bool
	// Fluid is for simulated links that carry a block in no time. A block is then asked for when its flow
	// would have finished it, and a flow can change its source in the middle of one.
	Fluid bool

	// Mobility, if set, picks sources by their movement. See Engine.SetMotion.
	Mobility *Weights
	// MaxSources bounds the links that the peer opens, and MaxReceivers those that it accepts.
	MaxSources, MaxReceivers int
}

// DefaultConfig suits a viewer of a channel with the given settings.
func DefaultConfig(settings manifest.ScheduledSettings) Config {
	return Config{
		Uplink: 10e6, Usable: 0.9,
		Segment: settings.Segment(), Buffer: max(time.Minute, 2*settings.Segment()), Hold: settings.Hold(), CacheSize: 256 << 20,
		Delay: 2 * time.Second, Goal: 0.95, MaxWait: settings.MaxWait(),
		HeadStart: 3 * time.Second, Rescue: 2 * time.Second, Split: true, Yield: true,
		MaxSources: 12, MaxReceivers: 24,
	}
}
