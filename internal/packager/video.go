package packager

import (
	"context"

	"github.com/shoalvideo/shoal/internal/packager/encode"
)

// videoEncoders passes the title's frames to the encoders and to the stills.
type videoEncoders struct {
	job     *job
	encoder *encode.Video
	stills  *stills
	// frame is the latest one, and frames their number.
	frame  []byte
	frames int
}

// addVideoTracks must come before any other track is added.
func (j *job) addVideoTracks() *videoEncoders {
	v := &videoEncoders{job: j, frame: make([]byte, j.title.plan.Top.FrameSize())}
	v.encoder = encode.NewVideo(j.title.plan, 0, j.writer.putPiece, j.fail)
	for _, track := range v.encoder.Tracks() {
		j.writer.addTrack(track.Track, track.Cells...)
	}
	return v
}

func (v *videoEncoders) start(ctx context.Context) error {
	v.stills = newStills(v.job)
	return v.encoder.Start(ctx)
}

func (v *videoEncoders) encodeFrame() error {
	if err := v.encoder.Encode(v.frame); err != nil {
		return err
	}
	if err := v.stills.offer(v.frames, v.frame); err != nil {
		return err
	}
	v.frames++
	return v.job.reached(v.job.title.plan.Seconds(v.frames))
}

// finish holds the last frame until the title's end, and stores the last pieces.
func (v *videoEncoders) finish(seconds float64) error {
	for v.frames < v.job.title.plan.Frames(seconds) {
		if err := v.encodeFrame(); err != nil {
			return err
		}
	}
	if err := v.encoder.Finish(); err != nil {
		return err
	}
	for i, track := range v.encoder.Tracks() {
		v.job.manifest.Tracks[i] = track.Track
	}
	return nil
}

// abandon frees what finish did not. It may be called at any point.
func (v *videoEncoders) abandon() {
	v.encoder.Drain()
	if v.stills != nil {
		v.stills.close()
	}
}
