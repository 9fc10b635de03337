package packager

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/language"

	"github.com/shoalvideo/shoal/internal/packager/fault"
	"github.com/shoalvideo/shoal/internal/packager/ffmpeg"
	"github.com/shoalvideo/shoal/internal/packager/ladder"
	"github.com/shoalvideo/shoal/internal/packager/source"
)

// Limits on a source, beside source.MaxSize and those of package ladder.
const (
	MaxDuration    = 24 * time.Hour
	MaxAudioTracks = 32
	MaxSubtitles   = 64
)

var textSubtitleCodecs = []string{"subrip", "srt", "ass", "ssa", "mov_text", "webvtt", "text"}

// title is what will be taken from a source.
type title struct {
	info *ffmpeg.Info
	// video and plan are nil if there is only sound.
	video     *ffmpeg.Stream
	plan      *ladder.Plan
	cover     *ffmpeg.Stream
	audio     []*ffmpeg.Stream
	subtitles []*ffmpeg.Stream
	// expected is the length in seconds that the source claims, or 0.
	expected float64
}

func inspect(ctx context.Context, src *source.Source, spec ladder.Spec, log *slog.Logger) (*title, error) {
	info, err := ffmpeg.Probe(ctx, src.Input()...)
	if err != nil {
		return nil, blameSource(err, "not a video, or not in a supported format")
	}
	t := &title{info: info}
	if err := t.chooseStreams(log); err != nil {
		return nil, err
	}
	if t.expected = t.declaredEnd(); t.expected == 0 {
		t.expected = info.Length()
	}
	if t.expected > MaxDuration.Seconds() && strings.HasPrefix(info.Format.Name, "mpeg") {
		t.expected = 0 // Timestamps that start over look like a clock that wrapped, after 26 hours.
	}
	switch {
	case t.video == nil && len(t.audio) == 0:
		return nil, fault.Permanentf("not a video: it has no picture or sound that can be decoded")
	case t.expected > MaxDuration.Seconds():
		return nil, errTooLong()
	case len(t.audio) > MaxAudioTracks:
		return nil, fault.Permanentf("%d audio tracks is above the limit of %d", len(t.audio), MaxAudioTracks)
	case len(t.subtitles)+len(src.Subtitles) > MaxSubtitles:
		return nil, fault.Permanentf("%d subtitle tracks is above the limit of %d", len(t.subtitles)+len(src.Subtitles), MaxSubtitles)
	case t.video != nil:
		t.plan, err = ladder.New(spec, t.video)
	}
	return t, err
}

func errTooLong() error {
	return fault.Permanentf("longer than the limit of %.0f hours", MaxDuration.Hours())
}

func (t *title) chooseStreams(log *slog.Logger) error {
	for i := range t.info.Streams {
		switch s := &t.info.Streams[i]; {
		case s.Type == "video" && (s.Is("attached_pic") || s.Is("timed_thumbnails")):
			t.cover = cmp.Or(t.cover, s)
		case s.Type == "video":
			if t.video == nil || s.Outranks(t.video) {
				t.video = s
			}
		case s.HasSound():
			t.audio = append(t.audio, s)
		case s.Type == "subtitle" && slices.Contains(textSubtitleCodecs, s.Codec):
			t.subtitles = append(t.subtitles, s)
		case s.Type == "audio" || s.Type == "subtitle":
			log.Warn("leaving out a track that cannot be converted", "track", s.Index, "type", s.Type, "codec", s.Codec)
		}
	}
	if t.video != nil && t.video.Width*t.video.Height == 0 {
		return fault.Permanentf("the video track cannot be decoded (codec %q)", t.video.Codec)
	}
	return nil
}

// declaredEnd is when the last of the chosen tracks should end, or 0 if the source does not know.
func (t *title) declaredEnd() float64 {
	// Of other formats ffprobe only estimates the length. An MP3 that starts late has the header
	// that gives both its delay and its length.
	format := t.info.Format
	if !containsAny(format.Name, "mov", "matroska", "avi", "hls", "flv", "mxf", "flac", "asf") && (format.Name != "mp3" || format.Start <= 0) {
		return 0
	}
	var end float64
	for _, s := range append(slices.Clone(t.audio), t.video) {
		if s != nil {
			end = max(end, t.info.End(s))
		}
	}
	if end == 0 && len(t.subtitles) == 0 {
		return t.info.Length()
	}
	return end
}

// checkLength refuses a source that ended well before it said it would. It returns the length
// that the title should have.
func (t *title) checkLength(decoded float64, complaints string) (float64, error) {
	declared, slack := t.declaredEnd(), 1.0
	if complaints != "" {
		slack = 0.25
	}
	// The last frame of a screen recording can last any time, and decoding does not show how long.
	held := t.video != nil && complaints == "" && t.info.End(t.video) == declared &&
		(ladder.Uneven(t.video) || declared-decoded <= 1.01/cmp.Or(t.video.MeanRate, t.plan.FrameRate).Float())
	switch {
	case saysCutOff(complaints):
		return 0, fault.Permanentf("the file is cut off after %.1f s (%s)", decoded, complaints)
	case decoded == 0:
		return 0, fault.Permanentf("nothing in it could be decoded%s", inBrackets(complaints))
	case held:
		return max(declared, decoded), nil
	case declared-decoded > slack:
		return 0, fault.Permanentf("the file is cut off or damaged: only %.1f s of %.1f s could be decoded%s", decoded, declared, inBrackets(complaints))
	}
	return decoded, nil
}

func inBrackets(text string) string {
	if text == "" {
		return ""
	}
	return fmt.Sprintf(" (%s)", text)
}

// languageTag turns an ISO 639 code, such as "ger", into BCP 47. An unknown language is empty.
func languageTag(code string) string {
	tag, err := language.Parse(code)
	if base, _, _ := tag.Raw(); err != nil || base.String() == "und" {
		return ""
	}
	if canonical, err := language.All.Canonicalize(tag); err == nil {
		tag = canonical
	}
	return tag.String()
}

// trackName makes a title from the source one short line.
func trackName(text string) string {
	words := strings.FieldsFunc(strings.ToValidUTF8(text, ""), func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) })
	return fmt.Sprintf("%.80s", strings.Join(words, " "))
}
