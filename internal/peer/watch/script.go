package watch

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"slices"
	"strings"
	"time"

	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/wire"
)

// Seek is one jump, made when playback reaches From. The zero value is none. It is a flag's value.
type Seek struct{ From, To time.Duration }

// Set reads FROM:TO.
func (s *Seek) Set(text string) error {
	before, after, _ := strings.Cut(text, ":")
	from, fromErr := time.ParseDuration(before)
	to, toErr := time.ParseDuration(after)
	if fromErr != nil || toErr != nil || from < 0 || to < 0 || from == to {
		return errors.New("it must be two different positions, as in 6s:1m20s")
	}
	*s = Seek{from, to}
	return nil
}

func (s *Seek) String() string {
	if *s == (Seek{}) {
		return ""
	}
	return fmt.Sprintf("%s:%s", s.From, s.To)
}

// Type names the value in a command's help.
func (*Seek) Type() string { return "FROM:TO" }

func (s *Seek) check(duration time.Duration) error {
	if *s != (Seek{}) && max(s.From, s.To) >= duration {
		return fmt.Errorf("cannot seek from %s to %s in a title of %s", s.From, s.To, duration.Round(time.Millisecond))
	}
	return nil
}

// digest sums the bytes that a viewer plays, as it holds them.
type digest struct{ hash.Hash }

func newDigest() *digest { return &digest{sha256.New()} }

func (d *digest) add(state peer.State, piece int, cells []int) {
	for index, block := range state.Blocks(piece) {
		if slices.Contains(cells, block.Cell) {
			data, _ := state.Read(wire.BlockID{Piece: piece, Index: index}, block.Hash) // A missing block shows in the sum.
			_, _ = d.Write(data)
		}
	}
}

func (d *digest) String() string {
	if d == nil {
		return ""
	}
	return hex.EncodeToString(d.Sum(nil))
}
