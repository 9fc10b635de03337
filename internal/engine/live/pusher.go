package live

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// Each block is pushed once, and once more for every so many viewers.
	viewersPerCopy = 40
	// A receiver gets about one block in so many, and so has uplink to pass each on several times.
	receiversPerCopy = 4
	maxPushReceivers = 1024
	// The audience is remembered, since it is counted by tracker connections and must outlast those.
	audienceHalfLife = 5 * time.Minute
	// By default only the newest pieces are pushed. Older ones are in the mesh, or being rescued.
	pushedPieces = 3
)

// PushConfig sets up a Pusher.
type PushConfig struct {
	// Receivers bounds the peers that are admitted, and Copies how often one block is sent. 0 sets no bound.
	Receivers, Copies int
	// Pieces is how many of the newest are pushed.
	Pieces int
}

// PushConfigFor suits a transmitter that has so many of a stream's viewers.
func PushConfigFor(audience int) PushConfig {
	copies := min(1+audience/viewersPerCopy, maxPushReceivers/2)
	return PushConfig{Copies: copies, Receivers: min((copies+1)*receiversPerCopy, maxPushReceivers), Pieces: pushedPieces}
}

// Pusher is a transmitter's part in one stream's mesh: it sends each receiver the block that has been sent least.
// Its host names receivers as it likes, and calls Step after any number of events. It is not safe for concurrent use.
type Pusher struct {
	config PushConfig
	// pieces has the newest last.
	pieces    []*pushedPiece
	receivers []*pushReceiver
	// turn is the receiver that is served first.
	turn int

	audience float64
	counted  time.Duration

	has, useful wire.Bits
	actions     []engine.Action
}

type pushedPiece struct {
	*Piece
	// sent counts each block's uploads.
	sent []int
}

type pushReceiver struct {
	id   wire.PeerID
	wish *wire.Wish
	// has is by piece. sealed is the first piece whose seal it has not been sent.
	has    map[int]*holding
	sealed int
	// stale is set if there may be something to send it.
	busy, stale bool
}

// holding is what a receiver says that it has taken, and what has been pushed to it.
type holding struct{ told, pushed wire.Bits }

// NewPusher returns a Pusher with no pieces and no receivers.
func NewPusher(config PushConfig) *Pusher { return &Pusher{config: config} }

// SetAudience sets the configuration by PushConfigFor. A fall is followed slowly, and nobody is dropped for it.
func (p *Pusher) SetAudience(now time.Duration, viewers int) {
	p.audience = max(float64(viewers), p.audience*math.Exp2(-float64(now-p.counted)/float64(audienceHalfLife)))
	p.config, p.counted = PushConfigFor(int(p.audience)), now
}

// Publish adds a piece, unless it has a newer one.
func (p *Pusher) Publish(piece *Piece) {
	if n := len(p.pieces); n > 0 && piece.Number <= p.pieces[n-1].Number {
		return
	}
	p.pieces = append(p.pieces, &pushedPiece{Piece: piece, sent: make([]int, len(piece.Blocks))})
	for len(p.pieces) > max(p.config.Pieces, 1) {
		for _, r := range p.receivers {
			maps.DeleteFunc(r.has, func(number int, _ *holding) bool { return number <= p.pieces[0].Number })
		}
		p.actions = append(p.actions, engine.Evict{Piece: p.pieces[0].Number})
		p.pieces = slices.Delete(p.pieces, 0, 1)
	}
	for _, r := range p.receivers {
		r.stale = true
	}
}

// Receivers returns how many have been admitted.
func (p *Pusher) Receivers() int { return len(p.receivers) }

// Join admits a receiver if there is room. If not, the host closes the connection.
func (p *Pusher) Join(id wire.PeerID) bool {
	if p.config.Receivers > 0 && len(p.receivers) >= p.config.Receivers || p.find(id) != nil {
		return false
	}
	p.receivers = append(p.receivers, &pushReceiver{id: id, has: map[int]*holding{}})
	return true
}

// Leave reports that a receiver's connection has closed. It may have had the only copies, so those no longer count.
func (p *Pusher) Leave(id wire.PeerID) {
	gone := p.find(id)
	p.receivers = slices.DeleteFunc(p.receivers, func(r *pushReceiver) bool { return r == gone })
	if gone == nil || p.config.Copies == 0 {
		return
	}
	for _, piece := range p.pieces {
		for index := range piece.sent {
			if gone.holding(piece.Number).pushed.Has(index) {
				piece.sent[index]--
			}
		}
	}
	for _, r := range p.receivers {
		r.stale = true
	}
}

func (p *Pusher) find(id wire.PeerID) *pushReceiver {
	if i := slices.IndexFunc(p.receivers, func(r *pushReceiver) bool { return r.id == id }); i >= 0 {
		return p.receivers[i]
	}
	return nil
}

// Receive takes a receiver's message.
func (p *Pusher) Receive(id wire.PeerID, message wire.Message) {
	r := p.find(id)
	if r == nil {
		return
	}
	switch m := message.(type) {
	case wire.Wish:
		if r.wish == nil {
			p.send(r, wire.Have{})
		}
		r.wish, r.stale = &m, true
	case wire.Have:
		for _, taken := range m.Pieces {
			if p.covers(taken.Piece) {
				h := r.holding(taken.Piece)
				r.stale = r.stale || h.told.Shared(taken.Blocks) < h.told.Shared(h.told)
				h.told = taken.Blocks
			}
		}
	}
}

// covers reports whether a piece is here, or is the next: another transmitter may have that a moment sooner.
func (p *Pusher) covers(number int) bool {
	return slices.ContainsFunc(p.pieces, func(piece *pushedPiece) bool { return number == piece.Number || number == piece.Number+1 })
}

// Uploaded reports that a receiver's block has gone.
func (p *Pusher) Uploaded(id wire.PeerID) {
	if r := p.find(id); r != nil {
		r.busy = false
	}
}

func (r *pushReceiver) holding(piece int) *holding {
	if r.has[piece] == nil {
		r.has[piece] = new(holding)
	}
	return r.has[piece]
}

func (p *Pusher) send(r *pushReceiver, m wire.Message) {
	p.actions = append(p.actions, engine.Send{Peers: []wire.PeerID{r.id}, Message: m})
}

// Step returns what to do, in order: Send, Upload and, for a piece that will not be uploaded again, Evict.
// The list is the Pusher's again at the next call of any method.
func (p *Pusher) Step() []engine.Action {
	first := p.turn
	for i := range p.receivers {
		place := (first + i) % len(p.receivers)
		r := p.receivers[place]
		if r.wish == nil || !r.stale {
			continue
		}
		p.sendSeals(r)
		if r.busy {
			continue
		}
		piece, index := p.choose(r, r.wish.Target)
		if piece == nil {
			piece, index = p.choose(r, r.wish.Probe)
		}
		if r.stale = piece != nil; piece != nil {
			piece.sent[index]++
			r.holding(piece.Number).pushed.Add(index)
			r.busy, p.turn = true, place+1
			p.actions = append(p.actions, engine.Upload{Peer: r.id, Block: wire.BlockID{Piece: piece.Number, Index: index}})
		}
	}
	actions := p.actions
	p.actions = p.actions[:0]
	return actions
}

func (p *Pusher) sendSeals(r *pushReceiver) {
	for _, piece := range p.pieces {
		if piece.Number >= max(r.sealed, r.wish.From) {
			r.sealed = piece.Number + 1
			p.send(r, wire.Seal{Piece: piece.Number, Data: piece.Sealed})
		}
	}
}

// choose picks the least sent of the blocks that a receiver lacks; of those the newest, and of those the first.
func (p *Pusher) choose(r *pushReceiver, demand wire.Demand) (chosen *pushedPiece, index int) {
	least := math.MaxInt
	if p.config.Copies > 0 {
		least = p.config.Copies
	}
	for _, piece := range slices.Backward(p.pieces) {
		if piece.Number < r.wish.From || least == 0 {
			break
		}
		p.has = p.has[:0]
		if h := r.has[piece.Number]; h != nil {
			p.has.Join(h.told)
			p.has.Join(h.pushed)
		}
		p.useful, _ = piece.lacking(demand, p.has, p.useful)
		for i, sent := range piece.sent {
			if sent < least && p.useful.Has(i) {
				chosen, index, least = piece, i, sent
			}
		}
	}
	return chosen, index
}
