package scheduled

import (
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// A reservation that has run out is kept this long for its receiver's next one.
	renewal = time.Second
	// maxPulls bounds the blocks that one receiver may wait for. An honest one has two or three for each flow.
	maxPulls = 4 * maxFlows
	// An uplink that fails its reservations is believed less by distrust, down to leastTrust. It gets that back after each recovery.
	distrust, leastTrust = 0.75, 0.05
	recovery             = 30 * time.Second
)

// uploads is the sending side.
type uploads struct {
	reservations []*reservation
	// reserved sums their rates, and told is the spare rate that receivers last heard of.
	reserved, told int64
	// pulls is sorted by deadline.
	pulls []pull
	// trust is the part of the uplink that is believed in. It last changed at judged.
	trust  float64
	judged time.Duration
}

type reservation struct {
	to       *link
	id, rate int64
	// paid is when the blocks pulled so far would have gone at the reserved rate.
	paid, until time.Duration
}

type pull struct {
	*reservation
	block    wire.BlockID
	deadline time.Duration
	// relayed is set if the block was not here yet.
	relayed bool
}

// SetUplink changes Config.Uplink. The reservations that were granted run their course, and so does the plan.
func (e *Engine) SetUplink(uplink float64) { e.config.Uplink = uplink }

func (e *Engine) capacity() int64 {
	return int64(min(e.config.Uplink*e.config.Usable*e.uploads.trust, wire.MaxUplink))
}

// spare is T_A.
func (e *Engine) spare() int64 { return max(0, e.capacity()-e.uploads.reserved) }

// reserve grants a rate or refuses it in one step, so that no two receivers are promised the same.
func (e *Engine) reserve(now time.Duration, l *link, id, rate int64, lasts time.Duration) {
	u := &e.uploads
	u.release(l, id)
	u.end(func(r *reservation) bool { return r.to == l && r.until <= now+renewal })
	if !e.seated || l.room != int64(e.room.id) || rate > e.spare() || l.reservations >= maxFlows {
		e.send(record(kindRefuse, id, e.spare()), l)
		return
	}
	u.reservations = append(u.reservations, &reservation{to: l, id: id, rate: rate, until: now + lasts})
	u.reserved += rate
	l.reservations++
	l.used = now
}

// end frees the chosen reservations. What was pulled under them is still sent.
func (u *uploads) end(chosen func(*reservation) bool) {
	u.reservations = slices.DeleteFunc(u.reservations, func(r *reservation) bool {
		if !chosen(r) {
			return false
		}
		u.reserved -= r.rate
		r.to.reservations--
		return true
	})
}

func (u *uploads) cancel(chosen func(*reservation) bool) {
	u.end(chosen)
	u.pulls = slices.DeleteFunc(u.pulls, func(p pull) bool {
		if !chosen(p.reservation) {
			return false
		}
		p.to.pulls--
		return true
	})
}

func (u *uploads) release(l *link, id int64) {
	u.cancel(func(r *reservation) bool { return r.to == l && r.id == id })
}

func (e *Engine) revoke(l *link, id int64) {
	e.uploads.release(l, id)
	e.send(record(kindRefuse, id, e.spare()), l)
}

// pulled queues a block that is held or on its way here. A receiver that pulls faster than it reserved loses its reservation.
func (e *Engine) pulled(now time.Duration, l *link, id int64, block wire.BlockID) {
	u := &e.uploads
	i := slices.IndexFunc(u.reservations, func(r *reservation) bool { return r.to == l && r.id == id })
	if i < 0 || l.pulls >= maxPulls || !e.inventory.is(block, held|expected) {
		e.revoke(l, id)
		return
	}
	r := u.reservations[i]
	if r.paid > now+2*e.config.Delay {
		e.revoke(l, id)
		return
	}
	r.paid = max(r.paid, now) + engine.TransferTime(e.inventory.block(block).Size, float64(r.rate))
	at := len(u.pulls)
	for at > 0 && u.pulls[at-1].deadline > r.paid {
		at--
	}
	u.pulls = slices.Insert(u.pulls, at, pull{r, block, r.paid, !e.inventory.is(block, held)})
	l.pulls++
}

// serve sends each block that was pulled as soon as it is here and verified, one at a time on a link.
func (e *Engine) serve(now time.Duration) {
	u := &e.uploads
	u.end(func(r *reservation) bool { return e.due(now, r.until+renewal) })
	for i := 0; i < len(u.pulls); {
		switch p, l := u.pulls[i], u.pulls[i].to; {
		case !e.inventory.is(p.block, held|expected):
			e.revoke(l, p.id)
			i = 0
		case l.sending.reservation == nil && e.inventory.is(p.block, held):
			if p.relayed {
				// Time spent waiting for the block is not the uplink's fault.
				p.deadline = max(p.deadline, now+engine.TransferTime(e.inventory.block(p.block).Size, float64(p.rate)))
			}
			u.pulls, l.sending, l.used = slices.Delete(u.pulls, i, i+1), p, now
			l.pulls--
			e.do(engine.Upload{Peer: l.id, Block: p.block})
		default:
			i++
		}
	}
	if u.trust < 1 && now-u.judged >= recovery {
		u.trust, u.judged = min(u.trust/distrust, 1), now
	}
	if spare := e.spare(); spare != u.told {
		u.told = spare
		e.sendWhere(record(kindSpare, spare), e.links.list, func(l *link) bool { return !l.dialed || l.origin > e.self.origin })
	}
}

// Uploaded reports that the transfer to a peer is over, and whether the block went.
// It returns whether that calls for a Step at once.
func (e *Engine) Uploaded(now time.Duration, to wire.PeerID, sent bool) bool {
	u, l := &e.uploads, e.links.find(to)
	if l == nil || l.sending.reservation == nil {
		return false
	}
	p := l.sending
	if l.sending = (pull{}); !sent {
		e.revoke(l, p.id)
		return true
	}
	e.counters.Uploaded += int64(e.inventory.block(p.block).Size)
	// The link is slower than was configured, or the receiver is. Either way, less is promised for a while.
	if now > p.deadline+e.config.Delay/2 && now-u.judged >= e.config.Delay && e.capacity() > 0 {
		carried := min(float64(max(u.reserved, p.rate))/float64(e.capacity()), 1)
		u.trust, u.judged = max(u.trust*distrust*carried, leastTrust), now
		return true
	}
	return l.pulls > 0
}
