package packager_test

import (
	"bytes"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/shoalvideo/shoal/internal/packager"
	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
	"github.com/shoalvideo/shoal/internal/packager/source"
	"github.com/shoalvideo/shoal/internal/store/s3"
	"github.com/shoalvideo/shoal/internal/store/s3/s3test"
)

const secret = "hunter2secret"

func serve(t *testing.T, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func withRanges(data []byte) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(data))
	}
}

// indexLast is an ordinaryClip that is too large for ffmpeg to reach its index without a seek.
func indexLast(t *testing.T) []byte {
	data := readFile(t, ordinaryClip(t, "clip.mov", "-c:a pcm_s24le -ac 2"))
	if bytes.Index(data, []byte("moov")) < 500_000 {
		t.Fatal("the index is near the start")
	}
	return data
}

// breaking ends every response after some bytes.
type breaking struct {
	http.ResponseWriter
	left int
}

func (b *breaking) Write(data []byte) (int, error) {
	n, err := b.ResponseWriter.Write(data[:min(len(data), b.left)])
	if b.left -= n; n < len(data) {
		_ = http.NewResponseController(b.ResponseWriter).Flush()
		panic(http.ErrAbortHandler)
	}
	return n, err
}

func TestIndexAtTheEndOverHTTP(t *testing.T) {
	data := indexLast(t)
	var requests atomic.Int32
	each(t, map[string]http.HandlerFunc{
		"ranges":              withRanges(data),
		"no ranges or length": func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(data) },
		"connections break":   func(w http.ResponseWriter, r *http.Request) { withRanges(data)(&breaking{w, 100_000}, r) },
		"server is busy at first": func(w http.ResponseWriter, r *http.Request) {
			if requests.Add(1) == 1 {
				w.WriteHeader(http.StatusServiceUnavailable)
				return
			}
			withRanges(data)(w, r)
		},
	}, func(t *testing.T, handler http.HandlerFunc) {
		packaged(t, serve(t, handler)+"/download?id=7").isTheCard()
	})
}

func TestHeadersStayWithTheirHost(t *testing.T) {
	t.Parallel()
	data := indexLast(t)
	const query = "sig=a%2Fb%3D+c&Expires=1&sig=" + secret
	cdn := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if text := fmt.Sprint(r.Header); strings.Contains(text, secret) || strings.Contains(text, "Authorization") {
			t.Errorf("the other host got %s", text)
		}
		withRanges(data)(w, r)
	})
	home := serve(t, func(w http.ResponseWriter, r *http.Request) {
		switch _, password, _ := r.BasicAuth(); {
		case r.Header.Get("X-Api-Key") != secret || password != secret || r.URL.RawQuery != query:
			w.WriteHeader(http.StatusForbidden)
		case r.URL.Path == "/first":
			http.Redirect(w, r, "http://"+r.Host+"/second?"+query, http.StatusFound)
		default:
			http.Redirect(w, r, cdn+"/clip", http.StatusTemporaryRedirect)
		}
	})
	packagedWith(t, packager.Options{
		Source: strings.Replace(home, "//", "//user:"+secret+"@", 1) + "/first?" + query + "\n",
		Access: source.Options{Header: http.Header{"x-api-key": {secret}}},
	}).isTheCard()
}

func TestRemoteFailuresNameTheCauseAndNoCredential(t *testing.T) {
	data := readFile(t, ordinaryClip(t, "clip.mp4", "-movflags faststart"))
	long := readFile(t, ordinaryClip(t, "clip.mov", "-c:a pcm_s24le -ac 2 -movflags faststart"))
	status := func(code int) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) { http.Error(w, r.URL.String(), code) }
	}
	redirect := func(to string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Location", to)
			w.WriteHeader(http.StatusFound)
		}
	}
	var versions atomic.Int32
	type failure struct {
		handler   http.HandlerFunc
		cause     string
		permanent bool
	}
	each(t, map[string]failure{
		"404":                {status(404), "404 Not Found", true},
		"403":                {status(403), "403 Forbidden", true},
		"500":                {status(500), "500 Internal Server Error", false},
		"empty":              {withRanges(nil), "is empty", true},
		"error page":         {withRanges([]byte("<html>Sign in</html>")), "HTML page", true},
		"junk":               {withRanges(bytes.Repeat([]byte{0, 7, 19}, 999)), "not a video", true},
		"cut-off file":       {withRanges(data[:len(data)-100]), "cut off", true},
		"redirect loop":      {redirect("/?token=" + secret), "more than 10 times", true},
		"redirect to a file": {redirect("file://" + tempFile(t, "clip.mp4", data)), "other than an http", true},
		"malformed redirect": {redirect("http://%zz/?token=" + secret), "other than an http", true},
		"hang-up":            {func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }, "request failed", false},
		"cut-off download": {func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", strconv.Itoa(len(data)))
			_, _ = w.Write(data[:len(data)/2])
		}, "download was cut off", false},
		"gone part-way": {func(w http.ResponseWriter, r *http.Request) {
			var from int
			if _, _ = fmt.Sscanf(r.Header.Get("Range"), "bytes=%d-", &from); from >= len(long)*3/4 {
				w.WriteHeader(http.StatusGone)
				return
			}
			withRanges(long)(&breaking{w, 50_000}, r)
		}, "410 Gone", true},
		"replaced part-way": {func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("ETag", fmt.Sprintf(`"%d"`, versions.Add(1)))
			withRanges(data)(w, r)
		}, "changed while", false},
		"too large": {func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", strconv.Itoa(2<<40))
		}, "limit of 1 TiB", true},
	}, func(t *testing.T, c failure) {
		var log bytes.Buffer
		url := strings.Replace(serve(t, c.handler), "//", "//"+secret+":"+secret+"@", 1) + "/" + secret + "/clip;id=" + secret + "?token=" + secret
		message := refused(t, packager.Options{Source: url, Log: slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))}, c.cause, c.permanent)
		if text := message + log.String(); strings.Contains(text, secret) || !strings.Contains(text, "/clip") {
			t.Errorf("the message is %q", text)
		}
	})
}

func TestBadURLsAreNotQuoted(t *testing.T) {
	each(t, map[string]string{
		"other protocol": "ftp://user:" + secret + "@127.0.0.1:1/clip.mp4",
		"one slash":      "http:/user:" + secret + "@127.0.0.1:1/clip.mp4",
		"bad escape":     "http://user:" + secret + "%@127.0.0.1:1/clip.mp4",
		"keys in s3":     "s3://key:" + secret + "@bucket/clip.mp4?endpoint=http://127.0.0.1:1",
	}, func(t *testing.T, url string) {
		if message := refused(t, packager.Options{Source: url}, "URL", true); strings.Contains(message, secret) {
			t.Error(message)
		}
	})
}

func TestChildProcessesSeeNoCredential(t *testing.T) {
	url := serve(t, withRanges(readFile(t, clip(t, "clip.mp4", "", card("25", 0.2))))) + "/clip.mp4?token=" + secret
	dir := t.TempDir()
	record := filepath.Join(dir, "record")
	for _, program := range []string{ffmpeg.FFmpeg, ffmpeg.FFprobe} {
		path, err := ffmpeg.Find(program)
		if err != nil {
			t.Fatal(err)
		}
		script := fmt.Sprintf("#!/bin/sh\n{ echo %s \"$@\"; env; } >>'%s'\nexec '%s' \"$@\"\n", program, record, path)
		if err := os.WriteFile(filepath.Join(dir, program), []byte(script), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("PATH", dir+string(os.PathListSeparator)+os.Getenv("PATH"))
	t.Setenv("SHOAL_SOURCE", url)
	packagedWith(t, packager.Options{Source: url, Access: source.Options{Header: http.Header{"Cookie": {secret}}}})

	// One probe and one decode.
	if seen := string(readFile(t, record)); strings.Contains(seen, secret) || strings.Count(seen, "-i http://127.0.0.1") != 2 {
		t.Errorf("the child processes saw:\n%s", seen)
	}
}

func TestS3Source(t *testing.T) {
	server := s3test.Start(t)
	server.Setenv(t, "AWS")
	server.Upload(t, "in/my café+1.mov", indexLast(t))
	playlist := hlsClip(t, "")
	files, _ := filepath.Glob(filepath.Join(filepath.Dir(playlist), "*"))
	for _, file := range files {
		server.Upload(t, "in/hls/"+filepath.Base(file), readFile(t, file))
	}
	server.Upload(t, "in/out.m3u8", []byte("#EXTM3U\n#EXTINF:2,\n../other/0.ts\n#EXT-X-ENDLIST\n"))
	own := source.Options{S3: s3.Options{Anonymous: true, Credentials: s3.Credentials{AccessKeyID: server.AccessKeyID, SecretAccessKey: server.SecretAccessKey}}}
	wrong := own
	wrong.S3.Credentials.SecretAccessKey = secret

	packagedWith(t, packager.Options{Source: server.URL("in/my café+1.mov"), Access: own}).isTheCard()
	packaged(t, server.URL("in/hls/index.m3u8")).isTheCard()
	refused(t, packager.Options{Source: server.URL("in/missing.mp4")}, "404", true)
	refused(t, packager.Options{Source: server.URL("in/out.m3u8")}, "outside its own directory", true)
	refused(t, packager.Options{Source: server.URL("in/hls/index.m3u8"), Access: wrong}, "403", true)
	refused(t, packager.Options{Source: server.URL("in/hls/index.m3u8"), Access: source.Options{S3: s3.Options{Anonymous: true}}}, "403", true)
}
