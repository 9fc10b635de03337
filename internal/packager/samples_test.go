//go:build samples

package packager_test

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/shoalvideo/shoal/internal/manifest"
)

// TestSamples packages public clips from real cameras and films, which are not part of the project.
// SHOAL_TEST_MEDIA names their directory; docs/packaging.md says where they come from.
func TestSamples(t *testing.T) {
	dir := os.Getenv("SHOAL_TEST_MEDIA")
	if dir == "" {
		t.Fatal("SHOAL_TEST_MEDIA must name the directory of the sample clips")
	}
	type result struct {
		seconds, frameRate   float64
		width, height, audio int
		hdr                  bool
	}
	each(t, map[string]result{
		"bigbuckbunny.mp4":               {5.3, 25, 1280, 720, 1, false},
		"bottle-detection.mp4":           {39.9, 29.83, 640, 360, 0, false},
		"car-detection.mp4":              {30.2, 12.5, 768, 432, 1, false},
		"dolbyVision-hdr.MOV":            {0.1, 30, 720, 1280, 1, true},
		"hlg10-color-test.mp4":           {0.3, 29.99, 1920, 1080, 1, true},
		"portrait_4k60.mp4":              {0.3, 60, 1080, 1920, 1, false},
		"sample_android_slow_motion.mp4": {0.5, 30, 1280, 720, 0, false},
		"sample_ac3_aac.mp4":             {seconds: 0.3, audio: 2},
	}, func(t *testing.T, want result) {
		p := packaged(t, filepath.Join(dir, filepath.Base(t.Name()))).play(want.seconds)
		audio := 0
		for _, track := range p.manifest.Tracks {
			if track.Kind == manifest.Audio {
				audio++
			}
			if bytes.Contains(track.Init, []byte("udta")) || bytes.Contains(track.Init, []byte("meta")) {
				t.Errorf("track %s has tags", track.ID)
			}
		}
		if audio != want.audio || len(p.audio) < audio || (p.video == nil) != (want.width == 0) {
			t.Fatalf("%d audio tracks, %d in HLS; video %+v", audio, len(p.audio), p.video)
		}
		if p.video == nil {
			return
		}
		p.sized(want.width, want.height).near("the frame rate", p.frameRate(), want.frameRate, 0.01)
		if want.hdr && (p.video.Matrix != "bt709" || p.video.Primaries != "bt709") {
			t.Errorf("not BT.709: %+v", p.video)
		}
	})
}
