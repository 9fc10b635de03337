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
	// Two transfers at the least keep the uplink in use while one waits on a slow receiver.
	slotsPerStream, minSlots = 2, 4
	maxTransfers             = 16
	// maxQueued bounds one receiver's requests. An honest one stays under it.
	maxQueued = 2 * maxRank
)

// uploads is the sending side. A receiver holds a slot while it has a block queued or on its way.
type uploads struct {
	// load is p, the chance that an urgent request goes before a prefetch.
	load float64
	// urgent is sorted by deadline, and prefetch by falling score.
	urgent, prefetch []upload
	transfers        int
	// uplink is what the link is thought to give, at most Config.Uplink.
	uplink float64
	speed  speedometer
}

type upload struct {
	to       *neighbour
	block    wire.BlockID
	size     int
	deadline time.Duration
	score    int
}

func (n *neighbour) holdsSlot() bool { return n.queued > 0 || n.uploading > 0 }

func (e *Engine) slots() int {
	return max(minSlots, int(slotsPerStream*e.uploads.uplink/max(e.ceilingRate(), 1)))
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
	for _, queue := range []*[]upload{&u.urgent, &u.prefetch} {
		if i := slices.IndexFunc(*queue, func(item upload) bool { return item.to == n && item.block == block }); i >= 0 {
			*queue = slices.Delete(*queue, i, i+1)
			n.queued--
		}
	}
}

func (u *uploads) forget(n *neighbour) {
	u.remove(func(item upload) bool { return item.to == n })
	if n.uploading > 0 {
		u.transfers--
		u.speed.active = u.transfers > 0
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
	item := upload{to: n, block: m.Block, deadline: now + m.Within, score: m.Score}
	if p := e.inventory.find(m.Block); p != nil {
		item.size = p.blocks[m.Block.Index].Size
	}
	// Only an upload can raise the estimate, and one this low would allow none ever again.
	if u.transfers == 0 && now-u.speed.lastActive > staleAfter && engine.TransferTime(item.size, u.uplink) > prefetchTimeout {
		u.uplink = e.config.Uplink
	}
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
		u.urgent = enqueue(u.urgent, item, func(other upload) bool { return other.deadline > item.deadline })
	default:
		u.prefetch = enqueue(u.prefetch, item, func(other upload) bool { return other.score < item.score })
	}
}

// enqueue puts an upload before the first that it overtakes.
func enqueue(queue []upload, item upload, overtakes func(upload) bool) []upload {
	item.to.queued++
	if at := slices.IndexFunc(queue, overtakes); at >= 0 {
		return slices.Insert(queue, at, item)
	}
	return append(queue, item)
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
			if other.score >= item.score {
				bytes += other.size
			}
		}
	}
	return engine.TransferTime(bytes, e.uploads.uplink)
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
	if len(u.urgent)+len(u.prefetch) == 0 {
		return
	}
	e.decline(u.remove(func(item upload) bool { return now+engine.TransferTime(item.size, u.uplink) > item.deadline }), wire.Late)

	idle := func(item upload) bool { return item.to.uploading == 0 }
	for u.transfers < min(e.slots()/slotsPerStream, maxTransfers) {
		urgent, prefetch := slices.IndexFunc(u.urgent, idle), slices.IndexFunc(u.prefetch, idle)
		var item upload
		switch {
		case urgent < 0 && prefetch < 0:
			return
		case prefetch < 0 || urgent >= 0 && (e.config.Seeder || e.random.Float64() < e.bias()):
			item = u.urgent[urgent]
		default:
			item = u.prefetch[prefetch]
		}
		u.withdraw(item.to, item.block)
		u.transfers++
		u.speed.mark(now, true)
		item.to.sending, item.to.uploading = item.block, item.size
		e.do(engine.Upload{Peer: item.to.id, Block: item.block})
	}
}

// Uploaded reports that the transfer to a peer is over, and whether the block went.
// It returns whether that calls for a Step at once.
func (e *Engine) Uploaded(now time.Duration, to wire.PeerID, sent bool) bool {
	n := e.neighbours.find(to)
	if n == nil || n.uploading == 0 {
		return false
	}
	if sent {
		e.counters.Uploaded += int64(n.uploading)
		e.measureUplink(now, n.uploading)
	} else {
		e.send(n, wire.Decline{Block: n.sending, Reason: wire.Missing})
	}
	n.uploading = 0
	e.uploads.transfers--
	e.uploads.speed.mark(now, e.uploads.transfers > 0)
	return !sent || len(e.uploads.urgent)+len(e.uploads.prefetch) > 0
}

// measureUplink raises the estimate whenever more gets through, but lowers it only while
// several receivers have kept the link busy: one alone may be the slow end.
func (e *Engine) measureUplink(now time.Duration, bytes int) {
	u := &e.uploads
	u.speed.add(now, bytes)
	if measured := u.speed.rate(now, 0); measured > u.uplink {
		u.uplink = min(measured, e.config.Uplink)
	} else if u.transfers > 1 && u.speed.busyFor(now) >= speedMemory {
		u.uplink = measured
	}
}

// SetUplink changes Config.Uplink, for a host that shares its link among several engines or has moved to a metered one.
func (e *Engine) SetUplink(uplink float64) {
	if e.uploads.uplink == e.config.Uplink || uplink < e.uploads.uplink {
		e.uploads.uplink = uplink
	}
	e.config.Uplink = uplink
}

func (e *Engine) bias() float64 {
	if e.config.Bias != nil {
		return *e.config.Bias
	}
	return max(e.uploads.load, minBias)
}
