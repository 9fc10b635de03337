package standalone

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/packager"
	"github.com/shoalvideo/shoal/internal/store"
)

// Video is a source that has yet to be packaged.
type Video struct{ Channel, Source string }

// Resolve reads arguments of the form [NAME=]SRC. It mounts every channel, and returns the videos
// that must be packaged into scratch before theirs can play.
//
// A directory with one channel is named like a video. One with several keeps their names, and NAME picks one.
func Resolve(ctx context.Context, arguments []string, scratch store.Store) (Mounts, []Video, error) {
	mounts := Mounts{}
	var videos []Video
	for _, argument := range arguments {
		name, source := splitName(argument)
		var found Mounts
		if info, err := os.Stat(source); err == nil && info.IsDir() {
			if found, err = mountDirectory(ctx, name, source); err != nil {
				return nil, nil, err
			}
		} else {
			if name == "" {
				name = packager.DefaultChannel(source)
			}
			found = Mounts{name: {Store: scratch, Channel: name}}
			videos = append(videos, Video{Channel: name, Source: source})
		}
		for name, mount := range found {
			if err := mounts.Add(name, mount); err != nil {
				return nil, nil, err
			}
		}
	}
	return mounts, videos, nil
}

// splitName leaves alone an equals sign that is part of a path or a URL.
func splitName(argument string) (name, source string) {
	name, source, found := strings.Cut(argument, "=")
	if _, err := os.Stat(argument); err == nil || !found || strings.ContainsAny(name, `/\`) {
		return "", argument
	}
	return name, source
}

func mountDirectory(ctx context.Context, name, directory string) (Mounts, error) {
	s, err := store.NewDir(directory)
	if err != nil {
		return nil, err
	}
	channels, err := catalog.Channels(ctx, s)
	switch {
	case err != nil:
		return nil, err
	case len(channels) == 0:
		return nil, fmt.Errorf("%s holds no packaged video: give a video, or a directory that 'shoal package --out' wrote", directory)
	case len(channels) == 1:
		if name == "" {
			absolute, err := filepath.Abs(directory)
			if err != nil {
				return nil, err
			}
			name = packager.DefaultChannel(absolute)
		}
		return Mounts{name: {Store: s, Channel: channels[0]}}, nil
	case slices.Contains(channels, name):
		channels = []string{name}
	case name != "":
		return nil, fmt.Errorf("%s has no channel named %s, only %s", directory, name, strings.Join(channels, ", "))
	}
	mounts := Mounts{}
	for _, channel := range channels {
		mounts[channel] = Mount{Store: s, Channel: channel}
	}
	return mounts, nil
}
