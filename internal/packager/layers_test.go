package packager_test

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/packager"
	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
	"github.com/shoalvideo/shoal/internal/testclip"
)

// decodeLayer returns a hash of each picture by its frame number in the title.
func (c *channel) decodeLayer(cell int) map[int]string {
	c.Helper()
	track, _ := c.manifest.Track(c.manifest.Cells[cell].Track)
	args := []string{"-copyts", "-err_detect", "explode"}
	if strings.HasPrefix(track.Codecs, "vp09") {
		args = append(args, "-c:v", "libvpx-vp9")
	}
	file := tempFile(c.T, "layer.mp4", testclip.Layer(c, c.store, channelName, cell))
	args = append(args, "-i", file, "-fps_mode", "passthrough", "-noautoscale", "-enc_time_base", "1:25", "-f", "framemd5", "-")

	pictures := map[int]string{}
	for line := range strings.Lines(string(testclip.FFmpeg(c, args...))) {
		if size, ok := strings.CutPrefix(line, "#dimensions 0: "); ok && size != fmt.Sprintf("%dx%d\n", track.Width, track.Height) {
			c.Errorf("cell %d is %s, but its track %dx%d", cell, size, track.Width, track.Height)
		}
		fields := strings.Fields(strings.ReplaceAll(line, ",", " "))
		if line[0] == '#' {
			continue
		}
		number, _ := strconv.Atoi(fields[2])
		if _, twice := pictures[number]; twice || fields[4] != strconv.Itoa(track.Width*track.Height*3/2) {
			c.Errorf("cell %d: a picture is repeated or has the wrong size: %s", cell, line)
		}
		pictures[number] = fields[5]
	}
	return pictures
}

// checkLayers decodes every video cell. frames is how many each temporal layer has, by codec.
func (c *channel) checkLayers(frames map[string][3]int, wantTracks ...string) {
	var tracks []string
	for _, track := range c.manifest.Tracks {
		if track.Kind != manifest.Video {
			continue
		}
		tracks = append(tracks, fmt.Sprintf("%s %dx%d", track.ID, track.Width, track.Height))
		top := c.manifest.TopCell(track.ID)
		all := c.decodeLayer(top)
		for t, want := range frames[track.Codecs[:4]] {
			cell := top - 2 + t
			pictures := all
			if cell != top {
				pictures = c.decodeLayer(cell)
			}
			if len(pictures) != want {
				c.Errorf("%s t%d has frames %v, want %d", track.ID, t, slices.Sorted(maps.Keys(pictures)), want)
			}
			for number, hash := range pictures {
				if hash != all[number] || number < 0 || number >= len(all) {
					c.Errorf("%s t%d: frame %d is not that of the top layer", track.ID, t, number)
				}
			}
			c.near("the layer's rate", float64(c.manifest.Cells[cell].Rate)*c.manifest.Duration/8/
				float64(len(testclip.Layer(c, c.store, channelName, cell))-len(track.Init)), 1, 0.15)
		}
	}
	if !slices.Equal(tracks, wantTracks) {
		c.Errorf("tracks %q, want %q", tracks, wantTracks)
	}
}

// checkRatings expects every step up in frame rate or resolution to cost more and rate better.
func (c *channel) checkRatings(cells []manifest.Cell) {
	for i, cell := range cells {
		for _, better := range cells[i+1:] {
			if better.T >= cell.T && (better.D == cell.D || cell.T == 2) && (better.Rating >= cell.Rating || better.Rate <= cell.Rate) {
				c.Errorf("%+v is no better than %+v", better, cell)
			}
		}
		if cell.Rating <= 0 || cell.Rating >= 1 || cell.PeakRate < cell.Rate {
			c.Errorf("out of range: %+v", cell)
		}
	}
}

// The clip is a piece of 50 frames and one of 15. In H.264 each also ends with a P-frame.
var layerFrames = map[string][3]int{"avc1": {14 + 5, 26 + 8, 65}, "vp09": {13 + 4, 25 + 8, 65}}

func TestEveryH264CellDecodes(t *testing.T) {
	t.Parallel()
	c := packaged(t, testclip.Make(t, testclip.Clip{Seconds: 2.6, Width: 640, Height: 360}))
	c.checkLayers(layerFrames, "h264-240p 426x240", "h264-360p 640x360")
	c.checkRatings(c.manifest.Cells[:6])
	if got := c.manifest.Layer(5); !slices.Equal(got, []int{3, 4, 5}) {
		t.Errorf("the top layer is cells %v", got)
	}
}

func TestEveryVP9CellDecodes(t *testing.T) {
	testclip.UseVP9Helper(t)
	c := packagedWith(t, packager.Options{Source: testclip.Make(t, testclip.Clip{Seconds: 2.6, Width: 426, Height: 238}), Codec: manifest.CodecVP9SVC})
	c.checkLayers(layerFrames, "vp9-60p 106x60", "vp9-120p 214x120", "vp9-238p 426x238", "h264-238p 426x238")
	c.checkRatings(c.manifest.Cells[:9])
	if got := c.manifest.Layer(7); !slices.Equal(got, []int{0, 1, 3, 4, 6, 7}) {
		t.Errorf("layer (2,1) is cells %v", got)
	}
	if p := c.play(2.6); p.video.Codec != "h264" || !c.manifest.Tracks[3].Fallback {
		t.Errorf("plain players get %s", p.video.Codec)
	}

	t.Run("tiny and short", func(t *testing.T) {
		c := packagedWith(t, packager.Options{Source: testclip.Make(t, testclip.Clip{Seconds: 0.04, Width: 64, Height: 48}), Codec: manifest.CodecVP9SVC})
		if base := c.decodeLayer(0); len(base) != 1 || len(c.decodeLayer(8)) != 1 {
			t.Errorf("frames: %v", base)
		}
	})
	t.Run("colours", func(t *testing.T) {
		c := packagedWith(t, packager.Options{Source: clip(t, "clip.mp4", "", card("25", 0.4)), Codec: manifest.CodecVP9SVC})
		file := tempFile(t, "layer.mp4", testclip.Layer(t, c.store, channelName, 8))
		c.sameColour("the corner", rgb(testclip.FFmpeg(t, "-c:v", "libvpx-vp9", "-i", file, "-pix_fmt", "rgb24", "-f", "rawvideo", "-")), upright[0], 6)
	})
}

func TestMissingVP9HelperIsNamed(t *testing.T) {
	source, dir := clip(t, "clip.mp4", "", card("25", 0.2)), t.TempDir()
	for _, program := range []string{ffmpeg.FFmpeg, ffmpeg.FFprobe} {
		path, err := ffmpeg.Find(program)
		if err == nil {
			err = os.Symlink(path, filepath.Join(dir, program))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("PATH", dir)
	refused(t, packager.Options{Source: source, Codec: manifest.CodecVP9SVC}, "shoal-vp9 is neither beside shoal nor on the PATH", false)
}

func TestStillPictureLosesNothingWithItsFrames(t *testing.T) {
	t.Parallel()
	c := packaged(t, clip(t, "clip.mp4", "", card("25", 0.4)))
	c.near("the lowest frame rate's rating", c.manifest.Cells[0].Rating, c.manifest.Cells[2].Rating, 0.005)
	c.near("the best rating", c.manifest.Cells[2].Rating, 0, 0.1)
}

func TestExplicitRenditions(t *testing.T) {
	t.Parallel()
	c := packagedWith(t, packager.Options{
		Source:     testclip.Make(t, testclip.Clip{Seconds: 6, Noise: true, NoAudio: true}),
		Renditions: []ladder.Rendition{{Height: 720, Rate: 600e3}, {Height: 36}},
	})
	if tracks := c.manifest.Tracks; len(tracks) != 2 || tracks[0].Height != 36 || tracks[1].Height != 90 {
		t.Fatalf("tracks: %+v", tracks)
	}
	c.near("the rate", float64(c.manifest.Cells[5].Rate), 600e3, 150e3)
}
