package ffmpeg

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"sync"
)

// Info is what ffprobe says of a source, none of which is sure to be there or true.
type Info struct {
	Format  Format   `json:"format"`
	Streams []Stream `json:"streams"`
}

// Format describes the container.
type Format struct {
	Name     string  `json:"format_name"`
	Start    float64 `json:"start_time,string"`
	Duration float64 `json:"duration,string"`
}

// Stream describes one track.
type Stream struct {
	Index    int     `json:"index"`
	Type     string  `json:"codec_type"`
	Codec    string  `json:"codec_name"`
	Start    float64 `json:"start_time,string"`
	Duration float64 `json:"duration,string"`

	Width       int    `json:"width"`
	Height      int    `json:"height"`
	PixelAspect Ratio  `json:"sample_aspect_ratio"`
	PixelFormat string `json:"pix_fmt"`
	FieldOrder  string `json:"field_order"`
	Range       string `json:"color_range"`
	Matrix      string `json:"color_space"`
	Transfer    string `json:"color_transfer"`
	Primaries   string `json:"color_primaries"`
	// BaseRate is the lowest frame rate on which all timestamps fall.
	BaseRate Ratio `json:"r_frame_rate"`
	MeanRate Ratio `json:"avg_frame_rate"`

	Channels     int    `json:"channels"`
	SampleFormat string `json:"sample_fmt"`

	Disposition map[string]int    `json:"disposition"`
	Tags        map[string]string `json:"tags"`
	SideData    []SideData        `json:"side_data_list"`
}

// SideData is a display matrix or a Dolby Vision record, among others.
type SideData struct {
	Rotation           float64 `json:"rotation"`
	DolbyVisionProfile int     `json:"dv_profile"`
}

// Probe runs ffprobe on an input, given as ffmpeg arguments.
func Probe(ctx context.Context, input ...string) (*Info, error) {
	return ProbeFed(ctx, func(io.Writer) {}, input...)
}

// ProbeFed is Probe with a standard input. feed must return once a write fails.
func ProbeFed(ctx context.Context, feed func(io.Writer), input ...string) (*Info, error) {
	p, err := Start(ctx, FFprobe, 1, append([]string{"-of", "json", "-show_format", "-show_streams"}, input...)...)
	if err != nil {
		return nil, err
	}
	var feeding sync.WaitGroup
	defer feeding.Wait()
	feeding.Go(func() {
		feed(p.Input)
		_ = p.Input.Close()
	})
	out, err := io.ReadAll(io.LimitReader(p.Outputs[0], 16<<20))
	if err := errors.Join(err, p.Wait()); err != nil {
		return nil, err
	}
	info := new(Info)
	if err := json.Unmarshal(out, info); err != nil {
		return nil, fmt.Errorf("reading ffprobe's output: %w", err)
	}
	return info, nil
}

// HasSound reports whether the stream is audio that can be decoded.
func (s *Stream) HasSound() bool {
	return s.Type == "audio" && s.Channels > 0 && s.SampleFormat != "" && s.SampleFormat != "unknown"
}

// Outranks orders video tracks as players do: one that is marked as the default, then the largest.
func (s *Stream) Outranks(other *Stream) bool {
	area, otherArea := s.Width*s.Height, other.Width*other.Height
	if s.Is("default") != other.Is("default") && area > 0 && otherArea > 0 {
		return s.Is("default")
	}
	return area > otherArea
}

// Specifier names the stream to ffmpeg's -map.
func (s *Stream) Specifier() string { return "0:" + strconv.Itoa(s.Index) }

// Is reports whether the stream has a disposition, such as "default".
func (s *Stream) Is(disposition string) bool { return s.Disposition[disposition] != 0 }

// Tag returns a tag's value, whatever the case of its name.
func (s *Stream) Tag(name string) string {
	for key, value := range s.Tags {
		if strings.EqualFold(key, name) {
			return value
		}
	}
	return ""
}

// Sideways reports whether the picture is to be shown turned by a quarter.
func (s *Stream) Sideways() bool {
	for _, data := range s.SideData {
		if math.Abs(math.Mod(math.Abs(data.Rotation), 180)-90) < 1 {
			return true
		}
	}
	return false
}

// End returns when a stream claims to end, in seconds from the source's start, or 0 if it does not say.
func (i *Info) End(s *Stream) float64 {
	if !strings.HasPrefix(i.Format.Name, "matroska") {
		if s.Duration <= 0 {
			return 0
		}
		// A fragmented MP4 or an ASF that starts late gives its end as its duration. ffprobe does
		// not tell fragmented from plain, so the shorter reading counts for both.
		if start := i.Format.Start; start > 0 && s.Duration > start && (strings.HasPrefix(i.Format.Name, "mov") || i.Format.Name == "asf") {
			return s.Duration - start
		}
		return max(s.Start-i.Format.Start, 0) + s.Duration
	}
	var hours, minutes, seconds float64
	if _, err := fmt.Sscanf(s.Tag("duration"), "%f:%f:%f", &hours, &minutes, &seconds); err != nil {
		return 0
	}
	// Tags can be left over from a longer original.
	if end := hours*3600 + minutes*60 + seconds; end <= i.Format.Duration+1 {
		return max(end-i.Format.Start, 0)
	}
	return 0
}

// Length returns how long the source claims to be, or 0 if it does not say.
func (i *Info) Length() float64 {
	// These containers state when they end, and ffprobe passes that on as the duration.
	if strings.HasPrefix(i.Format.Name, "matroska") || i.Format.Name == "nut" {
		return max(i.Format.Duration-max(i.Format.Start, 0), 0)
	}
	return max(i.Format.Duration, 0)
}

// Ratio is a positive fraction, or zero where it is unknown.
type Ratio struct{ Num, Den int64 }

// UnmarshalText reads "25/1" or "4:3". Anything else is unknown.
func (r *Ratio) UnmarshalText(text []byte) error {
	numText, denText, _ := strings.Cut(strings.Replace(string(text), ":", "/", 1), "/")
	num, _ := strconv.ParseInt(numText, 10, 32)
	den, _ := strconv.ParseInt(denText, 10, 32)
	*r = Ratio{}
	if num > 0 && den > 0 {
		*r = Ratio{num, den}
	}
	return nil
}

// Float returns the value.
func (r Ratio) Float() float64 {
	if r.Den == 0 {
		return 0
	}
	return float64(r.Num) / float64(r.Den)
}

func (r Ratio) String() string { return fmt.Sprintf("%d/%d", r.Num, r.Den) }
