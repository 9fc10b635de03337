package transmitter

import (
	"context"
	"fmt"
	"path"
	"sync/atomic"

	"golang.org/x/sync/semaphore"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/units"
)

const (
	// readsPerGigabit fills the uplink from a store that takes a tenth of a second for each megabyte.
	readsPerGigabit = 16
	maxMediaReads   = 128
	documentReads   = 8
)

// patientStore lets only a few reads reach a store at once, in the order of their coming, so that
// a crowd at a cold cache waits here. Documents have turns of their own: they are small and everything
// else waits for them, but anyone can ask for that of a made-up channel. A live stream's head takes no turn,
// since the library makes one read of it at a time.
type patientStore struct {
	store.Store
	media, documents *semaphore.Weighted
	waiting          atomic.Int64
}

func newPatientStore(s store.Store, bandwidth units.Rate) *patientStore {
	mediaReads := min(max(readsPerGigabit*float64(bandwidth)/1e9, readsPerGigabit), maxMediaReads)
	return &patientStore{Store: s, media: semaphore.NewWeighted(int64(mediaReads)), documents: semaphore.NewWeighted(documentReads)}
}

func (s *patientStore) Get(ctx context.Context, key string) ([]byte, error) {
	if path.Base(key) == path.Base(layout.Head("")) {
		return s.Store.Get(ctx, key)
	}
	turns := s.media
	if layout.IsDocument(key) {
		turns = s.documents
	}
	s.waiting.Add(1)
	err := turns.Acquire(ctx, 1)
	s.waiting.Add(-1)
	if err != nil {
		return nil, fmt.Errorf("waiting for a turn to read %s: %w", key, err)
	}
	defer turns.Release(1)
	return s.Store.Get(ctx, key)
}
