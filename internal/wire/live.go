package wire

import (
	"encoding/binary"
	"slices"
)

// PushPath is followed by a channel's name, a slash and a revision, to give the WebSocket over which a
// transmitter pushes a live stream. Its messages are binary, and are those between peers.
const PushPath = "/push/v1/channels/"

// Post is the kind of Signal whose SDP holds a message between peers, in standard base64.
const Post SignalKind = "post"

// MaxShuffled bounds the entries of a Shuffle.
const MaxShuffled = 32

// In a live mesh, Have is both the buffer map and the notification. From a receiver to the
// transmitter, it lists the blocks that are held or requested.
const (
	typeSubscription = iota + typeExpect + 1
	typeAskSeal
	typeSeal
	typeWish
	typeShuffle
	typeAskReferral
	typeReferral
	typeRelay
	typeNegotiation
)

// Subscription starts or ends one direction of a link.
type Subscription struct{ Step SubscriptionStep }

// SubscriptionStep says which.
type SubscriptionStep int

// Steps of a Subscription.
const (
	// Subscribe asks the other peer to be a sender. It answers with its buffer map, or with Dismiss.
	Subscribe SubscriptionStep = iota
	// Unsubscribe is from the receiver, and Dismiss from the sender.
	Unsubscribe
	Dismiss
)

// AskSeal asks a sender for the seal of a piece that it has advertised.
type AskSeal struct{ Piece int }

// Seal carries a piece's signed description.
type Seal struct {
	Piece int
	Data  []byte
}

// Demand is what one quality level takes of each piece.
type Demand struct {
	Cells Bits
	// Descriptions is how many blocks of each stripe.
	Descriptions int
}

// Wish tells the transmitter what to push. It is repeated when it changes. The transmitter
// answers the first with an empty Have, unless it has no room and closes the connection.
type Wish struct {
	// From is the first piece that is of use.
	From   int
	Target Demand
	// Probe, unless it is empty, is for when nothing of Target is left to send.
	Probe Demand
}

// Shuffle offers part of a membership view, or answers such an offer.
type Shuffle struct {
	Reply   bool
	Entries []ViewEntry
}

// ViewEntry is a peer, and the number of shuffle periods since it gave its own name.
type ViewEntry struct {
	Peer PeerID
	Age  int
}

// AskReferral asks a peer to name a good sender.
type AskReferral struct{}

// Referral answers it.
type Referral struct{ Peer PeerID }

// Relay takes a message to a peer that is two links away, in place of the tracker.
type Relay struct {
	From, To PeerID
	// Data is an encoded message.
	Data []byte
}

// Negotiation is a Signal inside a Relay.
type Negotiation struct {
	Kind SignalKind
	SDP  string
}

func appendBytes(b, data []byte) []byte { return append(appendInts(b, len(data)), data...) }

func appendPeer(b []byte, id PeerID) []byte { return binary.BigEndian.AppendUint64(b, uint64(id)) }

func (m Subscription) appendTo(b []byte) []byte { return appendInts(b, typeSubscription, int(m.Step)) }

func (m AskSeal) appendTo(b []byte) []byte { return appendInts(b, typeAskSeal, m.Piece) }

func (m Seal) appendTo(b []byte) []byte { return appendBytes(appendInts(b, typeSeal, m.Piece), m.Data) }

func (m Wish) appendTo(b []byte) []byte {
	b = appendInts(b, typeWish, m.From)
	for _, demand := range []Demand{m.Target, m.Probe} {
		b = appendBytes(appendInts(b, demand.Descriptions), demand.Cells)
	}
	return b
}

func (m Shuffle) appendTo(b []byte) []byte {
	reply := 0
	if m.Reply {
		reply = 1
	}
	b = appendInts(b, typeShuffle, reply, len(m.Entries))
	for _, entry := range m.Entries {
		b = appendInts(appendPeer(b, entry.Peer), entry.Age)
	}
	return b
}

func (AskReferral) appendTo(b []byte) []byte { return appendInts(b, typeAskReferral) }

func (m Referral) appendTo(b []byte) []byte { return appendPeer(appendInts(b, typeReferral), m.Peer) }

func (m Relay) appendTo(b []byte) []byte {
	return appendBytes(appendPeer(appendPeer(appendInts(b, typeRelay), m.From), m.To), m.Data)
}

func (m Negotiation) appendTo(b []byte) []byte {
	return appendBytes(appendBytes(appendInts(b, typeNegotiation), []byte(m.Kind)), []byte(m.SDP))
}

// live reads a message of a live mesh, and returns nil for any other type.
func (r *reader) live(messageType byte) Message {
	switch messageType {
	case typeSubscription:
		return Subscription{SubscriptionStep(r.int())}
	case typeAskSeal:
		return AskSeal{r.int()}
	case typeSeal:
		return Seal{Piece: r.int(), Data: r.bytes(MaxMessageSize)}
	case typeWish:
		return Wish{From: r.int(), Target: r.demand(), Probe: r.demand()}
	case typeShuffle:
		return r.shuffle()
	case typeAskReferral:
		return AskReferral{}
	case typeReferral:
		return Referral{r.peer()}
	case typeRelay:
		return Relay{From: r.peer(), To: r.peer(), Data: r.bytes(MaxMessageSize)}
	case typeNegotiation:
		return Negotiation{Kind: SignalKind(r.bytes(maxNameLength)), SDP: string(r.bytes(MaxMessageSize))}
	}
	return nil
}

func (r *reader) demand() Demand { return Demand{Descriptions: r.int(), Cells: r.bytes(maxCellsSize)} }

func (r *reader) shuffle() Shuffle {
	m, count := Shuffle{Reply: r.int() != 0}, r.int()
	for r.failed = r.failed || count > MaxShuffled; count > 0 && !r.failed; count-- {
		m.Entries = append(m.Entries, ViewEntry{Peer: r.peer(), Age: r.int()})
	}
	return m
}

func (r *reader) peer() PeerID {
	const size = 8
	if r.failed = r.failed || len(r.rest) < size; r.failed {
		return 0
	}
	id := PeerID(binary.BigEndian.Uint64(r.rest))
	r.rest = r.rest[size:]
	return id
}

// bytes returns a copy, and nil for none.
func (r *reader) bytes(limit int) []byte {
	size := r.int()
	if r.failed = r.failed || size > min(limit, len(r.rest)); r.failed || size == 0 {
		return nil
	}
	data := slices.Clone(r.rest[:size])
	r.rest = r.rest[size:]
	return data
}
