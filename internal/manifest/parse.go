package manifest

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/shoalvideo/shoal/internal/layout"
)

// Limits on what a reader accepts.
const (
	MaxDocumentSize   = 16 << 20
	MaxPieces         = 1 << 20
	MaxCells          = 256
	MaxBlockSize      = 1 << 20
	MaxBlocksPerPiece = 4096
	maxPieceSeconds   = 60
)

// Parse reads and checks a manifest.
func Parse(data []byte) (*Manifest, error) {
	m := new(Manifest)
	if err := decode(data, LiveVersion, m); err != nil {
		return nil, fmt.Errorf("manifest: %w", err)
	}
	if err := m.Validate(); err != nil {
		return nil, fmt.Errorf("manifest: %w", err)
	}
	return m, nil
}

// ParsePart reads the part with the given number and checks it against the manifest.
func (m *Manifest) ParsePart(number int, data []byte) (*Part, error) {
	part := new(Part)
	err := decode(data, Version, part)
	if err == nil {
		err = m.validatePart(number, part)
	}
	if err != nil {
		return nil, fmt.Errorf("manifest part %d: %w", number, err)
	}
	return part, nil
}

// decode looks at the version first, since a newer format may give a field another type.
func decode(data []byte, newest int, into any) error {
	if len(data) > MaxDocumentSize {
		return fmt.Errorf("larger than the limit of %d bytes", MaxDocumentSize)
	}
	var header struct {
		Version int `json:"version"`
	}
	if err := json.Unmarshal(data, &header); err != nil {
		return fmt.Errorf("not a JSON object with a version: %w", err)
	}
	if header.Version < 1 || header.Version > newest {
		return fmt.Errorf("format version %d is not supported: this release reads up to version %d", header.Version, newest)
	}
	return json.Unmarshal(data, into)
}

// Validate checks everything that the methods of Manifest rely on.
func (m *Manifest) Validate() error {
	switch {
	case !layout.ValidID(m.Revision):
		return fmt.Errorf("revision %q is not a valid ID", m.Revision)
	case (m.Live != nil) != (m.Version == LiveVersion):
		return fmt.Errorf("format version %d is that of live streams, and theirs alone", LiveVersion)
	case m.OffAir():
		return nil
	case m.BlockSize < 1 || m.BlockSize > MaxBlockSize:
		return fmt.Errorf("block size %d is outside 1 to %d", m.BlockSize, MaxBlockSize)
	case m.PieceDuration < 0.001 || m.PieceDuration > maxPieceSeconds:
		return fmt.Errorf("piece duration %g s is outside 0.001 to %d", m.PieceDuration, maxPieceSeconds)
	case len(m.Cells) < 1 || len(m.Cells) > MaxCells:
		return fmt.Errorf("%d cells is outside 1 to %d", len(m.Cells), MaxCells)
	}
	if err := errors.Join(m.validateTracks(), m.validateCells()); err != nil {
		return err
	}
	if m.Live != nil {
		return m.validateLive()
	}
	return m.validateLength()
}

func (m *Manifest) validateLength() error {
	switch {
	case m.Pieces < 1 || m.Pieces > MaxPieces:
		return fmt.Errorf("%d pieces is outside 1 to %d", m.Pieces, MaxPieces)
	case m.PiecesPerPart < 1 || m.PiecesPerPart > MaxPieces:
		return fmt.Errorf("%d pieces per part is outside 1 to %d", m.PiecesPerPart, MaxPieces)
	case m.DurationOf(m.Pieces-1) <= 0 || m.DurationOf(m.Pieces-1) > 2*m.PieceDuration:
		return fmt.Errorf("%d pieces of %g s do not make %g s", m.Pieces, m.PieceDuration, m.Duration)
	}
	return nil
}

func (m *Manifest) validateTracks() error {
	seen := map[string]bool{}
	claim := func(id string) error {
		if !layout.ValidID(id) || seen[id] {
			return fmt.Errorf("track ID %q is not valid, or is used twice", id)
		}
		seen[id] = true
		return nil
	}
	for _, track := range m.Tracks {
		if err := claim(track.ID); err != nil {
			return err
		}
		if track.Kind != Video && track.Kind != Audio {
			return fmt.Errorf("track %s is of unknown kind %q", track.ID, track.Kind)
		}
		if m.TopCell(track.ID) < 0 {
			return fmt.Errorf("track %s has no cell", track.ID)
		}
	}
	for _, subtitle := range m.Subtitles {
		if err := claim(subtitle.ID); err != nil {
			return err
		}
	}
	return nil
}

func (m *Manifest) validateCells() error {
	for i, cell := range m.Cells {
		if _, ok := m.Track(cell.Track); !ok {
			return fmt.Errorf("cell %d names unknown track %q", i, cell.Track)
		}
		if min(cell.D, cell.T, cell.Q) < 0 || cell.Rate < 0 || cell.Rating < 0 || cell.Rating > 1 {
			return fmt.Errorf("cell %d has a position, rate or rating out of range", i)
		}
		previous := -1
		for _, need := range cell.Needs {
			if need <= previous || need >= i {
				return fmt.Errorf("cell %d must need only earlier cells, in rising order", i)
			}
			previous = need
		}
	}
	return nil
}

func (m *Manifest) validatePart(number int, part *Part) error {
	if number < 0 || number >= m.Parts() {
		return fmt.Errorf("the title has only %d parts", m.Parts())
	}
	if want := min(m.PiecesPerPart, m.Pieces-number*m.PiecesPerPart); len(part.Pieces) != want {
		return fmt.Errorf("has %d pieces, not %d", len(part.Pieces), want)
	}
	for i, piece := range part.Pieces {
		if len(piece.Cells) != len(m.Cells) {
			return fmt.Errorf("piece %d has %d cells, not %d", i, len(piece.Cells), len(m.Cells))
		}
		total := 0
		for cell, data := range piece.Cells {
			if data.Size < 0 || data.Size > MaxBlocksPerPiece*m.BlockSize {
				return fmt.Errorf("piece %d, cell %d: size %d is out of range", i, cell, data.Size)
			}
			blocks := (data.Size + m.BlockSize - 1) / m.BlockSize
			if len(data.Hashes) != blocks*sha256.Size {
				return fmt.Errorf("piece %d, cell %d: the hashes do not match %d blocks", i, cell, blocks)
			}
			total += blocks
		}
		if total > MaxBlocksPerPiece {
			return fmt.Errorf("piece %d has %d blocks, above the limit of %d", i, total, MaxBlocksPerPiece)
		}
	}
	return nil
}
