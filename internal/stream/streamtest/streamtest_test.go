package streamtest_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/seal"
	"github.com/shoalvideo/shoal/internal/segment"
	"github.com/shoalvideo/shoal/internal/stream/streamtest"
	"github.com/shoalvideo/shoal/internal/testclip"
	"github.com/shoalvideo/shoal/internal/testtitle"
)

// joined makes a whole MP4 file of one layer of a stream.
func joined(t *testing.T, s *streamtest.Stream, top, pieces int) []byte {
	t.Helper()
	m := s.Manifest
	track, _ := m.Track(m.Cells[top].Track)
	file := slices.Clone(track.Init)
	for piece := range pieces {
		sealed, err := seal.Open(m, s.Seal(piece))
		if err != nil {
			t.Fatal(err)
		}
		cells, blocks := map[int][]byte{}, s.Blocks(piece)
		for i, block := range sealed.Blocks(m) {
			cells[block.Cell] = append(cells[block.Cell], blocks[i]...)
		}
		var layer [][]byte
		for _, cell := range m.Layer(top) {
			layer = append(layer, cells[cell])
		}
		fragment, err := segment.Join(track, piece, layer)
		if err != nil {
			t.Fatal(err)
		}
		file = append(file, fragment...)
	}
	return file
}

func TestAStreamAndItsRecordingDecodePastTheLoop(t *testing.T) {
	const pieces = 4
	store := testtitle.NewStore(t)
	s := streamtest.Start(t, store, "news", streamtest.Options{Descriptions: true, Backlog: 2, Pace: 10 * time.Millisecond, Recordings: 1})
	for s.Next() < pieces && !t.Failed() {
		time.Sleep(time.Millisecond)
	}
	s.End()
	recordings, err := catalog.Recordings(t.Context(), store, "news")
	if err != nil || len(recordings) != 1 || len(s.Manifest.Tracks) != 3 {
		t.Fatalf("recordings %v, error %v, %d tracks", recordings, err, len(s.Manifest.Tracks))
	}
	args := []string{}
	for _, track := range s.Manifest.Tracks {
		top := s.Manifest.TopCell(track.ID)
		live := joined(t, s, top, s.Next())
		if !bytes.Equal(live, testclip.Layer(t, store, recordings[0].Channel, top)) {
			t.Errorf("the recording of %s is not the stream", track.ID)
		}
		path := filepath.Join(t.TempDir(), "layer.mp4")
		if err := os.WriteFile(path, live, 0o600); err != nil {
			t.Fatal(err)
		}
		args = append(args, "-i", path)
	}
	out := testclip.FFmpeg(t, append(args, "-map", "0", "-map", "1", "-map", "2", "-fps_mode", "passthrough", "-enc_time_base", "-1", "-f", "framecrc", "-")...)
	for video := range 2 {
		if got, want := bytes.Count(out, fmt.Appendf(nil, "\n%d,", video)), s.Next()*streamtest.FramesPerPiece; got != want {
			t.Errorf("track %d has %d frames, not %d", video, got, want)
		}
	}
	if got, want := bytes.Count(out, []byte("\n2,")), s.Next()*48000/1024; got < want || got > want+1 {
		t.Errorf("the sound has %d frames, not %d", got, want)
	}
}
