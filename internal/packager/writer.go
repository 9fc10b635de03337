package packager

import (
	"context"
	"encoding/json"
	"math"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/segment"
)

// uploadsAtOnce hides a distant store's latency, and bounds the pieces in memory.
const uploadsAtOnce = 4

// writer stores each track's pieces as they come, and each part of the manifest once all
// tracks have passed it. A failed write ends the job. Once the tracks are added, it is
// safe for concurrent use.
type writer struct {
	ctx     context.Context
	job     *job
	uploads errgroup.Group
	// firstCell is the index of each track's first cell.
	firstCell []int

	mu sync.Mutex
	// stored counts each track's pieces.
	stored []int
	// open holds the pieces of part and those after it.
	part int
	open []manifest.Piece
	// total and largest are each layer's bytes in the title and in any one piece.
	total, largest []int64
}

func newWriter(ctx context.Context, j *job) *writer {
	w := &writer{ctx: ctx, job: j}
	w.uploads.SetLimit(uploadsAtOnce)
	return w
}

// addTrack adds a track and its cells to the manifest, and returns the track's index.
func (w *writer) addTrack(track manifest.Track, cells ...manifest.Cell) int {
	m := w.job.manifest
	m.Tracks, w.firstCell, w.stored = append(m.Tracks, track), append(w.firstCell, len(m.Cells)), append(w.stored, 0)
	for _, cell := range cells {
		cell.Track = track.ID
		m.Cells, w.total, w.largest = append(m.Cells, cell), append(w.total, 0), append(w.largest, 0)
	}
	return len(m.Tracks) - 1
}

// putPiece takes a track's pieces in order.
func (w *writer) putPiece(track, piece int, cells []segment.Cell) {
	m := w.job.manifest
	var object []byte
	described := make([]manifest.CellData, len(cells))
	for i, cell := range cells {
		data := segment.EncodeCell(cell)
		described[i], object = manifest.Describe(data, m.BlockSize), append(object, data...)
	}
	w.upload(layout.Media(m.Revision, m.Tracks[track].ID, piece), object)

	w.mu.Lock()
	defer w.mu.Unlock()
	at := piece - w.part*m.PiecesPerPart
	if at == len(w.open) {
		w.open = append(w.open, manifest.Piece{Cells: make([]manifest.CellData, len(m.Cells))})
	}
	copy(w.open[at].Cells[w.firstCell[track]:], described)
	w.stored[track]++
	if slices.Min(w.stored) == (w.part+1)*m.PiecesPerPart {
		w.putPart(m.PiecesPerPart)
	}
}

func (w *writer) putPart(pieces int) {
	m := w.job.manifest
	part := manifest.Part{Version: manifest.Version, Pieces: w.open[:pieces]}
	for _, piece := range part.Pieces {
		for cell := range m.Cells {
			var size int64
			for _, needed := range m.Layer(cell) {
				size += int64(piece.Cells[needed].Size)
			}
			w.total[cell], w.largest[cell] = w.total[cell]+size, max(w.largest[cell], size)
		}
	}
	data, err := json.Marshal(part)
	w.job.check(err)
	w.upload(layout.Part(m.Revision, w.part), data)
	w.part, w.open = w.part+1, slices.Delete(w.open, 0, pieces)
}

func (w *writer) upload(path string, data []byte) {
	if w.ctx.Err() != nil {
		return
	}
	w.uploads.Go(func() error {
		w.job.check(w.job.put(w.ctx, path, data))
		return nil
	})
}

func (w *writer) wait() { _ = w.uploads.Wait() }

// finish stores the last part, waits for all writes, and fills in the layers' rates.
func (w *writer) finish() error {
	if len(w.open) > 0 {
		w.putPart(len(w.open))
	}
	w.wait()
	m := w.job.manifest
	for i := range m.Cells {
		cell := &m.Cells[i]
		cell.Rate = int64(math.Ceil(8 * float64(w.total[i]) / m.Duration))
		// A short last piece counts as a whole one, or its key frame alone would set the peak.
		cell.PeakRate = max(cell.Rate, int64(math.Ceil(8*float64(w.largest[i])/m.PieceDuration)))
	}
	return context.Cause(w.ctx)
}
