package catalog

import (
	"context"
	"errors"
	"fmt"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/store"
)

// ReadSettings returns a channel's settings, which are the defaults if none are stored.
func ReadSettings(ctx context.Context, s store.Store, channel string) (manifest.Settings, error) {
	data, err := get(ctx, s, channel, layout.Settings)
	if errors.Is(err, store.ErrNotFound) {
		return manifest.DefaultSettings(), nil
	} else if err != nil {
		return manifest.Settings{}, err
	}
	settings, err := manifest.ParseSettings(data)
	if err != nil {
		return manifest.Settings{}, fmt.Errorf("channel %s %w: %w", channel, ErrUnreadable, err)
	}
	return settings, nil
}

// WriteSettings gives a channel its settings. It writes only if they differ from those that
// would be served, which are the defaults when none are stored. It does not publish the channel.
func WriteSettings(ctx context.Context, s store.Store, channel string, settings manifest.Settings) error {
	settings.Version = manifest.Version
	switch stored, err := ReadSettings(ctx, s, channel); {
	case err == nil && stored == settings:
		return nil
	case err != nil && !errors.Is(err, ErrUnreadable):
		return err
	}
	return putJSON(ctx, s, channel, layout.Settings, settings)
}
