package manifest

import (
	"fmt"
	"time"
)

// defaultStrategy goes by the quality ratings.
const defaultStrategy = "QoE"

// MaxTitleLength is in characters.
const MaxTitleLength = 200

// MaxNumber is the highest number in a line-up.
const MaxNumber = 9999

// The bounds and the default of a live channel's delay.
const (
	MinDelay     = 4 * time.Second
	DefaultDelay = 8 * time.Second
	MaxDelay     = time.Minute
)

// Settings tell peers how to play a channel. Unlike a manifest, they can change with no new revision.
type Settings struct {
	Version int `json:"version"`
	// Title is text for people, never markup. With none, they see the channel's name.
	Title      string     `json:"title,omitempty"`
	Adaptation Adaptation `json:"adaptation"`
	Sharing    Sharing    `json:"sharing,omitzero"`
	Delivery   Delivery   `json:"delivery,omitzero"`
	// Number is the channel's place in the line-up, from 1 to MaxNumber, or 0 for none.
	Number int `json:"number,omitempty"`
	// DelaySeconds is for live channels. See Delay.
	DelaySeconds float64 `json:"delaySeconds,omitempty"`
}

// Delay is the time from the ingest's receipt of a frame to the viewer's screen.
func (s Settings) Delay() time.Duration {
	if s.DelaySeconds <= 0 {
		return DefaultDelay
	}
	return max(time.Duration(min(s.DelaySeconds, MaxDelay.Seconds())*float64(time.Second)), MinDelay)
}

// Sharing says when a channel's viewers trade blocks. The zero value is always. The trackers enforce it.
type Sharing struct {
	Disabled bool `json:"disabled,omitempty"`
	// MinViewers is the audience at which sharing starts.
	MinViewers int `json:"minViewers,omitempty"`
}

// Adaptation names two strategies. Each is Simple, Priority, Bandwidth, QoE or one of a later release.
type Adaptation struct {
	// Decision picks the layer to play.
	Decision string `json:"decision"`
	// Switching picks the steps that lead to it.
	Switching string `json:"switching"`
}

// DefaultSettings are those of a channel that has none stored.
func DefaultSettings() Settings {
	return Settings{Version: Version, Adaptation: Adaptation{Decision: defaultStrategy, Switching: defaultStrategy}}
}

// ParseSettings gives a field that is left out its default. It accepts fields and
// strategies that it does not know, so that a later release can add some.
func ParseSettings(data []byte) (Settings, error) {
	settings := DefaultSettings()
	if err := decode(data, Version, &settings); err != nil {
		return Settings{}, fmt.Errorf("settings: %w", err)
	}
	return settings, nil
}
