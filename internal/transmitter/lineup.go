package transmitter

import (
	"context"
	"encoding/json"
	"net/http"

	"github.com/shoalvideo/shoal/internal/lineup"
	"github.com/shoalvideo/shoal/internal/memcache"
	"github.com/shoalvideo/shoal/internal/respond"
)

func (t *Transmitter) newLineup() *memcache.Polled[[]byte] {
	return &memcache.Polled[[]byte]{Interval: pollInterval, Read: func(ctx context.Context) ([]byte, error) {
		listings, err := t.catalog.Get(ctx)
		if err != nil {
			return nil, err
		}
		var channels []lineup.Channel
		for _, l := range listings {
			channels = append(channels, lineup.Channel{Number: l.Number, Name: l.Name, Title: l.Title, Revision: l.Revision})
		}
		return json.Marshal(lineup.New(channels))
	}}
}

func (t *Transmitter) serveLineup(w http.ResponseWriter, r *http.Request) {
	data, err := t.lineup.Get(r.Context())
	if err != nil {
		respond.Status(w, http.StatusServiceUnavailable, unlisted)
		return
	}
	respond.Changing(w, r, "application/json", respond.VersionOf(data), data)
}
