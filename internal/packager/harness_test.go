package packager_test

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"io/fs"
	"log/slog"
	"math"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/packager"
	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/testclip"
	"github.com/shoalvideo/shoal/internal/transmitter"
)

const channelName = "film"

// The test card has a colour in each corner. At cueAt its centre turns white and a tone begins.
const (
	cueAt    = 0.6
	syncSlop = 0.05
)

type rgb [3]byte

// upright lists the card's corners clockwise from the top left.
var upright = [4]rgb{{0xb0, 0x40, 0x40}, {0x40, 0xb0, 0x40}, {0x40, 0x40, 0xb0}, {0x80, 0x80, 0x80}}

// card is an ffmpeg input of 128x72 in BT.601.
func card(rate string, seconds float64) []string { return cardWithCue(rate, seconds, cueAt) }

func cardWithCue(rate string, seconds, cue float64) []string {
	graph := fmt.Sprintf("color=size=128x72:rate=%s:duration=%g", rate, seconds)
	for i, at := range []string{"0:0", "64:0", "64:36", "0:36"} {
		graph += fmt.Sprintf(",drawbox=%s:64:36:0x%x:fill", at, upright[i])
	}
	graph += fmt.Sprintf(",drawbox=48:26:32:20:black:fill,drawbox=48:26:32:20:white:fill:enable='gte(t,%g)'", cue-0.001)
	return []string{"-f", "lavfi", "-i", graph}
}

func tone(seconds float64) []string { return toneWithCue(seconds, cueAt) }

func toneWithCue(seconds, cue float64) []string {
	return []string{"-f", "lavfi", "-i", fmt.Sprintf("aevalsrc='0.5*sin(2*PI*440*t)*gte(t,%g)':sample_rate=44100:duration=%g", cue, seconds)}
}

// clip encodes inputs, with further options split at spaces.
func clip(t *testing.T, name, options string, inputs ...[]string) string {
	t.Helper()
	return testclip.Encode(t, name, append(slices.Concat(inputs...), strings.Fields(options)...)...)
}

func ordinaryClip(t *testing.T, name, options string) string {
	t.Helper()
	return clip(t, name, options, card("25", 2.4), tone(2.4))
}

func input(path string) []string { return []string{"-i", path} }

func readFile(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func writeFile(t *testing.T, path string, data []byte) string {
	t.Helper()
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func tempFile(t *testing.T, name string, data []byte) string {
	t.Helper()
	return writeFile(t, filepath.Join(t.TempDir(), name), data)
}

// channel is a store with one channel, which a transmitter serves.
type channel struct {
	*testing.T
	dir      string
	store    store.Store
	manifest *manifest.Manifest
	url      string
}

func newChannel(t *testing.T) *channel {
	t.Helper()
	c := &channel{T: t, dir: t.TempDir()}
	var err error
	if c.store, err = store.NewDir(c.dir); err != nil {
		t.Fatal(err)
	}
	return c
}

func (c *channel) run(ctx context.Context, opts packager.Options) (*manifest.Manifest, error) {
	opts.Store, opts.Channel = cmp.Or(opts.Store, c.store), channelName
	return packager.Run(ctx, opts)
}

func packaged(t *testing.T, source string) *channel {
	t.Helper()
	return packagedWith(t, packager.Options{Source: source})
}

func packagedWith(t *testing.T, opts packager.Options) *channel {
	t.Helper()
	c := newChannel(t)
	var err error
	if c.manifest, err = c.run(t.Context(), opts); err != nil {
		t.Fatal(err)
	}
	server := httptest.NewServer(transmitter.New(transmitter.Config{Store: c.store, Log: slog.New(slog.DiscardHandler)}).Handler())
	t.Cleanup(server.Close)
	c.url = server.URL + layout.ChannelPath(channelName) + layout.Playlist
	return c
}

// refused expects a failure that names the cause and leaves the store empty.
func refused(t *testing.T, opts packager.Options, cause string, permanent bool) (message string) {
	t.Helper()
	c := newChannel(t)
	_, err := c.run(t.Context(), opts)
	if err == nil || !strings.Contains(err.Error(), cause) || packager.IsPermanent(err) != permanent {
		t.Fatalf("got %v (permanent: %v), want %q (permanent: %v)", err, packager.IsPermanent(err), cause, permanent)
	}
	if left := c.files(); len(left) > 0 {
		t.Errorf("left in the store: %v", left)
	}
	return err.Error()
}

func (c *channel) files() []string {
	var paths []string
	err := filepath.WalkDir(c.dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			paths = append(paths, path)
		}
		return err
	})
	if err != nil {
		c.Fatal(err)
	}
	return paths
}

func (c *channel) object(path string) []byte {
	c.Helper()
	data, err := c.store.Get(c.Context(), layout.ChannelKey(channelName)+path)
	if err != nil {
		c.Fatal(err)
	}
	return data
}

// playback is what ffmpeg makes of a channel's HLS: of the largest picture, and the first sound.
type playback struct {
	*channel
	video *ffmpeg.Stream
	audio []*ffmpeg.Stream
	// thumbnails are the frames, at thumbnailSide pixels a side.
	thumbnails [][]byte
	sound      []int16
}

const (
	thumbnailSide = 16
	soundRate     = 8000
)

// play checks what holds for every channel: it decodes with no error, starts at 0, and has
// the given length in all tracks.
func (c *channel) play(seconds float64) *playback {
	c.Helper()
	info, err := ffmpeg.Probe(c.Context(), "-i", c.url)
	if err != nil {
		c.Fatal(err)
	}
	p := &playback{channel: c}
	for i := range info.Streams {
		s := &info.Streams[i]
		if s.Type == "audio" {
			p.audio = append(p.audio, s)
		} else if s.Type == "video" && (p.video == nil || s.Width > p.video.Width) {
			p.video = s
		}
		if s.Type != "subtitle" && s.Start != 0 {
			c.Errorf("the %s starts at %g s", s.Type, s.Start)
		}
	}
	p.decode()
	c.near("the manifest's duration", c.manifest.Duration, seconds, 0.07)
	if p.video != nil {
		c.near("the picture's length", float64(len(p.thumbnails))/p.frameRate(), c.manifest.Duration, 0.001)
		v := p.video
		if v.PixelFormat != "yuv420p" || v.Range != "tv" || v.Transfer != "bt709" || v.PixelAspect.Float() != 1 || v.Sideways() ||
			!slices.Contains([]string{"", "unknown", "progressive"}, v.FieldOrder) || p.frameRate() > 60 {
			c.Errorf("not plain 8-bit video: %+v", v)
		}
	}
	for _, a := range p.audio {
		c.near("the sound's length", float64(len(p.sound))/soundRate, c.manifest.Duration, 0.025)
		if a.Codec != "aac" || a.Channels != 2 {
			c.Errorf("not stereo AAC: %+v", a)
		}
	}
	return p
}

func (p *playback) decode() {
	p.Helper()
	args := input(p.url)
	soundFile := filepath.Join(p.TempDir(), "sound")
	if p.audio != nil {
		args = append(args, strings.Fields(fmt.Sprintf("-map 0:%d -ac 1 -ar %d -f s16le", p.audio[0].Index, soundRate))...)
		args = append(args, soundFile)
	}
	if p.video != nil {
		args = append(args, strings.Fields(fmt.Sprintf(
			"-map 0:%d -vf scale=%[2]d:%[2]d:flags=area+accurate_rnd,format=rgb24 -fps_mode passthrough -f rawvideo -", p.video.Index, thumbnailSide))...)
	}
	p.thumbnails = slices.Collect(slices.Chunk(testclip.FFmpeg(p, args...), 3*thumbnailSide*thumbnailSide))
	if p.audio != nil {
		for sample := range slices.Chunk(readFile(p.T, soundFile), 2) {
			p.sound = append(p.sound, int16(binary.LittleEndian.Uint16(sample)))
		}
	}
}

func (p *playback) frameRate() float64 { return p.manifest.Cells[2].FrameRate }

func (c *channel) near(what string, got, want, slop float64) {
	c.Helper()
	if math.Abs(got-want) > slop {
		c.Errorf("%s is %.4f, want %.4f within %g", what, got, want, slop)
	}
}

func (p *playback) sized(width, height int) *playback {
	p.Helper()
	if p.video == nil || p.video.Width != width || p.video.Height != height {
		p.Errorf("want %dx%d, got %+v", width, height, p.video)
	}
	return p
}

func pixel(thumbnail []byte, x, y int) rgb { return rgb(thumbnail[3*(y*thumbnailSide+x):]) }

// cued checks that the card's centre turns white, and its tone begins, at the given time.
func (p *playback) cued(at float64) *playback {
	p.Helper()
	var times []float64
	if p.video != nil {
		frame := slices.IndexFunc(p.thumbnails, func(thumbnail []byte) bool { return pixel(thumbnail, 8, 8)[1] > 128 })
		times = append(times, float64(frame)/p.frameRate())
		p.near("the picture's cue", times[0], at, syncSlop)
	}
	if p.audio != nil {
		times = append(times, float64(slices.IndexFunc(p.sound, func(sample int16) bool { return sample > 1000 }))/soundRate)
		p.near("the sound's cue", times[len(times)-1], at, syncSlop)
	}
	p.near("the sound's lag", times[len(times)-1]-times[0], 0, syncSlop)
	return p
}

// shows checks the corners of the last frame, clockwise from the top left.
func (p *playback) shows(corners [4]rgb, slop float64) *playback {
	p.Helper()
	last := p.thumbnails[len(p.thumbnails)-1]
	for i, got := range [4]rgb{pixel(last, 2, 2), pixel(last, 13, 2), pixel(last, 13, 13), pixel(last, 2, 13)} {
		p.sameColour(fmt.Sprintf("corner %d", i), got, corners[i], slop)
	}
	return p
}

func (c *channel) sameColour(what string, got, want rgb, slop float64) {
	c.Helper()
	for i := range got {
		if math.Abs(float64(got[i])-float64(want[i])) > slop {
			c.Errorf("%s is %v, want %v", what, got, want)
			return
		}
	}
}

// isTheCard checks the result of an ordinaryClip.
func (c *channel) isTheCard() {
	c.Helper()
	if p := c.play(2.4).sized(128, 72).cued(cueAt).shows(upright, 6); len(p.audio) != 1 {
		c.Errorf("%d audio tracks", len(p.audio))
	}
}

// each runs a subtest for every case, side by side.
func each[T any](t *testing.T, cases map[string]T, test func(t *testing.T, c T)) {
	t.Parallel()
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, c)
		})
	}
}
