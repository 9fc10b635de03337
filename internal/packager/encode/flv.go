package encode

import (
	"strconv"

	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
	"github.com/shoalvideo/shoal/internal/packager/flv"
)

// flvOrigin is the FLV timestamp, in ms, of the input's start. Encoders begin a little before 0,
// which FLV cannot express.
const flvOrigin = 10_000

// FLVOutput gives ffmpeg's options for an output that this package can read.
func FLVOutput(pipe int) []string {
	return []string{
		"-map_metadata", "-1", "-output_ts_offset", strconv.Itoa(flvOrigin / 1000),
		"-f", "flv", "-flvflags", "no_duration_filesize", ffmpeg.Pipe(pipe),
	}
}

// secondsOf is a packet's time since the input's start.
func secondsOf(packet flv.Packet) float64 { return float64(packet.Millis-flvOrigin) / 1000 }
