package host

import (
	"errors"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/wire"
)

// Reader decodes one link's messages, and joins and hashes its blocks. It shares nothing
// with the Host, so a peer with threads does that work outside its lock.
type Reader struct{ assembler wire.Assembler }

// Arrival is a message or a whole block, for Host.Receive.
type Arrival struct {
	message wire.Message
	block   wire.BlockID
	body    Body
}

// NewReader returns a Reader for a link of the manifest's swarm.
func NewReader(m *manifest.Manifest) *Reader { return &Reader{wire.Assembler{BlockSize: m.BlockSize}} }

// Read takes a message, and reports whether anything has arrived whole with it. An error ends the link.
func (r *Reader) Read(data []byte) (_ Arrival, whole bool, _ error) {
	message, err := wire.Decode(data)
	if errors.Is(err, wire.ErrUnknownType) {
		return Arrival{}, false, nil
	}
	chunk, isChunk := message.(wire.Chunk)
	if err != nil || !isChunk {
		return Arrival{message: message}, err == nil, err
	}
	block, err := r.assembler.Add(chunk)
	if block == nil {
		return Arrival{}, false, err
	}
	return Arrival{block: chunk.Block, body: Hashed(block)}, true, nil
}
