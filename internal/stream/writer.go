package stream

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/mdc"
	"github.com/shoalvideo/shoal/internal/seal"
	"github.com/shoalvideo/shoal/internal/segment"
	"github.com/shoalvideo/shoal/internal/store"
)

const (
	// patience outlasts a restart of the origin's pod.
	patience                       = time.Minute
	firstRetryDelay, maxRetryDelay = 50 * time.Millisecond, 500 * time.Millisecond
	warningInterval                = time.Minute
)

var errEnded = errors.New("the stream has ended")

// Piece is one piece of every track.
type Piece struct {
	// At is when its first frame reached the ingest.
	At time.Time
	// Filler marks a piece that was made up while the publisher was away.
	Filler bool
	// Cells has an entry for each of the manifest's cells. Piece 0 starts at timestamp 0.
	Cells []segment.Cell
}

// Writer adds pieces to one stream. It does nothing between calls, and is not safe for concurrent use.
type Writer struct {
	Config
	state
	claim claim
	// delay is the channel's, as last read.
	delay time.Duration
	// Warnings of each kind are apart, since each may last.
	away, untidy, unrecorded rate.Sometimes
}

func newWriter(config Config) *Writer {
	w := &Writer{Config: config, claim: claim{store: config.Store, prefix: layout.ChannelKey(config.Channel) + claimsPath}, delay: manifest.MaxDelay}
	w.away.Interval, w.untidy.Interval, w.unrecorded.Interval = warningInterval, warningInterval, warningInterval
	return w
}

// Manifest returns the stream's manifest, which must not be changed.
func (w *Writer) Manifest() *manifest.Manifest { return w.m }

// Next returns the number that the next piece will have.
func (w *Writer) Next() int { return w.head.Next }

// PublisherSeen returns the end of the last piece that was not filler.
func (w *Writer) PublisherSeen() time.Time { return w.seen }

// sealed is a piece as it is stored.
type sealed struct {
	seal.Piece
	signed []byte
	// media has each track's object.
	media map[string][]byte
}

// Put stores the next piece, and waits for a store that is away. If the piece is refused, nothing has changed.
// After any other failure its number may be taken, so the Writer is spent, and only Resume can go on.
func (w *Writer) Put(ctx context.Context, piece Piece) error {
	if w.spent != nil {
		return w.spent
	}
	p, err := w.seal(piece)
	if err != nil {
		return fmt.Errorf("cannot store piece %d: %w", w.head.Next, err)
	}
	if err := w.write(ctx, func(ctx context.Context) error { return w.store(ctx, p) }); err != nil {
		w.spent = fmt.Errorf("cannot store piece %d: %w", p.Number, err)
		return w.spent
	}
	if !p.Filler {
		w.seen = time.UnixMilli(w.head.NextAt)
	}
	return nil
}

func (w *Writer) seal(piece Piece) (sealed, error) {
	if len(piece.Cells) != len(w.m.Cells) {
		return sealed{}, fmt.Errorf("it has %d cells, and the stream %d", len(piece.Cells), len(w.m.Cells))
	}
	p := sealed{media: map[string][]byte{}}
	cells := make([][]byte, len(piece.Cells))
	for i, cell := range piece.Cells {
		track := w.m.Cells[i].Track
		cells[i] = segment.EncodeCell(cell)
		p.media[track] = append(p.media[track], cells[i]...)
	}
	coded, err := mdc.Encode(w.m, cells)
	if err != nil {
		return sealed{}, err
	}
	if len(coded) > 0 {
		p.media[layout.CodedTrack] = coded
	}
	if p.Piece, err = seal.Describe(w.m, cells, coded); err != nil {
		return sealed{}, err
	}
	p.Number, p.At, p.Filler = w.head.Next, piece.At.UnixMilli(), piece.Filler
	p.signed, err = seal.Sign(w.key(w.m.Revision), w.m, p.Piece)
	return p, err
}

// store writes nothing before what it refers to. Doing it again writes the same bytes.
func (w *Writer) store(ctx context.Context, p sealed) error {
	err := each(w.storedTracks(), func(track string) error {
		return w.Store.Put(ctx, w.keyOf(layout.Media(w.m.Revision, track, p.Number)), p.media[track])
	})
	if err == nil {
		err = w.Store.Put(ctx, w.keyOf(layout.Seal(w.m.Revision, p.Number)), p.signed)
	}
	if err != nil {
		return err
	}
	expired := w.expired()
	w.advance(p.Piece)

	// No viewer waits for these, and the next piece makes up for their failure.
	var chores sync.WaitGroup
	defer chores.Wait()
	chores.Go(func() { w.warn(&w.unrecorded, "the recording is behind", w.recorder.follow(ctx, p.Number+1, &p)) })
	chores.Go(func() {
		w.warn(&w.untidy, "cannot tidy the store", errors.Join(w.sweep(ctx, min(expired, w.swept+sweepsPerPiece)), w.review(ctx)))
	})
	return w.writeHead(ctx)
}

// advance makes a sealed piece the stream's last.
func (w *Writer) advance(p seal.Piece) {
	w.head.Next, w.head.NextAt, w.head.State = p.Number+1, w.endOf(p).UnixMilli(), manifest.OnAir
	w.head.First = max(w.head.First, w.head.Next-w.window())
	if p.Filler {
		w.head.State = manifest.Waiting
	}
}

// End ends the stream, and publishes its recording. If it fails, Resume or Begin does the rest.
func (w *Writer) End(ctx context.Context) error {
	if w.spent != nil && !errors.Is(w.spent, errEnded) {
		return w.spent
	}
	w.spent, w.head.State = errEnded, manifest.Ended
	if err := w.write(ctx, w.writeHead); err != nil {
		return fmt.Errorf("cannot end the stream: %w", err)
	}
	switch err := w.keepRecording(ctx); {
	case errors.Is(err, store.ErrFull) || errors.Is(err, store.ErrDenied) || errors.Is(err, catalog.ErrUnreadable):
		// Trying again would keep the next stream off the air.
		w.Log.Error("the recording is lost", "revision", w.m.Revision, "error", err)
	case err != nil:
		return fmt.Errorf("cannot finish the recording: %w", err)
	}
	w.recorder = nil
	_, err := catalog.Collect(ctx, w.Store, w.Channel, time.Now())
	w.warn(&w.untidy, "cannot tidy the store", errors.Join(err, catalog.PruneRecordings(ctx, w.Store, w.Channel, w.m.PublishedAt, w.Recordings)))
	return nil
}

func (w *Writer) writeHead(ctx context.Context) error {
	return catalog.WriteHead(ctx, w.Store, w.Channel, w.m.Revision, w.head)
}

// write has do, which must be safe to repeat, change the store under the claim.
func (w *Writer) write(ctx context.Context, do func(context.Context) error) error {
	return w.retry(ctx, func() error { return w.claim.turn(ctx, do) })
}

func (w *Writer) retry(ctx context.Context, do func() error) error {
	giveUp := time.Now().Add(patience)
	for delay := firstRetryDelay; ; delay = min(2*delay, maxRetryDelay) {
		err := do()
		if err == nil || lasting(err) || ctx.Err() != nil || time.Now().After(giveUp) {
			return err
		}
		if errors.Is(err, store.ErrFull) && w.makeRoom(ctx) {
			continue
		}
		w.warn(&w.away, "the store fails; trying again", err)
		if stopped := sleep(ctx, delay); stopped != nil {
			return fmt.Errorf("%w (%w)", err, stopped)
		}
	}
}

func lasting(err error) bool {
	return slices.ContainsFunc([]error{ErrSuperseded, store.ErrDenied, store.ErrInvalidKey, store.ErrTooLarge, catalog.ErrUnreadable},
		func(kind error) bool { return errors.Is(err, kind) })
}

func (w *Writer) warn(sometimes *rate.Sometimes, message string, err error) {
	if err != nil {
		sometimes.Do(func() { w.Log.Warn(message, "error", err) })
	}
}

func (w *Writer) keyOf(path string) string { return layout.ChannelKey(w.Channel) + path }

// storedTracks lists the objects that a piece has beside its seal.
func (w *Writer) storedTracks() []string {
	if len(w.m.Live.Descriptions) > 0 {
		return append(trackIDs(w.m), layout.CodedTrack)
	}
	return trackIDs(w.m)
}
