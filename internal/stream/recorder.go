package stream

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/store"
)

const (
	perPart = manifest.DefaultPiecesPerPart
	// copiesPerTurn lets a recording that is behind catch up without holding up the stream.
	copiesPerTurn = 4
	// maxLag is how many pieces a recording may be behind. The stream keeps them for it.
	maxLag = 300
)

// part is a manifest.Part that also tells which pieces are filler.
type part struct {
	Version int         `json:"version"`
	Pieces  []partPiece `json:"pieces"`
}

type partPiece struct {
	manifest.Piece
	Filler bool `json:"filler,omitempty"`
}

// recorder copies a stream into an on-demand title, which is unpublished until the stream ends. The stored
// parts say how far it has come: after a restart it copies the pieces that follow them again. A nil one does nothing.
type recorder struct {
	Config
	stream *manifest.Manifest
	// name is the recording's channel.
	name string
	// next is the first piece that is not copied. open has those of its part before it.
	next int
	open []partPiece
	// stopped means that the recording ends here, though the stream goes on.
	stopped bool
}

func (c Config) recorderOf(stream *manifest.Manifest) *recorder {
	if c.Recordings == 0 {
		return nil
	}
	return &recorder{Config: c, stream: stream, name: catalog.RecordingName(c.Channel, stream.PublishedAt)}
}

// load returns the recorder as the store has it, or nil if the recording is finished, or is gone and its stream has ended.
func (r *recorder) load(ctx context.Context, ended bool) (*recorder, error) {
	if r == nil {
		return nil, nil
	}
	entries, err := r.Store.List(ctx, layout.ChannelKey(r.name))
	if err != nil || slices.Contains(entries, layout.Current) || ended && len(entries) == 0 {
		return nil, err
	}
	numbers, err := numbered(ctx, r.Store, r.partKey(0))
	parts := unbroken(numbers)
	if err != nil || parts == 0 {
		return r, err
	}
	last, err := r.readPart(ctx, parts-1)
	if err != nil && !missingOrUnreadable(err) {
		return nil, err
	}
	if r.next = (parts-1)*perPart + len(last); len(last) < perPart {
		r.open = last
	}
	r.stopped = r.next >= manifest.MaxPieces
	return r, nil
}

// needs returns the first piece that the recorder would have to copy after a restart.
func (r *recorder) needs() int {
	if r == nil || r.stopped {
		return math.MaxInt
	}
	return r.next - len(r.open)
}

func (r *recorder) behind(end int) bool { return r != nil && !r.stopped && r.next < end }

// follow copies some of the pieces before end. latest, if given, saves reading that one back.
func (r *recorder) follow(ctx context.Context, end int, latest *sealed) error {
	for copies := 0; copies < copiesPerTurn && r.behind(end); copies++ {
		var err error
		if latest != nil && latest.Number == r.next {
			err = r.add(ctx, *latest)
		} else {
			err = r.copyNext(ctx)
		}
		switch {
		case err == nil && r.next == manifest.MaxPieces:
			r.stop(fmt.Errorf("a title has at most %d pieces", manifest.MaxPieces))
		case err == nil:
		case errors.Is(err, store.ErrFull) || missingOrUnreadable(err) || lasting(err) || end-r.next > maxLag:
			r.stop(err)
		default:
			return err
		}
	}
	return nil
}

func (r *recorder) stop(cause error) {
	if !r.stopped {
		r.stopped = true
		r.Log.Warn("the recording stops here; the stream goes on", "recording", r.name, "error", cause)
	}
}

func (r *recorder) copyNext(ctx context.Context) (err error) {
	p := sealed{media: map[string][]byte{}}
	if p.Piece, err = readSeal(ctx, r.Store, r.Channel, r.stream, r.next); err != nil {
		return err
	}
	for _, track := range trackIDs(r.stream) {
		if p.media[track], err = r.Store.Get(ctx, layout.ChannelKey(r.Channel)+layout.Media(r.stream.Revision, track, r.next)); err != nil {
			return err
		}
	}
	return r.add(ctx, p)
}

func (r *recorder) add(ctx context.Context, p sealed) error {
	described, offsets := partPiece{Filler: p.Filler}, map[string]int{}
	for i, cell := range p.Cells {
		track := r.stream.Cells[i].Track
		data := p.media[track][offsets[track]:]
		if len(data) < cell.Size || !slices.Equal(manifest.Describe(data[:cell.Size], r.stream.BlockSize).Hashes, cell.Hashes) {
			return fmt.Errorf("piece %d of track %s %w: it does not match its seal", p.Number, track, catalog.ErrUnreadable)
		}
		described.Cells = append(described.Cells, manifest.Describe(data[:cell.Size], manifest.DefaultBlockSize))
		offsets[track] += cell.Size
	}
	err := each(trackIDs(r.stream), func(track string) error { return r.Store.Put(ctx, r.mediaKey(track, r.next), p.media[track]) })
	if err != nil {
		return err
	}
	open := append(slices.Clip(r.open), described)
	if len(open) == perPart {
		if err := r.writePart(ctx, r.next/perPart, open); err != nil {
			return err
		}
		open = nil
	}
	r.next, r.open = r.next+1, open
	return nil
}

// giveBack stops the recording, and removes its last part. It reports whether that freed anything.
func (r *recorder) giveBack(ctx context.Context) bool {
	if r == nil {
		return false
	}
	r.stop(store.ErrFull)
	had := r.next
	r.next, r.open = max(0, r.next-1)/perPart*perPart, nil
	removed, err := r.removeFrom(ctx, r.next)
	return err == nil && (removed > 0 || r.next < had)
}

// removeFrom removes the pieces from the given one on, and the parts that hold only those. It counts the objects.
func (r *recorder) removeFrom(ctx context.Context, piece int) (removed int, err error) {
	remove := func(key func(int) string, first int) error {
		numbers, err := numbered(ctx, r.Store, key(0))
		if err != nil {
			return err
		}
		at, _ := slices.BinarySearch(numbers, first)
		removed += len(numbers) - at
		return each(numbers[at:], func(number int) error { return r.Store.Delete(ctx, key(number)) })
	}
	err = remove(r.partKey, (piece+perPart-1)/perPart)
	for _, track := range trackIDs(r.stream) {
		if err == nil {
			err = remove(func(number int) string { return r.mediaKey(track, number) }, piece)
		}
	}
	return removed, err
}

func (r *recorder) readPart(ctx context.Context, number int) ([]partPiece, error) {
	if number == r.next/perPart && len(r.open) > 0 {
		return r.open, nil
	}
	data, err := r.Store.Get(ctx, r.partKey(number))
	if err != nil {
		return nil, err
	}
	var p part
	misfits := func(piece partPiece) bool { return len(piece.Cells) != len(r.stream.Cells) }
	if json.Unmarshal(data, &p) != nil || len(p.Pieces) > perPart || slices.ContainsFunc(p.Pieces, misfits) {
		return nil, fmt.Errorf("part %d of recording %s %w", number, r.name, catalog.ErrUnreadable)
	}
	return p.Pieces, nil
}

func (r *recorder) writePart(ctx context.Context, number int, pieces []partPiece) error {
	data, err := json.Marshal(part{Version: manifest.Version, Pieces: pieces})
	if err != nil {
		return err
	}
	return r.Store.Put(ctx, r.partKey(number), data)
}

func (r *recorder) partKey(number int) string {
	return layout.ChannelKey(r.name) + layout.Part(r.stream.Revision, number)
}

func (r *recorder) mediaKey(track string, piece int) string {
	return layout.ChannelKey(r.name) + layout.Media(r.stream.Revision, track, piece)
}
