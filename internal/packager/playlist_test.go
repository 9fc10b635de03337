package packager_test

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/packager"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
	"github.com/shoalvideo/shoal/internal/packager/source"
	"github.com/shoalvideo/shoal/internal/testclip"
)

// hlsClip is an ordinaryClip in three segments.
func hlsClip(t *testing.T, options string) string {
	path := filepath.Join(t.TempDir(), "index.m3u8")
	args := append(append(card("25", 2.4), tone(2.4)...), strings.Fields("-g 20 -hls_time 0.8 -hls_playlist_type vod "+options)...)
	testclip.FFmpeg(t, append(args, path)...)
	return path
}

func serveDirOf(t *testing.T, file string) string {
	return serve(t, http.FileServer(http.Dir(filepath.Dir(file))).ServeHTTP) + "/" + filepath.Base(file)
}

func TestPlaylistSources(t *testing.T) {
	t.Parallel()
	t.Run("on a volume", func(t *testing.T) { packaged(t, hlsClip(t, "")).isTheCard() })
	t.Run("byte ranges of fMP4", func(t *testing.T) {
		packaged(t, serveDirOf(t, hlsClip(t, "-hls_segment_type fmp4 -hls_flags single_file"))).isTheCard()
	})
	t.Run("AES-128", func(t *testing.T) {
		key := tempFile(t, "key", []byte("0123456789abcdef"))
		info := tempFile(t, "info", []byte(serveDirOf(t, key)+"\n"+key+"\n"))
		packaged(t, serveDirOf(t, hlsClip(t, "-hls_key_info_file "+info))).isTheCard()
	})
}

func TestChannelCanBeTheSourceOfAnother(t *testing.T) {
	t.Parallel()
	subtitles := tempFile(t, "text.srt", []byte("1\n00:00:01,000 --> 00:00:02,000\nHello\n"))
	first := packagedWith(t, packager.Options{
		Source: clip(t, "clip.mp4", "-map 0 -map 1 -map 1 -map 2 -c:s mov_text -metadata:s:a:0 language=eng -metadata:s:a:1 language=spa -metadata:s:s language=ita",
			card("25", 2.4), tone(2.4), input(subtitles)),
		Renditions: []ladder.Rendition{{Height: 36}, {Height: 72}},
	})
	p := packaged(t, first.url).play(2.4).sized(128, 72).cued(cueAt)
	m := p.manifest
	if len(m.Tracks) != 3 || m.Tracks[1].Language != "en" || m.Tracks[2].Language != "es" || len(m.Subtitles) != 1 || m.Subtitles[0].Language != "it" {
		t.Fatalf("tracks %+v, subtitles %+v", m.Tracks, m.Subtitles)
	}
	if text := string(p.object(layout.Subtitle(m.Revision, "text-0"))); text != "WEBVTT\n\n00:00:01.000 --> 00:00:02.000\nHello\n" {
		t.Errorf("subtitles: %q", text)
	}
}

func TestPlaylistHeadersStayWithTheirHost(t *testing.T) {
	t.Parallel()
	playlist := hlsClip(t, "")
	files := http.FileServer(http.Dir(filepath.Dir(playlist)))
	var elsewhere atomic.Int32
	host := func(wantKey string) string {
		return serve(t, func(w http.ResponseWriter, r *http.Request) {
			if r.Header.Get("X-Api-Key") != wantKey {
				t.Errorf("%s was asked for with key %q", r.URL, r.Header.Get("X-Api-Key"))
			}
			if wantKey == "" {
				elsewhere.Add(1)
			}
			files.ServeHTTP(w, r)
		})
	}
	writeFile(t, playlist, []byte(strings.Replace(string(readFile(t, playlist)), "index1.ts", host("")+"/index1.ts", 1)))
	packagedWith(t, packager.Options{Source: host(secret) + "/index.m3u8", Access: source.Options{Header: http.Header{"X-Api-Key": {secret}}}}).isTheCard()
	if elsewhere.Load() == 0 {
		t.Error("the other host was not asked")
	}
}

func TestIncompletePlaylistIsNotPublished(t *testing.T) {
	t.Parallel()
	playlist := hlsClip(t, "")
	live, _, _ := strings.Cut(strings.Replace(string(readFile(t, playlist)), "VOD", "EVENT", 1), "#EXT-X-ENDLIST")
	refused(t, packager.Options{Source: writeFile(t, filepath.Join(filepath.Dir(playlist), "live.m3u8"), []byte(live))}, "it is live", true)

	middle := filepath.Join(filepath.Dir(playlist), "index1.ts")
	data := readFile(t, middle)
	writeFile(t, middle, data[:len(data)/2|1])
	refused(t, packager.Options{Source: playlist}, "index1.ts: the file is cut off", true)
	writeFile(t, middle, []byte("<html>Try again</html>"))
	refused(t, packager.Options{Source: playlist}, "index1.ts: not a video but an HTML page", true)
	if err := os.Remove(middle); err != nil {
		t.Fatal(err)
	}
	refused(t, packager.Options{Source: serveDirOf(t, playlist)}, "index1.ts: the server answered 404", true)
}

// Each source names a real clip that is not its own, so a guard that fails shows as a success.
func TestSourceCannotNameOtherFilesOrProtocols(t *testing.T) {
	private := ordinaryClip(t, "private.ts", "")
	media := func(lines string) string { return "#EXTM3U\n#EXT-X-TARGETDURATION:3\n" + lines + "\n#EXT-X-ENDLIST\n" }
	segment := func(uri string) string { return media("#EXTINF:2.4,\n" + uri) }
	type attempt struct{ content, local, remote string }
	const foreign, outside = "a protocol other than its own", "outside its own directory"
	each(t, map[string]attempt{
		"file URL":        {segment("file://" + private), foreign, foreign},
		"concat URL":      {segment("concat:" + private), foreign, foreign},
		"subfile URL":     {segment("crypto+file:" + private), foreign, foreign},
		"absolute path":   {segment(private), outside, "404"},
		"parent":          {segment(strings.Repeat("../", 20) + private), outside, "404"},
		"escaped parent":  {segment(strings.Repeat("%2e%2e/", 20) + private), outside, "404"},
		"key":             {media(`#EXT-X-KEY:METHOD=AES-128,URI="file://` + private + "\"\n#EXTINF:2.4,\n0.ts"), foreign, foreign},
		"init section":    {media(`#EXT-X-MAP:URI="file://` + private + "\"\n#EXTINF:2.4,\n0.ts"), foreign, foreign},
		"variant":         {"#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\nfile://" + private + "\n", foreign, foreign},
		"concat list":     {"ffconcat version 1.0\nfile '" + private + "'\n", "may not name", "may not name"},
		"DASH":            {`<?xml version="1.0"?><MPD profiles="urn:mpeg:dash:profile:isoff-on-demand:2011"><BaseURL>file://` + private + "</BaseURL></MPD>", "not a video", "not a video"},
		"hidden playlist": {"ID3\x04\x00\x00\x00\x00\x00\x0a" + strings.Repeat("\x00", 10) + segment("file://"+private), "not a video", "not a video"},
	}, func(t *testing.T, c attempt) {
		file := tempFile(t, "index.m3u8", []byte(c.content))
		refused(t, packager.Options{Source: file}, c.local, true)
		refused(t, packager.Options{Source: serve(t, func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path != "/index.m3u8" {
				http.NotFound(w, r)
				return
			}
			http.ServeFile(w, r, file)
		}) + "/index.m3u8"}, c.remote, true)
	})

	t.Run("link out of the directory", func(t *testing.T) {
		file := tempFile(t, "index.m3u8", []byte(segment("0.ts")))
		if err := os.Symlink(private, filepath.Join(filepath.Dir(file), "0.ts")); err != nil {
			t.Fatal(err)
		}
		refused(t, packager.Options{Source: file}, "escapes", true)
	})
	t.Run("URL in a local playlist", func(t *testing.T) {
		refused(t, packager.Options{Source: tempFile(t, "index.m3u8", []byte(segment(serveDirOf(t, private))))}, foreign, true)
	})
}
