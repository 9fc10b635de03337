package ingest

import (
	"sync"

	"github.com/shoalvideo/shoal/internal/stats"
)

// account is a channel's figures, which several goroutines add to.
type account struct {
	mu      sync.Mutex
	figures stats.IngestChannel
}

func (a *account) note(change func(*stats.IngestChannel)) {
	a.mu.Lock()
	defer a.mu.Unlock()
	change(&a.figures)
}

func (a *account) read() stats.IngestChannel {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.figures
}
