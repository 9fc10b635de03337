package router

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"strings"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/lineup"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/respond"
	"github.com/shoalvideo/shoal/internal/store"
)

// isPassing tells a live stream's head and seals from the other paths below a channel.
func isPassing(path string) bool {
	revision, _, _ := strings.Cut(strings.TrimPrefix(path, layout.Revisions), "/")
	return path == layout.Head(revision) || strings.HasPrefix(path, strings.TrimSuffix(layout.Seal(revision, 0), "0"))
}

// readPassing fetches a live stream's head or seal. They are of use only for a moment, so no copy goes to disk.
// The upstream holds a request for a seal until it is made, so these do not take the blocks' connections.
func (r *Router) readPassing(ctx context.Context, channel, path string) ([]byte, error) {
	client := &http.Client{Transport: r.relay, Timeout: upstreamTimeout}
	data, err := r.getChanged(ctx, client, layout.ChannelPath(channel)+path, "", manifest.MaxDocumentSize)
	r.shaper.charge(len(data))
	return data, err
}

// readLineup gives an empty line-up for a Swarm whose release has none.
func (r *Router) readLineup(ctx context.Context) ([]byte, error) {
	known, _ := r.lineup.Last()
	data, err := r.getChanged(ctx, r.config.Client, lineup.Path, respond.VersionOf(known), lineup.MaxSize)
	switch {
	case errors.Is(err, errUnchanged):
		return known, nil
	case errors.Is(err, store.ErrNotFound):
		return json.Marshal(lineup.New(nil))
	case err != nil:
		return nil, err
	}
	r.shaper.charge(len(data))
	_, err = lineup.Parse(data)
	return data, err
}

func (r *Router) serveLineup(w http.ResponseWriter, request *http.Request) {
	data, err := r.lineup.Get(request.Context())
	if err != nil {
		respond.Status(w, http.StatusServiceUnavailable, "the Swarm's line-up cannot be read just now")
		return
	}
	respond.Changing(w, request, "application/json", respond.VersionOf(data), data)
}
