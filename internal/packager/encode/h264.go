package encode

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/abema/go-mp4"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/mp4/codecs"

	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
	"github.com/shoalvideo/shoal/internal/packager/flv"
	"github.com/shoalvideo/shoal/internal/segment"
)

func (v *Video) startH264(ctx context.Context) error {
	plan := v.plan
	args := append(plan.RawInputArgs(), "-filter_complex", "[0:v]"+plan.SplitGraph())
	for i, rung := range plan.H264 {
		args = append(append(args, "-map", fmt.Sprintf("[v%d]", i)), plan.H264Args(rung, Threads())...)
		args = append(args, FLVOutput(i)...)
	}
	return v.run(ctx, ffmpeg.FFmpeg, args, len(v.h264), func(p *ffmpeg.Process, i int) error {
		return v.h264[i].readH264(p.Outputs[i])
	})
}

func (v *videoTrack) readH264(encoded io.Reader) error {
	packets := flv.NewReader(encoded)
	latest := -1
	for {
		packet, err := packets.Next()
		switch {
		case ffmpeg.Ended(err):
			return nil
		case err != nil:
		case packet.Config:
			err = v.describeH264(packet.Data)
		default:
			shown := v.plan.Frames(secondsOf(packet))
			var layer int
			if layer, err = temporalLayer(packet.Data, shown < latest); err == nil {
				err = v.add(shown, layer, packet.Key, packet.Data)
			}
			latest = max(latest, shown)
		}
		if err != nil {
			return fmt.Errorf("reading H.264: %w", err)
		}
	}
}

// temporalLayer is 2 for a frame that no other refers to, 1 for any other B-frame, and else 0.
// A B-frame is one that is reordered: shown before a frame that was decoded earlier.
func temporalLayer(frame []byte, reordered bool) (int, error) {
	if !reordered {
		return 0, nil
	}
	var units h264.AVCC
	if err := units.Unmarshal(frame); err != nil {
		return 0, err
	}
	for _, unit := range units {
		if h264.NALUType(unit[0]&0x1f) == h264.NALUTypeNonIDR && unit[0]&0x60 != 0 {
			return 1, nil
		}
	}
	return 2, nil
}

func (v *videoTrack) describeH264(record []byte) error {
	config := mp4.AVCDecoderConfiguration{AnyTypeBox: mp4.AnyTypeBox{Type: mp4.BoxTypeAvcC()}}
	if _, err := mp4.Unmarshal(bytes.NewReader(record), uint64(len(record)), &config, mp4.Context{}); err != nil {
		return err
	}
	if len(config.SequenceParameterSets) == 0 || len(config.PictureParameterSets) == 0 {
		return errors.New("no parameter sets")
	}
	track := &v.Track
	track.Codecs = fmt.Sprintf("avc1.%02x%02x%02x", config.Profile, config.ProfileCompatibility, config.Level)
	timeScale, step := v.plan.Clock()
	var err error
	track.Init, err = segment.Init(&codecs.H264{
		SPS: config.SequenceParameterSets[0].NALUnit, PPS: config.PictureParameterSets[0].NALUnit,
	}, timeScale, int64(v.delay)*step)
	return err
}
