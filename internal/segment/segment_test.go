package segment

import (
	"bytes"
	"encoding/hex"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/bluenviron/mediacommon/v2/pkg/formats/fmp4"
	"pgregory.net/rapid"

	"github.com/shoalvideo/shoal/internal/manifest"
)

var (
	h264Track = manifest.Track{ID: "v", Codecs: "avc1.64001f"}
	vp9Track  = manifest.Track{ID: "v", Codecs: "vp09.00.10.08"}
	timing    = Timing{Start: 800, Length: 800, Step: 100, Delay: 200}
)

// pyramid is eight frames as x264 orders them, by temporal layer.
func pyramid() [][]byte {
	cells := []Cell{{Timing: timing}, {Timing: timing}, {Timing: timing}}
	layers := []int{0, 0, 1, 2, 2, 0, 1, 2}
	for order, time := range []int{0, 4, 2, 1, 3, 7, 5, 6} {
		cell := &cells[layers[order]]
		cell.Samples = append(cell.Samples, Sample{Order: order, Time: time, Sync: order == 0, Data: []byte{byte(time)}})
	}
	return [][]byte{EncodeCell(cells[0]), EncodeCell(cells[1]), EncodeCell(cells[2])}
}

func joined(t *testing.T, track manifest.Track, cells [][]byte) *fmp4.PartTrack {
	t.Helper()
	data, err := Join(track, 1, cells)
	if err != nil {
		t.Fatal(err)
	}
	var parts fmp4.Parts
	if err := parts.Unmarshal(data); err != nil {
		t.Fatal(err)
	}
	return parts[0].Tracks[0]
}

// Stores hold these bytes for ever.
func TestStoredFormatDoesNotChange(t *testing.T) {
	const want = "01" + "a006a00664c801" + "03" + "000003" + "000602" + "030402" + "000407"
	if got := hex.EncodeToString(pyramid()[0]); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestEveryTemporalLayerFillsThePiece(t *testing.T) {
	for layer, want := range [][]uint32{
		{400, 300, 100},
		{200, 100, 200, 100, 200},
		{100, 100, 100, 100, 100, 100, 100, 100},
	} {
		track := joined(t, h264Track, pyramid()[:layer+1])
		var durations []uint32
		decoded := int64(track.BaseTime)
		for i, sample := range track.Samples {
			shown := decoded + int64(sample.PTSOffset) - timing.Delay
			if shown != timing.Start+int64(sample.Payload[0])*timing.Step || sample.PTSOffset < 0 || sample.IsNonSyncSample != (i > 0) {
				t.Errorf("layer %d: sample %+v is shown at %d", layer, sample, shown)
			}
			decoded += int64(sample.Duration)
			durations = append(durations, sample.Duration)
		}
		if !slices.Equal(durations, want) {
			t.Errorf("layer %d: durations %v, want %v", layer, durations, want)
		}
	}
}

func TestSpatialLayersBecomeOneSuperframe(t *testing.T) {
	want := [][]byte{[]byte("low"), []byte("middle"), bytes.Repeat([]byte("high"), 20000)}
	var cells [][]byte
	for _, data := range want {
		cells = append(cells, EncodeCell(Cell{timing, []Sample{{Sync: true, Data: data}}}), nil)
	}
	for d := range want {
		samples := joined(t, vp9Track, cells[:2*d+2]).Samples
		got, err := SplitSuperframe(samples[0].Payload)
		if err != nil || len(samples) != 1 || !reflect.DeepEqual(got, want[:d+1]) {
			t.Errorf("d=%d: %d samples, %d frames, %v", d, len(samples), len(got), err)
		}
	}
}

func TestJoinNamesWhatIsWrong(t *testing.T) {
	good := pyramid()
	otherPiece := EncodeCell(Cell{Timing{Length: 800, Step: 100}, []Sample{{Order: 2, Time: 2, Data: []byte{1}}}})
	for want, cells := range map[string][][]byte{
		"empty":                  {nil, nil},
		"format 2":               {{2, 0, 0}},
		"bytes of samples":       {good[0][:len(good[0])-1]},
		"header is cut off":      {good[0][:3]},
		"another piece":          {good[0], otherPiece},
		"2 times":                {good[0], good[0]},
		"first frame is missing": {good[1]},
	} {
		if _, err := Join(h264Track, 0, cells); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestCellsSurviveStorage(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		step := rapid.Int64Range(1, 1<<20).Draw(t, "step")
		cell := Cell{Timing: Timing{Start: rapid.Int64Range(0, 1<<50).Draw(t, "start"), Length: 200 * step, Step: step, Delay: 2 * step}}
		order := -1
		for range rapid.IntRange(1, 40).Draw(t, "samples") {
			order += rapid.IntRange(1, 200).Draw(t, "gap")
			cell.Samples = append(cell.Samples, Sample{
				Order: order, Time: rapid.IntRange(0, 199).Draw(t, "time"), Sync: rapid.Bool().Draw(t, "sync"),
				Data: rapid.SliceOfN(rapid.Byte(), 1, 100).Draw(t, "data"),
			})
		}
		if got, err := DecodeCell(EncodeCell(cell)); err != nil || !reflect.DeepEqual(got, cell) {
			t.Fatalf("got %+v, %v", got, err)
		}
	})
}

func FuzzJoin(f *testing.F) {
	cells := pyramid()
	f.Add(cells[0], cells[1], false)
	f.Add(cells[0], cells[0], true)
	f.Fuzz(func(t *testing.T, first, second []byte, spatial bool) {
		cell, err := DecodeCell(first)
		if err != nil {
			return
		}
		if again, err := DecodeCell(EncodeCell(cell)); err != nil || !reflect.DeepEqual(again, cell) {
			t.Fatalf("%+v came back as %+v, %v", cell, again, err)
		}
		track := h264Track
		if spatial {
			track = vp9Track
		}
		if _, err := Join(track, 0, [][]byte{first, second}); err != nil || len(first) == 0 {
			return
		}
		var length int64
		for _, sample := range joined(t, track, [][]byte{first, second}).Samples {
			length += int64(sample.Duration)
		}
		if length != cell.Length {
			t.Fatalf("the samples last %d ticks, the piece %d", length, cell.Length)
		}
	})
}

func FuzzSplitSuperframe(f *testing.F) {
	f.Add(superframe([]Sample{{Data: []byte("a")}, {Data: []byte("bc")}}))
	f.Fuzz(func(t *testing.T, packet []byte) {
		frames, err := SplitSuperframe(packet)
		if err == nil && !bytes.HasPrefix(packet, bytes.Join(frames, nil)) {
			t.Fatalf("%q is not the start of %q", frames, packet)
		}
	})
}
