package mesh

import (
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// At p = 0 urgent requests would always come last, and a load is several seconds old.
	minBias = 0.25

	// A slot is worth half the video's rate.
	slotsPerStream, minSlots = 2, 2
	maxTransfers             = 16
	// maxQueued bounds one receiver's requests. An honest one stays under it.
	maxQueued = 2 * maxRank
)

// uploads is the sending side. A receiver holds a slot while it has a block queued or on its way.
type uploads struct {
	// bias is p, the chance that an urgent request goes before a prefetch.
	bias float64
	// urgent is sorted by deadline, and prefetch by arrival.
	urgent, prefetch []upload
	transfers        int
}

type upload struct {
	to       *neighbour
	block    wire.BlockID
	size     int
	deadline time.Duration
}

func (n *neighbour) holdsSlot() bool { return n.queued > 0 || n.uploading > 0 }

func (e *Engine) slots() int {
	return max(minSlots, int(slotsPerStream*e.config.Uplink/max(e.rate, 1)))
}

// remove takes the chosen uploads out of both queues, and returns them.
func (u *uploads) remove(chosen func(upload) bool) []upload {
	var removed []upload
	take := func(item upload) bool {
		if !chosen(item) {
			return false
		}
		item.to.queued--
		removed = append(removed, item)
		return true
	}
	u.urgent, u.prefetch = slices.DeleteFunc(u.urgent, take), slices.DeleteFunc(u.prefetch, take)
	return removed
}

func (u *uploads) withdraw(n *neighbour, block wire.BlockID) {
	u.remove(func(item upload) bool { return item.to == n && item.block == block })
}

func (u *uploads) forget(n *neighbour) {
	u.remove(func(item upload) bool { return item.to == n })
	if n.uploading > 0 {
		u.transfers--
	}
}

func (e *Engine) decline(items []upload, reason wire.Reason) {
	for _, item := range items {
		e.send(item.to, wire.Decline{Block: item.block, Reason: reason})
	}
}

func (e *Engine) requested(now time.Duration, n *neighbour, m wire.Request) {
	if n.uploading > 0 && n.sending == m.Block {
		return
	}
	u := &e.uploads
	u.withdraw(n, m.Block)
	block, _ := e.inventory.block(m.Block)
	item := upload{to: n, block: m.Block, size: block.Size, deadline: now + m.Within}
	n.lastAsked, n.due = now, item.deadline
	if !m.Urgent {
		n.due = forever
	}
	switch {
	case e.config.Uplink == 0 || !e.inventory.holds(m.Block):
		e.decline([]upload{item}, wire.Missing)
	case now+e.timeToSend(item, m.Urgent) > item.deadline:
		e.decline([]upload{item}, wire.Late)
	case n.queued >= maxQueued || !n.holdsSlot() && !e.findSlot(n):
		e.decline([]upload{item}, wire.Busy)
	case m.Urgent:
		at := slices.IndexFunc(u.urgent, func(other upload) bool { return other.deadline > item.deadline })
		if at < 0 {
			at = len(u.urgent)
		}
		u.urgent = slices.Insert(u.urgent, at, item)
		n.queued++
	default:
		u.prefetch = append(u.prefetch, item)
		n.queued++
	}
}

// timeToSend estimates when an upload would be done, behind all that goes before it.
func (e *Engine) timeToSend(item upload, urgent bool) time.Duration {
	bytes := item.size
	for _, n := range e.neighbours.list {
		bytes += n.uploading
	}
	for _, other := range e.uploads.urgent {
		if !urgent || other.deadline <= item.deadline {
			bytes += other.size
		}
	}
	if !urgent {
		for _, other := range e.uploads.prefetch {
			bytes += other.size
		}
	}
	return transferTime(bytes, e.config.Uplink)
}

// findSlot grants a free slot, or that of the least urgent holder if the newcomer is more urgent.
// A transfer that is under way is left to finish.
func (e *Engine) findSlot(newcomer *neighbour) bool {
	holders := 0
	var leastUrgent *neighbour
	for _, n := range e.neighbours.list {
		if n.holdsSlot() {
			holders++
		}
		if n.queued > 0 && (leastUrgent == nil || n.due > leastUrgent.due) {
			leastUrgent = n
		}
	}
	if holders < e.slots() {
		return true
	}
	if leastUrgent == nil || leastUrgent.due <= newcomer.due {
		return false
	}
	e.decline(e.uploads.remove(func(item upload) bool { return item.to == leastUrgent }), wire.Busy)
	return true
}

// serve starts transfers. Few run at once, so that each ends soon, and only one on a link.
func (e *Engine) serve(now time.Duration) {
	u := &e.uploads
	e.decline(u.remove(func(item upload) bool { return !e.inventory.holds(item.block) }), wire.Missing)
	e.decline(u.remove(func(item upload) bool { return now+transferTime(item.size, e.config.Uplink) > item.deadline }), wire.Late)

	idle := func(item upload) bool { return item.to.uploading == 0 }
	for u.transfers < min(e.slots()/slotsPerStream, maxTransfers) {
		urgent, prefetch := slices.IndexFunc(u.urgent, idle), slices.IndexFunc(u.prefetch, idle)
		var item upload
		switch {
		case urgent < 0 && prefetch < 0:
			return
		case prefetch < 0 || urgent >= 0 && (e.config.Seeder || e.random.Float64() < max(u.bias, minBias)):
			item = u.urgent[urgent]
		default:
			item = u.prefetch[prefetch]
		}
		u.withdraw(item.to, item.block)
		u.transfers++
		item.to.sending, item.to.uploading = item.block, item.size
		e.do(engine.Upload{Peer: item.to.id, Block: item.block})
	}
}

// Uploaded reports that the transfer to a peer is over, and whether the block went.
func (e *Engine) Uploaded(to wire.PeerID, sent bool) {
	n := e.neighbours.byID[to]
	if n == nil || n.uploading == 0 {
		return
	}
	if sent {
		e.counters.Uploaded += int64(n.uploading)
	} else {
		e.send(n, wire.Decline{Block: n.sending, Reason: wire.Missing})
	}
	n.uploading = 0
	e.uploads.transfers--
}
