package packager

import (
	"cmp"
	"path"
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/shoalvideo/shoal/internal/packager/source"
)

const maxDefaultNameLength = 200

var unfitForName = regexp.MustCompile(`[^A-Za-z0-9_.-]+`)

// DefaultChannel names a channel after a path or URL: its base name without the extension,
// without accents, and with a dash for whatever else layout.CheckChannel would refuse.
func DefaultChannel(location string) string {
	name := source.BaseName(location)
	name = cmp.Or(strings.TrimSuffix(name, path.Ext(name)), name)
	name = strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return r
	}, norm.NFKD.String(name))
	name = strings.Trim(unfitForName.ReplaceAllString(name, "-"), "-.")
	return cmp.Or(name[:min(len(name), maxDefaultNameLength)], "video")
}
