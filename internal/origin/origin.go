// Package origin serves a store over HTTP. Anyone who can reach it may read; writes need a token.
package origin

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/token"
)

const (
	// uploadTimeout frees the memory held for an uploader that has gone silent.
	uploadTimeout = 2 * time.Minute
	// mediaReads bounds the objects in memory, however many cold transmitters ask at once.
	mediaReads = 32
	// downloadTimeout frees the turn of a reader that has gone silent.
	downloadTimeout = 20 * time.Second
)

type origin struct {
	store store.Store
	token string
	log   *slog.Logger
	turns *semaphore.Weighted
}

// NewHandler serves store.APIPath, /healthz and /readyz. With no storeToken, every write is refused.
func NewHandler(s store.Store, storeToken string, log *slog.Logger) http.Handler {
	o := &origin{store: s, token: storeToken, log: log, turns: semaphore.NewWeighted(mediaReads)}
	mux := http.NewServeMux()
	mux.Handle("GET "+store.APIPath+"{key...}", o.route(o.read))
	mux.Handle("PUT "+store.APIPath+"{key...}", o.route(o.write))
	mux.Handle("DELETE "+store.APIPath+"{key...}", o.route(o.remove))
	// Readiness does not try a write: a full volume must go on serving, and taking deletions.
	httpserver.Health(mux, func(ctx context.Context) error {
		_, err := s.List(ctx, layout.ChannelsKey)
		return err
	})
	return mux
}

func (o *origin) route(handle func(w http.ResponseWriter, r *http.Request, key string) error) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set(store.APIHeader, "1")
		w.Header().Set("Cache-Control", "no-store")
		key := r.PathValue("key")
		err := store.CheckKeyOrPrefix(key)
		if err == nil {
			err = handle(w, r, key)
		}
		if err == nil {
			return
		}
		status := statusOf(err)
		if status != http.StatusNotFound && r.Context().Err() == nil {
			o.log.Warn("store request failed", "method", r.Method, "error", err)
		}
		http.Error(w, err.Error(), status)
	})
}

func statusOf(err error) int {
	for status, kind := range store.Statuses {
		if errors.Is(err, kind) {
			return status
		}
	}
	return http.StatusInternalServerError
}

func (o *origin) read(w http.ResponseWriter, r *http.Request, key string) error {
	if store.IsPrefix(key) {
		names, err := o.store.List(r.Context(), key)
		if err == nil {
			httpserver.JSON(w, store.Listing{Names: append([]string{}, names...)})
		}
		return err
	}
	if !layout.IsDocument(key) {
		if err := o.turns.Acquire(r.Context(), 1); err != nil {
			return err
		}
		defer o.turns.Release(1)
	}
	data, err := o.store.Get(r.Context(), key)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/octet-stream")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Content-Length", strconv.Itoa(len(data)))
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(downloadTimeout))
	_, _ = w.Write(data)
	return nil
}

func (o *origin) write(w http.ResponseWriter, r *http.Request, key string) error {
	if err := o.authorise(r, key); err != nil {
		return err
	}
	_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(uploadTimeout))
	data, err := store.ReadObject(r.Body, r.ContentLength)
	if err != nil {
		return fmt.Errorf("cannot receive %s: %w", key, err)
	}
	if err := o.store.Put(r.Context(), key, data); err != nil {
		return err
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}

func (o *origin) remove(w http.ResponseWriter, r *http.Request, key string) error {
	if err := o.authorise(r, key); err != nil {
		return err
	}
	if err := o.store.Delete(r.Context(), key); err != nil {
		return err
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}

func (o *origin) authorise(r *http.Request, key string) error {
	if token.Presented(r, o.token) {
		return nil
	}
	rest, inChannels := strings.CutPrefix(key, layout.ChannelsKey)
	channel, _, inChannel := strings.Cut(rest, "/")
	// Anyone could derive a channel's token from an empty store token.
	if o.token != "" && inChannels && inChannel {
		live, _, isRecording := catalog.RecordingOf(channel)
		if token.Presented(r, token.ForChannel(o.token, channel)) || isRecording && token.Presented(r, token.ForChannel(o.token, live)) {
			return nil
		}
	}
	return fmt.Errorf("%w: changing %s needs the store's token or its channel's", store.ErrDenied, key)
}
