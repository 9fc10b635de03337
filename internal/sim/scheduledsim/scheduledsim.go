// Package scheduledsim runs the shipped engine for scheduled retrieval in the set-up of Masaru Okuda, "Enabling
// Large-Scale Peer-to-Peer Stored Video Streaming Service with QoS Support", beside that thesis's two baselines.
//
// Blocks are coarse, so that thousands of two-hour viewings take seconds. Flows are fluid, as in the thesis: a block
// crosses at the moment when its flow would have finished it, and only the engines' reservations bound an uplink.
// The server's load is the sum of the rates of the flows that no peer has reserved.
package scheduledsim

import (
	"context"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/scheduled"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/tracker/registry"
)

// announceInterval is twelve times the real one, to save time. It leaves the tracker's word on spare uplinks staler.
const announceInterval = time.Minute

// Scheme is a way to deliver the title.
type Scheme string

// Schemes.
const (
	Restrained   Scheme = "Restrained Sliding Batch"
	SlidingBatch Scheme = "Sliding Batch"
	// Chaining relays the whole stream from one viewer to the next. It is a model, and runs no engine.
	Chaining Scheme = "Chaining"
)

// Setup describes a run. Rates are in bit/s.
type Setup struct {
	Scheme Scheme
	// Gap is the mean time between arrivals, which go on for Length.
	Gap, Length time.Duration
	// Block is the playing time of a block. It divides Segment, which divides Duration.
	Duration, Segment, Block, Hold time.Duration
	// Uplinks are uniform from 30% to 100% of Receive.
	Rate, Receive float64
	// Quit is the chance that a viewer leaves early, at a uniform point. Chaining's model has no such viewers.
	Quit float64
	// Delay is D_P, and the playout delay is Level times that.
	Delay time.Duration
	Level int
}

// Thesis returns the default set-up.
func Thesis(scheme Scheme, gap time.Duration) Setup {
	return Setup{
		Scheme: scheme, Gap: gap, Length: 6 * time.Hour, Duration: 2 * time.Hour, Segment: 5 * time.Minute, Block: 5 * time.Minute,
		Hold: 15 * time.Minute, Rate: 1e6, Receive: 2e6, Delay: 2 * time.Second, Level: 1,
	}
}

// Result is the outcome of a run.
type Result struct {
	Viewers, Departures int
	// Load is the server's peak rate over that of client-server delivery to the same viewers. Rates are means over a minute.
	Load float64
	// Losses counts the flows that lost their source. Predicted sums the thesis's formula for interruptions, and Stalls is what players saw.
	Losses, Predicted, Stalls int
	// FlowBits is what the server sent, counted by the rates of its flows as for Load. BlockBits counts whole blocks, and nears it as those get finer.
	FlowBits, BlockBits float64
}

// viewing is one viewer's part in a run. A seed gives every scheme the same.
type viewing struct {
	arrives, watches time.Duration
	uplink           float64
}

func (s Setup) audience(seed uint64) (audience []viewing) {
	random := rand.New(rand.NewPCG(seed, 0))
	for at := time.Duration(0); at < s.Length; at += time.Duration(random.ExpFloat64() * float64(s.Gap)) {
		v := viewing{arrives: at, watches: s.Duration, uplink: s.Receive * (0.3 + 0.7*random.Float64())}
		if quits, point := random.Float64() < s.Quit, random.Float64(); quits {
			v.watches = time.Duration(point * float64(s.Duration))
		}
		audience = append(audience, v)
	}
	return audience
}

// egress holds the bits that the server sent in each minute.
type egress []float64

func (s Setup) newEgress() egress { return make(egress, s.Length/time.Minute) }

func (sent egress) add(from, to time.Duration, rate float64) {
	for to = min(to, time.Duration(len(sent))*time.Minute); from < to; {
		next := min(from.Truncate(time.Minute)+time.Minute, to)
		sent[from/time.Minute] += rate * (next - from).Seconds()
		from = next
	}
}

// stream adds a viewer who gets everything from the server.
func (s Setup) stream(sent egress, v viewing) { sent.add(v.arrives, v.arrives+v.watches, s.Rate) }

// Run simulates a set-up. The same seed gives the same result.
func Run(ctx context.Context, s Setup, seed uint64) (Result, error) {
	audience, clientServer, sent := s.audience(seed), s.newEgress(), s.newEgress()
	result := Result{Viewers: len(audience)}
	for _, v := range audience {
		if s.stream(clientServer, v); v.watches < s.Duration && v.arrives+v.watches < s.Length {
			result.Departures++
		}
	}
	if s.Scheme == Chaining {
		s.chain(audience, sent)
	} else if err := s.schedule(ctx, seed, audience, sent, &result); err != nil {
		return Result{}, err
	}
	for _, bits := range sent {
		result.FlowBits += bits
	}
	result.Load = slices.Max(sent) / slices.Max(clientServer)
	return result, nil
}

// chain gives each viewer the earliest one that still holds the start and has a whole stream's uplink to spare.
func (s Setup) chain(audience []viewing, sent egress) {
	spare, earliest := make([]float64, len(audience)), 0
	for i, v := range audience {
		for earliest < i && (audience[earliest].arrives+s.Hold < v.arrives || spare[earliest] < s.Rate) {
			earliest++
		}
		if spare[i] = v.uplink; earliest < i {
			spare[earliest] -= s.Rate
		} else {
			s.stream(sent, v)
		}
	}
}

// config turns off all that Shoal adds to the thesis, but keeps its bounds on links.
func (s Setup) config(seed uint64, uplink float64) scheduled.Config {
	c := scheduled.DefaultConfig(manifest.ScheduledSettings{})
	c.Seed, c.Uplink, c.Usable, c.Receive, c.Unrestrained = seed<<32, uplink, 1, s.Receive, s.Scheme == SlidingBatch
	c.Segment, c.Buffer, c.Hold, c.CacheSize = s.Segment, s.Duration, s.Hold, 1<<40
	c.Delay, c.Level, c.Rescue, c.Split, c.Yield, c.Fluid = s.Delay, s.Level, 0, false, false, true
	return c
}

func (s Setup) schedule(ctx context.Context, seed uint64, audience []viewing, sent egress, result *Result) error {
	blocks := []engine.Block{{Size: int(s.Rate * s.Block.Seconds() / 8)}}
	w := &swarm{
		title: engine.Title{
			Pieces: int(s.Duration / s.Block), PieceDuration: s.Block, Duration: s.Duration,
			Cells: []layer.Position{{}}, Layers: layer.Table{{Rate: s.Rate, Cells: []int{0}}},
		},
		blocks: func(int) []engine.Block { return blocks }, registry: registry.New(seed), interval: announceInterval,
	}
	w.served, w.carried = func(bytes int) { result.BlockBits += 8 * float64(bytes) }, sent.add
	leave := func(p *peer) {
		if p.gone {
			return
		}
		p.leave(s.Delay)
		result.add(p, s.Level)
		p.engine = nil
	}
	for _, v := range audience {
		if err := ctx.Err(); err != nil {
			return err
		}
		w.clock.RunUntil(v.arrives)
		p, stays := w.join(s.config(seed, v.uplink)), v.watches
		if stays == s.Duration {
			stays += s.Hold + s.Block + time.Duration(s.Level)*s.Delay
		}
		w.clock.After(stays, func() { leave(p) })
	}
	w.clock.RunUntil(s.Length)
	for _, p := range w.peers {
		leave(p)
	}
	return nil
}

func (r *Result) add(p *peer, level int) {
	var mostLosses []int
	for _, bySegment := range p.losses {
		mostLosses = append(mostLosses, slices.Max(slices.Collect(maps.Values(bySegment))))
	}
	r.Losses += p.engine.Tally().Losses
	r.Predicted += scheduled.Interruptions(mostLosses, level)
	r.Stalls += p.player.Metrics().Stalls
}
