// Package lineup is a Swarm's list of numbered channels, and the order in which a viewer steps through it. It is pure.
package lineup

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/shoalvideo/shoal/internal/layout"
)

const (
	// Path serves a Lineup under a base URL.
	Path = "/lineup.json"
	// Version is that of the format.
	Version = 1
	// MaxSize is the most that a reader accepts, in bytes.
	MaxSize = 4 << 20
)

// Channel is one place in the line-up.
type Channel struct {
	Number int    `json:"number"`
	Name   string `json:"name"`
	// Title is text, never markup.
	Title string `json:"title,omitempty"`
	// Revision is the one being served. It tells a viewer when a manifest that it keeps is out of date.
	Revision string `json:"revision,omitempty"`
}

// Lineup is sorted by number. Channels that share a number are all listed, by name.
type Lineup struct {
	Version  int       `json:"version"`
	Channels []Channel `json:"channels"`
}

// New sorts the channels, and leaves out those with no number.
func New(channels []Channel) Lineup {
	numbered, seen := []Channel{}, map[string]bool{}
	for _, c := range channels {
		if c.Number > 0 && !seen[c.Name] {
			numbered, seen[c.Name] = append(numbered, c), true
		}
	}
	slices.SortFunc(numbered, func(a, b Channel) int {
		return cmp.Or(cmp.Compare(a.Number, b.Number), cmp.Compare(a.Name, b.Name))
	})
	return Lineup{Version: Version, Channels: numbered}
}

// Parse reads a line-up. Its names are safe in paths.
func Parse(data []byte) (Lineup, error) {
	if len(data) > MaxSize {
		return Lineup{}, fmt.Errorf("line-up: larger than the limit of %d bytes", MaxSize)
	}
	var l Lineup
	// A newer format may give a field another type, which leaves the version readable.
	if err := json.Unmarshal(data, &l); err != nil && l.Version <= Version {
		return Lineup{}, fmt.Errorf("line-up: %w", err)
	}
	if l.Version != Version {
		return Lineup{}, fmt.Errorf("line-up: format version %d is not supported: this release reads version %d", l.Version, Version)
	}
	for _, c := range l.Channels {
		if err := layout.CheckChannel(c.Name); err != nil {
			return Lineup{}, fmt.Errorf("line-up: %w", err)
		}
	}
	return New(l.Channels), nil
}

// Find returns the channel of a name.
func (l Lineup) Find(name string) (Channel, bool) { return l.at(l.index(name)) }

// Up returns the channel after the named one. After the last, or from outside the line-up, that is the first.
// It reports false if there is no other channel.
func (l Lineup) Up(name string) (Channel, bool) { return l.other(name, l.index(name)+1) }

// Down is Up in the other direction.
func (l Lineup) Down(name string) (Channel, bool) { return l.other(name, max(l.index(name), 0)-1) }

func (l Lineup) other(name string, index int) (Channel, bool) {
	if n := len(l.Channels); n > 0 && l.Channels[(index+n)%n].Name != name {
		return l.at((index + n) % n)
	}
	return Channel{}, false
}

func (l Lineup) index(name string) int {
	return slices.IndexFunc(l.Channels, func(c Channel) bool { return c.Name == name })
}

func (l Lineup) at(index int) (Channel, bool) {
	if index < 0 {
		return Channel{}, false
	}
	return l.Channels[index], true
}
