package source

import (
	"context"
	"fmt"
	"io"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"unicode"

	"github.com/shoalvideo/shoal/internal/packager/fault"
	"github.com/shoalvideo/shoal/internal/units"
)

const maxGroupSize = 64

// servePlaylist puts an HLS source on the gateway: of a master playlist, the best variant
// and its audio renditions. It returns the URL for ffmpeg.
// serveMedia does the same for one media playlist.
func (s *Source) servePlaylist(ctx context.Context, content io.Reader, serveMedia func(*url.URL, []line) (string, error)) (string, error) {
	text, err := readText(content)
	if err != nil {
		return "", err
	}
	lines := parseLines(text)
	best := bestVariant(lines)
	if best == nil {
		return serveMedia(s.main.address, lines)
	}
	if max(len(best.audio), len(best.subtitles)) > maxGroupSize {
		return "", fault.Permanentf("the playlist has more than the limit of %d renditions in a group", maxGroupSize)
	}

	serve := func(reference string) (string, error) {
		address, text, err := s.fetchText(ctx, s.main.address, reference)
		if err != nil {
			return "", err
		}
		return serveMedia(address, parseLines(text))
	}
	var master strings.Builder
	master.WriteString("#EXTM3U\n")
	for _, audio := range best.audio {
		uri, err := serve(audio["URI"])
		if err != nil {
			return "", err
		}
		isDefault := "NO"
		if audio["DEFAULT"] == "YES" {
			isDefault = "YES"
		}
		fmt.Fprintf(&master, `#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="audio",NAME="%s",LANGUAGE="%s",DEFAULT=%s,URI="%s"`+"\n",
			quotable(audio["NAME"]), quotable(audio["LANGUAGE"]), isDefault, uri)
	}
	uri, err := serve(best.uri)
	if err != nil {
		return "", err
	}
	fmt.Fprintf(&master, "#EXT-X-STREAM-INF:BANDWIDTH=1,AUDIO=\"audio\"\n%s\n", uri)
	for _, media := range best.subtitles {
		s.Subtitles = append(s.Subtitles, Subtitle{
			Language: media["LANGUAGE"], Name: media["NAME"], Default: media["DEFAULT"] == "YES", Forced: media["FORCED"] == "YES",
			source: s, reference: media["URI"],
		})
	}
	return s.serveText(master.String()), nil
}

// quotable makes text safe between quotes, and short enough for ffmpeg's line buffer.
func quotable(text string) string {
	return fmt.Sprintf("%.60s", strings.Map(func(r rune) rune {
		if r == '"' || r == '\\' || unicode.IsControl(r) {
			return -1
		}
		return r
	}, text))
}

func (s *Source) serveText(text string) string {
	return s.gateway.add(".m3u8", func(context.Context) (io.ReadSeekCloser, error) {
		return unclosed{strings.NewReader(text)}, nil
	})
}

// fetchText reads what a playlist names, and returns where it was found.
func (s *Source) fetchText(ctx context.Context, playlist *url.URL, reference string) (*url.URL, string, error) {
	address, err := s.origin.resolve(playlist, reference)
	if err != nil {
		return nil, "", err
	}
	opened, err := s.origin.open(ctx, address)
	if err != nil {
		return nil, "", fmt.Errorf("%s: %w", describe(address), err)
	}
	defer opened.close()
	content := opened.reader(ctx)
	defer content.Close()
	text, err := readText(content)
	return opened.address, text, err
}

func readText(content io.Reader) (string, error) {
	data, err := io.ReadAll(io.LimitReader(content, maxPlaylistSize+1))
	if len(data) > maxPlaylistSize {
		return "", fault.Permanentf("a playlist is larger than the limit of %v", units.Size(maxPlaylistSize))
	}
	return string(data), err
}

// segments puts the objects that media playlists name on the gateway.
type segments struct {
	source *Source
	// urls gives an object one URL however many byte ranges of it are named.
	urls map[string]string
	size atomic.Int64
}

func (s *segments) addPlaylist(playlist *url.URL, lines []line) (string, error) {
	text, err := rewriteMedia(lines, func(reference, role string) (string, error) {
		address, err := s.source.origin.resolve(playlist, reference)
		if err != nil {
			return "", err
		}
		key := address.String()
		if s.urls[key] == "" {
			s.urls[key] = s.source.gateway.add(segmentExtension(address, role), s.opener(address, role))
		}
		return s.urls[key], nil
	})
	if err != nil {
		return "", err
	}
	if !hasEnded(lines) {
		return "", fault.Permanentf("the playlist has no #EXT-X-ENDLIST: it is live, or cut off")
	}
	return s.source.serveText(text), nil
}

// segmentExtension matches the segment's likely format, as ffmpeg demands.
func segmentExtension(address *url.URL, role string) string {
	switch ext := extension(address); {
	case role == roleKey:
		return ".key"
	case role == roleFragment:
		return ".mp4"
	case slices.Contains([]string{".aac", ".ac3", ".eac3", ".ec3", ".mp3", ".mp4"}, ext):
		return ext
	default:
		return ".ts"
	}
}

// opener checks an object the first time that it is asked for.
func (s *segments) opener(address *url.URL, role string) openFunc {
	var checked atomic.Bool
	return func(ctx context.Context) (io.ReadSeekCloser, error) {
		opened, err := s.source.origin.open(ctx, address)
		if err != nil {
			return nil, fmt.Errorf("%s %s: %w", role, describe(address), err)
		}
		content := owned{opened.reader(ctx), opened}
		if role == roleKey || checked.Swap(true) {
			return content, nil
		}
		if units.Size(s.size.Add(opened.size)) > MaxSize {
			err = errTooLarge()
		} else if err = checkSegment(content, opened.size); err != nil {
			err = fmt.Errorf("%s %s: %w", role, describe(address), err)
		}
		if err != nil {
			_ = content.Close()
			return nil, err
		}
		return content, nil
	}
}

// checkSegment is needed because ffmpeg passes over a bad segment, and the title keeps its length.
func checkSegment(content io.ReadSeeker, size int64) error {
	head, err := readHead(content, size)
	if err == nil {
		err = refuseText(head)
	}
	if err == nil {
		err = checkWhole(content, head, size)
	}
	return err
}

// owned closes an object along with its only reader.
type owned struct {
	io.ReadSeekCloser
	object *object
}

func (o owned) Close() error {
	defer o.object.close()
	return o.ReadSeekCloser.Close()
}
