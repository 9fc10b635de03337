package sim

import (
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/sim/network"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// siteDelay is the delay within a subnet.
	siteDelay = time.Millisecond
	// handshakeTrips is for ICE, DTLS and SCTP.
	handshakeTrips = 5
)

// link is a WebRTC connection. Messages other than blocks take its delay, but none of its bandwidth.
type link struct {
	ends         [2]*peer
	delay        time.Duration
	open, closed bool
	uploads      [2]*network.Flow
}

func (l *link) side(p *peer) int {
	if l.ends[0] == p {
		return 0
	}
	return 1
}

func (l *link) other(p *peer) *peer { return l.ends[1-l.side(p)] }

// links is a small map with a fixed order.
type links struct {
	ids   []wire.PeerID
	links []*link
}

func (ls *links) get(id wire.PeerID) *link {
	if i := slices.Index(ls.ids, id); i >= 0 {
		return ls.links[i]
	}
	return nil
}

func (ls *links) put(id wire.PeerID, l *link) {
	ls.remove(id)
	ls.ids, ls.links = append(ls.ids, id), append(ls.links, l)
}

func (ls *links) remove(id wire.PeerID) {
	if i := slices.Index(ls.ids, id); i >= 0 {
		ls.ids, ls.links = slices.Delete(ls.ids, i, i+1), slices.Delete(ls.links, i, i+1)
	}
}

func sameSite(a, b *peer) bool { return a.subnet != nil && a.subnet == b.subnet }

func (p *peer) dial(id wire.PeerID) {
	w, to := p.world, p.world.peers[id]
	if to == nil {
		to = &peer{world: w, id: id}
	}
	if l := to.links.get(p.id); l != nil && !l.closed {
		p.links.put(id, l) // Both dialled at once.
		return
	}
	l := &link{ends: [2]*peer{p, to}, delay: p.delay + to.delay}
	if sameSite(p, to) {
		l.delay = siteDelay
	}
	p.links.put(id, l)
	signalling := p.toServer() + to.toServer()
	w.clock.After(signalling, func() {
		if l.closed {
			return
		}
		if old := to.links.get(p.id); old != nil && old != l {
			to.lose(old)
		}
		if to.engine == nil || !to.engine.Accept(w.clock.Now(), p.id) {
			l.closed = true
			w.clock.After(signalling, func() { p.lose(l) })
			return
		}
		to.links.put(p.id, l)
		if !p.unreachable && !to.unreachable {
			w.clock.After(signalling+2*handshakeTrips*l.delay, l.connect)
		}
	})
}

func (l *link) connect() {
	if l.closed {
		return
	}
	l.open = true
	for _, p := range l.ends {
		p.engine.Connected(l.other(p).id)
		p.wake()
	}
}

// closeLink closes a link from this end. The other notices after the link's delay, or the given one if that is longer.
func (p *peer) closeLink(id wire.PeerID, noticed time.Duration) {
	l := p.links.get(id)
	if l == nil {
		return
	}
	p.links.remove(id)
	l.open, l.closed = false, true
	for _, flow := range l.uploads {
		if flow != nil {
			flow.Cancel()
		}
	}
	p.world.clock.After(max(l.delay, noticed), func() { l.other(p).lose(l) })
}

func (p *peer) closeLinks(crashed bool) {
	var noticed time.Duration
	if crashed {
		noticed = linkTimeout
	}
	for _, id := range slices.Clone(p.links.ids) {
		p.closeLink(id, noticed)
	}
}

// lose tells the engine of a link that the other end closed.
func (p *peer) lose(l *link) {
	if id := l.other(p).id; p.links.get(id) == l {
		p.links.remove(id)
		p.engine.Disconnected(p.world.clock.Now(), id)
		p.wake()
	}
}

func (p *peer) upload(a engine.Upload) {
	l := p.links.get(a.Peer)
	if l == nil || !l.open {
		return
	}
	w, to, block := p.world, l.other(p), p.world.block(a.Block)
	flow := &network.Flow{
		Delay: l.delay,
		Sent: func(_ int, last bool) {
			if last && l.open && p.engine.Uploaded(w.clock.Now(), to.id, true) {
				p.wake()
			}
		},
		Arrived: func() {
			if l.open && to.engine.Delivered(w.clock.Now(), p.id, a.Block, block.Hash) {
				w.peerBytes += int64(block.Size)
				to.wake()
			}
		},
	}
	l.uploads[l.side(p)] = flow
	if sameSite(p, to) {
		w.network.Start(flow, block.Size, p.up, to.down)
	} else {
		w.network.Start(flow, block.Size, p.up, p.subnet.exit(), to.subnet.entrance(), to.down)
	}
}
