package packager

import (
	"cmp"
	"io"
	"slices"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/packager/encode"
	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
	"github.com/shoalvideo/shoal/internal/segment"
)

// heldBack frames must follow a piece before it is stored. That is more than the end
// can be cut by, so the last piece is always still open when the title's length is known.
const heldBack = 8

// audioTrack cuts one track's AAC frames into pieces, at the frames nearest to the video's cuts.
type audioTrack struct {
	job   *job
	track int
	// frames counts all so far; open holds those from the start of piece on.
	frames int
	piece  int
	open   [][]byte
}

func (j *job) addAudioTracks() []*audioTrack {
	preferred := max(slices.IndexFunc(j.title.audio, func(s *ffmpeg.Stream) bool { return s.Is("default") }), 0)
	var tracks []*audioTrack
	for i, stream := range j.title.audio {
		name := stream.Tag("title")
		if j.title.info.Format.Name == "hls" {
			name = cmp.Or(stream.Tag("comment"), name) // where ffmpeg puts a rendition's NAME
		}
		described := encode.AudioTrack(i)
		described.Language, described.Name, described.Default = languageTag(stream.Tag("language")), trackName(name), i == preferred
		track := j.writer.addTrack(described, manifest.Cell{})
		tracks = append(tracks, &audioTrack{job: j, track: track})
	}
	return tracks
}

func (a *audioTrack) seconds() float64 { return float64(a.frames) * encode.AudioFrameSeconds }

func (a *audioTrack) firstFrame(piece int) int {
	return encode.AudioFrames(float64(piece) * a.job.manifest.PieceDuration)
}

// read puts silence where the sound starts late.
func (a *audioTrack) read(encoded io.Reader) error {
	return encode.ReadAudio(encoded, func(at int, frame []byte) error {
		if seconds := float64(at) * encode.AudioFrameSeconds; a.job.title.video == nil || seconds > MaxDuration.Seconds() {
			if err := a.job.reached(seconds); err != nil {
				return err
			}
		}
		for a.frames < at {
			a.add(nil)
		}
		a.add(frame)
		return nil
	})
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
	frames := make([][]byte, end-first)
	a.open = a.open[copy(frames, a.open):]
	a.job.writer.putPiece(a.track, a.piece, []segment.Cell{encode.AudioCell(first, frames)})
	a.piece++
}

// finish pads or cuts the track to the manifest's duration.
func (a *audioTrack) finish() error {
	m := a.job.manifest
	for a.piece < m.Pieces-1 {
		a.store(a.firstFrame(a.piece + 1))
	}
	a.store(max(encode.AudioFrames(m.Duration), a.firstFrame(a.piece)+1))

	var err error
	m.Tracks[a.track].Init, err = encode.AudioInit()
	return err
}
