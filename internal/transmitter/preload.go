package transmitter

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"time"

	"golang.org/x/time/rate"

	"github.com/shoalvideo/shoal/internal/directive"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/library"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/units"
)

const (
	// preloadEvery is about how often premieres are looked for. Each round also keeps what it has loaded recent in the cache.
	preloadEvery = 4 * time.Second
	// preloadShare of the cache is for all premieres together. The rest is for those who are watching.
	preloadShare            = 1.0 / 3
	preloadRate  units.Rate = 50e6
)

// preloading is how far the latest round has come.
type preloading struct{ premieres, loaded int }

// Preload keeps the start of every reserved channel in the cache, until ctx ends.
func (t *Transmitter) Preload(ctx context.Context) {
	warnings := rate.Sometimes{Interval: time.Minute}
	// Transmitters that start together must not read together.
	for pause := rand.N(preloadEvery / 2); sleep(ctx, pause); pause = preloadEvery/2 + rand.N(preloadEvery) {
		if err := t.preloadRound(ctx); err != nil && ctx.Err() == nil {
			warnings.Do(func() { t.config.Log.Warn("cannot pre-load; trying again", "error", err) })
		}
	}
}

func (t *Transmitter) preloadRound(ctx context.Context) (failure error) {
	premieres, err := directive.Get[directive.Premieres](ctx, t.directives, directive.Preload)
	if err != nil {
		return err
	}
	channels := slices.Sorted(maps.Keys(premieres.Expected(time.Now())))
	t.preloading.Store(&preloading{premieres: len(channels), loaded: min(t.preloading.Load().loaded, len(channels))})
	loaded := 0
	for _, channel := range channels {
		switch err := t.preload(ctx, channel, int(preloadShare*float64(t.config.CacheSize))/len(channels)); {
		case err == nil:
			loaded++
		case !errors.Is(err, store.ErrNotFound): // That one is still being packaged.
			failure = errors.Join(failure, fmt.Errorf("channel %s: %w", channel, err))
		}
	}
	t.preloading.Store(&preloading{premieres: len(channels), loaded: loaded})
	return failure
}

// preload reads what a channel's first viewers will ask for, in their order, up to so many bytes of video.
func (t *Transmitter) preload(ctx context.Context, channel string, room int) error {
	title, err := t.library.Current(ctx, channel)
	if err != nil {
		return err
	}
	m := title.Manifest
	// Viewers play without these two.
	_, _ = title.Settings(ctx)
	if m.Poster {
		_, _ = title.File(ctx, layout.Poster(m.Revision))
	}
	for piece := range m.Pieces {
		blocks, err := title.Blocks(ctx, piece)
		if err != nil {
			return err
		}
		for _, block := range blocks {
			room -= block.Size
		}
		if room < 0 {
			return nil
		}
		if err := preloadPiece(ctx, title, piece); err != nil {
			return err
		}
	}
	return nil
}

func preloadPiece(ctx context.Context, title *library.Title, piece int) error {
	for _, track := range title.Manifest.Tracks {
		held := title.HoldsMedia(track.ID, piece)
		media, err := title.Media(ctx, track.ID, piece)
		if err != nil {
			return err
		}
		if !held && !sleep(ctx, time.Duration(float64(len(media))/preloadRate.BytesPerSecond()*float64(time.Second))) {
			return ctx.Err()
		}
	}
	return nil
}

// sleep reports whether the time passed before ctx ended.
func sleep(ctx context.Context, length time.Duration) bool {
	select {
	case <-time.After(length):
		return true
	case <-ctx.Done():
		return false
	}
}
