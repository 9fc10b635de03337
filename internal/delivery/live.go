package delivery

import (
	"context"
	"errors"
	"net/http"

	"github.com/shoalvideo/shoal/internal/hls"
	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/library"
	"github.com/shoalvideo/shoal/internal/respond"
	"github.com/shoalvideo/shoal/internal/store"
)

// serveHead lets no cache keep its answer, since viewers set their clocks by it.
func serveHead(w http.ResponseWriter, r *http.Request, t *library.Title) error {
	head, err := t.Head(r.Context())
	if err == nil {
		httpserver.JSON(w, head)
	}
	return err
}

func serveSeal(w http.ResponseWriter, r *http.Request, t *library.Title) error {
	piece, ok := respond.Piece(r.PathValue("piece"), t.Manifest)
	if !ok {
		respond.NotFound(w, r)
		return nil
	}
	sealed, err := t.Seal(r.Context(), piece)
	if err == nil {
		respond.Immutable(w, r, binaryType, t.Manifest.Revision, sealed.Data)
	}
	return err
}

// window waits for the first piece of a stream that has just begun, since players give up on an empty playlist.
func (s source) window(ctx context.Context) (hls.Window, error) {
	head, err := s.Head(ctx)
	if err != nil {
		return hls.Window{}, err
	}
	if head.First == head.Next {
		switch first, err := s.Seal(ctx, head.Next); {
		case err == nil:
			head.Next, head.NextAt = first.Number+1, first.At+int64(1000*s.Manifest.PieceDuration)
		case !errors.Is(err, store.ErrNotFound):
			return hls.Window{}, err
		}
	}
	return hls.Window{Head: head, Delay: settingsOf(ctx, s.Title).Delay()}, nil
}
