package standalone

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/store"
)

var errReadOnly = errors.New("mounted channels are read-only")

// Mount is a channel of some store.
type Mount struct {
	Store   store.Store
	Channel string
}

// Mounts is a read-only store made of other stores' channels, keyed by the names that it gives them.
type Mounts map[string]Mount

func (m Mounts) resolve(key string) (store.Store, string, bool) {
	rest, isChannel := strings.CutPrefix(key, layout.ChannelsKey)
	name, path, _ := strings.Cut(rest, "/")
	mount, mounted := m[name]
	return mount.Store, layout.ChannelKey(mount.Channel) + path, isChannel && mounted
}

// Get implements store.Store.
func (m Mounts) Get(ctx context.Context, key string) ([]byte, error) {
	s, mapped, ok := m.resolve(key)
	if !ok {
		return nil, fmt.Errorf("%s: %w", key, store.ErrNotFound)
	}
	return s.Get(ctx, mapped)
}

// List implements store.Store.
func (m Mounts) List(ctx context.Context, prefix string) ([]string, error) {
	if s, mapped, ok := m.resolve(prefix); ok {
		return s.List(ctx, mapped)
	}
	var names []string
	if prefix == layout.ChannelsKey {
		for name := range m {
			names = append(names, name+"/")
		}
	}
	slices.Sort(names)
	return names, nil
}

// Put always fails.
func (Mounts) Put(context.Context, string, []byte) error { return errReadOnly }

// Delete always fails.
func (Mounts) Delete(context.Context, string) error { return errReadOnly }
