package encode

import (
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/mpeg4audio"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/mp4/codecs"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
	"github.com/shoalvideo/shoal/internal/packager/flv"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
	"github.com/shoalvideo/shoal/internal/segment"
)

const aacFrameSamples = mpeg4audio.SamplesPerAccessUnit

// AudioFrameSeconds is the length of an AAC frame.
const AudioFrameSeconds = float64(aacFrameSamples) / ladder.AudioSampleRate

// aacSilence is a stereo AAC-LC frame with no spectral bands.
var aacSilence = []byte{0x21, 0x10, 0x04, 0x60, 0x8c, 0x1c}

// AudioFrames returns the number of AAC frames that is nearest to a length.
func AudioFrames(seconds float64) int { return int(math.Round(seconds / AudioFrameSeconds)) }

// AudioTrack describes the audio track with the given number, but for its Init.
func AudioTrack(number int) manifest.Track {
	return manifest.Track{ID: "audio-" + strconv.Itoa(number), Kind: manifest.Audio, Codecs: "mp4a.40.2", Channels: ladder.AudioChannels}
}

// AudioInit is the Init of every audio track.
func AudioInit() ([]byte, error) {
	return segment.Init(&codecs.MPEG4Audio{Config: mpeg4audio.AudioSpecificConfig{
		Type: mpeg4audio.ObjectTypeAACLC, SampleRate: ladder.AudioSampleRate, ChannelConfig: ladder.AudioChannels,
	}}, ladder.AudioSampleRate, 0)
}

// ReadAudio reads an FLVOutput of AAC to its end, and places each frame by its timestamp. Places rise
// from 0, with gaps where there is no sound. That drops the encoder's priming frame.
func ReadAudio(encoded io.Reader, add func(at int, frame []byte) error) error {
	packets := flv.NewReader(encoded)
	for next := 0; ; {
		packet, err := packets.Next()
		if ffmpeg.Ended(err) {
			return nil
		} else if err != nil {
			return fmt.Errorf("reading sound: %w", err)
		}
		at := AudioFrames(secondsOf(packet))
		// Timestamps are rounded, so within a run of frames one place off means nothing.
		if next > 0 && at >= next-1 && at <= next+1 {
			at = next
		}
		if packet.Config || at < next {
			continue
		}
		if err := add(at, packet.Data); err != nil {
			return err
		}
		next = at + 1
	}
}

// AudioCell makes a piece of the frames from first on. One that is nil is silent.
func AudioCell(first int, frames [][]byte) segment.Cell {
	cell := segment.Cell{Timing: segment.Timing{
		Start: int64(first) * aacFrameSamples, Length: int64(len(frames)) * aacFrameSamples, Step: aacFrameSamples,
	}}
	for i, data := range frames {
		if data == nil {
			data = aacSilence
		}
		cell.Samples = append(cell.Samples, segment.Sample{Order: i, Time: i, Sync: true, Data: data})
	}
	return cell
}
