package hls

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/respond"
	"github.com/shoalvideo/shoal/internal/segment"
)

const playlistType = "application/vnd.apple.mpegurl"

// Source supplies the bytes of one revision. Its methods may block until ctx ends.
// An error that wraps store.ErrNotFound is answered with 404, any other with a 5xx.
type Source interface {
	// Cells returns the bytes of each of the given cells in a piece, in that order.
	Cells(ctx context.Context, piece int, cells []int) ([][]byte, error)
	// File returns the object at a path relative to the channel, such as layout.Subtitle.
	File(ctx context.Context, path string) ([]byte, error)
}

// Handler serves one revision. Request paths are relative to the channel, so it
// belongs at the root of a listener or behind http.StripPrefix. It holds no state.
type Handler struct {
	Manifest *manifest.Manifest
	// Tracks are those on offer: all of the manifest's, or some. Those that the master playlist
	// leaves out are served too, for the plug-in to start on.
	Tracks []manifest.Track
	Source Source
	// Window is needed for a live stream, and may block. An empty one is answered as off air.
	// Segments are not held to it: the Source refuses a piece that it does not have.
	Window func(ctx context.Context) (Window, error)
	// Cache, if set, returns what build gave for that path before, so that viewers share one copy.
	Cache func(ctx context.Context, path string, build func(context.Context) ([]byte, error)) ([]byte, error)
	// OnError, if set, is told why a request failed.
	OnError func(err error)
}

// resource is something below the revision that a request can name.
type resource struct {
	contentType string
	build       func(context.Context) ([]byte, error)
	// costly marks what is worth caching.
	costly bool
	// changing marks a live playlist.
	changing bool
}

func (h Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		w.Header().Set("Allow", "GET, HEAD")
		respond.Status(w, http.StatusMethodNotAllowed, "method not allowed")
		return
	}
	h.ServePath(w, r, strings.TrimPrefix(r.URL.Path, "/"))
}

// ServePath answers a GET or HEAD of a path relative to the channel.
func (h Handler) ServePath(w http.ResponseWriter, r *http.Request, path string) {
	if h.Manifest.OffAir() {
		respond.Error(w, respond.ErrOffAir)
		return
	}
	if path == layout.Playlist {
		respond.Changing(w, r, playlistType, "", Master(h.Manifest, h.Tracks))
		return
	}
	found, ok := h.find(r, path)
	if !ok {
		respond.NotFound(w, r)
		return
	}
	var data []byte
	var err error
	if found.costly {
		data, err = h.cached(r.Context(), path, found.build)
	} else {
		data, err = found.build(r.Context())
	}
	if err != nil {
		if h.OnError != nil && r.Context().Err() == nil {
			h.OnError(err)
		}
		respond.Error(w, err)
		return
	}
	if found.changing {
		respond.Changing(w, r, found.contentType, "", data)
	} else {
		respond.Immutable(w, r, found.contentType, h.Manifest.Revision, data)
	}
}

func (h Handler) cached(ctx context.Context, path string, build func(context.Context) ([]byte, error)) ([]byte, error) {
	if h.Cache == nil {
		return build(ctx)
	}
	return h.Cache(ctx, path, build)
}

func (h Handler) find(r *http.Request, path string) (resource, bool) {
	m := h.Manifest
	for _, subtitle := range m.Subtitles {
		switch path {
		case playlistPath(m, subtitle.ID):
			return fixed(playlistType, subtitlePlaylist(m, subtitle.ID)), true
		case layout.Subtitle(m.Revision, subtitle.ID):
			read := func(ctx context.Context) ([]byte, error) { return h.Source.File(ctx, path) }
			return resource{contentType: "text/vtt; charset=utf-8", build: read}, true
		}
	}
	rest, inDir := strings.CutPrefix(path, Dir(m.Revision))
	id, name, _ := strings.Cut(rest, "/")
	i := slices.IndexFunc(h.Tracks, func(t manifest.Track) bool { return t.ID == id })
	if !inDir || i < 0 || m.TopCell(id) < 0 {
		return resource{}, false
	}
	return h.findInTrack(r, h.Tracks[i], name)
}

func (h Handler) findInTrack(r *http.Request, track manifest.Track, name string) (resource, bool) {
	mp4Type := string(track.Kind) + "/mp4"
	switch name {
	case layout.Playlist:
		if h.Manifest.Live != nil {
			list := func(ctx context.Context) ([]byte, error) { return h.slidingPlaylist(ctx, r) }
			return resource{contentType: playlistType, build: list, changing: true}, true
		}
		list := func(context.Context) ([]byte, error) { return Media(h.Manifest), nil }
		return resource{contentType: playlistType, build: list, costly: true}, true
	case initName:
		return fixed(mp4Type, track.Init), true
	}
	number, isSegment := strings.CutSuffix(name, segmentSuffix)
	piece, inRange := respond.Piece(number, h.Manifest)
	join := func(ctx context.Context) ([]byte, error) { return h.join(ctx, track, piece) }
	return resource{contentType: mp4Type, build: join, costly: true}, isSegment && inRange
}

func (h Handler) join(ctx context.Context, track manifest.Track, piece int) ([]byte, error) {
	cells, err := h.Source.Cells(ctx, piece, h.Manifest.Layer(h.Manifest.TopCell(track.ID)))
	if err != nil {
		return nil, err
	}
	joined, err := segment.Join(track, piece, cells)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", respond.ErrDamaged, err)
	}
	return joined, nil
}

func fixed(contentType string, data []byte) resource {
	return resource{contentType: contentType, build: func(context.Context) ([]byte, error) { return data, nil }}
}
