package packager_test

import (
	"bytes"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/packager"
	"github.com/shoalvideo/shoal/internal/testclip"
)

func TestContainers(t *testing.T) {
	type container struct{ name, options string }
	each(t, map[string]container{
		"MP4":               {"clip.mp4", ""},
		"fragmented MP4":    {"clip.mp4", "-movflags frag_keyframe+delay_moov -g 10"},
		"MOV":               {"clip.mov", ""},
		"MKV":               {"clip.mkv", ""},
		"WebM":              {"clip.webm", "-deadline realtime"},
		"WebM of no length": {"clip.webm", "-deadline realtime -live 1"},
		"MPEG-TS":           {"clip.ts", "-q:v 2"},
		"AVI":               {"clip.avi", "-q:v 2"},
		"FLV":               {"clip.flv", "-c:v libx264 -c:a aac"},
		"wrong extension":   {"clip.txt", "-f mp4"},
	}, func(t *testing.T, c container) {
		packaged(t, ordinaryClip(t, c.name, c.options)).isTheCard()
	})
}

func TestFileNames(t *testing.T) {
	data := readFile(t, clip(t, "clip.mp4", "", card("25", 0.2)))
	t.Chdir(t.TempDir())
	for _, name := range []string{"my café film.mp4", "concat:take 2.mp4", "-i.mp4", "100%d [final]; 'x'?#.mp4"} {
		packaged(t, writeFile(t, name, data)).play(0.2)
	}
}

func TestTagsAreNotPassedOn(t *testing.T) {
	t.Parallel()
	secrets := []string{"+12.3456+065.4321/", "PhoneOfAlice"}
	source := ordinaryClip(t, "clip.mov", "-movflags use_metadata_tags -metadata location="+secrets[0]+
		" -metadata model="+secrets[1]+" -metadata:s handler_name="+secrets[1])
	c := packaged(t, source)
	stored := [][]byte{}
	for _, path := range c.files() {
		stored = append(stored, readFile(t, path))
	}
	for _, track := range c.manifest.Tracks {
		stored = append(stored, track.Init)
	}
	for _, secret := range secrets {
		if !bytes.Contains(readFile(t, source), []byte(secret)) || bytes.Contains(bytes.Join(stored, nil), []byte(secret)) {
			t.Errorf("%q is not in the source, or is in the output", secret)
		}
	}
}

func TestLanguagesAndSubtitles(t *testing.T) {
	t.Parallel()
	subtitles := tempFile(t, "text.srt", []byte("1\n00:00:01,000 --> 00:00:02,000\nGrüß Gott\n"))
	c := packaged(t, clip(t, "clip.mkv", "-map 0 -map 1 -map 2 -map 3 -map 3 -c:a flac -c:s:0 srt -c:s:1 ass -output_ts_offset 100 "+
		"-metadata:s:a:0 language=eng -metadata:s:a:1 language=ger -metadata:s:a:1 title=Deutsch -disposition:a:0 0 -disposition:a:1 default "+
		"-metadata:s:s:0 language=fre -disposition:s:0 0 -disposition:s:1 forced",
		card("25", 2.4), tone(2.4), toneWithCue(2.4, 1.5), input(subtitles)))

	var audio []manifest.Track
	for _, track := range c.manifest.Tracks[1:] {
		audio = append(audio, manifest.Track{Language: track.Language, Name: track.Name, Default: track.Default})
	}
	if want := []manifest.Track{{Language: "en"}, {Language: "de", Name: "Deutsch", Default: true}}; !reflect.DeepEqual(audio, want) {
		t.Errorf("audio tracks: %+v", audio)
	}
	if want := []manifest.Subtitle{{ID: "text-0", Language: "fr"}, {ID: "text-1", Forced: true}}; !reflect.DeepEqual(c.manifest.Subtitles, want) {
		t.Errorf("subtitles: %+v", c.manifest.Subtitles)
	}
	for _, s := range c.manifest.Subtitles {
		text := string(c.object(layout.Subtitle(c.manifest.Revision, s.ID)))
		if !strings.HasPrefix(text, "WEBVTT") || !strings.Contains(text, "00:01.000 --> 00:02.000\nGrüß Gott") {
			t.Errorf("%s: %q", s.ID, text)
		}
	}

	p := c.play(2.4)
	all := p.audio
	p.video = nil
	for i, stream := range all {
		p.audio, p.sound = all[i:], nil
		p.decode()
		p.cued(map[string]float64{"en": cueAt, "de": 1.5}[stream.Tag("language")])
	}
	if len(all) != 2 {
		t.Errorf("HLS offers %d languages", len(all))
	}
}

func TestWhatIsNotAVideo(t *testing.T) {
	type bad struct{ content, cause string }
	each(t, map[string]bad{
		"empty":  {"", "is empty"},
		"text":   {strings.Repeat("Dear diary,\n", 500), "not a video but text"},
		"HTML":   {"<!DOCTYPE html><title>403</title>", "an HTML page"},
		"binary": {strings.Repeat("\x00\x07\x13 junk", 500), "not a video"},
	}, func(t *testing.T, c bad) {
		refused(t, packager.Options{Source: tempFile(t, "clip.bin", []byte(c.content))}, c.cause, true)
	})
}

func TestStillImageIsNamed(t *testing.T) {
	each(t, map[string]string{"JPEG": "photo.jpg", "PNG": "photo.png"}, func(t *testing.T, name string) {
		refused(t, packager.Options{Source: clip(t, name, "-frames:v 1", card("1", 1))}, "not a video but a still image", true)
	})
}

func TestWhatIsNotAFile(t *testing.T) {
	each(t, map[string]string{
		"not found":          filepath.Join(t.TempDir(), "missing.mp4"),
		"a directory":        t.TempDir(),
		"not a regular file": os.DevNull,
		"no source":          "",
	}, func(t *testing.T, source string) {
		refused(t, packager.Options{Source: source}, strings.ReplaceAll(filepath.Base(t.Name()), "_", " "), true)
	})
}

func TestCutOffFileIsNotPublished(t *testing.T) {
	type container struct{ name, options string }
	each(t, map[string]container{
		"index first":       {"clip.mp4", "-movflags faststart"},
		"index last":        {"clip.mp4", ""},
		"fragmented":        {"clip.mp4", "-movflags frag_keyframe+empty_moov -g 2"},
		"MKV":               {"clip.mkv", ""},
		"WebM of no length": {"clip.webm", "-deadline realtime -live 1"},
		"AVI":               {"clip.avi", ""},
		"MPEG-TS":           {"clip.ts", ""},
		"FLV":               {"clip.flv", ""},
		"WAV":               {"clip.wav", ""},
		"FLAC":              {"clip.flac", ""},
		"MP3":               {"clip.mp3", ""},
	}, func(t *testing.T, c container) {
		data := readFile(t, clip(t, c.name, c.options, input(testclip.Make(t, testclip.Clip{Seconds: 5}))))
		refused(t, packager.Options{Source: tempFile(t, c.name, data[:len(data)*3/5|1])}, "cut off", true)
	})
}

func TestUnfinishedDownloadIsNotPublished(t *testing.T) {
	t.Parallel()
	// Download managers make the file at its full size, and fill it in.
	data := readFile(t, clip(t, "clip.mp4", "-c copy -movflags faststart", input(testclip.Make(t, testclip.Clip{Seconds: 5}))))
	clear(data[len(data)*3/5:])
	refused(t, packager.Options{Source: tempFile(t, "clip.mp4", data)}, "of 5.0 s could be decoded", true)
}

func TestLimits(t *testing.T) {
	each(t, map[string]func(t *testing.T) string{
		"limit of 24 hours": func(t *testing.T) string { return clip(t, "clip.mkv", "", card("1/3600", 25*3600)) },
		"limit of 8192":     func(t *testing.T) string { return clip(t, "clip.mkv", "-s 8200x16 -c:v ffv1", card("1", 1)) },
		"limit of 16":       func(t *testing.T) string { return clip(t, "clip.mkv", "-s 16x8 -c:v ffv1", card("1", 1)) },
		"limit of 32": func(t *testing.T) string {
			return clip(t, "clip.mka", strings.Repeat("-map 0 ", 33)+"-c copy", tone(0.1))
		},
		"limit of 1 TiB": func(t *testing.T) string {
			sparse := tempFile(t, "clip.mp4", nil)
			if err := os.Truncate(sparse, 1<<40+1); err != nil {
				t.Fatal(err)
			}
			return sparse
		},
	}, func(t *testing.T, source func(t *testing.T) string) {
		began := func(float64) { t.Error("encoding began") }
		refused(t, packager.Options{Source: source(t), Progress: began}, strings.ReplaceAll(filepath.Base(t.Name()), "_", " "), true)
	})
}
