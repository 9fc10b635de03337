package library

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/memcache"
	"github.com/shoalvideo/shoal/internal/respond"
	"github.com/shoalvideo/shoal/internal/seal"
	"github.com/shoalvideo/shoal/internal/store"
)

const (
	// heldPieces is how many of the pieces to come can be waited for, each time for up to seal.Hold.
	heldPieces = 2
	// burstPieces is how many more than its pace allows an ingest may add at once, as when its store is back.
	burstPieces = 64
	// expiryGrace is for viewers whose head or playlist is a little old.
	expiryGrace = 10 * time.Second
	// headRecheck keeps the window moving for those who ask only for pieces that are known.
	headRecheck = 5 * time.Second
)

// Why a live stream has no such piece. Each wraps store.ErrNotFound.
const (
	ErrEarly   = respond.AbsentError("that piece does not exist yet")
	ErrExpired = respond.AbsentError("that piece has left the rewind window")
	ErrEnded   = respond.AbsentError("the stream ended before that piece")
)

// Sealed is a piece of a live stream whose seal has been checked.
type Sealed struct {
	seal.Piece
	// Data is the seal as stored.
	Data []byte

	blocks []manifest.Block
}

// Head says how far a live stream has come, with Now filled in. While the reader fails, it is the last one seen.
func (t *Title) Head(ctx context.Context) (manifest.Head, error) {
	f, err := t.follower()
	if err != nil {
		return manifest.Head{}, err
	}
	seen, err := f.current(ctx)
	if err != nil {
		return manifest.Head{}, err
	}
	seen.head.Now = time.Now().Add(seen.skew).UnixMilli()
	return seen.head, nil
}

// Seal returns a piece of a live stream. For one of the next two, it waits a while.
func (t *Title) Seal(ctx context.Context, piece int) (*Sealed, error) {
	if err := t.await(ctx, piece); err != nil {
		return nil, err
	}
	path := layout.Seal(t.Manifest.Revision, piece)
	return memcache.Get(ctx, t.cache(), cacheKey(t.Channel, path), func(ctx context.Context) (*Sealed, int, error) {
		data, err := t.library.read(ctx, t.Channel, path)
		if errors.Is(err, store.ErrNotFound) {
			err = errors.Join(respond.AbsentError("the stream has no such piece"), err)
		}
		if err != nil {
			return nil, 0, err
		}
		opened, err := seal.Open(t.Manifest, data)
		if err == nil && opened.Number != piece {
			err = fmt.Errorf("its seal is that of piece %d", opened.Number)
		}
		if err != nil {
			return nil, 0, t.damaged(fmt.Errorf("piece %d: %w", piece, err))
		}
		// A block takes about twice the room in memory that its hash takes in the seal.
		return &Sealed{Piece: opened, Data: data, blocks: opened.Blocks(t.Manifest)}, 3 * cap(data), nil
	})
}

// await returns once a piece is worth reading. It goes by the head, since a seal that no head
// has announced may be written anew by an ingest that restarts.
func (t *Title) await(ctx context.Context, piece int) error {
	f, err := t.follower()
	if err != nil {
		return err
	}
	asked, seen := time.Now(), f.last()
	if seen.known() && piece < seen.head.Next {
		f.refresh(ctx, headRecheck)
	} else if seen, err = f.current(ctx); err != nil {
		return err
	}
	for deadline := asked.Add(seal.Hold); ; seen = f.last() {
		head := seen.head
		// Another server may have announced the piece, so only a head that is newer than the request can deny it.
		fresh, held := !seen.asOf.Before(asked), piece-head.Next < heldPieces
		switch {
		case !seen.known():
			return seen.err
		case piece < head.First-int(expiryGrace/f.pieceDuration):
			return ErrExpired
		case piece < head.Next:
			return nil
		case head.State == manifest.Ended:
			return ErrEnded
		case piece-head.Next > burstPieces+int(time.Since(seen.asOf)/f.pieceDuration):
			return ErrEarly
		case f.relay:
			return nil
		case fresh && !held:
			return ErrEarly
		case time.Now().Before(deadline):
		case fresh && seen.err == nil:
			return ErrEarly
		default:
			return errors.Join(fmt.Errorf("channel %s: no news of piece %d", t.Channel, piece), seen.err)
		}
		waiting, cancel := context.WithDeadline(ctx, deadline)
		f.next(waiting, !held)
		cancel()
		if ctx.Err() != nil {
			return ctx.Err()
		}
	}
}

// follower is shared by all the Titles of one revision.
func (t *Title) follower() (*follower, error) {
	m, l := t.Manifest, t.library
	if m.Live == nil {
		return nil, respond.AbsentError("this is not a live stream")
	}
	if m.OffAir() {
		return nil, respond.ErrOffAir
	}
	path := layout.Head(m.Revision)
	l.mu.Lock()
	defer l.mu.Unlock()
	f, ok := l.streams.Get(cacheKey(t.Channel, path))
	if !ok {
		f = &follower{pieceDuration: time.Duration(m.PieceDuration * float64(time.Second)), relay: l.relay}
		f.read = func(ctx context.Context) (manifest.Head, error) {
			data, err := l.read(ctx, t.Channel, path)
			if err != nil {
				return manifest.Head{}, err
			}
			head, err := manifest.ParseHead(data)
			if err != nil {
				return manifest.Head{}, t.damaged(err)
			}
			return head, nil
		}
		l.streams.Add(cacheKey(t.Channel, path), f)
	}
	return f, nil
}
