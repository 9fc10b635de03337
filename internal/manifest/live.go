package manifest

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/shoalvideo/shoal/internal/layout"
)

const (
	// Coded is the Cell of a block that belongs to a description.
	Coded = -1
	// MaxDescriptions bounds the levels of a stream with multiple descriptions.
	MaxDescriptions = 16
	// MaxLivePiece is the highest number that a live piece can have.
	MaxLivePiece = math.MaxInt32 - 1

	publicKeySize = 32
)

// Live is what only a live stream's manifest has.
type Live struct {
	// PublicKey is the Ed25519 key that checks the stream's seals.
	PublicKey []byte `json:"publicKey,omitempty"`
	// Descriptions is set if the stream is also coded as multiple descriptions. It has the top cell of each level.
	Descriptions []int `json:"descriptions,omitempty"`
}

// OffAir reports whether the manifest only holds the place of a live channel that has no stream yet.
func (m *Manifest) OffAir() bool { return m.Live != nil && len(m.Tracks)+len(m.Cells) == 0 }

// TrackOf returns the track whose stored object holds a block.
func (m *Manifest) TrackOf(b Block) string {
	if b.Cell == Coded {
		return layout.CodedTrack
	}
	return m.Cells[b.Cell].Track
}

// Levels returns the top cell of each quality level of a live stream's main ladder, or of its fallback,
// lowest first. A level is a resolution or, where there is just one, a frame rate.
func (m *Manifest) Levels(fallback bool) (tops []int) {
	for _, track := range m.Tracks {
		if track.Kind == Video && track.Fallback == fallback {
			tops = append(tops, m.TopCell(track.ID))
		}
	}
	if len(tops) == 1 {
		return m.Layer(tops[0])
	}
	slices.SortStableFunc(tops, func(a, b int) int { return cmp.Compare(m.Cells[a].D, m.Cells[b].D) })
	return tops
}

// DescribedCells lists the cells that each of Live.Descriptions adds to the levels below it. The sound is in the first.
func (m *Manifest) DescribedCells() [][]int {
	levels := make([][]int, len(m.Live.Descriptions))
	taken := make([]bool, len(m.Cells))
	for level, top := range m.Live.Descriptions {
		cells := m.Layer(top)
		for _, track := range m.Tracks {
			if track.Kind == Audio {
				cells = append(cells, m.TopCell(track.ID))
			}
		}
		for _, cell := range cells {
			if !taken[cell] {
				taken[cell], levels[level] = true, append(levels[level], cell)
			}
		}
	}
	return levels
}

func (m *Manifest) validateLive() error {
	_, clash := m.Track(layout.CodedTrack)
	outside := func(cell int) bool { return cell < 0 || cell >= len(m.Cells) }
	switch {
	case m.Pieces != 0 || m.Duration != 0:
		return errors.New("a live stream has no number of pieces and no duration")
	case len(m.Live.PublicKey) != publicKeySize:
		return fmt.Errorf("the public key has %d bytes, not %d", len(m.Live.PublicKey), publicKeySize)
	case clash:
		return fmt.Errorf("track ID %q is reserved", layout.CodedTrack)
	case len(m.Live.Descriptions) > min(MaxDescriptions, m.BlockSize) || slices.ContainsFunc(m.Live.Descriptions, outside):
		return fmt.Errorf("descriptions must name at most %d of the cells", MaxDescriptions)
	}
	return nil
}

// State is what a live stream is doing.
type State string

// States. One that a later release adds counts as OnAir.
const (
	OnAir State = "onAir"
	// Waiting means that the publisher is away, and that the pieces are filler.
	Waiting State = "waiting"
	// Ended means that no piece will be added.
	Ended State = "ended"
)

// Head says how far a live stream has come.
type Head struct {
	Version int   `json:"version"`
	State   State `json:"state"`
	// The pieces from First to Next-1 can be fetched.
	First int `json:"first"`
	Next  int `json:"next"`
	// NextAt is when the first frame of piece Next reaches the ingest, if the stream goes on. Now is the
	// clock of the server that answers, and is not stored. Both are Unix times in milliseconds.
	NextAt int64 `json:"nextAt"`
	Now    int64 `json:"now,omitempty"`
}

// MaxMillis bounds Unix times in milliseconds, so that sums of them fit a time.Duration.
const MaxMillis = 1 << 42

// ParseHead reads and checks a head.
func ParseHead(data []byte) (Head, error) {
	var h Head
	err := decode(data, Version, &h)
	switch {
	case err != nil:
	case h.First < 0 || h.First > h.Next || h.Next > MaxLivePiece+1:
		err = fmt.Errorf("pieces %d to %d are out of range", h.First, h.Next-1)
	case min(h.NextAt, h.Now) < 0 || max(h.NextAt, h.Now) > MaxMillis:
		err = errors.New("a time is out of range")
	}
	if err != nil {
		return Head{}, fmt.Errorf("head: %w", err)
	}
	return h, nil
}
