package gateway

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/segment"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/titles"
)

const (
	// A player that has buffered far ahead is still made to wait no more than about half of this for peers.
	maxPatience = 6 * time.Second
	// An audio language is fetched until the player has asked only for others for this long.
	soundMemory = 30 * time.Second
)

// feed turns a player's requests for segments into the engine's play position.
// Its fields are guarded by the session's lock.
type feed struct {
	channel *peer.Channel
	session *peer.Session
	title   engine.Title
	// ended is closed, after err is set, when the session has stopped.
	ended chan struct{}
	err   error

	// heard holds when each audio cell was last asked for.
	heard    map[int]time.Duration
	selected []int
	waiters  []*waiter
	// next is the piece that the player should want next, and dry when it would run out without it.
	next int
	dry  time.Duration
}

type waiter struct {
	piece int
	// video is answered with whichever layer the engine chose, which is then put in cells.
	video bool
	cells []int
	data  chan [][]byte
}

func (f *feed) trackOf(cells []int) manifest.Track {
	track, _ := f.channel.Manifest.Track(f.channel.Manifest.Cells[cells[0]].Track)
	return track
}

// Cells waits until the peer holds the cells or, for video, those of the layer that it plays the piece at.
func (f *feed) Cells(ctx context.Context, piece int, cells []int) ([][]byte, error) {
	w := &waiter{piece: piece, video: f.trackOf(cells).Kind == manifest.Video, cells: cells, data: make(chan [][]byte, 1)}
	f.session.Update(func(time.Duration, peer.State) { f.waiters = append(f.waiters, w) })
	select {
	case data := <-w.data:
		var err error
		if w.video {
			data[0], err = segment.WithParameterSets(f.trackOf(w.cells), data[0])
		}
		return data, err
	case <-f.ended:
		return nil, asNotFound(f.err)
	case <-ctx.Done():
		f.session.Update(func(time.Duration, peer.State) {
			f.waiters = slices.DeleteFunc(f.waiters, func(other *waiter) bool { return other == w })
		})
		return nil, ctx.Err()
	}
}

// File fetches subtitles, which are too small to be worth sharing.
func (f *feed) File(ctx context.Context, path string) ([]byte, error) {
	data, err := f.channel.Get(ctx, path)
	return data, asNotFound(err)
}

func asNotFound(err error) error {
	if errors.Is(err, peer.ErrGone) {
		return fmt.Errorf("%w: %w", store.ErrNotFound, err)
	}
	return err
}

func (f *feed) drive(now time.Duration, state peer.State) {
	f.waiters = slices.DeleteFunc(f.waiters, func(w *waiter) bool {
		if w.video {
			w.cells = state.Layer(w.piece).Cells
		} else {
			f.heard[w.cells[0]] = now
		}
		return f.answer(now, state, w)
	})
	f.selectSound(state)

	piece, ahead := f.next, max(0, f.dry-now)
	if len(f.waiters) > 0 {
		piece = slices.MinFunc(f.waiters, func(a, b *waiter) int { return a.piece - b.piece }).piece
		ahead = min(ahead, maxPatience)
		// Audio and video are asked for a piece or two apart. Anything more is a seek.
		if piece > f.next+1 || f.title.Start(piece) < f.title.Start(f.next)-maxPatience {
			ahead = 0
		}
	} else if f.dry == 0 {
		ahead = maxPatience // No player yet.
	}
	state.Play(now, f.title.Start(piece), ahead)
}

func (f *feed) answer(now time.Duration, state peer.State, w *waiter) bool {
	if !state.Holds(w.piece, w.cells) {
		return false
	}
	data := make([][]byte, len(w.cells))
	for i, cell := range w.cells {
		var held bool
		if data[i], held = state.Cell(w.piece, cell); !held {
			return false
		}
	}
	w.data <- data
	// Requests for video tell where the player is, unless there is none.
	if w.video || len(f.title.Layers) == 0 {
		if w.piece != f.next {
			f.dry = now
		}
		f.next, f.dry = w.piece+1, max(f.dry, now)+f.title.PieceDuration
	}
	return true
}

func (f *feed) selectSound(state peer.State) {
	var latest time.Duration
	for _, at := range f.heard {
		latest = max(latest, at)
	}
	maps.DeleteFunc(f.heard, func(_ int, at time.Duration) bool { return at < latest-soundMemory })
	if cells := slices.Sorted(maps.Keys(f.heard)); !slices.Equal(cells, f.selected) {
		f.selected = cells
		state.Select(cells, titles.Rate(f.channel.Manifest, cells))
	}
}
