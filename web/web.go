// Package web holds the pages that viewers see. `make web` puts the scripts and the engine in
// assets/ before they are embedded. Without them, the player falls back on the browser's own HLS.
package web

import (
	"bytes"
	"cmp"
	"embed"
	"fmt"
	"html/template"
	"io/fs"
	"net/http"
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
	// The player also compiles the engine, and fetches blocks from whichever router the tracker names.
	playerPolicy = contentPolicy + "; script-src 'self' 'wasm-unsafe-eval'; connect-src 'self' http: https: ws: wss:"
	// rootFromChannel leads from a channel's page to the base URL.
	rootFromChannel = "../../"
)

//go:embed pages assets
var files embed.FS

type site struct {
	assets map[string]asset
	pages  *template.Template
}

var embedded = sync.OnceValue(func() *site { return newSite(files) })

func newSite(files fs.FS) *site {
	s := &site{assets: loadAssets(files)}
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

// page is what the templates see.
type page struct {
	Root, Title string
	Channels    []string
	Problem     string
	Poster      string
	Facts       []string
	AudioOnly   bool
	Live        bool
	OffAir      bool
	// Shape is the picture's aspect ratio, for CSS.
	Shape  string
	policy string
}

// ServePlayer plays a channel, at layout.ChannelPath.
func ServePlayer(w http.ResponseWriter, r *http.Request, title string, m *manifest.Manifest) {
	embedded().serve(w, r, "player.html", playerPage(title, m))
}

// ServeProblem stands in for a channel's page.
func ServeProblem(w http.ResponseWriter, status int, channel, problem string) {
	p := page{Root: rootFromChannel, Title: channel, Problem: problem}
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
	w.Header().Set("Content-Security-Policy", cmp.Or(p.policy, contentPolicy))
	return html.Bytes(), true
}

func playerPage(title string, m *manifest.Manifest) page {
	p := page{Root: rootFromChannel, Title: title, Facts: []string{clock(m.Duration)}, policy: playerPolicy}
	if p.Live, p.OffAir = m.Live != nil, m.OffAir(); p.Live {
		p.Facts = []string{"Live channel"}
	}
	if p.OffAir {
		return p
	}
	if m.Poster {
		p.Poster = layout.Poster(m.Revision)
	}
	var best manifest.Track
	for _, track := range m.Tracks {
		if track.Height > best.Height {
			best = track
		}
	}
	if p.AudioOnly = best.Height == 0; p.AudioOnly {
		p.Facts = append(p.Facts, "audio only")
	} else {
		p.Facts = append(p.Facts, fmt.Sprintf("%d × %d", best.Width, best.Height))
		p.Shape = fmt.Sprintf("%d / %d", best.Width, best.Height)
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
