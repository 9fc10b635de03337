package multicast

import (
	"encoding/binary"
	"fmt"
	"slices"
	"sync"

	"github.com/klauspost/reedsolomon"

	"github.com/shoalvideo/shoal/internal/loops/airing"
	"github.com/shoalvideo/shoal/internal/manifest"
)

const (
	// magic ends in the format's version.
	magic      = "SHL\x01"
	headerSize = 36
	// maxShard makes an IP packet of 1,248 bytes, which passes tunnels and overlay networks whole.
	maxShard    = 1184
	maxDatagram = headerSize + maxShard
	// A larger block is cut into stripes that are coded apart, since one code has at most 256 shards.
	maxStripe     = 64 << 10
	maxDataShards = (maxStripe + maxShard - 1) / maxShard
)

// sending is one passage of one block. All its datagrams start with it.
type sending struct {
	tag Tag
	// serial tells it from the block's other passages.
	serial uint32
	piece  uint32
	index  uint16
	size   uint32
	digest [8]byte
}

func (s sending) valid() bool {
	return s.piece < manifest.MaxPieces && s.index < manifest.MaxBlocksPerPiece && s.size > 0 && s.size <= manifest.MaxBlockSize
}

func (s sending) datagram(number int, shard []byte) []byte {
	d := append(make([]byte, 0, headerSize+len(shard)), magic...)
	d = append(d, s.tag[:]...)
	d = binary.BigEndian.AppendUint32(d, s.serial)
	d = binary.BigEndian.AppendUint32(d, s.piece)
	d = binary.BigEndian.AppendUint16(d, s.index)
	d = binary.BigEndian.AppendUint32(d, s.size)
	d = append(d, s.digest[:]...)
	d = binary.BigEndian.AppendUint16(d, uint16(number))
	return append(d, shard...)
}

func parse(d []byte) (s sending, number int, shard []byte, ok bool) {
	if len(d) <= headerSize || string(d[:len(magic)]) != magic {
		return sending{}, 0, nil, false
	}
	s = sending{
		tag: Tag(d[4:]), serial: binary.BigEndian.Uint32(d[12:]), piece: binary.BigEndian.Uint32(d[16:]),
		index: binary.BigEndian.Uint16(d[20:]), size: binary.BigEndian.Uint32(d[22:]), digest: [8]byte(d[26:]),
	}
	if !s.valid() {
		return sending{}, 0, nil, false
	}
	number, shard = int(binary.BigEndian.Uint16(d[34:])), d[headerSize:]
	c := codeFor(int(s.size))
	return s, number, shard, number < c.datagrams() && len(shard) == c.shardSize
}

// code is how a block is cut. Any data shards' worth of a stripe's shards gives the stripe.
// Datagram n has shard n/stripes of stripe n%stripes.
type code struct{ stripes, data, parity, shardSize int }

func codeFor(size int) code {
	stripes := ceilDiv(size, maxStripe)
	data := ceilDiv(size, stripes*maxShard)
	return code{stripes: stripes, data: data, parity: parityFor(data), shardSize: ceilDiv(size, stripes*data)}
}

// parityFor keeps the chance of losing a stripe under 1 in 10,000 when 2% of datagrams are lost at random.
func parityFor(data int) int { return 3 + ceilDiv(data, 15) }

func ceilDiv(a, b int) int { return (a + b - 1) / b }

func (c code) datagrams() int { return c.stripes * (c.data + c.parity) }

// coders has one for each number of data shards. They keep no inversions, whose number has no useful bound.
var coders = func() (all [maxDataShards + 1]func() (reedsolomon.Encoder, error)) {
	for data := range all {
		all[data] = sync.OnceValues(func() (reedsolomon.Encoder, error) {
			return reedsolomon.New(data, parityFor(data), reedsolomon.WithMaxGoroutines(1), reedsolomon.WithInversionCache(false))
		})
	}
	return all
}()

// encode returns a block's datagrams, in the order of sending.
func encode(tag Tag, serial uint32, block airing.Block) ([][]byte, error) {
	s := sending{tag: tag, serial: serial, piece: uint32(block.Piece), index: uint16(block.Index), size: uint32(len(block.Data)), digest: shortHash(block.Data)}
	if !s.valid() || int(s.piece) != block.Piece || int(s.index) != block.Index {
		return nil, fmt.Errorf("no title has a block %d in piece %d of %d bytes", block.Index, block.Piece, len(block.Data))
	}
	c := codeFor(len(block.Data))
	coder, err := coders[c.data]()
	if err != nil {
		return nil, err
	}
	datagrams, rest := make([][]byte, c.datagrams()), block.Data
	for stripe := range c.stripes {
		padded := make([]byte, (c.data+c.parity)*c.shardSize)
		rest = rest[copy(padded[:c.data*c.shardSize], rest):]
		shards := slices.Collect(slices.Chunk(padded, c.shardSize))
		if err := coder.Encode(shards); err != nil {
			return nil, err
		}
		for i, shard := range shards {
			number := i*c.stripes + stripe
			datagrams[number] = s.datagram(number, shard)
		}
	}
	return datagrams, nil
}

// decode joins enough shards of every stripe into the block, and reports whether they were the sender's.
func (c code) decode(s sending, stripes [][][]byte) ([]byte, bool) {
	coder, err := coders[c.data]()
	if err != nil {
		return nil, false
	}
	data := make([]byte, 0, c.stripes*c.data*c.shardSize)
	for _, shards := range stripes {
		if coder.ReconstructData(shards) != nil {
			return nil, false
		}
		for _, shard := range shards[:c.data] {
			data = append(data, shard...)
		}
	}
	data = data[:s.size]
	return data, shortHash(data) == s.digest
}
