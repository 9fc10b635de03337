package live

import (
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// maxQueued bounds one receiver's requests.
	maxQueued = 16
	// Until a block has gone, the uplink is taken to be slow: a long queue would hold up the peer's own requests.
	untriedUplink = 1e6
)

// receiver is a link's state as a taker of blocks. Each has one upload at a time, and all share the uplink evenly.
type receiver struct {
	queue []upload
	// current has a size while it is under way.
	current upload
}

type upload struct {
	block       wire.BlockID
	size        int
	key         bool
	asked, ends time.Duration
}

func (r *receiver) withdraw(id wire.BlockID) {
	r.queue = slices.DeleteFunc(r.queue, func(u upload) bool { return u.block == id })
}

func (e *Engine) requested(now time.Duration, l *link, m wire.Request) {
	l.withdraw(m.Block)
	switch {
	case !l.receives || !e.Holds(m.Block):
		e.decline(now, l, m.Block, wire.Missing)
	case len(l.queue) >= maxQueued || e.config.Backlog > 0 && e.backlog(now) > e.config.Backlog:
		e.decline(now, l, m.Block, wire.Busy)
	default:
		p := e.Piece(m.Block.Piece)
		l.queue = append(l.queue, upload{
			block: m.Block, size: p.Blocks[m.Block.Index].Size, key: e.config.KeyFrames && p.Keys.Has(m.Block.Index),
			asked: now, ends: now + m.Within,
		})
		e.links.serving = true
	}
}

func (e *Engine) decline(now time.Duration, l *link, id wire.BlockID, reason wire.Reason) {
	if l.allow(now) {
		e.send(l, wire.Decline{Block: id, Reason: reason})
	}
}

// backlog is how long the uplink would take over all that is asked of it. What has waited much
// longer than that is held up by its receiver, and must not keep the others out.
func (e *Engine) backlog(now time.Duration) time.Duration {
	bytes, rate := 0, e.uplink()
	if e.upload.bytes == 0 {
		rate = min(rate, untriedUplink)
	}
	count := func(u upload) {
		if u.size > 0 && now-u.asked < 2*(e.config.Backlog+engine.TransferTime(u.size, rate)) {
			bytes += u.size
		}
	}
	for _, l := range e.links.all {
		count(l.current)
		for _, u := range l.queue[:min(len(l.queue), e.config.Pipeline)] {
			count(u)
		}
	}
	return engine.TransferTime(bytes, rate)
}

// uplink is what the link is thought to give. Few viewers know that, so Config.Uplink is only a bound.
func (e *Engine) uplink() float64 {
	if e.upload.bytes == 0 {
		return e.config.Uplink
	}
	return min(e.upload.speed(), e.config.Uplink)
}

// serve starts each idle receiver's next block: a key frame's, or else the one that was asked for first.
func (e *Engine) serve(now time.Duration) {
	if !e.links.serving {
		return
	}
	e.links.serving = false
	for _, l := range e.links.all {
		for l.current.size == 0 && len(l.queue) > 0 {
			u := l.queue[max(slices.IndexFunc(l.queue, func(u upload) bool { return u.key }), 0)]
			switch l.withdraw(u.block); {
			case !e.Holds(u.block):
				e.decline(now, l, u.block, wire.Missing)
			case now < u.ends:
				if !slices.ContainsFunc(e.links.all, func(l *link) bool { return l.current.size > 0 }) {
					e.upload.counted = now
				}
				l.current = u
				e.do(engine.Upload{Peer: l.id, Block: u.block})
			}
		}
	}
}

// Uploaded reports that a receiver's block has gone, or could not be sent. It returns whether that calls for a Step at once.
func (e *Engine) Uploaded(now time.Duration, peer wire.PeerID, sent bool) bool {
	l := e.links.byID[peer]
	if l == nil || l.current.size == 0 {
		return false
	}
	if sent {
		e.counters.Uploaded += int64(l.current.size)
		e.upload.measure(now, l.current.size)
	} else {
		e.decline(now, l, l.current.block, wire.Missing)
	}
	l.current, e.links.serving = upload{}, e.links.serving || len(l.queue) > 0
	return !sent || e.links.serving
}
