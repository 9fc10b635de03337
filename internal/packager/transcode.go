package packager

import (
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"
	"sync"

	"github.com/shoalvideo/shoal/internal/packager/encode"
	"github.com/shoalvideo/shoal/internal/packager/fault"
	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
)

// soundOverhang is how far, in seconds, sound may outlast the picture and be cut rather than
// have the picture wait for it. Audio codecs pad their last frames.
const soundOverhang = 0.064

// transcode stores every piece of every track, and fills in the manifest's tracks and times.
// It returns the frames that it kept, or nil if there is no video.
func (j *job) transcode(ctx context.Context) (*stills, error) {
	j.manifest.PieceDuration = ladder.PieceSeconds
	var video *videoEncoders
	if j.title.plan != nil {
		j.manifest.Codec = j.title.plan.Codec
		j.manifest.PieceDuration = j.title.plan.Seconds(j.title.plan.PieceFrames)
		video = j.addVideoTracks()
	}
	audio := j.addAudioTracks()

	var err error
	if video != nil {
		defer video.abandon()
		if err := video.start(ctx); err != nil {
			return nil, err
		}
	}
	length, err := j.decode(ctx, video, audio)
	if err != nil {
		j.fail(err)
		return nil, err
	}

	var kept *stills
	if video != nil {
		if err := video.finish(length); err != nil {
			return nil, err
		}
		plan := j.title.plan
		j.manifest.Duration, j.manifest.Pieces = plan.Seconds(video.frames), (video.frames-1)/plan.PieceFrames+1
		kept = video.stills
	} else {
		j.manifest.Duration = length
		for j.manifest.Pieces == 0 || audio[0].firstFrame(j.manifest.Pieces) < encode.AudioFrames(length) {
			j.manifest.Pieces++
		}
	}
	for _, track := range audio {
		if err := track.finish(); err != nil {
			return nil, err
		}
	}
	return kept, nil
}

// decode feeds the whole source to the tracks, and returns the title's length in seconds.
func (j *job) decode(ctx context.Context, video *videoEncoders, audio []*audioTrack) (float64, error) {
	decoder, err := ffmpeg.Start(ctx, ffmpeg.FFmpeg, 1+len(audio), j.decoderArgs()...)
	if err != nil {
		return 0, err
	}
	var readers sync.WaitGroup
	if video != nil {
		readers.Go(func() { j.check(j.pumpFrames(decoder.Outputs[0], video)) })
	}
	for i, track := range audio {
		readers.Go(func() { j.check(track.read(decoder.Outputs[1+i])) })
	}
	readers.Wait()
	if err := decoder.Wait(); err != nil {
		return 0, j.inSource(blameSource(err, "it cannot be decoded"))
	}
	if strings.Contains(decoder.Complaints(), "No space left") { // for subtitles; ffmpeg may succeed all the same
		return 0, fmt.Errorf("writing to scratch space: %s", decoder.Complaints())
	}

	var length float64
	for _, track := range audio {
		length = max(length, track.seconds())
	}
	if video != nil {
		if video.frames == 0 {
			return 0, j.inSource(fault.Permanentf("no picture could be decoded%s", inBrackets(decoder.Complaints())))
		}
		if pictures := j.title.plan.Seconds(video.frames); length < pictures+soundOverhang {
			length = pictures
		}
	}
	if length, err = j.title.checkLength(length, decoder.Complaints()); err != nil {
		return 0, j.inSource(err)
	}
	if decoder.Complaints() != "" {
		j.log.Warn("the source has errors, which the decoder concealed", "errors", decoder.Complaints())
	}
	return length, nil
}

// check ends the run on an error. The child processes then die, which frees whoever waits on a pipe.
func (j *job) check(err error) {
	if err != nil {
		j.fail(err)
	}
}

// decoderArgs give raw frames on the first output and one audio track on each of the others.
// Neither can carry the source's tags.
func (j *job) decoderArgs() []string {
	t := j.title
	args := []string{"-threads", strconv.Itoa(encode.Threads())}
	if t.video != nil {
		args = append(args, "-max_pixels", strconv.Itoa(ladder.MaxDecodedPixels))
	}
	args = append(args, j.source.Input()...)
	if t.video != nil {
		args = append(append(args, "-map", t.video.Specifier()), t.plan.RawOutputArgs(t.plan.Filter)...)
	}
	for i, stream := range t.audio {
		args = append(append(args, "-map", stream.Specifier()), ladder.AudioArgs()...)
		args = append(args, encode.FLVOutput(1+i)...)
	}
	for i, stream := range t.subtitles {
		args = append(args, "-map", stream.Specifier(), "-map_metadata", "-1", "-c:s", "webvtt", "-f", "webvtt", "file:"+j.subtitleFile(i))
	}
	return args
}

func (j *job) pumpFrames(decoded io.Reader, video *videoEncoders) error {
	for {
		_, err := io.ReadFull(decoded, video.frame)
		if ffmpeg.Ended(err) {
			return nil
		} else if err != nil {
			return fmt.Errorf("reading frames: %w", err)
		}
		if err := video.encodeFrame(); err != nil {
			return err
		}
	}
}

// reached notes that a track has got to a time in the source.
func (j *job) reached(seconds float64) error {
	if seconds > MaxDuration.Seconds()+1 {
		return j.inSource(errTooLong())
	}
	if j.title.expected > 0 {
		j.progress.set(encodingShare * min(seconds/j.title.expected, 1))
	}
	return nil
}
