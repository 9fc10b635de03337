package allocation_test

import (
	"time"

	"github.com/shoalvideo/shoal/internal/router/allocation"
	"github.com/shoalvideo/shoal/internal/sim/network"
	"github.com/shoalvideo/shoal/internal/wire"
)

// The link carries ten blocks a second.
const blockSize, linkRate = 10_000, 100_000

var (
	epoch      = time.Unix(1e9, 0)
	production = []allocation.Policy{allocation.Weighted, allocation.Strict}
	policies   = []allocation.Policy{allocation.Weighted, allocation.Strict, allocation.FIFO, allocation.DiffServ}

	top    = wire.Urgency{Temporal: 1, Quality: 1}
	lowest = wire.Urgency{Due: time.Hour}
)

// rig runs a Link in front of a real link, which transfers share equally.
type rig struct {
	network.Clock
	link    *allocation.Link
	network network.Network
	wire    *network.Link
	latency func() time.Duration
	wakeAt  time.Duration

	requests map[*allocation.Transfer][]*request
	byWaiter map[*allocation.Waiter]*request
	// started is in bytes, and carried has those that arrived, by client.
	started int
	carried map[string]int
}

type request struct {
	allocation.Waiter
	transfer          *allocation.Transfer
	arrived, declined bool
	asked, took       time.Duration
	then              func()
}

func newRig(policy allocation.Policy) *rig {
	config := allocation.Config{BytesPerSecond: linkRate, Policy: policy, TemporalWeight: allocation.DefaultTemporalWeight}
	r := &rig{
		link: allocation.NewLink(config, epoch), wire: network.NewLink(8000 * linkRate), latency: func() time.Duration { return time.Millisecond },
		requests: map[*allocation.Transfer][]*request{}, byWaiter: map[*allocation.Waiter]*request{}, carried: map[string]int{},
	}
	r.network = network.Network{Clock: &r.Clock, ChunkSize: 1500}
	return r
}

func (r *rig) now() time.Time { return epoch.Add(r.Now()) }

func (r *rig) run(d time.Duration) { r.RunUntil(r.Now() + d) }

func (r *rig) ask(client string, urgency wire.Urgency) *request {
	return r.askFor(blockSize, allocation.Waiter{Client: client, Urgency: urgency})
}

func (r *rig) askFor(bytes int, w allocation.Waiter) *request {
	t := &allocation.Transfer{Bytes: bytes}
	r.link.Queue(r.now(), t)
	return r.join(t, w)
}

func (r *rig) join(t *allocation.Transfer, w allocation.Waiter) *request {
	q := &request{Waiter: w, transfer: t, asked: r.Now()}
	r.requests[t], r.byWaiter[&q.Waiter] = append(r.requests[t], q), q
	r.link.Join(r.now(), t, &q.Waiter)
	r.wake(0)
	return q
}

// keepAsking has a client ask for block after block, over so many connections.
func (r *rig) keepAsking(client string, connections int, urgency wire.Urgency) {
	for range connections {
		r.ask(client, urgency).then = func() { r.keepAsking(client, 1, urgency) }
	}
}

func (r *rig) wake(after time.Duration) {
	r.wakeAt = r.Now() + after
	r.At(r.wakeAt, r)
}

func (r *rig) Fire() {
	if r.Now() != r.wakeAt {
		return
	}
	started, declined := r.link.Advance(r.now())
	if pause, waiting := r.link.Pause(); waiting {
		r.wake(pause)
	}
	for _, w := range declined {
		r.byWaiter[w].declined = true
		r.end(r.byWaiter[w])
	}
	for _, t := range started {
		r.started += t.Bytes
		r.network.Start(&network.Flow{Delay: r.latency(), Arrived: func() { r.arrive(t) }}, t.Bytes, r.wire)
	}
}

func (r *rig) arrive(t *allocation.Transfer) {
	r.link.Arrived(r.now(), t)
	r.wake(0)
	for _, q := range r.requests[t] {
		if !q.declined {
			q.arrived = true
			r.carried[q.Client] += t.Bytes
			r.end(q)
		}
	}
}

func (r *rig) end(q *request) {
	if q.took = r.Now() - q.asked; q.then != nil {
		q.then()
	}
}

// rates runs on, and returns what each client got meanwhile, as a share of linkRate.
func (r *rig) rates(d time.Duration) map[string]float64 {
	clear(r.carried)
	r.run(d)
	rates := map[string]float64{}
	for client, bytes := range r.carried {
		rates[client] = float64(bytes) / d.Seconds() / linkRate
	}
	return rates
}
