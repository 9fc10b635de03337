package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"time"
)

const (
	width, height, frameRate = 640, 360, 25
	frameSize                = width * height * 3 / 2
	longestFootage           = 10 * time.Second
)

// footage is raw pictures that a camera shows again and again.
type footage struct {
	name   string
	frames [][]byte
}

// ffmpeg runs to its end, and returns its output.
func ffmpeg(ctx context.Context, input io.Reader, args ...string) ([]byte, error) {
	cmd := exec.CommandContext(ctx, "ffmpeg", append([]string{"-nostdin", "-v", "error"}, args...)...)
	var complaints bytes.Buffer
	cmd.Stdin, cmd.Stderr = input, &complaints
	output, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("ffmpeg: %w: %s", err, bytes.TrimSpace(complaints.Bytes()))
	}
	return output, nil
}

// loadFootage decodes the start of a video file or, with none, makes a test pattern.
func loadFootage(ctx context.Context, path string) (footage, error) {
	name, input := "a test pattern", []string{"-f", "lavfi", "-i", fmt.Sprintf("testsrc2=size=%dx%d:rate=%d", width, height, frameRate)}
	if path != "" {
		name, input = filepath.Base(path), []string{"-i", "file:" + path}
	}
	raw, err := ffmpeg(ctx, nil, append(input, "-t", seconds(longestFootage), "-vf", fmt.Sprintf("fps=%d,scale=%d:%d", frameRate, width, height),
		"-pix_fmt", "yuv420p", "-f", "rawvideo", "-")...)
	if err == nil && len(raw) < frameSize {
		err = fmt.Errorf("%s has no picture", name)
	}
	return footage{name, slices.Collect(slices.Chunk(raw, frameSize))}, err
}

func seconds(d time.Duration) string { return strconv.FormatFloat(d.Seconds(), 'f', -1, 64) }

// camera reads as raw video. Each picture is marked with the time from began at which it is taken, and is not given before then.
type camera struct {
	footage
	began   time.Time
	taken   int
	picture []byte
	unread  []byte
}

func (c *camera) Read(p []byte) (int, error) {
	if len(c.unread) == 0 {
		at := time.Duration(c.taken) * time.Second / frameRate
		time.Sleep(time.Until(c.began.Add(at)))
		c.picture = append(c.picture[:0], c.frames[c.taken%len(c.frames)]...)
		drawMark(c.picture, width, height, at)
		c.taken, c.unread = c.taken+1, c.picture
	}
	n := copy(p, c.unread)
	c.unread = c.unread[n:]
	return n, nil
}

// encode gives a camera's pictures and a tone to x264 and AAC, with the preset and key-frame interval that streaming software commonly has.
func (c *camera) encode(ctx context.Context, output ...string) error {
	_, err := ffmpeg(ctx, c, append([]string{
		"-f", "rawvideo", "-pixel_format", "yuv420p", "-video_size", fmt.Sprintf("%dx%d", width, height), "-framerate", strconv.Itoa(frameRate),
		"-i", "pipe:0", "-f", "lavfi", "-i", "sine=sample_rate=48000",
		"-c:v", "libx264", "-preset", "veryfast", "-g", strconv.Itoa(2 * frameRate), "-b:v", "1500k", "-maxrate", "1500k", "-bufsize", "1500k",
		"-c:a", "aac", "-ac", "2",
	}, output...)...)
	return err
}
