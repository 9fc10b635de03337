package browser

import (
	"crypto/sha256"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// burstTime lets uploads make up for a page's coarse timers.
	burstTime = 250 * time.Millisecond
	// A peer that takes no block in this long has stopped reading.
	drainTimeout = 15 * time.Second
)

type links struct {
	byID   map[int]*link
	byPeer map[wire.PeerID]*link
	// uploads wait until paidUntil, which is when the uplink will have carried all that was sent.
	uploads   []*link
	paidUntil time.Duration
	// problem is why the last dial failed, unless a link has opened since.
	problem string
}

type link struct {
	id                       int
	peer                     wire.PeerID
	dialed, answered, isOpen bool
	assembler                wire.Assembler

	uploading wire.BlockID
	// drainBy is 0 unless a block is on its way out.
	drainBy time.Duration
}

// openLink answers an offer or, with none, dials.
func (p *Peer) openLink(peer wire.PeerID, offer string) {
	p.closeLink(p.links.byPeer[peer])
	l := &link{id: p.newID(), peer: peer, dialed: offer == "", assembler: wire.Assembler{BlockSize: p.manifest.BlockSize}}
	p.links.byID[l.id], p.links.byPeer[peer] = l, l
	p.commandJSON(commandOpenLink, l.id, linkOpening{ICEServers: p.tracker.iceServers, Offer: offer})
}

func (p *Peer) closeLink(l *link) {
	if l == nil {
		return
	}
	delete(p.links.byID, l.id)
	delete(p.links.byPeer, l.peer)
	p.links.uploads = slices.DeleteFunc(p.links.uploads, func(other *link) bool { return other == l })
	p.command(commandCloseLink, l.id, nil)
}

// lose ends a link that the engine did not drop.
func (p *Peer) lose(now time.Duration, l *link) {
	p.closeLink(l)
	p.engine.Disconnected(now, l.peer)
}

func (p *Peer) drop(peer wire.PeerID) {
	if l := p.links.byPeer[peer]; l != nil {
		p.countFailure(l)
		p.closeLink(l)
	}
}

// countFailure is for a link that ends for no stated cause.
func (p *Peer) countFailure(l *link) {
	switch {
	case l.isOpen || !l.dialed:
	case l.answered:
		p.tracker.failures.ICE++
		p.links.problem = "WebRTC found no route to another viewer"
	default:
		p.tracker.failures.Timeout++
	}
}

// isolate ends every link, and forgets the peers that were to be dialled.
func (p *Peer) isolate(now time.Duration) {
	p.engine.TrackerLost()
	for _, id := range slices.Sorted(maps.Keys(p.links.byID)) {
		p.lose(now, p.links.byID[id])
	}
	p.links.problem = ""
}

func (p *Peer) takeSignal(now time.Duration, signal wire.Signal) {
	l := p.links.byPeer[signal.Peer]
	dialing := l != nil && l.dialed && !l.answered
	switch {
	case signal.Kind == wire.Answer && dialing:
		l.answered = true
		p.command(commandTakeAnswer, l.id, []byte(signal.SDP))
	case signal.Kind == wire.Refusal && dialing:
		p.tracker.failures.Refused++
		p.lose(now, l)
	case signal.Kind != wire.Offer || signal.SDP == "":
	case dialing && p.tracker.self < signal.Peer:
		// When two peers dial each other at once, the offer of the lower ID stands.
	default:
		if l != nil && !dialing {
			p.engine.Disconnected(now, signal.Peer)
		}
		// Actions meant for the old link must not reach the new one.
		p.closeLink(l)
		p.carryOut(now)
		if p.shares() && p.engine.Accept(now, signal.Peer) {
			p.openLink(signal.Peer, signal.SDP)
		} else {
			p.tell(wire.ToTracker{Signal: &wire.Signal{Peer: signal.Peer, Kind: wire.Refusal}})
		}
	}
}

func (p *Peer) handleLink(now time.Duration, l *link, event Message) {
	switch event.Kind {
	case eventLinkDescribed:
		signal := wire.Signal{Peer: l.peer, Kind: wire.Answer, SDP: string(event.Data)}
		if l.dialed {
			signal.Kind = wire.Offer
		}
		p.tell(wire.ToTracker{Signal: &signal})
	case eventLinkOpened:
		l.isOpen, p.links.problem = true, ""
		p.engine.Connected(l.peer)
	case eventLinkMessage:
		if p.receive(now, l, event.Data) != nil {
			p.lose(now, l)
		}
	case eventLinkDrained:
		if l.drainBy > 0 {
			l.drainBy = 0
			p.engine.Uploaded(now, l.peer, true)
		}
	case eventLinkClosed:
		p.countFailure(l)
		p.lose(now, l)
	case eventLinkRejected:
		if l.dialed {
			p.tracker.failures.Negotiation++
			p.links.problem = "WebRTC failed: " + string(event.Data)
		}
		p.lose(now, l)
	}
}

func (p *Peer) receive(now time.Duration, l *link, data []byte) error {
	message, err := wire.Decode(data)
	if errors.Is(err, wire.ErrUnknownType) {
		return nil
	}
	if err != nil {
		return err
	}
	chunk, isChunk := message.(wire.Chunk)
	if !isChunk {
		p.engine.Receive(now, l.peer, message)
		return nil
	}
	block, err := l.assembler.Add(chunk)
	if block != nil && p.engine.Delivered(now, l.peer, chunk.Block, sha256.Sum256(block)) {
		p.blocks[chunk.Block] = block
	}
	return err
}

func (p *Peer) send(a engine.Send) {
	encoded := wire.Encode(a.Message)
	for _, peer := range a.Peers {
		if l := p.links.byPeer[peer]; l != nil {
			p.command(commandSend, l.id, encoded)
		}
	}
}

func (p *Peer) queueUpload(a engine.Upload) {
	if l := p.links.byPeer[a.Peer]; l != nil {
		l.uploading = a.Block
		p.links.uploads = append(p.links.uploads, l)
	}
}

// tendUploads holds uploads to the uplink's rate. It shortens a pause to when the next may go.
func (p *Peer) tendUploads(now, pause time.Duration) time.Duration {
	ls := &p.links
	for _, id := range slices.Sorted(maps.Keys(ls.byID)) {
		if l := ls.byID[id]; l.drainBy > 0 && now >= l.drainBy {
			p.lose(now, l)
		}
	}
	for len(ls.uploads) > 0 {
		l := ls.uploads[0]
		data, held := p.blocks[l.uploading]
		switch {
		case !held || p.uplink() == 0:
			p.engine.Uploaded(now, l.peer, false)
			pause = 0
		case now < ls.paidUntil:
			return min(pause, ls.paidUntil-now)
		default:
			for chunk := range wire.Chunks(l.uploading, data, wire.MaxChunkData) {
				p.command(commandSend, l.id, wire.Encode(chunk))
			}
			p.command(commandDrain, l.id, nil)
			l.drainBy = now + drainTimeout
			ls.paidUntil = max(ls.paidUntil, now-burstTime) + seconds(8*float64(len(data))/p.uplink())
		}
		ls.uploads = slices.Delete(ls.uploads, 0, 1)
	}
	return pause
}
