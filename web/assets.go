package web

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"path"
	"regexp"
	"strings"
	"sync"

	"github.com/shoalvideo/shoal/internal/respond"
)

var assetTypes = map[string]string{
	".css": "text/css; charset=utf-8", ".js": "text/javascript; charset=utf-8", ".wasm": "application/wasm",
}

// acceptsGzip matches an Accept-Encoding that names gzip with a weight above 0.
var acceptsGzip = regexp.MustCompile(`(?i)(^|,)\s*gzip\s*(,|$|;\s*q=(1|0\.0*[1-9]))`)

type asset struct {
	// compressed is nil unless the build stored the asset so, as NAME.gz.
	compressed []byte
	plain      func() ([]byte, error)
	// version is worked out in the same way by build.ts, for the engine's URL.
	version string
}

func loadAssets(files fs.FS) map[string]asset {
	assets := map[string]asset{}
	paths, _ := fs.Glob(files, "assets/*") // The pattern is well formed.
	for _, stored := range paths {
		name, compressed := strings.CutSuffix(path.Base(stored), ".gz")
		data, err := fs.ReadFile(files, stored)
		if err != nil || assetTypes[path.Ext(name)] == "" {
			continue
		}
		a := asset{plain: func() ([]byte, error) { return data, nil }, version: fmt.Sprintf("%.8x", sha256.Sum256(data))}
		if compressed {
			a.compressed, a.plain = data, sync.OnceValues(func() ([]byte, error) { return gunzip(data) })
		}
		assets[name] = a
	}
	return assets
}

func gunzip(data []byte) ([]byte, error) {
	reader, err := gzip.NewReader(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	return io.ReadAll(reader)
}

// ServeAsset serves the file that the path's last element names.
func ServeAsset(w http.ResponseWriter, r *http.Request) { embedded().serveAsset(w, r) }

func (s *site) serveAsset(w http.ResponseWriter, r *http.Request) {
	name := path.Base(r.URL.Path)
	a, ok := s.assets[name]
	if _, built := s.assets["engine.wasm"]; !ok && !built {
		respond.Status(w, http.StatusNotFound, "this build of Shoal lacks its scripts: `make build` includes them")
		return
	} else if !ok {
		respond.NotFound(w, r)
		return
	}
	data, tag := a.compressed, a.version+"-gzip"
	if data != nil {
		w.Header().Add("Vary", "Accept-Encoding")
	}
	if data != nil && acceptsGzip.MatchString(r.Header.Get("Accept-Encoding")) {
		w.Header().Set("Content-Encoding", "gzip")
	} else if plain, err := a.plain(); err == nil {
		data, tag = plain, a.version
	} else {
		respond.Status(w, http.StatusInternalServerError, err.Error())
		return
	}
	if r.URL.Query().Get("v") == a.version {
		respond.Immutable(w, r, assetTypes[path.Ext(name)], tag, data)
	} else {
		// During an upgrade, a page may ask a server of another release. That answer must not stick.
		respond.Changing(w, r, assetTypes[path.Ext(name)], tag, data)
	}
}
