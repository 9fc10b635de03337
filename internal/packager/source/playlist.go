package source

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/shoalvideo/shoal/internal/packager/fault"
)

const (
	maxPlaylistSize   = 32 << 20
	maxSegments       = 200_000
	maxTargetDuration = 10
)

var (
	byteOrderMark = []byte("\xef\xbb\xbf")
	attribute     = regexp.MustCompile(`([A-Z0-9-]+)=(?:"([^"]*)"|([^,"]*))`)
	numeric       = regexp.MustCompile(`^\d{1,19}(\.\d{0,30}|@\d{1,19})?$`)
	hexadecimal   = regexp.MustCompile(`^0[xX][0-9a-fA-F]{1,32}$`)
)

// line is a playlist's tag with its value, or a URI with no tag.
type line struct{ tag, value string }

func parseLines(text string) []line {
	var lines []line
	for raw := range strings.FieldsFuncSeq(strings.TrimPrefix(text, string(byteOrderMark)), func(r rune) bool { return r == '\n' || r == '\r' }) {
		switch raw = strings.TrimSpace(raw); {
		case strings.HasPrefix(raw, "#"):
			tag, value, _ := strings.Cut(raw, ":")
			lines = append(lines, line{tag, strings.TrimSpace(value)})
		case raw != "":
			lines = append(lines, line{value: raw})
		}
	}
	return lines
}

func (l line) attributes() map[string]string {
	found := map[string]string{}
	for _, match := range attribute.FindAllStringSubmatch(l.value, -1) {
		found[match[1]] = match[2] + match[3]
	}
	return found
}

// variant is one quality of a master playlist, with the renditions of its groups.
type variant struct {
	uri              string
	audio, subtitles []map[string]string
}

// bestVariant returns the variant with the most pixels, then bits, or nil for a media playlist.
func bestVariant(lines []line) *variant {
	var best *variant
	var bestAttributes, pending map[string]string
	var bestPixels, bestRate int64
	for _, l := range lines {
		switch {
		case l.tag == "#EXT-X-STREAM-INF":
			pending = l.attributes()
		case l.tag == "" && pending != nil:
			var width, height int32
			_, _ = fmt.Sscanf(pending["RESOLUTION"], "%dx%d", &width, &height)
			rate, _ := strconv.ParseInt(pending["BANDWIDTH"], 10, 64)
			if pixels := int64(width) * int64(height); best == nil || pixels > bestPixels || pixels == bestPixels && rate > bestRate {
				best, bestAttributes, bestPixels, bestRate = &variant{uri: l.value}, pending, pixels, rate
			}
			pending = nil
		}
	}
	for _, l := range lines {
		if l.tag != "#EXT-X-MEDIA" || best == nil {
			continue
		}
		media := l.attributes()
		switch group, named := bestAttributes[media["TYPE"]]; {
		case !named || group != media["GROUP-ID"] || media["URI"] == "":
		case media["TYPE"] == "AUDIO":
			best.audio = append(best.audio, media)
		case media["TYPE"] == "SUBTITLES":
			best.subtitles = append(best.subtitles, media)
		}
	}
	return best
}

// What a media playlist refers to.
const (
	roleSegment  = "segment"
	roleFragment = "fragment"
	roleKey      = "key"
)

// hasEnded reports whether a media playlist will get no more segments.
func hasEnded(lines []line) bool {
	return slices.ContainsFunc(lines, func(l line) bool { return l.tag == "#EXT-X-ENDLIST" || l == line{"#EXT-X-PLAYLIST-TYPE", "VOD"} })
}

// targetDuration is in seconds. It sets how often ffmpeg reloads a live playlist.
func targetDuration(lines []line) int {
	for _, l := range lines {
		if seconds, err := strconv.Atoi(l.value); l.tag == "#EXT-X-TARGETDURATION" && err == nil {
			return min(max(seconds, 1), maxTargetDuration)
		}
	}
	return maxTargetDuration
}

// rewriteMedia writes a media playlist anew, from the tags that decoding needs and with every URI
// replaced. Only numbers are copied, so ffmpeg cannot find a URI that this code overlooked.
func rewriteMedia(lines []line, replace func(uri, role string) (string, error)) (string, error) {
	var out strings.Builder
	fmt.Fprintf(&out, "#EXTM3U\n#EXT-X-VERSION:7\n#EXT-X-TARGETDURATION:%d\n", targetDuration(lines))
	role, segments := roleSegment, 0
	for _, l := range lines {
		var text string
		var err error
		switch l.tag {
		case "":
			if segments++; segments > maxSegments {
				return "", fault.Permanentf("the playlist has more than the limit of %d segments", maxSegments)
			}
			text, err = replace(l.value, role)
		case "#EXTINF", "#EXT-X-BYTERANGE", "#EXT-X-MEDIA-SEQUENCE":
			number, _, _ := strings.Cut(l.value, ",")
			if number = strings.TrimSpace(number); !numeric.MatchString(number) {
				return "", fault.Permanentf("the playlist has a %s that is not a number", l.tag)
			}
			text = l.tag + ":" + number
		case "#EXT-X-DISCONTINUITY":
			text = l.tag
		case "#EXT-X-MAP":
			role = roleFragment
			text, err = rewriteMap(l.attributes(), replace)
		case "#EXT-X-KEY":
			text, err = rewriteKey(l.attributes(), replace)
		case "#EXT-X-STREAM-INF":
			err = fault.Permanentf("the master playlist names another master playlist")
		default:
			continue
		}
		if err != nil {
			return "", err
		}
		out.WriteString(text + "\n")
	}
	if segments == 0 {
		return "", fault.Permanentf("the playlist has no segments")
	}
	if hasEnded(lines) {
		out.WriteString("#EXT-X-ENDLIST\n")
	}
	return out.String(), nil
}

func rewriteMap(attributes map[string]string, replace func(uri, role string) (string, error)) (string, error) {
	uri, err := replace(attributes["URI"], roleFragment)
	text := fmt.Sprintf("#EXT-X-MAP:URI=%q", uri)
	if span := attributes["BYTERANGE"]; numeric.MatchString(span) {
		text += fmt.Sprintf(",BYTERANGE=%q", span)
	}
	return text, err
}

func rewriteKey(attributes map[string]string, replace func(uri, role string) (string, error)) (string, error) {
	switch format := attributes["KEYFORMAT"]; {
	case attributes["METHOD"] == "NONE":
		return "#EXT-X-KEY:METHOD=NONE", nil
	case attributes["METHOD"] != "AES-128" || format != "" && format != "identity":
		return "", fault.Permanentf("the playlist is protected by DRM: only AES-128 with a plain key can be read")
	}
	uri, err := replace(attributes["URI"], roleKey)
	text := fmt.Sprintf("#EXT-X-KEY:METHOD=AES-128,URI=%q", uri)
	if hexadecimal.MatchString(attributes["IV"]) {
		text += ",IV=" + attributes["IV"]
	}
	return text, err
}
