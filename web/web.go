// Package web holds the pages that viewers see. `npm run build` puts the player's script in
// assets/ before it is embedded. Without it, the player falls back on the browser's own HLS.
package web

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"fmt"
	"html/template"
	"io/fs"
	"net/http"
	"path"
	"strings"
	"sync"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/respond"
)

// AssetsPath is where ServeAsset belongs under the base URL.
const AssetsPath = "/assets/"

const (
	htmlType = "text/html; charset=utf-8"
	// Nothing is loaded from other hosts. hls.js plays from a blob, and starts subtitles from a data URL.
	contentPolicy = "default-src 'self'; media-src 'self' blob: data:; img-src 'self' data:; base-uri 'none'"
	// rootFromChannel leads from a channel's page to the base URL.
	rootFromChannel = "../../"
)

//go:embed pages assets
var files embed.FS

var assetTypes = map[string]string{".css": "text/css; charset=utf-8", ".js": "text/javascript; charset=utf-8"}

type asset struct {
	data    []byte
	version string
}

type site struct {
	assets map[string]asset
	pages  *template.Template
}

var embedded = sync.OnceValue(func() *site { return newSite(files) })

func newSite(files fs.FS) *site {
	s := &site{assets: map[string]asset{}}
	names, _ := fs.Glob(files, "assets/*") // The pattern is well formed.
	for _, name := range names {
		if data, err := fs.ReadFile(files, name); err == nil && assetTypes[path.Ext(name)] != "" {
			s.assets[path.Base(name)] = asset{data: data, version: fmt.Sprintf("%.8x", sha256.Sum256(data))}
		}
	}
	s.pages = template.Must(template.New("").Funcs(template.FuncMap{"asset": s.assetURL}).ParseFS(files, "pages/*.html"))
	return s
}

// assetURL is relative to the base URL, and empty for an asset that was not built.
func (s *site) assetURL(name string) string {
	a, ok := s.assets[name]
	if !ok {
		return ""
	}
	return strings.TrimPrefix(AssetsPath, "/") + name + "?v=" + a.version
}

// ServeAsset serves the file that the path's last element names.
func ServeAsset(w http.ResponseWriter, r *http.Request) {
	name := path.Base(r.URL.Path)
	a, ok := embedded().assets[name]
	switch {
	case !ok:
		respond.NotFound(w, r)
	case r.URL.Query().Get("v") == a.version:
		respond.Immutable(w, r, assetTypes[path.Ext(name)], a.version, a.data)
	default:
		// During an upgrade, a page may ask a server of another release. That answer must not stick.
		respond.Changing(w, r, assetTypes[path.Ext(name)], a.version, a.data)
	}
}

// page is what the templates see.
type page struct {
	Root, Title string
	Channels    []string
	Problem     string
	Poster      string
	Facts       []string
	AudioOnly   bool
}

// ServeIndex lists the channels, at the base URL.
func ServeIndex(w http.ResponseWriter, r *http.Request, channels []string) {
	embedded().serve(w, r, "index.html", page{Root: "./", Title: "Channels", Channels: channels})
}

// ServePlayer plays a channel, at layout.ChannelPath.
func ServePlayer(w http.ResponseWriter, r *http.Request, channel string, m *manifest.Manifest) {
	embedded().serve(w, r, "player.html", playerPage(channel, m))
}

// ServeProblem stands in for a channel's page or, given no channel, for the list.
func ServeProblem(w http.ResponseWriter, status int, channel, problem string) {
	p := page{Root: rootFromChannel, Title: channel, Problem: problem}
	if channel == "" {
		p.Root, p.Title = "./", "Channels"
	}
	if html, ok := embedded().render(w, "problem.html", p); ok {
		w.Header().Set("Content-Type", htmlType)
		w.Header().Set("Cache-Control", "no-store")
		w.WriteHeader(status)
		_, _ = w.Write(html)
	}
}

func (s *site) serve(w http.ResponseWriter, r *http.Request, name string, p page) {
	if html, ok := s.render(w, name, p); ok {
		respond.Changing(w, r, htmlType, "", html)
	}
}

func (s *site) render(w http.ResponseWriter, name string, p page) ([]byte, bool) {
	var html bytes.Buffer
	if err := s.pages.ExecuteTemplate(&html, name, p); err != nil {
		respond.Status(w, http.StatusInternalServerError, err.Error())
		return nil, false
	}
	w.Header().Set("Content-Security-Policy", contentPolicy)
	return html.Bytes(), true
}

func playerPage(channel string, m *manifest.Manifest) page {
	p := page{Root: rootFromChannel, Title: channel, Facts: []string{clock(m.Duration)}}
	if m.Poster {
		p.Poster = layout.Poster(m.Revision)
	}
	var best manifest.Track
	for _, track := range m.Tracks {
		if m.PlaysEverywhere(track) && track.Height > best.Height {
			best = track
		}
	}
	if p.AudioOnly = best.Height == 0; p.AudioOnly {
		p.Facts = append(p.Facts, "audio only")
	} else {
		p.Facts = append(p.Facts, fmt.Sprintf("%d × %d", best.Width, best.Height))
	}
	return p
}

func clock(duration float64) string {
	seconds := max(1, int(duration+0.5))
	if seconds >= 3600 {
		return fmt.Sprintf("%d:%02d:%02d", seconds/3600, seconds/60%60, seconds%60)
	}
	return fmt.Sprintf("%d:%02d", seconds/60, seconds%60)
}
