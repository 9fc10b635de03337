package stream

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/manifest"
)

// keepRecording publishes what has been recorded of a stream that has ended. It can be cut short and done again.
func (w *Writer) keepRecording(ctx context.Context) error {
	r := w.recorder
	for r.behind(w.head.Next) {
		if err := w.write(ctx, func(ctx context.Context) error { return r.follow(ctx, w.head.Next, nil) }); err != nil {
			return err
		}
	}
	if r == nil {
		return nil
	}
	// A full store shortens the recording between two tries, so each works it out afresh.
	return w.retry(ctx, func() error {
		title, last, err := r.title(ctx)
		if err != nil || title.Pieces == 0 {
			return err
		}
		if _, err := r.removeFrom(ctx, title.Pieces); err != nil {
			return err
		}
		if r.next, r.open = title.Pieces, nil; len(last) < perPart {
			r.open = last
		}
		return w.claim.turn(ctx, func(ctx context.Context) error { return r.publish(ctx, title, last) })
	})
}

// title returns the recording's manifest and its last part. It ends before the trailing filler, and before anything that is lost.
func (r *recorder) title(ctx context.Context) (*manifest.Manifest, []partPiece, error) {
	whole := r.next
	for _, track := range trackIDs(r.stream) {
		numbers, err := numbered(ctx, r.Store, r.mediaKey(track, 0))
		if err != nil {
			return nil, nil, err
		}
		whole = min(whole, unbroken(numbers))
	}
	m := &manifest.Manifest{
		Version: manifest.Version, Revision: r.stream.Revision, PublishedAt: time.Now().UTC().Truncate(time.Second), Codec: r.stream.Codec,
		PieceDuration: r.stream.PieceDuration, PiecesPerPart: perPart, BlockSize: manifest.DefaultBlockSize,
		Tracks: r.stream.Tracks, Cells: slices.Clone(r.stream.Cells),
	}
	var last []partPiece
	all := make([]layerBytes, len(m.Cells))
	kept := slices.Clone(all)
	err := r.eachPiece(ctx, whole, func(number int, upToIt []partPiece) {
		piece := upToIt[len(upToIt)-1]
		for cell := range all {
			all[cell].add(m.Layer(cell), piece.Piece)
		}
		if !piece.Filler {
			m.Pieces, last = number+1, upToIt
			copy(kept, all)
		}
	})
	if err != nil || m.Pieces == 0 {
		return m, nil, err
	}
	m.Duration = float64(m.Pieces) * m.PieceDuration
	for i, size := range kept {
		m.Cells[i].Rate = int64(math.Ceil(8 * float64(size.total) / m.Duration))
		m.Cells[i].PeakRate = max(m.Cells[i].Rate, int64(math.Ceil(8*float64(size.largest)/m.PieceDuration)))
	}
	return m, last, nil
}

// layerBytes is a layer's size in all pieces, and in its largest.
type layerBytes struct{ total, largest int64 }

func (l *layerBytes) add(cells []int, piece manifest.Piece) {
	var size int64
	for _, cell := range cells {
		size += int64(piece.Cells[cell].Size)
	}
	l.total, l.largest = l.total+size, max(l.largest, size)
}

// eachPiece visits the first count pieces in order, each with its part up to and including it. It stops at a part that is lost.
func (r *recorder) eachPiece(ctx context.Context, count int, visit func(number int, upToIt []partPiece)) error {
	for numbers := range slices.Chunk(span(0, (count+perPart-1)/perPart), parallelRequests) {
		parts := make([][]partPiece, len(numbers))
		err := each(numbers, func(number int) (err error) {
			if parts[number-numbers[0]], err = r.readPart(ctx, number); missingOrUnreadable(err) {
				return nil
			}
			return err
		})
		if err != nil {
			return err
		}
		for i, pieces := range parts {
			first := numbers[i] * perPart
			for j := range min(len(pieces), count-first) {
				visit(first+j, pieces[:j+1])
			}
			if len(pieces) < perPart {
				return nil
			}
		}
	}
	return nil
}

func (r *recorder) publish(ctx context.Context, title *manifest.Manifest, last []partPiece) error {
	if err := r.writePart(ctx, title.Parts()-1, last); err != nil {
		return err
	}
	settings, err := catalog.ReadSettings(ctx, r.Store, r.Channel)
	if errors.Is(err, catalog.ErrUnreadable) {
		// The trackers let such a channel share nothing.
		settings = manifest.DefaultSettings()
		settings.Sharing.Disabled = true
	} else if err != nil {
		return err
	}
	if settings.Number, settings.DelaySeconds = 0, 0; settings.Title != "" {
		date := r.stream.PublishedAt.UTC().Format(", 2006-01-02 15:04 UTC")
		settings.Title = fmt.Sprintf("%.*s%s", manifest.MaxTitleLength-len(date), settings.Title, date)
	}
	if err := catalog.WriteSettings(ctx, r.Store, r.name, settings); err != nil {
		return err
	}
	if err := catalog.Publish(ctx, r.Store, r.name, title); err != nil {
		return err
	}
	r.Log.Info("the stream is kept", "recording", r.name, "seconds", title.Duration)
	return nil
}
