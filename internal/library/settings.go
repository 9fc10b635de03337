package library

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/respond"
	"github.com/shoalvideo/shoal/internal/store"
)

// Settings returns the settings of the title's channel as stored, with any fields that only a newer
// release knows, or else the defaults. While the reader fails, they are the last ones seen.
func (t *Title) Settings(ctx context.Context) ([]byte, error) {
	return t.library.Settings(ctx, t.Channel)
}

// Settings is Title.Settings for a channel that need not be published.
func (l *Library) Settings(ctx context.Context, channel string) ([]byte, error) {
	if err := layout.CheckChannel(channel); err != nil {
		return nil, errors.Join(store.ErrNotFound, err)
	}
	return l.watch(channel).settings.Get(ctx)
}

func (l *Library) loadSettings(ctx context.Context, channel string) ([]byte, error) {
	data, err := l.read(ctx, channel, layout.Settings)
	if errors.Is(err, store.ErrNotFound) {
		return json.Marshal(manifest.DefaultSettings())
	}
	if err != nil {
		return nil, err
	}
	if _, err := manifest.ParseSettings(data); err != nil {
		return nil, fmt.Errorf("%w: channel %s: %w", respond.ErrDamaged, channel, err)
	}
	return data, nil
}
