// Package layout names the objects in a store and the paths that serve them.
//
// Paths are relative to a channel: to ChannelKey in a store, and to ChannelPath under a base URL.
package layout

import (
	"fmt"
	"strconv"
	"strings"
)

// ChannelsKey is the prefix of every channel's keys. It carries the layout's version.
const ChannelsKey = "v1/channels/"

// DirectivesKey is the prefix of every directive.
const DirectivesKey = "v1/swarm/"

// DirectiveKey is the key of one of the operator's documents for the whole Swarm.
func DirectiveKey(name string) string { return DirectivesKey + name + ".json" }

// Paths that do not belong to a revision.
const (
	// Current is a copy of the served revision's manifest. Writing it publishes the revision.
	Current = "manifest.json"
	// Settings says how peers play the channel. It may be absent, and does not make a channel exist.
	Settings = "settings.json"
	// Progress is written while a revision is being packaged. It is stored but not served.
	Progress = "progress.json"
	// Playlist is the HLS entry point. It is served but not stored.
	Playlist = "index.m3u8"
	// Revisions is the prefix of every revision.
	Revisions = "r/"
)

// ChannelKey is the prefix of a channel's keys in a store.
func ChannelKey(channel string) string { return ChannelsKey + channel + "/" }

// ChannelPath is a channel's path under a Swarm's base URL.
func ChannelPath(channel string) string { return "/channels/" + channel + "/" }

// Revision is the prefix of one revision, below which nothing ever changes but a live stream's Head.
func Revision(revision string) string { return Revisions + revision + "/" }

// Manifest is the path of a revision's manifest.
func Manifest(revision string) string { return Revision(revision) + "manifest.json" }

// Part is the path of one part of a manifest.
func Part(revision string, part int) string {
	return Revision(revision) + "parts/" + strconv.Itoa(part) + ".json"
}

// Head is the path of the document that says how far a live stream has come.
func Head(revision string) string { return Revision(revision) + "head.json" }

// Seal is the path of the signed description of one piece of a live stream.
func Seal(revision string, piece int) string {
	return Revision(revision) + "seals/" + strconv.Itoa(piece)
}

// CodedTrack stands for a track in the path of the Media that holds a piece's multiple descriptions.
const CodedTrack = "descriptions"

// Media holds a track's cells for one piece, end to end. It is stored but not served.
func Media(revision, track string, piece int) string {
	return Revision(revision) + "media/" + track + "/" + strconv.Itoa(piece) + ".bin"
}

// Block is the path of one block. It is served from a range of Media.
func Block(revision string, piece, index int) string {
	return Revision(revision) + "blocks/" + strconv.Itoa(piece) + "/" + strconv.Itoa(index)
}

// Subtitle is the path of a WebVTT file.
func Subtitle(revision, id string) string { return Revision(revision) + "subtitles/" + id + ".vtt" }

// Poster is the path of a revision's still picture.
func Poster(revision string) string { return Revision(revision) + "poster.jpg" }

// IsDocument tells the keys of small documents from those of media.
func IsDocument(key string) bool {
	directory := key[:strings.LastIndexByte(key, '/')+1]
	return strings.HasSuffix(key, ".json") || strings.HasSuffix(directory, "/seals/")
}

const (
	maxIDLength      = 64
	maxChannelLength = 253
)

// ValidID reports whether a revision, track, subtitle or directive may have this ID.
func ValidID(id string) bool {
	return id != "" && len(id) <= maxIDLength && !strings.ContainsFunc(id, func(r rune) bool {
		return !isLowerOrDigit(r) && r != '-'
	})
}

// CheckChannel refuses a name that would not be safe as it stands in keys, paths and headers.
// Every Kubernetes object name passes.
func CheckChannel(name string) error {
	unsafe := strings.ContainsFunc(name, func(r rune) bool {
		return !isLowerOrDigit(r) && (r < 'A' || r > 'Z') && !strings.ContainsRune("-_.", r)
	})
	if unsafe || name == "" || len(name) > maxChannelLength || name[0] == '.' {
		return fmt.Errorf("channel name %q must be 1 to %d letters, digits, dashes, underscores or dots, and not start with a dot",
			name, maxChannelLength)
	}
	return nil
}

func isLowerOrDigit(r rune) bool { return r >= 'a' && r <= 'z' || r >= '0' && r <= '9' }
