package broadcast

import (
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

// answerPatience is how long a peer may take to answer a query.
const answerPatience = 3 * time.Second

// download is the peer client's one loader.
type download struct {
	source *link
	ticket int64
	chunk  int
	// ended is set once the source has sent all that it will.
	accepted, multicast, ended bool
	// began is the time of the query, and got counts the blocks since then. It is given up at deadline, unless another comes.
	began, deadline time.Duration
	got             int
}

func (e *Engine) downloading(number int) bool { return e.download != nil && e.download.chunk == number }

// blockPatience lets a transfer wait its turn behind others that run no slower than play.
func (e *Engine) blockPatience() time.Duration {
	return answerPatience + time.Duration(e.config.QueueLength+1)*e.layout.SlotLength()
}

// downloadEnd estimates when the download will be done.
func (e *Engine) downloadEnd(now time.Duration) time.Duration {
	d := e.download
	if d.got == 0 {
		// It is taken to have as long to wait as it has waited.
		return now + (now - d.began) + e.layout.Transfer(e.config.PeerQuotas)
	}
	return now + (now-d.began)/time.Duration(d.got)*time.Duration(e.chunks[d.chunk].lacking)
}

func (e *Engine) tendDownload(now time.Duration) {
	switch d := e.download; {
	case d == nil || !e.due(now, d.deadline):
	case d.multicast && (d.ended || d.got == 0):
		// The link is sound, but the group may not reach this far.
		d.source.unicast = d.got == 0
		e.cancelDownload()
	default:
		e.drop(d.source, now+avoidFor)
	}
	if e.download == nil && e.reseek && e.config.PeerQuotas > 0 {
		e.seek(now)
	}
}

// seek queries for the best advertised chunk that no loader holds.
func (e *Engine) seek(now time.Duration) {
	e.reseek, e.sought = false, e.admitted()
	for _, number := range e.order[:e.sought] {
		c := &e.chunks[number]
		c.adverts = slices.DeleteFunc(c.adverts, func(a advert) bool { return now >= a.source.advertLapses })
		if len(c.adverts) == 0 || c.injected() || e.leftToLoader(now, number) {
			continue
		}
		if !e.describe(number) {
			return
		}
		source := c.adverts[0].source
		c.adverts = slices.Delete(c.adverts, 0, 1)
		e.query(now, source, number)
		return
	}
}

// leftToLoader lets a peer race an airing only for a viewer who is waiting, and only if it should win.
func (e *Engine) leftToLoader(now time.Duration, number int) bool {
	l := e.tuner.loading(number)
	if l == nil {
		return false
	}
	awaited := e.waiting && number == e.currentChunk()
	return !e.config.EarlierFinisher || !awaited || now+e.layout.Transfer(e.config.PeerQuotas) >= e.slotEnd(l.airing.Slot)
}

func (e *Engine) query(now time.Duration, source *link, number int) {
	e.tickets++
	e.download = &download{source: source, ticket: e.tickets, chunk: number, began: now, deadline: now + answerPatience}
	e.due(now, e.download.deadline)
	var words []int64
	for place, id := range e.blocksOf(number) {
		if place%wordBits == 0 {
			words = append(words, 0)
		}
		words[place/wordBits] |= flag(!e.has(id)) << (place % wordBits)
	}
	if len(words) > maxWords {
		words = nil
	}
	head := []int64{e.tickets, e.layoutID, int64(number), flag(e.config.Multicast && !source.unicast)}
	e.send(record(kindQuery, append(head, words...)...), source)
}

func (e *Engine) accepted(now time.Duration, multicast bool) {
	d := e.download
	if d.accepted {
		return
	}
	e.tally.Accepted++
	if multicast && !e.config.Multicast || !e.allocate(d.chunk) {
		e.cancelDownload()
		return
	}
	if d.accepted, d.multicast, d.deadline = true, multicast, now+e.blockPatience(); multicast {
		e.do(JoinPeer{Peer: d.source.id})
	}
}

// sourceEnded waits a little for a multicast, whose last datagrams the word of its end may have passed.
func (e *Engine) sourceEnded(now time.Duration) {
	if d := e.download; !d.multicast || e.config.Linger == 0 {
		e.endDownload()
	} else if !d.ended {
		d.ended, d.deadline = true, now+e.config.Linger
	}
}

func (e *Engine) cancelDownload() {
	e.send(record(kindCancel, e.download.ticket), e.download.source)
	e.endDownload()
}

func (e *Engine) endDownload() {
	d := e.download
	if e.download, e.reseek = nil, true; d.multicast {
		e.do(LeavePeer{Peer: d.source.id})
	}
	e.release(d.chunk)
}

// Delivered reports a block from a peer's link, with its hash. It returns whether the host should keep the bytes.
func (e *Engine) Delivered(now time.Duration, from wire.PeerID, id wire.BlockID, hash engine.Hash) bool {
	l, block := e.links.byID[from], e.find(id)
	if l != nil && block != nil && hash != block.Hash {
		e.counters.RejectedBlocks++
		e.drop(l, forever)
		return false
	}
	return e.Overheard(now, from, id, hash)
}

// Overheard is Delivered for a peer's multicast group. Anyone can send to that, so a bad block is not held against the peer.
func (e *Engine) Overheard(now time.Duration, from wire.PeerID, id wire.BlockID, hash engine.Hash) bool {
	d, block := e.download, e.find(id)
	if d == nil || d.source.id != from || block == nil || e.layout.ChunkOf(id.Piece) != d.chunk || !e.layout.Looped(block.Cell) {
		return false
	}
	if hash != block.Hash {
		e.counters.RejectedBlocks++
		return false
	}
	if !e.keep(id, &e.tally.FromPeers) {
		return false
	}
	if d.got++; !d.ended {
		d.deadline = now + e.blockPatience()
	}
	e.counters.FromPeers += int64(block.Size)
	return true
}
