// Package airing is the format in which a router streams loops over HTTP, and that of the servers' clock. It is pure.
package airing

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
)

// MaxLoops is how many loops one stream may carry.
const MaxLoops = 16

// Block is one block as a carrier brought it. Nothing has checked it against the manifest.
type Block struct {
	Piece, Index int
	Data         []byte
}

// Path is that of the stream of some loops in one slot, relative to the channel.
func Path(revision string, slot int64, loops ...int) string {
	return layout.Revision(revision) + "airings/" + strconv.FormatInt(slot, 10) + "/" + spell(loops)
}

func spell(loops []int) string {
	var numbers []string
	for _, loop := range slices.Compact(slices.Sorted(slices.Values(loops))) {
		numbers = append(numbers, strconv.Itoa(loop))
	}
	return strings.Join(numbers, ",")
}

var errLoops = fmt.Errorf("the loops must be 1 to %d rising numbers with commas between them", MaxLoops)

// ParseLoops reads the last element of a Path.
func ParseLoops(text string) ([]int, error) {
	var loops []int
	for number := range strings.SplitSeq(text, ",") {
		loop, err := strconv.Atoi(number)
		if err != nil || loop < 0 || len(loops) == MaxLoops {
			return nil, errLoops
		}
		loops = append(loops, loop)
	}
	if spell(loops) != text {
		return nil, errLoops
	}
	return loops, nil
}

const headerSize = 12

// Header returns what goes before the block's bytes in a stream.
func (b Block) Header() []byte {
	header := make([]byte, 0, headerSize)
	for _, number := range []int{b.Piece, b.Index, len(b.Data)} {
		header = binary.BigEndian.AppendUint32(header, uint32(number))
	}
	return header
}

// Splitter cuts a stream into blocks. It holds at most one that is not whole.
type Splitter struct{ pending []byte }

// Feed takes the stream's next bytes, and returns the blocks that they complete. After an error the stream is of no more use.
func (s *Splitter) Feed(data []byte) (blocks []Block, err error) {
	s.pending = append(s.pending, data...)
	for len(s.pending) >= headerSize {
		piece, index, size := binary.BigEndian.Uint32(s.pending), binary.BigEndian.Uint32(s.pending[4:]), binary.BigEndian.Uint32(s.pending[8:])
		if piece >= manifest.MaxPieces || index >= manifest.MaxBlocksPerPiece || size == 0 || size > manifest.MaxBlockSize {
			s.pending = s.pending[:headerSize]
			return blocks, fmt.Errorf("not an airing: no title has a block %d in piece %d of %d bytes", index, piece, size)
		}
		end := headerSize + int(size)
		if len(s.pending) < end {
			break
		}
		blocks = append(blocks, Block{Piece: int(piece), Index: int(index), Data: slices.Clone(s.pending[headerSize:end])})
		s.pending = s.pending[end:]
	}
	return blocks, nil
}

// Partial reports whether the stream so far ends within a block.
func (s *Splitter) Partial() bool { return len(s.pending) > 0 }

// ClockPath serves a Clock, under a base URL.
const ClockPath = "/clock.json"

// Clock is the time by which slots are counted.
type Clock struct {
	// Now is in Unix milliseconds.
	Now int64 `json:"now"`
}

// ParseClock reads a Clock.
func ParseClock(data []byte) (time.Time, error) {
	var clock Clock
	if err := json.Unmarshal(data, &clock); err != nil {
		return time.Time{}, fmt.Errorf("the servers' clock: %w", err)
	}
	if clock.Now <= 0 {
		return time.Time{}, errors.New("the servers' clock gives no time")
	}
	return time.UnixMilli(clock.Now), nil
}
