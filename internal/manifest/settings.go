package manifest

import "fmt"

// defaultStrategy goes by the quality ratings.
const defaultStrategy = "QoE"

// MaxTitleLength is in characters.
const MaxTitleLength = 200

// Settings tell peers how to play a channel. Unlike a manifest, they can change with no new revision.
type Settings struct {
	Version int `json:"version"`
	// Title is text for people, never markup. With none, they see the channel's name.
	Title      string     `json:"title,omitempty"`
	Adaptation Adaptation `json:"adaptation"`
	Sharing    Sharing    `json:"sharing,omitzero"`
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
	if err := decode(data, &settings); err != nil {
		return Settings{}, fmt.Errorf("settings: %w", err)
	}
	return settings, nil
}
