package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/manifest"
)

// settingsFlags are what a VideoChannel's spec would say of a channel.
type settingsFlags struct {
	adaptation layer.Policy
	titles     []string
	sharing    bool
	minViewers int
}

func (f *settingsFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.TextVar(&f.adaptation.Decision, "decision", layer.QoE, "the `STRATEGY` by which viewers pick a layer: Simple, Priority, Bandwidth or QoE")
	flags.TextVar(&f.adaptation.Switching, "switching", layer.QoE, "the `STRATEGY` by which they move to it")
	flags.StringArrayVar(&f.titles, "title", nil, "a channel's title for people, as `[NAME=]TEXT` (repeatable)")
	flags.BoolVar(&f.sharing, "sharing", true, "let viewers trade blocks")
	flags.IntVar(&f.minViewers, "min-viewers", 0, "the audience at which a channel's viewers start to share")
}

// adjustment returns what the flags that were given do to a channel's stored settings.
func (f *settingsFlags) adjustment(cmd *cobra.Command, channels []string) (func(string, *manifest.Settings), error) {
	if f.minViewers < 0 {
		return nil, errors.New("--min-viewers must not be negative")
	}
	titles := map[string]string{}
	for _, given := range f.titles {
		name, title, named := strings.Cut(given, "=")
		if !named || !slices.Contains(channels, name) {
			if len(channels) != 1 {
				return nil, fmt.Errorf("--title %q must start with NAME=, the name of one of the channels", given)
			}
			name, title = channels[0], given
		}
		if utf8.RuneCountInString(title) > manifest.MaxTitleLength {
			return nil, fmt.Errorf("--title must be at most %d characters", manifest.MaxTitleLength)
		}
		titles[name] = title
	}
	given := cmd.Flags().Changed
	return func(channel string, settings *manifest.Settings) {
		if title, ok := titles[channel]; ok {
			settings.Title = title
		}
		if given("decision") {
			settings.Adaptation.Decision = string(f.adaptation.Decision)
		}
		if given("switching") {
			settings.Adaptation.Switching = string(f.adaptation.Switching)
		}
		if given("sharing") {
			settings.Sharing.Disabled = !f.sharing
		}
		if given("min-viewers") {
			settings.Sharing.MinViewers = f.minViewers
		}
	}, nil
}
