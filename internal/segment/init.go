//go:build !wasm

package segment

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/bluenviron/mediacommon/v2/pkg/formats/fmp4"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/fmp4/seekablebuffer"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/mp4/codecs"
)

// Init makes a track's initialisation segment. timeScale is in ticks per second, and
// delay is the Timing.Delay of the track's cells.
func Init(codec codecs.Codec, timeScale, delay int64) ([]byte, error) {
	var out seekablebuffer.Buffer
	err := fmp4.Init{Tracks: []*fmp4.InitTrack{{ID: trackID, TimeScale: uint32(timeScale), Codec: codec}}}.Marshal(&out)
	if err != nil {
		return nil, fmt.Errorf("making an init segment: %w", err)
	}
	if delay == 0 {
		return out.Bytes(), nil
	}
	// Negative composition offsets would need no edit list, but ffmpeg plays those late.
	return insertEditList(out.Bytes(), delay), nil
}

// insertEditList adds an edit that runs from delay to the end. mediacommon writes none.
func insertEditList(init []byte, delay int64) []byte {
	edts := []byte("\x00\x00\x00\x24edts\x00\x00\x00\x1celst")
	// Version and flags, number of edits, duration (0 is open-ended), media time, rate of 1.0.
	for _, field := range []uint32{0, 1, 0, uint32(delay), 1 << 16} {
		edts = binary.BigEndian.AppendUint32(edts, field)
	}
	at := 0
	seek := func(box string) {
		for string(init[at+4:at+boxHeaderSize]) != box {
			at += int(binary.BigEndian.Uint32(init[at:]))
		}
	}
	for _, parent := range []string{"moov", "trak"} {
		seek(parent)
		binary.BigEndian.PutUint32(init[at:], binary.BigEndian.Uint32(init[at:])+uint32(len(edts)))
		at += boxHeaderSize
	}
	seek("mdia")
	return slices.Insert(init, at, edts...)
}
