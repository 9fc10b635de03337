package encode

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"

	"github.com/bluenviron/mediacommon/v2/pkg/formats/mp4/codecs"

	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
	"github.com/shoalvideo/shoal/internal/segment"
	"github.com/shoalvideo/shoal/internal/store"
)

// vp9Levels are the largest picture and the most pixels a second of each VP9 level.
var vp9Levels = []struct {
	level        byte
	pixels, rate float64
}{
	{10, 36864, 829440}, {11, 73728, 2764800}, {20, 122880, 4608000}, {21, 245760, 9216000},
	{30, 552960, 20736000}, {31, 983040, 36864000}, {40, 2228224, 83558400}, {41, 2228224, 160432128},
	{50, 8912896, 311951360}, {51, 8912896, 588251136}, {52, 8912896, 1176502272},
	{60, 35651584, 1176502272}, {61, 35651584, 2353004544}, {62, 35651584, 4706009088},
}

// colourCodes are the numbers of ITU-T H.273, which are the same for these primaries and matrices.
var colourCodes = map[string]byte{ladder.BT709: 1, "bt470bg": 5, ladder.BT601: 6}

func (v *Video) startVP9(ctx context.Context) error {
	for d, track := range v.vp9 {
		if err := track.describeVP9(d); err != nil {
			return err
		}
	}
	return v.run(ctx, ffmpeg.VP9Helper, v.plan.VP9Args(Threads()), 1, func(p *ffmpeg.Process, _ int) error {
		err := readVP9(bufio.NewReader(p.Outputs[0]), v.vp9)
		if ffmpeg.Ended(err) {
			return nil
		}
		return fmt.Errorf("reading VP9: %w", err)
	})
}

// readVP9 gives each spatial layer of the helper's superframes to its track. It always returns an error.
func readVP9(encoded io.Reader, tracks []*videoTrack) error {
	for shown := 0; ; shown++ {
		var header struct {
			Size  uint32
			Layer uint8
			Key   bool
		}
		if err := binary.Read(encoded, binary.BigEndian, &header); err != nil {
			return err
		}
		if header.Size > store.MaxObjectSize {
			return fmt.Errorf("a frame of %d bytes is too large", header.Size)
		}
		packet := make([]byte, header.Size)
		if _, err := io.ReadFull(encoded, packet); err != nil {
			return err
		}
		frames, err := segment.SplitSuperframe(packet)
		if err != nil {
			return err
		}
		if len(frames) != len(tracks) {
			return fmt.Errorf("frame %d has %d spatial layers, not %d", shown, len(frames), len(tracks))
		}
		for d, track := range tracks {
			if err := track.add(shown, int(header.Layer), header.Key, frames[d]); err != nil {
				return err
			}
		}
	}
}

func (v *videoTrack) describeVP9(d int) error {
	plan, track := v.plan, &v.Track
	var decoded float64 // pixels a second, the layers below included
	for _, rung := range plan.VP9[:d+1] {
		decoded += float64(rung.Width*rung.Height) * plan.FrameRate.Float()
	}
	var level byte
	for _, limits := range vp9Levels {
		if level = limits.level; float64(track.Width*track.Height) <= limits.pixels && decoded <= limits.rate {
			break
		}
	}
	primaries, transfer, matrix := colourCodes[plan.Colour.Primaries], colourCodes[ladder.BT709], colourCodes[plan.Colour.Matrix]
	track.Codecs = fmt.Sprintf("vp09.00.%02d.08.01.%02d.%02d.%02d.00", level, primaries, transfer, matrix)

	timeScale, _ := plan.Clock()
	init, err := segment.Init(&codecs.VP9{Width: track.Width, Height: track.Height, BitDepth: 8, ChromaSubsampling: 1}, timeScale, 0)
	if err != nil {
		return err
	}
	// mediacommon has no fields for these, and the matrix that it leaves means RGB.
	record := init[bytes.Index(init, []byte("vpcC"))+8:]
	record[1], record[3], record[4], record[5] = level, primaries, transfer, matrix
	track.Init = init
	return nil
}
