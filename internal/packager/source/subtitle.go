package source

import (
	"context"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/shoalvideo/shoal/internal/packager/fault"
	"github.com/shoalvideo/shoal/internal/units"
)

// MaxSubtitleSize limits one WebVTT file.
const MaxSubtitleSize = 16 << 20

const stamp = `((?:\d{1,6}:)?\d\d:\d\d\.\d\d\d)`

var (
	cueTiming   = regexp.MustCompile(`(?m)^` + stamp + `[ \t]+-->[ \t]+` + stamp)
	localAnchor = regexp.MustCompile(`X-TIMESTAMP-MAP=.*LOCAL:` + stamp)
	mediaAnchor = regexp.MustCompile(`X-TIMESTAMP-MAP=.*MPEGTS:(\d{1,12})`)
)

// Subtitle is a WebVTT rendition of an HLS source. ffmpeg reads those only as an experiment.
type Subtitle struct {
	Language, Name  string
	Default, Forced bool

	source    *Source
	reference string
}

// Read joins the segments into one file. start is the media timestamp that becomes 0.
func (s Subtitle) Read(ctx context.Context, start time.Duration) ([]byte, error) {
	playlist, text, err := s.source.fetchText(ctx, s.source.main.address, s.reference)
	if err != nil {
		return nil, err
	}
	file := []byte("WEBVTT\n")
	// A cue that spans segments is repeated in each.
	seen := map[string]bool{}
	_, err = rewriteMedia(parseLines(text), func(reference, _ string) (string, error) {
		_, segment, err := s.source.fetchText(ctx, playlist, reference)
		for _, cue := range cues(segment, start) {
			if !seen[cue] {
				seen[cue], file = true, append(file, "\n"+cue+"\n"...)
			}
		}
		if len(file) > MaxSubtitleSize {
			return "", fault.Permanentf("subtitles are larger than the limit of %v", units.Size(MaxSubtitleSize))
		}
		return "", err
	})
	return file, err
}

// cues returns a segment's cues, timed from the start of the video.
func cues(segment string, start time.Duration) []string {
	blocks := strings.Split(strings.ReplaceAll(segment, "\r\n", "\n"), "\n\n")
	var shift time.Duration
	if local, media := localAnchor.FindStringSubmatch(blocks[0]), mediaAnchor.FindStringSubmatch(blocks[0]); local != nil && media != nil {
		ticks, _ := strconv.ParseInt(media[1], 10, 64)
		shift = time.Duration(ticks/90)*time.Millisecond - parseStamp(local[1]) - start
	}
	var found []string
	for _, block := range blocks[1:] {
		at := cueTiming.FindStringSubmatchIndex(block)
		if at == nil {
			continue
		}
		from, to := parseStamp(block[at[2]:at[3]])+shift, parseStamp(block[at[4]:at[5]])+shift
		if to > 0 {
			found = append(found, formatStamp(max(from, 0))+" --> "+formatStamp(to)+strings.TrimRight(block[at[1]:], "\n"))
		}
	}
	return found
}

func parseStamp(text string) time.Duration {
	var millis float64
	for field := range strings.SplitSeq(text, ":") {
		value, _ := strconv.ParseFloat(field, 64)
		millis = millis*60 + value*1000
	}
	return time.Duration(millis+0.5) * time.Millisecond
}

func formatStamp(d time.Duration) string {
	ms := d.Milliseconds()
	return fmt.Sprintf("%02d:%02d:%02d.%03d", ms/3_600_000, ms/60_000%60, ms/1000%60, ms%1000)
}
