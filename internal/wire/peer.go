// Package wire defines what peers say to each other and to a tracker.
//
// A message between peers is a version byte, a type byte and then unsigned varints.
package wire

import (
	"encoding/binary"
	"errors"
	"math"
	"strconv"
	"time"
)

// Version is carried by every message.
const Version = 1

// Limits of the messages between peers.
const (
	// MaxMessageSize is the largest that every browser's data channel takes.
	MaxMessageSize = 16 << 10
	// MaxChunkData leaves room for a chunk's header.
	MaxChunkData = MaxMessageSize - 32
	// MaxBitsSize bounds the block map of one piece.
	MaxBitsSize = 512
)

// PeerID names a peer within a swarm. As text it is hexadecimal, since JavaScript has no number of its size.
type PeerID uint64

func (id PeerID) String() string { return strconv.FormatUint(uint64(id), 16) }

// MarshalText implements encoding.TextMarshaler.
func (id PeerID) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (id *PeerID) UnmarshalText(text []byte) error {
	value, err := strconv.ParseUint(string(text), 16, 64)
	if err != nil {
		return errors.New("a peer's ID is 1 to 16 hexadecimal digits")
	}
	*id = PeerID(value)
	return nil
}

// BlockID names a block by its piece and its index in that piece.
type BlockID struct{ Piece, Index int }

// Message is one of Have, Expect, Votes, Request, Cancel, Decline, Chunk and Record, or of those that a live mesh adds.
type Message interface {
	appendTo(b []byte) []byte
}

const (
	typeHave = iota + 1
	typeRequest
	typeCancel
	typeDecline
	typeChunk
	typeVotes
	typeExpect
)

// Have replaces what the receiver knows of the listed pieces. It opens every connection, even if empty.
type Have struct{ Pieces []PieceMap }

// Expect says that the listed blocks are on their way from a server to some peer nearby.
type Expect struct{ Pieces []PieceMap }

// Votes lists the blocks that a peer will need next, in order, and the piece that it is playing.
type Votes struct {
	Playing int
	Missing []BlockID
}

// PieceMap is a set of one piece's blocks.
type PieceMap struct {
	Piece  int
	Blocks Bits
}

// Request asks for a block. Asking again replaces the earlier terms.
type Request struct {
	Block BlockID
	// Within is how long the block is of use, to the millisecond.
	Within time.Duration
	// Urgent is false for prefetching.
	Urgent bool
	// Score orders prefetches: how much the asker's neighbours need the block, in thousandths of a vote.
	Score int
}

// Cancel withdraws a request.
type Cancel struct{ Block BlockID }

// Decline answers a request that will not be served.
type Decline struct {
	Block  BlockID
	Reason Reason
}

// Reason says why a request was declined.
type Reason int

// Reasons for a Decline.
const (
	// Busy means that every upload slot is held by a more urgent peer.
	Busy Reason = iota
	// Late means that the block could not arrive in time.
	Late
	// Missing means that the block is not held.
	Missing
)

// Chunk carries part of a block. A link carries one block at a time, in order.
type Chunk struct {
	Block        BlockID
	Offset, Size int
	Data         []byte
}

// Errors of Decode.
var (
	ErrMalformed = errors.New("malformed peer message")
	// ErrUnknownType is for a message that a later release added. It is safe to pass over.
	ErrUnknownType = errors.New("unknown type of peer message")
)

// Encode returns a message's bytes.
func Encode(m Message) []byte { return m.appendTo([]byte{Version}) }

func appendInts(b []byte, values ...int) []byte {
	for _, v := range values {
		b = binary.AppendUvarint(b, uint64(min(max(v, 0), math.MaxInt32)))
	}
	return b
}

func (m Have) appendTo(b []byte) []byte { return appendMaps(b, typeHave, m.Pieces) }

func (m Expect) appendTo(b []byte) []byte { return appendMaps(b, typeExpect, m.Pieces) }

func (m Votes) appendTo(b []byte) []byte {
	b = appendInts(b, typeVotes, m.Playing, len(m.Missing))
	for _, id := range m.Missing {
		b = appendInts(b, id.Piece, id.Index)
	}
	return b
}

func appendMaps(b []byte, messageType int, pieces []PieceMap) []byte {
	b = appendInts(b, messageType, len(pieces))
	for _, p := range pieces {
		b = append(appendInts(b, p.Piece, len(p.Blocks)), p.Blocks...)
	}
	return b
}

func (m Request) appendTo(b []byte) []byte {
	urgent := 0
	if m.Urgent {
		urgent = 1
	}
	return appendInts(b, typeRequest, m.Block.Piece, m.Block.Index, int(m.Within.Milliseconds()), urgent, m.Score)
}

func (m Cancel) appendTo(b []byte) []byte {
	return appendInts(b, typeCancel, m.Block.Piece, m.Block.Index)
}

func (m Decline) appendTo(b []byte) []byte {
	return appendInts(b, typeDecline, m.Block.Piece, m.Block.Index, int(m.Reason))
}

func (m Chunk) appendTo(b []byte) []byte {
	return append(appendInts(b, typeChunk, m.Block.Piece, m.Block.Index, m.Offset, m.Size), m.Data...)
}

// SplitHave packs block maps into as few messages as fit MaxMessageSize, and at least one.
func SplitHave(pieces []PieceMap) []Have {
	const overhead = 2 * binary.MaxVarintLen32
	var messages []Have
	start, size := 0, overhead
	for i, p := range pieces {
		if size+overhead+len(p.Blocks) > MaxMessageSize {
			messages = append(messages, Have{pieces[start:i]})
			start, size = i, overhead
		}
		size += overhead + len(p.Blocks)
	}
	return append(messages, Have{pieces[start:]})
}

// Decode reads one message. Bytes after its last field are ignored, so that a later release can
// add fields. A Chunk's Data points into b; nothing else does.
func Decode(b []byte) (Message, error) {
	if len(b) < 2 || len(b) > MaxMessageSize {
		return nil, ErrMalformed
	}
	if b[0] != Version {
		return nil, errors.New("peer message of unsupported version " + strconv.Itoa(int(b[0])))
	}
	r := reader{rest: b[2:]}
	var m Message
	switch b[1] {
	case typeHave:
		m = Have{r.maps()}
	case typeExpect:
		m = Expect{r.maps()}
	case typeVotes:
		m = r.votes()
	case typeRequest:
		m = Request{Block: r.block(), Within: time.Duration(r.int()) * time.Millisecond, Urgent: r.int() != 0, Score: r.int()}
	case typeCancel:
		m = Cancel{Block: r.block()}
	case typeDecline:
		m = Decline{Block: r.block(), Reason: Reason(r.int())}
	case typeRecord:
		m = r.record()
	case typeChunk:
		chunk := Chunk{Block: r.block(), Offset: r.int(), Size: r.int()}
		chunk.Data = r.rest
		m = chunk
	default:
		if m = r.live(b[1]); m == nil {
			return nil, ErrUnknownType
		}
	}
	if r.failed {
		return nil, ErrMalformed
	}
	return m, nil
}

type reader struct {
	rest   []byte
	failed bool
}

func (r *reader) int() int {
	value, n := binary.Uvarint(r.rest)
	if n <= 0 || value > math.MaxInt32 {
		r.failed = true
		return 0
	}
	r.rest = r.rest[n:]
	return int(value)
}

func (r *reader) block() BlockID { return BlockID{Piece: r.int(), Index: r.int()} }

func (r *reader) votes() Votes {
	m := Votes{Playing: r.int()}
	for count := r.int(); count > 0 && !r.failed; count-- {
		m.Missing = append(m.Missing, r.block())
	}
	return m
}

func (r *reader) maps() (pieces []PieceMap) {
	for count := r.int(); count > 0 && !r.failed; count-- {
		pieces = append(pieces, PieceMap{Piece: r.int(), Blocks: r.bytes(MaxBitsSize)})
	}
	return pieces
}
