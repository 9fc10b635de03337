package peer

import (
	"sync"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/wire"
)

// Blocks keeps the bytes of checked blocks. It is safe for concurrent use, and may lose any of them.
type Blocks interface {
	Put(id wire.BlockID, hash engine.Hash, data []byte) error
	Get(id wire.BlockID, hash engine.Hash) ([]byte, bool)
	Evict(piece int)
}

type memoryBlocks struct {
	mu     sync.RWMutex
	pieces map[int]map[int][]byte
}

func (m *memoryBlocks) Put(id wire.BlockID, _ engine.Hash, data []byte) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.pieces[id.Piece] == nil {
		m.pieces[id.Piece] = map[int][]byte{}
	}
	m.pieces[id.Piece][id.Index] = data
	return nil
}

func (m *memoryBlocks) Get(id wire.BlockID, _ engine.Hash) ([]byte, bool) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	data, ok := m.pieces[id.Piece][id.Index]
	return data, ok
}

func (m *memoryBlocks) Evict(piece int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.pieces, piece)
}
