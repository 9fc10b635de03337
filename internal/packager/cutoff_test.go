package packager_test

import (
	"testing"

	"github.com/shoalvideo/shoal/internal/packager"
)

// Of these formats ffprobe gives the length of what is left, so decoding finds nothing missing.
func TestCutIsFoundFromTheContainerAlone(t *testing.T) {
	each(t, map[string]string{
		"M2TS": "clip.m2ts", "MPEG-PS": "clip.mpg", "WMV": "clip.wmv", "Ogg": "clip.ogv", "AIFF": "clip.aiff", "CAF": "clip.caf",
	}, func(t *testing.T, name string) {
		whole := clip(t, name, "", card("25", 1), toneWithCue(1, 0))
		packaged(t, whole)
		data := readFile(t, whole)
		refused(t, packager.Options{Source: tempFile(t, name, data[:len(data)*4/5|1])}, "cut off", true)
	})
}
