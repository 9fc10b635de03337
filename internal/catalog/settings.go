package catalog

import (
	"context"
	"errors"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/store"
)

// WriteSettings gives a channel its settings. It writes only if they differ from those that
// would be served, which are the defaults when none are stored. It does not publish the channel.
func WriteSettings(ctx context.Context, s store.Store, channel string, settings manifest.Settings) error {
	settings.Version = manifest.Version
	switch data, err := get(ctx, s, channel, layout.Settings); {
	case errors.Is(err, store.ErrNotFound):
		if settings == manifest.DefaultSettings() {
			return nil
		}
	case err != nil:
		return err
	default:
		if stored, err := manifest.ParseSettings(data); err == nil && stored == settings {
			return nil
		}
	}
	return putJSON(ctx, s, channel, layout.Settings, settings)
}
