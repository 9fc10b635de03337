package livesim

import (
	"time"

	"github.com/shoalvideo/shoal/internal/sim/network"
	"github.com/shoalvideo/shoal/internal/wire"
)

// node is a place on the network: a viewer, a transmitter or the tracker.
type node struct {
	world    *world
	id       wire.PeerID
	up, down *network.Link
	delay    time.Duration
	// Sent and Received are bytes on the wire. Control is the part of Received that was not in a block's packets.
	Sent, Received, Control int64
}

func (n *node) delayTo(other *node) time.Duration {
	delays := n.world.transport.Delays
	if len(delays) == 0 {
		return n.delay + other.delay
	}
	const goldenRatio = 0x9e3779b97f4a7c15
	low, high := uint64(min(n.id, other.id)), uint64(max(n.id, other.id))
	mixed := (low*goldenRatio ^ high) * goldenRatio
	mixed = (mixed ^ mixed>>32) * goldenRatio
	return delays[mixed>>32%uint64(len(delays))]
}

// charge counts a message, and queues its acknowledgements. It returns the message's size on the wire.
func (n *node) charge(to *node, bytes int) int {
	forth, back := n.world.transport.cost(bytes)
	if back > 0 {
		now := n.world.clock.Now()
		to.up.Carry(now, back)
		n.down.Carry(now, back)
		to.Sent, n.Received, n.Control = to.Sent+int64(back), n.Received+int64(back), n.Control+int64(back)
	}
	return forth
}

// carry sends a small message, and returns when it arrives. It waits for what is queued on either link.
func (n *node) carry(to *node, bytes int) time.Duration {
	now, size := n.world.clock.Now(), n.charge(to, bytes)
	n.Sent, to.Received, to.Control = n.Sent+int64(size), to.Received+int64(size), to.Control+int64(size)
	return max(n.up.Carry(now, size), to.down.Carry(now, size)) + n.delayTo(to)
}

func (n *node) tell(to *node, bytes int, arrived func()) {
	n.world.clock.At(n.carry(to, bytes), network.Func(arrived))
}

// transfer sends a block. sent is called once both links have taken it, so a slow receiver holds its sender back.
func (n *node) transfer(to *node, bytes int, sent, arrived func()) *network.Flow {
	size := n.charge(to, bytes)
	flow := &network.Flow{
		Delay:   n.delayTo(to),
		Sent:    func(bytes int, _ bool) { n.Sent += int64(bytes) },
		Crossed: sent,
		Arrived: func() {
			to.Received += int64(size)
			arrived()
		},
	}
	n.world.network.Start(flow, size, n.up, to.down)
	return flow
}
