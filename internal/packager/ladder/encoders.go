package ladder

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
)

// H264Delay is how many frames ahead of showing H.264 is decoded.
const H264Delay = 2

// Audio is stereo AAC-LC, whatever the source's.
const (
	AudioSampleRate = 48_000
	AudioChannels   = 2
	AudioRate       = 128_000
)

// AudioArgs are ffmpeg's output options for one audio track.
func AudioArgs() []string {
	return []string{
		// Where timestamps jump, silence is added or sound cut, so that it stays with the picture.
		"-af", fmt.Sprintf("aresample=%d:async=1:min_hard_comp=0.03", AudioSampleRate),
		"-ac", strconv.Itoa(AudioChannels), "-c:a", "aac", "-b:a", strconv.Itoa(AudioRate),
	}
}

// SplitGraph is a filter graph, less its input label, from top frames to [v0], [v1] and so on:
// one output for each H.264 rung.
func (p *Plan) SplitGraph() string {
	var labels, scalers strings.Builder
	for i, rung := range p.H264 {
		fmt.Fprintf(&labels, "[s%d]", i)
		fmt.Fprintf(&scalers, ";[s%d]scale=w=%d:h=%d,setsar=1[v%d]", i, rung.Width, rung.Height, i)
	}
	return fmt.Sprintf("split=%d%s%s", len(p.H264), &labels, &scalers)
}

// RawOutputArgs make ffmpeg write top frames to its first output, through a filter that yields them.
// The constant-rate mode repeats the first frame if the picture starts after the sound.
func (p *Plan) RawOutputArgs(filter string) []string {
	return []string{
		"-vf", filter, "-fps_mode", "cfr", "-r", p.FrameRate.String(), "-threads", "1", "-avioflags", "direct", "-f", "rawvideo", ffmpeg.Pipe(0),
	}
}

// RawInputArgs make ffmpeg read top frames from standard input.
func (p *Plan) RawInputArgs() []string {
	return []string{"-f", "rawvideo", "-pixel_format", "yuv420p", "-video_size", p.Top.size(), "-framerate", p.FrameRate.String(), "-i", "pipe:0"}
}

// H264Args are ffmpeg's output options for one rung.
//
// A fixed pyramid of three B-frames makes the temporal layers: t0 is the I- and P-frames, t1 the
// B-frame that others refer to, t2 the rest. With one reference, none refers to a higher layer.
func (p *Plan) H264Args(r Rung, threads int) []string {
	params := fmt.Sprintf("keyint=%[1]d:min-keyint=%[1]d:scenecut=0:bframes=3:b-adapt=0:b-pyramid=strict:ref=1:weightp=0:"+
		"colormatrix=%s:colorprim=%s:transfer=bt709", p.PieceFrames, p.Colour.Matrix, p.Colour.Primaries)
	rate := int(r.Rate)
	peak, buffer := rate*5/4, rate*2
	if p.Live {
		// x264 holds back a frame for each that it looks ahead, and for each thread.
		params += ":rc-lookahead=4:sync-lookahead=0"
		threads, peak, buffer = min(threads, maxLiveThreads), rate, rate
	}
	args := []string{"-c:v", "libx264", "-preset", "veryfast", "-profile:v", "high", "-threads", strconv.Itoa(threads), "-x264-params", params}
	if r.Fixed {
		return append(args, "-b:v", strconv.Itoa(rate), "-maxrate", strconv.Itoa(peak), "-bufsize", strconv.Itoa(buffer))
	}
	return append(args, "-crf", "23", "-maxrate", strconv.Itoa(rate), "-bufsize", strconv.Itoa(buffer))
}

// VP9Args are the VP9 helper's arguments.
func (p *Plan) VP9Args(threads int) []string {
	rates := make([]string, len(p.VP9))
	for d, rung := range p.VP9 {
		rates[d] = strconv.Itoa(int(rung.Rate))
	}
	args := []string{
		"-size", p.Top.size(), "-frame-rate", p.FrameRate.String(), "-key-interval", strconv.Itoa(p.PieceFrames),
		"-rates", strings.Join(rates, ","), "-constant-rate=" + strconv.FormatBool(p.Top.Fixed),
		"-bt601=" + strconv.FormatBool(p.Colour.Matrix == BT601), "-threads", strconv.Itoa(threads),
	}
	if p.Live {
		args = append(args, "-buffer-ms", strconv.Itoa(LivePieceSeconds*1000))
	}
	return args
}
