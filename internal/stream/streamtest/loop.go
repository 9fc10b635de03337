package streamtest

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/bluenviron/mediacommon/v2/pkg/formats/fmp4"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/packager"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
	"github.com/shoalvideo/shoal/internal/segment"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/testclip"
)

const (
	loopPieces = 3
	// FramesPerPiece is the same for any PieceDuration.
	FramesPerPiece = 24
	// timeScale gives a frame a whole number of ticks in a piece of any number of milliseconds.
	timeScale = FramesPerPiece * 1000
)

// clip is a packaged title. It has each piece's cells.
type clip struct {
	*manifest.Manifest
	pieces [][]segment.Cell
}

var clips = struct {
	sync.Mutex
	made map[string]clip
}{made: map[string]clip{}}

// clipFor encodes once in a process.
func clipFor(t testing.TB, o Options) clip {
	t.Helper()
	clips.Lock()
	defer clips.Unlock()
	key := fmt.Sprint(o.VP9, o.Renditions)
	if _, ok := clips.made[key]; !ok {
		clips.made[key] = encode(t, o)
	}
	return clips.made[key]
}

func encode(t testing.TB, o Options) clip {
	t.Helper()
	s, err := store.NewDir(t.TempDir())
	must(t, err)
	options := packager.Options{Store: s, Channel: "loop", Renditions: slices.Clone(o.Renditions)}
	if o.Renditions == nil {
		options.Renditions = []ladder.Rendition{{Height: 90, Rate: 120e3}, {Height: 180, Rate: 400e3}}
	}
	height := 0
	for i, rendition := range options.Renditions {
		// The packager's pieces are longer than a second.
		options.Renditions[i].Rate, height = rendition.Rate/ladder.PieceSeconds, max(height, rendition.Height)
	}
	if o.VP9 {
		testclip.UseVP9Helper(t)
		options.Codec = manifest.CodecVP9SVC
	}
	options.Source = testclip.Make(t, testclip.Clip{
		Seconds: loopPieces * ladder.PieceSeconds, FrameRate: FramesPerPiece / ladder.PieceSeconds, Width: height * 16 / 9 &^ 1, Height: height, Noise: true,
	})
	m, err := packager.Run(t.Context(), options)
	must(t, err)

	c := clip{Manifest: m, pieces: make([][]segment.Cell, loopPieces)}
	for piece := range c.pieces {
		for cell := range m.Cells {
			layer, err := packager.ReadLayer(t.Context(), s, options.Channel, m, cell, piece)
			must(t, err)
			decoded, err := segment.DecodeCell(layer[len(layer)-1])
			must(t, err)
			c.pieces[piece] = append(c.pieces[piece], decoded)
		}
	}
	return c
}

// Loop is an endless stream, made of a few encoded pieces with rising timestamps.
// So a block that is not the first of its cell has the same bytes as one a few pieces earlier.
type Loop struct {
	// Ladder is for stream.Begin.
	Ladder *manifest.Manifest

	clip clip
	// step is the length of a frame.
	step  int64
	sound []segment.Sample
}

// NewLoop honours VP9, NoAudio, Renditions and PieceDuration.
func NewLoop(t testing.TB, o Options) *Loop {
	t.Helper()
	c, length := clipFor(t, o), o.pieceDuration()
	if length%time.Millisecond != 0 || length < 50*time.Millisecond {
		t.Fatalf("a piece must last whole milliseconds, at least 50, and not %v", length)
	}
	l := &Loop{clip: c, step: length.Milliseconds(), Ladder: &manifest.Manifest{Codec: c.Codec, PieceDuration: length.Seconds()}}
	for _, track := range c.Tracks {
		if track.Kind == manifest.Video {
			var parsed fmp4.Init
			must(t, parsed.Unmarshal(bytes.NewReader(track.Init)))
			timing := c.pieces[0][c.TopCell(track.ID)].Timing
			var err error
			track.Init, err = segment.Init(parsed.Tracks[0].Codec, timeScale, timing.Delay/timing.Step*l.step)
			must(t, err)
		} else if o.NoAudio {
			continue
		}
		l.Ladder.Tracks = append(l.Ladder.Tracks, track)
	}
	speed := c.PieceDuration / length.Seconds()
	for i, cell := range c.Cells {
		switch track, listed := l.Ladder.Track(cell.Track); {
		case !listed:
			continue
		case track.Kind == manifest.Video:
			cell.Rate, cell.PeakRate, cell.FrameRate = int64(float64(cell.Rate)*speed), int64(float64(cell.PeakRate)*speed), cell.FrameRate*speed
		default:
			for _, piece := range c.pieces {
				l.sound = append(l.sound, piece[i].Samples...)
			}
		}
		l.Ladder.Cells = append(l.Ladder.Cells, cell)
	}
	return l
}

// Cells returns a piece. The sound, if there is any, is the last cell.
func (l *Loop) Cells(piece int) []segment.Cell {
	cells := slices.Clone(l.clip.pieces[piece%loopPieces][:len(l.Ladder.Cells)])
	for i, cell := range cells {
		if track, _ := l.Ladder.Track(l.Ladder.Cells[i].Track); track.Kind == manifest.Audio {
			cells[i] = l.soundOf(piece, cell.Step)
			continue
		}
		length := FramesPerPiece * l.step
		cells[i].Timing = segment.Timing{Start: int64(piece) * length, Length: length, Step: l.step, Delay: cell.Delay / cell.Step * l.step}
	}
	return cells
}

// soundOf cuts at the frames nearest to the video's cuts.
func (l *Loop) soundOf(piece int, step int64) segment.Cell {
	frameAt := func(piece int) int {
		return int(math.Round(float64(piece) * l.Ladder.PieceDuration * ladder.AudioSampleRate / float64(step)))
	}
	first, end := frameAt(piece), frameAt(piece+1)
	cell := segment.Cell{Timing: segment.Timing{Start: int64(first) * step, Length: int64(end-first) * step, Step: step}}
	for i := range end - first {
		cell.Samples = append(cell.Samples, segment.Sample{Order: i, Time: i, Sync: true, Data: l.sound[(first+i)%len(l.sound)].Data})
	}
	return cell
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
