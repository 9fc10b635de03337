package seal

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/wire"
)

const (
	// Version is the format that this code writes, and the newest it reads.
	Version = 1
	// MaxSize lets a seal travel in one message between peers.
	MaxSize = wire.MaxChunkData
	// Hold is how long a server keeps a request waiting for a piece that is about to exist.
	Hold = 3 * time.Second

	fillerFlag = 1
)

var (
	// ErrForged is for a seal that the stream's ingest did not sign.
	ErrForged    = errors.New("the seal's signature is wrong")
	errMalformed = errors.New("the seal is cut off, or does not fit the manifest")
)

// signed binds a seal to its stream, even if a key were used for two.
func signed(m *manifest.Manifest, body []byte) []byte {
	return slices.Concat([]byte("shoal seal "+m.Revision+"\n"), body)
}

// Sign returns a piece's seal.
func Sign(key ed25519.PrivateKey, m *manifest.Manifest, p Piece) ([]byte, error) {
	var flags uint64
	if p.Filler {
		flags = fillerFlag
	}
	body := []byte{Version}
	for _, field := range []uint64{uint64(p.Number), uint64(p.At), flags} {
		body = binary.AppendUvarint(body, field)
	}
	for i, cell := range p.Cells {
		body = binary.AppendUvarint(binary.AppendUvarint(body, uint64(cell.Size)), uint64(p.KeyFrames[i]))
		body = append(body, cell.Hashes...)
	}
	body = append(body, p.Coded...)
	if size := len(body) + ed25519.SignatureSize; size > MaxSize {
		return nil, fmt.Errorf("piece %d has too many blocks: its seal of %d bytes is over the limit of %d", p.Number, size, MaxSize)
	}
	if _, err := parse(m, body); err != nil {
		return nil, fmt.Errorf("piece %d: %w", p.Number, err)
	}
	return append(body, ed25519.Sign(key, signed(m, body))...), nil
}

// Open checks a seal against a live manifest's key, and reads it. The caller checks that
// Number is the one that it asked for. The result shares its bytes with data.
func Open(m *manifest.Manifest, data []byte) (Piece, error) {
	if m.Live == nil || m.OffAir() || len(data) <= ed25519.SignatureSize || len(data) > MaxSize {
		return Piece{}, errMalformed
	}
	body, signature := data[:len(data)-ed25519.SignatureSize], data[len(data)-ed25519.SignatureSize:]
	if !ed25519.Verify(m.Live.PublicKey, signed(m, body), signature) {
		return Piece{}, ErrForged
	}
	return parse(m, body)
}

func parse(m *manifest.Manifest, body []byte) (Piece, error) {
	if body[0] != Version {
		return Piece{}, fmt.Errorf("seal format %d is not supported: this release reads format %d", body[0], Version)
	}
	r := reader{rest: body[1:]}
	p := Piece{Number: int(r.number(manifest.MaxLivePiece)), At: r.number(manifest.MaxMillis), Filler: r.number(0xff)&fillerFlag != 0}
	for range m.Cells {
		size := int(r.number(int64(m.BlockSize) * MaxSize / sha256.Size))
		p.KeyFrames = append(p.KeyFrames, int(r.number(int64(size))))
		p.Cells = append(p.Cells, manifest.CellData{Size: size, Hashes: r.hashes(divideUp(size, m.BlockSize))})
	}
	if r.failed {
		return Piece{}, errMalformed
	}
	// What follows is left for a later release.
	if p.Coded = r.hashes(p.Stripes(m).Count * len(m.Live.Descriptions)); r.failed {
		return Piece{}, errMalformed
	}
	return p, nil
}

type reader struct {
	rest   []byte
	failed bool
}

func (r *reader) number(limit int64) int64 {
	value, n := binary.Uvarint(r.rest)
	if n <= 0 || value > uint64(limit) {
		r.failed = true
		return 0
	}
	r.rest = r.rest[n:]
	return int64(value)
}

func (r *reader) hashes(count int) []byte {
	if r.failed = r.failed || count > len(r.rest)/sha256.Size; r.failed || count == 0 {
		return nil
	}
	hashes := r.rest[: count*sha256.Size : count*sha256.Size]
	r.rest = r.rest[len(hashes):]
	return hashes
}
