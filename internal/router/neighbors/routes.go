package neighbors

import (
	"context"
	"encoding/json"
	"net/http"
	"strconv"

	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/respond"
	"github.com/shoalvideo/shoal/internal/token"
)

// The routes are on a router's public port, since a neighbour may be outside the cluster.
const (
	seekPath      = "/mesh/v1/seek"
	transferPath  = "/mesh/v1/transfer"
	broadcastPath = "/mesh/v1/broadcast"
	probePath     = "/mesh/v1/probe"

	// statusNoBlock is an answer, and no failure of the router that gives it.
	statusNoBlock  = http.StatusGone
	maxMessageSize = 8 << 10
)

// Register adds the routes that neighbours use.
func (m *Mesh) Register(mux *http.ServeMux) {
	mux.Handle("POST "+probePath, route(m, func(any) bool { return true }, func(context.Context, http.ResponseWriter, any) {}))
	mux.Handle("POST "+seekPath, route(m, seek.valid, func(ctx context.Context, w http.ResponseWriter, s seek) {
		httpserver.JSON(w, m.receive(ctx, s))
	}))
	mux.Handle("POST "+transferPath, route(m, ack.valid, sending(m, m.deliver)))
	mux.Handle("POST "+broadcastPath, route(m, Block.valid, sending(m, m.passOn)))
}

func (b Block) valid() bool {
	return b.Size > 0 && b.Size <= manifest.MaxBlockSize && b.Piece >= 0 && b.Index >= 0
}

func (s seek) valid() bool { return s.Block.valid() && s.TTL > 0 && s.TTL <= maxHops }

func (a ack) valid() bool { return a.Block.valid() && a.answer.valid() }

func route[M any](m *Mesh, valid func(M) bool, serve func(context.Context, http.ResponseWriter, M)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if m.config.Token == "" || !token.Presented(r, token.ForRouter(m.config.Token, m.config.Name)) {
			respond.Status(w, http.StatusUnauthorized, "only this router's neighbours may ask")
			return
		}
		var message M
		if err := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxMessageSize)).Decode(&message); err != nil {
			respond.Status(w, http.StatusBadRequest, "not a message of the mesh: "+err.Error())
			return
		}
		if !valid(message) {
			respond.Status(w, http.StatusBadRequest, "the message's block, hops or time are out of range")
			return
		}
		serve(r.Context(), w, message)
	})
}

func sending[M any](m *Mesh, get func(context.Context, M) ([]byte, error)) func(context.Context, http.ResponseWriter, M) {
	return func(ctx context.Context, w http.ResponseWriter, message M) {
		data, err := get(ctx, message)
		if err != nil {
			respond.Status(w, statusNoBlock, ErrNotFound.Error())
			return
		}
		m.sent.Add(int64(len(data)))
		w.Header().Set("Content-Type", "application/octet-stream")
		w.Header().Set("Content-Length", strconv.Itoa(len(data)))
		_, _ = w.Write(data)
	}
}
