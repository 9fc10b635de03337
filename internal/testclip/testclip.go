// Package testclip makes small real clips, and packaged channels, for tests.
package testclip

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/packager"
	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
	"github.com/shoalvideo/shoal/internal/segment"
	"github.com/shoalvideo/shoal/internal/store"
)

// Clip describes a moving test pattern with a tone. Its zero value is 4 s of 160x90 at 25 frames a second.
type Clip struct {
	Seconds       float64
	Width, Height int
	FrameRate     int
	NoAudio       bool
	// Noise makes the picture hard to compress, so that it reaches the ladder's rates.
	Noise bool
}

// Make encodes a clip as an MP4 in the test's temporary directory, and returns its path.
func Make(t testing.TB, c Clip) string {
	t.Helper()
	picture := fmt.Sprintf("testsrc2=size=%dx%d:rate=%d", cmp.Or(c.Width, 160), cmp.Or(c.Height, 90), cmp.Or(c.FrameRate, 25))
	if c.Noise {
		picture += ",noise=alls=40:allf=t"
	}
	args := []string{"-f", "lavfi", "-i", picture}
	if !c.NoAudio {
		args = append(args, "-f", "lavfi", "-i", "sine=frequency=440:sample_rate=48000", "-aac_coder", "fast")
	}
	seconds := strconv.FormatFloat(cmp.Or(c.Seconds, 4), 'f', -1, 64)
	return Encode(t, "clip.mp4", append(args, "-t", seconds, "-preset", "ultrafast", "-pix_fmt", "yuv420p")...)
}

// Encode runs ffmpeg with an output file of the given name, and returns its path.
func Encode(t testing.TB, name string, args ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	FFmpeg(t, append(slices.Clone(args), "file:"+path)...)
	return path
}

// FFmpeg runs ffmpeg and returns its standard output. The test fails if ffmpeg logs any error.
func FFmpeg(t testing.TB, args ...string) []byte {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "ffmpeg", append([]string{"-nostdin", "-v", "error"}, args...)...)
	var complaints bytes.Buffer
	cmd.Stderr = &complaints
	out, err := cmd.Output()
	if err != nil || complaints.Len() > 0 {
		t.Fatalf("ffmpeg %q: %v\n%s", args, err, &complaints)
	}
	return out
}

// Packaged returns a new store with one channel of the default clip: one video track and one of audio.
func Packaged(t testing.TB, channel string, seconds float64) store.Store {
	t.Helper()
	s, err := store.NewDir(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	Package(t, s, channel, Clip{Seconds: seconds})
	return s
}

// Package publishes a clip as a new revision of a channel. From 300 lines up it has several resolutions.
func Package(t testing.TB, s store.Store, channel string, c Clip) *manifest.Manifest {
	t.Helper()
	m, err := packager.Run(t.Context(), packager.Options{Source: Make(t, c), Store: s, Channel: channel})
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// Layer returns one layer of a channel's current revision as a whole MP4 file.
func Layer(t testing.TB, s store.Store, channel string, cell int) []byte {
	t.Helper()
	m, err := catalog.Current(t.Context(), s, channel)
	if err != nil {
		t.Fatal(err)
	}
	track, _ := m.Track(m.Cells[cell].Track)
	file := slices.Clone(track.Init)
	for piece := range m.Pieces {
		cells, err := packager.ReadLayer(t.Context(), s, channel, m, cell, piece)
		if err != nil {
			t.Fatal(err)
		}
		joined, err := segment.Join(track, piece, cells)
		if err != nil {
			t.Fatal(err)
		}
		file = append(file, joined...)
	}
	return file
}

// UseVP9Helper builds the helper from this checkout, and puts it first on the PATH.
func UseVP9Helper(t testing.TB) {
	t.Helper()
	dir := t.TempDir()
	build := exec.CommandContext(t.Context(), "go", "build", "-tags", "libvpx", "-o", filepath.Join(dir, ffmpeg.VP9Helper),
		"github.com/shoalvideo/shoal/cmd/shoal-vp9")
	build.Env = append(os.Environ(), "CGO_ENABLED=1")
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("building the VP9 helper needs a C compiler and libvpx's headers (libvpx-dev): %v\n%s", err, out)
	}
	t.Setenv("PATH", dir+string(os.PathListSeparator)+os.Getenv("PATH"))
}
