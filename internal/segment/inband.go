//go:build !wasm

package segment

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/fmp4"
	"github.com/bluenviron/mediacommon/v2/pkg/formats/mp4/codecs"

	"github.com/shoalvideo/shoal/internal/manifest"
)

// InBand returns an H.264 track declared as avc3, whose segments carry their own parameter sets.
// Segments of the title's smaller tracks may then follow its init segment, if they went through WithParameterSets.
func InBand(track manifest.Track) manifest.Track {
	track.Codecs = strings.Replace(track.Codecs, "avc1", "avc3", 1)
	if before, entries, found := bytes.Cut(track.Init, []byte("stsd")); found {
		track.Init = slices.Concat(before, []byte("stsd"), bytes.Replace(entries, []byte("avc1"), []byte("avc3"), 1))
	}
	return track
}

// WithParameterSets returns the base cell of an H.264 track with the track's parameter sets before each key frame.
func WithParameterSets(track manifest.Track, data []byte) ([]byte, error) {
	sets, err := parameterSets(track)
	if err != nil {
		return nil, fmt.Errorf("track %s: %w", track.ID, err)
	}
	cell, err := DecodeCell(data)
	if err != nil {
		return nil, err
	}
	for i, sample := range cell.Samples {
		if sample.Sync {
			cell.Samples[i].Data = slices.Concat(sets, sample.Data)
		}
	}
	return EncodeCell(cell), nil
}

func parameterSets(track manifest.Track) ([]byte, error) {
	var init fmp4.Init
	if err := init.Unmarshal(bytes.NewReader(track.Init)); err != nil {
		return nil, err
	}
	for _, t := range init.Tracks {
		if codec, ok := t.Codec.(*codecs.H264); ok {
			return h264.AVCC{codec.SPS, codec.PPS}.Marshal()
		}
	}
	return nil, errors.New("it is not H.264")
}
