package ingest

import (
	"context"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/ingest/decode"
	"github.com/shoalvideo/shoal/internal/packager/encode"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
	"github.com/shoalvideo/shoal/internal/segment"
	"github.com/shoalvideo/shoal/internal/stats"
	"github.com/shoalvideo/shoal/internal/stream"
)

const (
	// soundPatience is how long a piece waits for sound that comes after its pictures.
	soundPatience = time.Second
	// maxEncoding bounds the pieces between the encoders' two ends.
	maxEncoding = 4
	// maxQueued pieces wait for a store that is away. After that the encoders wait.
	maxQueued = 30
)

// slot says where one of the stream's frames came from. The zero value is filler.
type slot struct {
	real bool
	// frame is its number at its publisher, whose sound is nil if there is none.
	frame int
	sound *decode.Sound
}

// draft is a piece whose frames have gone to the encoders.
type draft struct {
	slots []slot
	// at is when its first frame was due, and closed when its last one came.
	at, closed time.Time
}

// assembler joins each piece's video with the sound of the same frames, and stores it.
type assembler struct {
	ctx     context.Context
	plan    *ladder.Plan
	first   int
	account *account

	drafts chan draft
	tracks []chan []segment.Cell
	queue  chan assembled
}

type assembled struct {
	stream.Piece
	closed time.Time
}

func newAssembler(ctx context.Context, plan *ladder.Plan, first int, account *account) *assembler {
	a := &assembler{ctx: ctx, plan: plan, first: first, account: account, drafts: make(chan draft, maxEncoding), queue: make(chan assembled, maxQueued)}
	for range len(plan.VP9) + len(plan.H264) {
		a.tracks = append(a.tracks, make(chan []segment.Cell, maxEncoding))
	}
	return a
}

func send[T any](ctx context.Context, to chan<- T, value T) {
	select {
	case to <- value:
	case <-ctx.Done():
	}
}

func (a *assembler) addDraft(d draft) { send(a.ctx, a.drafts, d) }

func (a *assembler) addVideo(track, _ int, cells []segment.Cell) { send(a.ctx, a.tracks[track], cells) }

// finish lets run and store return, once they have dealt with the drafts so far.
func (a *assembler) finish() { close(a.drafts) }

func (a *assembler) run() {
	defer close(a.queue)
	number := a.first
	for d := range a.drafts {
		piece := stream.Piece{At: d.at, Filler: !slices.ContainsFunc(d.slots, func(s slot) bool { return s.real })}
		for _, track := range a.tracks {
			select {
			case cells := <-track:
				piece.Cells = append(piece.Cells, cells...)
			case <-a.ctx.Done():
				return
			}
		}
		piece.Cells = append(piece.Cells, a.sound(number, d))
		a.account.note(func(s *stats.IngestChannel) { s.Queued++ })
		send(a.ctx, a.queue, assembled{piece, d.closed})
		number++
	}
}

// sound cuts a piece's sound at the frames nearest to the video's cuts. Each of its frames is the one that
// the publisher sent with the picture of that moment, so the two cannot drift apart.
func (a *assembler) sound(piece int, d draft) segment.Cell {
	ctx, cancel := context.WithDeadline(a.ctx, d.closed.Add(soundPatience))
	defer cancel()
	firstPicture := piece * a.plan.PieceFrames
	first := encode.AudioFrames(a.plan.Seconds(firstPicture))
	frames := make([][]byte, encode.AudioFrames(a.plan.Seconds(firstPicture+len(d.slots)))-first)
	for i := range frames {
		middle := (float64(first+i) + 0.5) * encode.AudioFrameSeconds
		picture := min(max(int(middle*a.plan.FrameRate.Float())-firstPicture, 0), len(d.slots)-1)
		if from := d.slots[picture]; from.sound != nil {
			shift := encode.AudioFrames(a.plan.Seconds(firstPicture + picture - from.frame))
			frames[i] = from.sound.Frame(ctx, first+i-shift)
		}
	}
	return encode.AudioCell(first, frames)
}

func (a *assembler) store(writer *stream.Writer) error {
	for piece := range a.queue {
		if err := writer.Put(a.ctx, piece.Piece); err != nil {
			return err
		}
		a.account.note(func(s *stats.IngestChannel) {
			s.Queued, s.Pieces, s.PieceLatency = s.Queued-1, s.Pieces+1, time.Since(piece.closed)
		})
	}
	return nil
}
