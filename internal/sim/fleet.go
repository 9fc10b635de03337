package sim

import (
	"time"

	"github.com/shoalvideo/shoal/internal/autoscale"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/meter"
	"github.com/shoalvideo/shoal/internal/sim/network"
	"github.com/shoalvideo/shoal/internal/stats"
)

// Scaler sizes the transmitters, as an autoscale.Scaler does.
type Scaler interface {
	Decide(now time.Time, policy autoscale.Policy, current int, report *stats.Swarm) autoscale.Decision
}

// fleet is the transmitters and the operator that scales them. Requests go to the ready ones in turn.
type fleet struct {
	world *world
	// transmitters has the ready ones first.
	transmitters []*transmitter
	turn         int
	scaler       Scaler
	policy       autoscale.Policy

	bytes   int64
	seconds int
}

type transmitter struct {
	link    *network.Link
	egress  meter.Meter
	readyAt time.Duration
}

func (w *world) startFleet(scaler Scaler) {
	if scaler == nil {
		scaler = new(autoscale.Scaler)
	}
	w.fleet = fleet{world: w, scaler: scaler, policy: w.policy()}
	w.fleet.resize(w.Transmitters.MinReplicas, 0)
}

// resize lets the transmitters that leave finish what they are sending, and charges for the time that they take to stop.
func (f *fleet) resize(count int, readyAt time.Duration) {
	const stoppingSeconds = 15
	f.seconds += stoppingSeconds * max(0, len(f.transmitters)-count)
	for len(f.transmitters) < count {
		f.transmitters = append(f.transmitters, &transmitter{link: network.NewLink(float64(f.world.Transmitters.Bandwidth)), readyAt: readyAt})
	}
	f.transmitters = f.transmitters[:count]
}

func (f *fleet) ready() []*transmitter {
	count := len(f.transmitters)
	for f.transmitters[count-1].readyAt > f.world.clock.Now() {
		count--
	}
	return f.transmitters[:count]
}

func (f *fleet) send(flow *network.Flow, bytes int, entrance, down *network.Link) {
	ready := f.ready()
	f.turn++
	t := ready[f.turn%len(ready)]
	flow.Sent = func(bytes int, _ bool) {
		t.egress.Add(f.world.date(), bytes)
		f.bytes += int64(bytes)
	}
	f.world.network.Start(flow, bytes, t.link, entrance, down)
}

func (f *fleet) usage() (accounts []stats.Transmitter) {
	for _, t := range f.ready() {
		accounts = append(accounts, stats.Transmitter{Bandwidth: float64(f.world.Transmitters.Bandwidth), Egress: t.egress.Rate(f.world.date())})
	}
	return accounts
}

// tick is called every second.
func (f *fleet) tick() {
	w := f.world
	f.seconds += len(f.transmitters)
	if w.clock.Now()%autoscale.Interval == 0 {
		f.resize(f.scaler.Decide(w.date(), f.policy, len(f.transmitters), &w.swarm).Transmitters, w.clock.Now()+w.Transmitters.Startup)
	}
}

func (w *world) policy() autoscale.Policy {
	policy := autoscale.Policy{
		Model: w.model, TargetLoad: w.Capacity.TargetLoad, ScaleDownDelay: w.Capacity.ScaleDownDelay,
		Bandwidth: float64(w.Transmitters.Bandwidth), Min: w.Transmitters.MinReplicas, Max: w.Transmitters.MaxReplicas,
		Startup:  w.Transmitters.Startup,
		TopRates: map[string]float64{channel: layer.Bandwidth.Best(w.Media.Layers).Rate + w.Media.SoundRate},
	}
	for _, r := range w.Capacity.Reservations {
		policy.Reservations = append(policy.Reservations, autoscale.Reservation{
			Channel: channel, From: epoch.Add(r.Start - r.WarmUp), Until: epoch.Add(r.Start + r.Duration), Viewers: r.Viewers,
		})
	}
	return policy
}
