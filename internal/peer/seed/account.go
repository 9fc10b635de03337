package seed

import (
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/wire"
)

// Account returns the seeder's figures as of its latest round. It is safe to call while Run runs.
func (s *Seeder) Account() stats.Seeder {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.account
}

func (s *Seeder) takeStock(expected map[string]int) {
	var complete, preloaded int
	for name, h := range s.held {
		if s.count(h) {
			complete++
			preloaded += min(expected[name], 1)
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.account.Titles, s.account.Complete = len(s.held), complete
	s.account.Premieres, s.account.Preloaded = len(expected), preloaded
}

// count adds a title's traffic since the last time, and reports whether the title is held whole.
func (s *Seeder) count(h *holding) (whole bool) {
	var counters engine.Counters
	h.session.Update(func(now time.Duration, state peer.State) {
		counters, whole = state.Counters(), state.Report(now).Role == wire.Uploader
	})
	s.mu.Lock()
	defer s.mu.Unlock()
	s.account.BytesFetched += counters.FromServers - h.counted.FromServers
	s.account.BytesUploaded += counters.Uploaded - h.counted.Uploaded
	h.counted = counters
	return whole
}
