package standalone

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/store"
)

var errReadOnly = errors.New("mounted channels are read-only")

// Mount is a channel of some store.
type Mount struct {
	Store   store.Store
	Channel string
	// Live mounts the channel's recordings too, as they come and go. The mount must have the channel's name.
	Live bool
}

// Mounts is a read-only store made of other stores' channels, keyed by the names that it gives them.
type Mounts map[string]Mount

// Add refuses a name that is not valid, or is taken.
func (m Mounts) Add(name string, mount Mount) error {
	if err := layout.CheckChannel(name); err != nil {
		return err
	}
	if _, taken := m[name]; taken {
		return fmt.Errorf("two channels would be named %s: name one of them, as NAME=SRC", name)
	}
	m[name] = mount
	return nil
}

func (m Mounts) resolve(key string) (store.Store, string, bool) {
	rest, isChannel := strings.CutPrefix(key, layout.ChannelsKey)
	name, path, _ := strings.Cut(rest, "/")
	mount, mounted := m[name]
	if channel, _, ok := catalog.RecordingOf(name); ok && !mounted && m[channel].Live {
		mount, mounted = Mount{Store: m[channel].Store, Channel: name}, true
	}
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
	if prefix != layout.ChannelsKey {
		return nil, nil
	}
	var names []string
	for name, mount := range m {
		names = append(names, name+"/")
		if !mount.Live {
			continue
		}
		stored, err := mount.Store.List(ctx, prefix)
		if err != nil {
			return nil, err
		}
		for _, entry := range stored {
			if channel, _, ok := catalog.RecordingOf(strings.TrimSuffix(entry, "/")); ok && channel == name {
				names = append(names, entry)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names), nil
}

// Put always fails.
func (Mounts) Put(context.Context, string, []byte) error { return errReadOnly }

// Delete always fails.
func (Mounts) Delete(context.Context, string) error { return errReadOnly }
