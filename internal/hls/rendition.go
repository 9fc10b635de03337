package hls

import (
	"bytes"
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/shoalvideo/shoal/internal/manifest"
)

// rendition is one choice in a player's audio or subtitle menu.
type rendition struct {
	uri, name, language string
	channels            int
	isDefault, forced   bool
}

// audioRenditions has exactly one default, unless there are no tracks.
func audioRenditions(m *manifest.Manifest, tracks []manifest.Track) []rendition {
	main := max(0, slices.IndexFunc(tracks, func(t manifest.Track) bool { return t.Default }))
	var group []rendition
	for i, t := range tracks {
		group = append(group, rendition{
			uri: playlistPath(m, t.ID), name: t.Name, language: t.Language, channels: t.Channels, isDefault: i == main,
		})
	}
	return group
}

// subtitleRenditions has at most one default.
func subtitleRenditions(m *manifest.Manifest) []rendition {
	main := slices.IndexFunc(m.Subtitles, func(s manifest.Subtitle) bool { return s.Default })
	var group []rendition
	for i, s := range m.Subtitles {
		group = append(group, rendition{
			uri: playlistPath(m, s.ID), name: s.Name, language: s.Language, forced: s.Forced, isDefault: i == main,
		})
	}
	return group
}

var languageTag = regexp.MustCompile(`^[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*$`)

func writeGroup(out *bytes.Buffer, mediaType, groupID, unnamed string, group []rendition) {
	names := map[string]bool{}
	for i, r := range group {
		if !languageTag.MatchString(r.language) {
			r.language = ""
		}
		// Players tell the members of a group apart by name.
		base := cmp.Or(plain(r.name), r.language, unnamed)
		name := base
		for n := 2; names[name]; n++ {
			name = fmt.Sprintf("%s %d", base, n)
		}
		names[name] = true

		fmt.Fprintf(out, "#EXT-X-MEDIA:TYPE=%s,GROUP-ID=%s,NAME=%s", mediaType, quoted(groupID), quoted(name))
		if r.language != "" {
			fmt.Fprintf(out, ",LANGUAGE=%s", quoted(r.language))
		}
		fmt.Fprintf(out, ",DEFAULT=%s,AUTOSELECT=%s", yesOrNo(r.isDefault), yesOrNo(autoselected(group, i)))
		if r.forced {
			out.WriteString(",FORCED=YES")
		}
		if r.channels > 0 {
			fmt.Fprintf(out, `,CHANNELS="%d"`, r.channels)
		}
		if r.uri != "" {
			fmt.Fprintf(out, ",URI=%s", quoted(r.uri))
		}
		out.WriteByte('\n')
	}
}

// autoselected picks one rendition of each language, so that a commentary is never chosen unasked.
func autoselected(group []rendition, i int) bool {
	for j, other := range group {
		alike := other.language == group[i].language && other.forced == group[i].forced
		if alike && j != i && (other.isDefault || j < i) {
			return group[i].isDefault
		}
	}
	return true
}

func yesOrNo(yes bool) string {
	if yes {
		return "YES"
	}
	return "NO"
}

// quoted writes values as one attribute.
func quoted(values ...string) string { return `"` + plain(strings.Join(values, ",")) + `"` }

// A quoted string has no escapes. ffmpeg reads a backslash as one all the same, and "{$" starts a variable.
var lookalikes = strings.NewReplacer(`"`, "'", `\`, "/", "{$", "{ $")

// plain makes text safe between quotes, and on one line.
func plain(text string) string {
	words := strings.FieldsFunc(strings.ToValidUTF8(text, " "), func(r rune) bool {
		return unicode.IsSpace(r) || unicode.IsControl(r)
	})
	return lookalikes.Replace(strings.Join(words, " "))
}
