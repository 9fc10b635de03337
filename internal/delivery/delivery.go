// Package delivery serves everything below /channels/, for transmitters and routers alike.
// They differ only in where they get a block.
package delivery

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/time/rate"

	"github.com/shoalvideo/shoal/internal/hls"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/library"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/respond"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/web"
)

// Patterns of the routes whose traffic is counted apart, as they appear in http.Request.Pattern.
const (
	BlockPattern    = revisionPattern + "blocks/{piece}/{index}"
	PlaylistPattern = channelPattern + layout.Playlist
	HLSPattern      = revisionPattern + "{path...}"

	channelPattern  = "GET /channels/{channel}/"
	revisionPattern = channelPattern + layout.Revisions + "{revision}/"
)

const (
	jsonType   = "application/json"
	binaryType = "application/octet-stream"
	// parallelBlocks is how many blocks of one HLS segment are sought at once.
	parallelBlocks = 4
)

// Block names one block of a title.
type Block struct {
	Title        *library.Title
	Piece, Index int
	manifest.Block
}

// BlockReader returns the checked bytes of a block. The context derives from the viewer's request.
type BlockReader func(ctx context.Context, block Block) ([]byte, error)

type routes struct {
	library   *library.Library
	readBlock BlockReader
	log       *slog.Logger
	cacheHLS  bool
	// warnings keeps a store that is down from filling the log.
	warnings rate.Sometimes
}

// Register adds the routes of every channel, and the assets of the player page.
func Register(mux *http.ServeMux, titles *library.Library, readBlock BlockReader, log *slog.Logger) {
	register(mux, &routes{library: titles, readBlock: readBlock, log: log, cacheHLS: true})
}

// RegisterUncached is Register for a readBlock that must see every request: it keeps no joined HLS segment.
func RegisterUncached(mux *http.ServeMux, titles *library.Library, readBlock BlockReader, log *slog.Logger) {
	register(mux, &routes{library: titles, readBlock: readBlock, log: log})
}

func register(mux *http.ServeMux, rs *routes) {
	rs.warnings.Interval = time.Second
	mux.HandleFunc("GET "+web.AssetsPath+"{name}", web.ServeAsset)
	mux.HandleFunc("GET /channels/{channel}", redirectToPlayer)
	mux.HandleFunc(channelPattern+"{$}", rs.servePlayer)
	mux.Handle(channelPattern+layout.Current, rs.withTitle(serveCurrent))
	mux.Handle(channelPattern+layout.Settings, rs.withTitle(serveSettings))
	mux.Handle(PlaylistPattern, rs.withTitle(rs.serveHLS))
	mux.Handle(revisionPattern+"manifest.json", rs.withTitle(serveManifest))
	mux.Handle(revisionPattern+"parts/{file}", rs.withTitle(servePart))
	mux.Handle(revisionPattern+"poster.jpg", rs.withTitle(servePoster))
	mux.Handle(revisionPattern+"head.json", rs.withTitle(serveHead))
	mux.Handle(revisionPattern+"seals/{piece}", rs.withTitle(serveSeal))
	mux.Handle(BlockPattern, rs.withTitle(rs.serveBlock))
	mux.Handle(HLSPattern, rs.withTitle(rs.serveHLS))
}

// withTitle finds the revision that the path names, or else the current one.
func (rs *routes) withTitle(serve func(http.ResponseWriter, *http.Request, *library.Title) error) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var title *library.Title
		var err error
		if revision := r.PathValue("revision"); revision != "" {
			title, err = rs.library.Revision(r.Context(), r.PathValue("channel"), revision)
		} else {
			title, err = rs.library.Current(r.Context(), r.PathValue("channel"))
		}
		if err == nil {
			err = serve(w, r, title)
		}
		if err != nil {
			rs.warn(err)
			respond.Error(w, err)
		}
	})
}

func (rs *routes) warn(err error) {
	if !errors.Is(err, store.ErrNotFound) && !errors.Is(err, context.Canceled) && !errors.Is(err, respond.ErrDeclined) {
		rs.warnings.Do(func() { rs.log.Warn("cannot serve a request", "error", err) })
	}
}

// pathIn returns the request's path relative to the title's channel.
func pathIn(t *library.Title, r *http.Request) string {
	return r.URL.Path[len(layout.ChannelPath(t.Channel)):]
}

// redirectToPlayer gives a relative location, which holds behind a proxy that adds a prefix.
func redirectToPlayer(w http.ResponseWriter, r *http.Request) {
	channel := r.PathValue("channel")
	if layout.CheckChannel(channel) != nil {
		respond.NotFound(w, r)
		return
	}
	w.Header().Set("Location", channel+"/")
	w.WriteHeader(http.StatusMovedPermanently)
}

func (rs *routes) servePlayer(w http.ResponseWriter, r *http.Request) {
	channel := r.PathValue("channel")
	title, err := rs.library.Current(r.Context(), channel)
	switch {
	case err == nil:
		web.ServePlayer(w, r, cmp.Or(settingsOf(r.Context(), title).Title, channel), title.Manifest)
	case errors.Is(err, store.ErrNotFound):
		web.ServeProblem(w, http.StatusNotFound, channel, "There is no such channel, or it is still being packaged.")
	default:
		rs.warn(err)
		web.ServeProblem(w, http.StatusServiceUnavailable, channel, "This channel cannot be read just now. Try again in a moment.")
	}
}

// settingsOf falls back on the zero value: pages and playlists must not depend on the settings.
func settingsOf(ctx context.Context, t *library.Title) manifest.Settings {
	data, _ := t.Settings(ctx)
	settings, _ := manifest.ParseSettings(data)
	return settings
}

func serveCurrent(w http.ResponseWriter, r *http.Request, t *library.Title) error {
	respond.Changing(w, r, jsonType, t.Manifest.Revision, t.JSON)
	return nil
}

func serveSettings(w http.ResponseWriter, r *http.Request, t *library.Title) error {
	data, err := t.Settings(r.Context())
	if err == nil {
		respond.Changing(w, r, jsonType, respond.VersionOf(data), data)
	}
	return err
}

func serveManifest(w http.ResponseWriter, r *http.Request, t *library.Title) error {
	respond.Immutable(w, r, jsonType, t.Manifest.Revision, t.JSON)
	return nil
}

func servePart(w http.ResponseWriter, r *http.Request, t *library.Title) error {
	text, isJSON := strings.CutSuffix(r.PathValue("file"), ".json")
	number, ok := respond.Index(text, t.Manifest.Parts())
	if !ok || !isJSON {
		respond.NotFound(w, r)
		return nil
	}
	data, err := t.PartJSON(r.Context(), number)
	if err == nil {
		respond.Immutable(w, r, jsonType, t.Manifest.Revision, data)
	}
	return err
}

func servePoster(w http.ResponseWriter, r *http.Request, t *library.Title) error {
	if !t.Manifest.Poster {
		respond.NotFound(w, r)
		return nil
	}
	data, err := t.File(r.Context(), layout.Poster(t.Manifest.Revision))
	if err == nil {
		respond.Immutable(w, r, "image/jpeg", t.Manifest.Revision, data)
	}
	return err
}

func (rs *routes) serveBlock(w http.ResponseWriter, r *http.Request, t *library.Title) error {
	piece, ok := respond.Piece(r.PathValue("piece"), t.Manifest)
	if !ok {
		respond.NotFound(w, r)
		return nil
	}
	blocks, err := t.Blocks(r.Context(), piece)
	if err != nil {
		return err
	}
	index, ok := respond.Index(r.PathValue("index"), len(blocks))
	if !ok {
		respond.NotFound(w, r)
		return nil
	}
	data, err := rs.readBlock(r.Context(), Block{Title: t, Piece: piece, Index: index, Block: blocks[index]})
	if err == nil {
		respond.Immutable(w, r, binaryType, t.Manifest.Revision, data)
	}
	return err
}

func (rs *routes) serveHLS(w http.ResponseWriter, r *http.Request, t *library.Title) error {
	from := source{Title: t, readBlock: rs.readBlock}
	handler := hls.Handler{
		Manifest: t.Manifest,
		Tracks:   t.Manifest.Tracks,
		Source:   from,
		Window:   from.window,
		OnError:  rs.warn,
	}
	if rs.cacheHLS {
		handler.Cache = t.Cached
	}
	handler.ServePath(w, r, pathIn(t, r))
	return nil
}

// source makes HLS from the same blocks that peers fetch, so that the two share every cache.
type source struct {
	*library.Title
	readBlock BlockReader
}

func (s source) Cells(ctx context.Context, piece int, cells []int) ([][]byte, error) {
	blocks, err := s.Blocks(ctx, piece)
	if err != nil {
		return nil, err
	}
	read := make([][]byte, len(blocks))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelBlocks)
	for index, block := range blocks {
		if !slices.Contains(cells, block.Cell) {
			continue
		}
		group.Go(func() (err error) {
			if err = ctx.Err(); err == nil {
				read[index], err = s.readBlock(ctx, Block{Title: s.Title, Piece: piece, Index: index, Block: block})
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	joined := make([][]byte, len(cells))
	for index, block := range blocks {
		if i := slices.Index(cells, block.Cell); i >= 0 {
			joined[i] = append(joined[i], read[index]...)
		}
	}
	return joined, nil
}
