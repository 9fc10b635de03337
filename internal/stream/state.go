package stream

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/seal"
	"github.com/shoalvideo/shoal/internal/store"
)

// state is what a Writer knows of the stream that its channel serves.
type state struct {
	live bool
	// m is nil if the channel has no stream.
	m *manifest.Manifest
	// head has no State if it is lost.
	head manifest.Head
	seen time.Time
	// No piece before swept is stored.
	swept int
	// reviewed is Next at the last review, and 0 before the first.
	reviewed int
	// collected means that the replaced streams were given up for room. The rewind window is, until crampedUntil.
	collected    bool
	crampedUntil time.Time
	// recorder is nil if there is no recording to make.
	recorder *recorder
	// spent is why no piece can be added.
	spent error
}

// load goes by the seals, since an ingest may have died before it wrote the head.
func (w *Writer) load(ctx context.Context) error {
	m, err := catalog.Current(ctx, w.Store, w.Channel)
	if err != nil && !missingOrUnreadable(err) {
		return err
	}
	w.state = state{live: err == nil && m.Live != nil}
	if !w.live || m.OffAir() {
		return nil
	}
	head, err := catalog.Head(ctx, w.Store, w.Channel, m.Revision)
	if err != nil && !missingOrUnreadable(err) {
		return err
	}
	numbers, err := numbered(ctx, w.Store, w.keyOf(layout.Seal(m.Revision, 0)))
	if err != nil {
		return err
	}
	w.m, w.head, w.swept = m, head, head.First
	if len(numbers) > 0 {
		w.swept = numbers[0]
		w.head.First, w.head.Next = max(head.First, w.swept), max(head.Next, numbers[len(numbers)-1]+1)
	}
	if w.head.Next > head.Next && head.State != "" && head.State != manifest.Ended {
		last, err := readSeal(ctx, w.Store, w.Channel, m, w.head.Next-1)
		if err == nil {
			w.advance(last)
		} else if !missingOrUnreadable(err) {
			return err
		}
	}
	w.recorder, err = w.recorderOf(m).load(ctx, head.State == manifest.Ended)
	return err
}

// findPublisher looks back through the filler for when the publisher left. If all that is stored is filler, its start stands in.
func (w *Writer) findPublisher(ctx context.Context) error {
	w.seen = time.UnixMilli(w.head.NextAt)
	for number := w.head.Next - 1; number >= w.swept && !w.abandoned(); number-- {
		p, err := readSeal(ctx, w.Store, w.Channel, w.m, number)
		if missingOrUnreadable(err) {
			break
		} else if err != nil {
			return err
		}
		if !p.Filler {
			w.seen = w.endOf(p)
			break
		}
		w.seen = time.UnixMilli(p.At)
	}
	return nil
}

func (w *Writer) abandoned() bool {
	return w.ReconnectWindow > 0 && time.Since(w.seen) > w.ReconnectWindow
}

func (s *state) endOf(p seal.Piece) time.Time {
	return time.UnixMilli(p.At).Add(time.Duration(s.m.PieceDuration * float64(time.Second)))
}

func readSeal(ctx context.Context, s store.Store, channel string, m *manifest.Manifest, number int) (seal.Piece, error) {
	data, err := s.Get(ctx, layout.ChannelKey(channel)+layout.Seal(m.Revision, number))
	if err != nil {
		return seal.Piece{}, err
	}
	p, err := seal.Open(m, data)
	if err == nil && p.Number != number {
		err = fmt.Errorf("it is that of piece %d", p.Number)
	}
	if err != nil {
		return seal.Piece{}, fmt.Errorf("the seal of piece %d %w: %w", number, catalog.ErrUnreadable, err)
	}
	return p, nil
}

func missingOrUnreadable(err error) bool {
	return errors.Is(err, store.ErrNotFound) || errors.Is(err, catalog.ErrUnreadable)
}
