package main

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/hls"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/store"
)

// prepareScript is given a directory, the clip's length and its frame rate.
const prepareScript = `
	ffmpeg -v error -f lavfi -i testsrc2=size=640x360:rate=$2 -f lavfi -i anoisesrc=color=pink:seed=1 -ac 2 \
		-preset superfast -pix_fmt yuv420p -t "$1" "$0/clip.mp4"
	shoal package "$0/clip.mp4" --out "$0/store" --name h264
	shoal package "$0/clip.mp4" --out "$0/store" --name vp9 --codec vp9-svc
	web/node_modules/.bin/esbuild --bundle --minify --format=esm --conditions=p2pml:core-as-bundle --log-level=warning --outdir="$0" \
		hls=web/node_modules/hls.js/dist/hls.mjs p2pml=bench/browser/node_modules/p2p-media-loader-hlsjs/dist/p2p-media-loader-hlsjs.es.js
	cp bench/browser/page.js "$0"
	gzip -9 "$0"/*.js
`

const page = `<!doctype html><link rel="icon" href="data:,"><video muted></video><script type="module" src="page.js"></script>`

func (b *bench) prepare(ctx context.Context) error {
	fmt.Fprintln(os.Stderr, "Packaging the clip")
	output, err := exec.CommandContext(ctx, "sh", "-ec", prepareScript, b.dir, strconv.Itoa(b.seconds), strconv.Itoa(frameRate)).CombinedOutput()
	if err != nil {
		return fmt.Errorf("%w: %s", err, output)
	}
	return nil
}

// traffic is the bodies that the server sent, in bytes.
type traffic struct{ media, lists, scripts, engine atomic.Int64 }

func (t *traffic) counterFor(urlPath string) *atomic.Int64 {
	switch extension := path.Ext(urlPath); {
	case extension == ".m4s" || extension == ".mp4" || strings.Contains(urlPath, "/blocks/"):
		return &t.media
	case extension == ".js":
		return &t.scripts
	case extension == ".wasm":
		return &t.engine
	}
	return &t.lists
}

type countingWriter struct {
	http.ResponseWriter
	count *atomic.Int64
}

func (w countingWriter) Write(data []byte) (int, error) {
	n, err := w.ResponseWriter.Write(data)
	w.count.Add(int64(n))
	return n, err
}

func (w countingWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

// rivalsPlaylist offers a channel's own ladder, so that for VP9 too every player shows the very same frames.
const rivalsPlaylist = "ladder.m3u8"

// site puts the page and the rivals' playlist beside a Swarm, and counts all that is sent.
func (b *bench) site(ctx context.Context, s store.Store, channel string, swarm http.Handler, sent *traffic) (http.Handler, error) {
	m, err := catalog.Current(ctx, s, channel)
	if err != nil {
		return nil, err
	}
	asPlain := *m
	asPlain.Codec, asPlain.Tracks = manifest.CodecH264, nil
	for _, track := range m.Tracks {
		if !track.Fallback {
			asPlain.Tracks = append(asPlain.Tracks, track)
		}
	}
	mux := http.NewServeMux()
	mux.Handle("/", swarm)
	mux.HandleFunc(layout.ChannelPath(channel)+rivalsPlaylist, func(w http.ResponseWriter, r *http.Request) {
		http.ServeContent(w, r, rivalsPlaylist, time.Time{}, bytes.NewReader(hls.Master(&asPlain, asPlain.Tracks)))
	})
	mux.HandleFunc("/bench/{$}", func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte(page)) })
	mux.HandleFunc("/bench/{script}", func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Encoding", "gzip")
		w.Header().Set("Content-Type", "text/javascript")
		http.ServeFile(w, r, filepath.Join(b.dir, r.PathValue("script")+".gz"))
	})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		time.Sleep(b.delay)
		mux.ServeHTTP(countingWriter{w, sent.counterFor(r.URL.Path)}, r)
	}), nil
}
