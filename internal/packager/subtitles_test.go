package packager_test

import (
	"bytes"
	"log/slog"
	"strings"
	"testing"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/packager"
)

func TestTextSubtitlesOfOtherContainers(t *testing.T) {
	each(t, map[string]string{"mov_text": "clip.mp4", "webvtt": "clip.mkv"}, func(t *testing.T, name string) {
		codec := t.Name()[strings.LastIndex(t.Name(), "/")+1:]
		text := tempFile(t, "text.srt", []byte("1\n00:00:00,100 --> 00:00:00,300\nGrüß Gott\n"))
		c := packaged(t, clip(t, name, "-c:s "+codec, card("25", 0.4), input(text)))
		if got := c.object(layout.Subtitle(c.manifest.Revision, "text-0")); !bytes.Contains(got, []byte("00:00.100 --> 00:00.300\nGrüß Gott")) {
			t.Errorf("got %q", got)
		}
	})
}

func TestBitmapSubtitlesAreLeftOutWithAWarning(t *testing.T) {
	t.Parallel()
	// ffmpeg cannot draw text as bitmaps. These are two PGS segments: an empty screen of 128x72, and its end.
	const atZero = "PG\x00\x00\x00\x00\x00\x00\x00\x00"
	bitmaps := tempFile(t, "text.sup", []byte(atZero+"\x16\x00\x0b\x00\x80\x00\x48\x10\x00\x00\x80\x00\x00\x00"+atZero+"\x80\x00\x00"))
	source := clip(t, "clip.mkv", "-map 0 -map 1 -c:s copy", card("25", 0.4), []string{"-f", "sup"}, input(bitmaps))
	var log bytes.Buffer
	c := packagedWith(t, packager.Options{Source: source, Log: slog.New(slog.NewTextHandler(&log, nil))})
	if len(c.manifest.Subtitles) != 0 || !strings.Contains(log.String(), "hdmv_pgs_subtitle") {
		t.Errorf("subtitles %v, log %q", c.manifest.Subtitles, &log)
	}
}
