package layout

import (
	"strings"
	"testing"
)

// Stored video depends on these never changing.
func TestStoredKeys(t *testing.T) {
	for want, path := range map[string]string{
		"v1/channels/film/manifest.json":             Current,
		"v1/channels/film/r/abc/manifest.json":       Manifest("abc"),
		"v1/channels/film/r/abc/parts/2.json":        Part("abc", 2),
		"v1/channels/film/r/abc/media/video-0/7.bin": Media("abc", "video-0", 7),
		"v1/channels/film/r/abc/subtitles/en.vtt":    Subtitle("abc", "en"),
		"v1/channels/film/r/abc/poster.jpg":          Poster("abc"),
	} {
		if got := ChannelKey("film") + path; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestCheckChannel(t *testing.T) {
	for _, name := range []string{"a", "Big_Buck-Bunny.2008", "0", strings.Repeat("a", 253)} {
		if err := CheckChannel(name); err != nil {
			t.Error(err)
		}
	}
	for _, name := range []string{"", ".", "..", "a/b", "a b", "é", "a%2f", "a\n", strings.Repeat("a", 254)} {
		if CheckChannel(name) == nil {
			t.Errorf("%q was accepted", name)
		}
	}
}
