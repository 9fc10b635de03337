package packager

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/mpeg4audio"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/mp4/codecs"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
	"github.com/shoalvideo/shoal/internal/packager/flv"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
	"github.com/shoalvideo/shoal/internal/segment"
)

const (
	aacFrameSamples = mpeg4audio.SamplesPerAccessUnit
	aacFrameSeconds = float64(aacFrameSamples) / ladder.AudioSampleRate
	// heldBack frames must follow a piece before it is stored. That is more than the end
	// can be cut by, so the last piece is always still open when the title's length is known.
	heldBack = 8
)

// aacSilence is a stereo AAC-LC frame with no spectral bands.
var aacSilence = []byte{0x21, 0x10, 0x04, 0x60, 0x8c, 0x1c}

// audioTrack cuts one track's AAC frames into pieces, at the frames nearest to the video's cuts.
type audioTrack struct {
	job   *job
	track int
	// frames counts all so far; open holds those from the start of piece on.
	frames int
	piece  int
	open   [][]byte
}

func audioFrames(seconds float64) int { return int(math.Round(seconds / aacFrameSeconds)) }

func (j *job) addAudioTracks() []*audioTrack {
	preferred := max(slices.IndexFunc(j.title.audio, func(s *ffmpeg.Stream) bool { return s.Is("default") }), 0)
	var tracks []*audioTrack
	for i, stream := range j.title.audio {
		name := stream.Tag("title")
		if j.title.info.Format.Name == "hls" {
			name = cmp.Or(stream.Tag("comment"), name) // where ffmpeg puts a rendition's NAME
		}
		track := j.writer.addTrack(manifest.Track{
			ID: "audio-" + strconv.Itoa(i), Kind: manifest.Audio, Codecs: "mp4a.40.2", Channels: ladder.AudioChannels,
			Language: languageTag(stream.Tag("language")), Name: trackName(name), Default: i == preferred,
		}, manifest.Cell{})
		tracks = append(tracks, &audioTrack{job: j, track: track})
	}
	return tracks
}

func (a *audioTrack) seconds() float64 { return float64(a.frames) * aacFrameSeconds }

func (a *audioTrack) firstFrame(piece int) int {
	return audioFrames(float64(piece) * a.job.manifest.PieceDuration)
}

// read places each frame by its timestamp. That drops the encoder's priming frame,
// and puts silence where the sound starts late.
func (a *audioTrack) read(encoded io.Reader) error {
	packets := flv.NewReader(encoded)
	for {
		packet, err := packets.Next()
		if endOfOutput(err) {
			return nil
		} else if err != nil {
			return fmt.Errorf("reading sound: %w", err)
		}
		at := audioFrames(float64(packet.Millis-flvOrigin) / 1000)
		// Timestamps are rounded, so within a run of frames one place off means nothing.
		if a.frames > 0 && at >= a.frames-1 && at <= a.frames+1 {
			at = a.frames
		}
		if packet.Config || at < a.frames {
			continue
		}
		if seconds := float64(at) * aacFrameSeconds; a.job.title.video == nil || seconds > MaxDuration.Seconds() {
			if err := a.job.reached(seconds); err != nil {
				return err
			}
		}
		for a.frames < at {
			a.add(aacSilence)
		}
		a.add(packet.Data)
	}
}

func (a *audioTrack) add(frame []byte) {
	a.open, a.frames = append(a.open, frame), a.frames+1
	if end := a.firstFrame(a.piece + 1); a.frames >= end+heldBack {
		a.store(end)
	}
}

// store closes the open piece before the given frame.
func (a *audioTrack) store(end int) {
	first := a.firstFrame(a.piece)
	cell := segment.Cell{Timing: segment.Timing{
		Start: int64(first) * aacFrameSamples, Length: int64(end-first) * aacFrameSamples, Step: aacFrameSamples,
	}}
	for i := range end - first {
		data := aacSilence
		if len(a.open) > 0 {
			data, a.open = a.open[0], a.open[1:]
		}
		cell.Samples = append(cell.Samples, segment.Sample{Order: i, Time: i, Sync: true, Data: data})
	}
	a.job.writer.putPiece(a.track, a.piece, []segment.Cell{cell})
	a.piece++
}

// finish pads or cuts the track to the manifest's duration.
func (a *audioTrack) finish() error {
	m := a.job.manifest
	for a.piece < m.Pieces-1 {
		a.store(a.firstFrame(a.piece + 1))
	}
	a.store(max(audioFrames(m.Duration), a.firstFrame(a.piece)+1))

	var err error
	m.Tracks[a.track].Init, err = segment.Init(&codecs.MPEG4Audio{Config: mpeg4audio.AudioSpecificConfig{
		Type: mpeg4audio.ObjectTypeAACLC, SampleRate: ladder.AudioSampleRate, ChannelConfig: ladder.AudioChannels,
	}}, ladder.AudioSampleRate, 0)
	return err
}
