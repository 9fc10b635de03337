package main

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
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
	numbers    []string
	delay      time.Duration
	delivery   deliveryFlags
}

func (f *settingsFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.TextVar(&f.adaptation.Decision, "decision", layer.QoE, "the `STRATEGY` by which viewers pick a layer: Simple, Priority, Bandwidth or QoE")
	flags.TextVar(&f.adaptation.Switching, "switching", layer.QoE, "the `STRATEGY` by which they move to it")
	flags.StringArrayVar(&f.titles, "title", nil, "a channel's title for people, as `[NAME=]TEXT` (repeatable)")
	flags.BoolVar(&f.sharing, "sharing", true, "let viewers trade blocks")
	flags.IntVar(&f.minViewers, "min-viewers", 0, "the audience at which a channel's viewers start to share")
	flags.StringArrayVar(&f.numbers, "number", nil, "a channel's place in the line-up, as `NAME=N` (repeatable)")
	flags.DurationVar(&f.delay, "delay", manifest.DefaultDelay, "how long after it reaches the ingest a live picture is shown")
	f.delivery.add(cmd)
}

// adjustment returns what the flags that were given do to a channel's stored settings.
func (f *settingsFlags) adjustment(cmd *cobra.Command, channels []string) (func(string, *manifest.Settings), error) {
	if f.minViewers < 0 {
		return nil, errors.New("--min-viewers must not be negative")
	}
	if f.delay < manifest.MinDelay || f.delay > manifest.MaxDelay {
		return nil, fmt.Errorf("--delay must be from %v to %v", manifest.MinDelay, manifest.MaxDelay)
	}
	numbers, err := f.lineup(channels)
	if err != nil {
		return nil, err
	}
	delivery, err := f.delivery.delivery(cmd)
	if err != nil {
		return nil, err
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
		if number, ok := numbers[channel]; ok {
			settings.Number = number
		}
		if delivery != nil {
			settings.Delivery = *delivery
		}
		if given("delay") {
			settings.DelaySeconds = f.delay.Seconds()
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

// givenDelay is 0 if a channel's stored delay holds.
func (f *settingsFlags) givenDelay(cmd *cobra.Command) time.Duration {
	if cmd.Flags().Changed("delay") {
		return f.delay
	}
	return 0
}

func (f *settingsFlags) lineup(channels []string) (map[string]int, error) {
	numbers, holders := map[string]int{}, map[int]string{}
	for _, given := range f.numbers {
		name, text, _ := strings.Cut(given, "=")
		number, err := strconv.Atoi(text)
		switch {
		case !slices.Contains(channels, name):
			return nil, fmt.Errorf("--number %q must start with NAME=, the name of one of the channels", given)
		case err != nil || number < 1 || number > manifest.MaxNumber:
			return nil, fmt.Errorf("--number %q must end with a number from 1 to %d", given, manifest.MaxNumber)
		case numbers[name] != 0:
			return nil, fmt.Errorf("--number is given twice for %s", name)
		case holders[number] != "":
			return nil, fmt.Errorf("--number %d is given to both %s and %s", number, holders[number], name)
		}
		numbers[name], holders[number] = number, name
	}
	return numbers, nil
}
