// Package broadcastsim runs the engine for periodic broadcast with a simulated audience. It is pure.
//
// All viewers are on one network and linked to each other, which stands for the thesis's advert group. Blocks are
// coarse, a few to a piece. Links have a delay and their quotas, but no packets.
package broadcastsim

import (
	"context"
	"math"
	"math/rand/v2"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/broadcast"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/sim/network"
)

const (
	// delay is that of two links of a star.
	delay = 40 * time.Millisecond
	// serverDelay is how long a server takes over a block.
	serverDelay               = 200 * time.Millisecond
	blocksPerPiece, blockSize = 4, 1 << 16
)

// Setup describes a run.
type Setup struct {
	Layout broadcast.Layout
	Config broadcast.Config
	// Arrivals is the mean time between two, Lifetime the mean stay, and Length that of the run.
	Arrivals, Lifetime, Length time.Duration
	// Uploaders is the share of viewers who upload, each on UploadQuotas.
	Uploaders    float64
	UploadQuotas int
	// Viewers alternate play, for a mean of PlayPeriod, with one of the Commands, whose mean value is Value.
	Commands          []broadcast.Mode
	PlayPeriod, Value time.Duration
	// Loss is the chance that an airing loses a block, for each viewer.
	Loss float64
}

// AllCommands has every mode but play.
var AllCommands = []broadcast.Mode{
	broadcast.Reverse, broadcast.FastForward, broadcast.FastBack, broadcast.SlowForward, broadcast.SlowBack,
	broadcast.JumpForward, broadcast.JumpBack, broadcast.Pause,
}

// LayoutOf lays out a title of one cell.
func LayoutOf(pieces int, piece time.Duration, chunkPieces int, gap time.Duration, sizes ...int) broadcast.Layout {
	only := layer.Layer{Rate: 8 * blocksPerPiece * blockSize / piece.Seconds(), Cells: []int{0}}
	return broadcast.Layout{
		Title: engine.Title{Pieces: pieces, PieceDuration: piece, Duration: time.Duration(pieces) * piece, Cells: []layer.Position{{}}, Layers: layer.Table{only}},
		Layer: only, Cells: only.Cells, Rate: only.Rate, ChunkPieces: chunkPieces, Sizes: sizes, Gap: gap,
	}
}

// thesis has none of what a real viewer adds: no server, no wait for a smooth start, and airings that always preempt.
func thesis(layout broadcast.Layout, buffer, loaders, peerQuotas int) Setup {
	duration := layout.Title.Duration
	return Setup{
		Layout: layout,
		Config: broadcast.Config{
			Uplink: 1, Buffer: time.Duration(buffer) * layout.SlotLength(), CacheSize: math.MaxInt64,
			Loaders: loaders, PeerQuotas: peerQuotas, Linger: delay,
			MaxAdverts: 5, QueueLength: 1, JoinGap: time.Second, MaxLinks: math.MaxInt,
		},
		Arrivals: 100 * time.Second / 3, Lifetime: duration * 7 / 10, Length: duration * 3 / 2,
		Uploaders: 1, UploadQuotas: peerQuotas, PlayPeriod: 10 * time.Minute, Value: 5 * time.Minute,
	}
}

// SetH is the thesis's set-up for the hybrid.
func SetH() Setup { return thesis(LayoutOf(214, 45*time.Second, 1, time.Second, 2, 4, 8), 48, 3, 3) }

// SetM is the thesis's set-up for peer multicast, which is off.
func SetM() Setup { return thesis(LayoutOf(222, 44*time.Second, 1, time.Second, 6), 18, 1, 2) }

// Alone is the set-up with no peers, and their quotas given to the loops.
func (s Setup) Alone() Setup {
	s.Config.Loaders, s.Config.PeerQuotas, s.Uploaders = s.Config.Loaders+s.Config.PeerQuotas, 0, 0
	return s
}

// Result sums over a run's viewers. Playback leaves out those who never played.
type Result struct {
	Viewers                           int
	Startup, LongestStartup           time.Duration
	Played, Frozen                    time.Duration
	Freezes, Commands                 int
	FromLoops, FromPeers, FromServers int64
	Accepted, Rejected                int
	Transmissions, Audience           int
}

func (r *Result) add(m broadcast.Metrics, c engine.Counters, t broadcast.Tally) {
	if m.Started {
		r.Viewers++
		r.Startup, r.LongestStartup = r.Startup+m.Startup, max(r.LongestStartup, m.Startup)
		r.Played, r.Frozen, r.Freezes, r.Commands = r.Played+m.Played, r.Frozen+m.Frozen, r.Freezes+m.Freezes, r.Commands+m.Commands
	}
	r.FromLoops, r.FromPeers, r.FromServers = r.FromLoops+c.FromLoops, r.FromPeers+c.FromPeers, r.FromServers+c.FromServers
	r.Accepted, r.Rejected = r.Accepted+t.Accepted, r.Rejected+t.Rejected
	r.Transmissions, r.Audience = r.Transmissions+t.Transmissions, r.Audience+t.Audience
}

func ratio(a, b float64) float64 { return a / max(b, 1) }

// MeanStartup is in seconds, as is FreezePerCommand.
func (r Result) MeanStartup() float64 { return ratio(r.Startup.Seconds(), float64(r.Viewers)) }

// FreezePerCommand is all the frozen time over the commands given.
func (r Result) FreezePerCommand() float64 { return ratio(r.Frozen.Seconds(), float64(r.Commands)) }

// DownloadRatio is what loops brought over what peers did.
func (r Result) DownloadRatio() float64 { return ratio(float64(r.FromLoops), float64(r.FromPeers)) }

// Acceptance is the share of answered queries that were accepted.
func (r Result) Acceptance() float64 {
	return ratio(float64(r.Accepted), float64(r.Accepted+r.Rejected))
}

// GroupSize is the mean number of clients of a peer's transmission.
func (r Result) GroupSize() float64 { return ratio(float64(r.Audience), float64(r.Transmissions)) }

type run struct {
	Setup
	clock network.Clock
	// viewers is indexed by ID, and has nil for those who have left.
	viewers []*viewer
	blocks  []engine.Block
	result  Result
}

func exponential(random *rand.Rand, mean time.Duration) time.Duration {
	return time.Duration(random.ExpFloat64() * float64(mean))
}

// Run simulates a set-up. One seed gives every set-up the same arrivals and lifetimes.
func Run(ctx context.Context, setup Setup, seed uint64) (Result, error) {
	r := &run{Setup: setup, blocks: make([]engine.Block, blocksPerPiece)}
	for i := range r.blocks {
		r.blocks[i].Size = blockSize
	}
	random := rand.New(rand.NewPCG(seed, 0))
	for at := exponential(random, r.Arrivals); at < r.Length; at += exponential(random, r.Arrivals) {
		lifetime, uploads, own := exponential(random, r.Lifetime), random.Float64() < r.Uploaders, random.Uint64()
		r.clock.After(at, func() { r.clock.After(lifetime, r.arrive(uploads, own).leave) })
	}
	for r.clock.Now() < r.Length {
		if err := ctx.Err(); err != nil {
			return Result{}, err
		}
		r.clock.RunUntil(min(r.clock.Now()+time.Minute, r.Length))
	}
	for _, v := range r.viewers {
		if v != nil {
			v.leave()
		}
	}
	return r.result, nil
}
