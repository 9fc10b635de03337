package segment

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/shoalvideo/shoal/internal/manifest"
)

// trackID is the MP4 track ID. Every segment holds one track.
const trackID = 1

// Join makes the fMP4 segment (moof and mdat) that plays after track.Init. The cells are in
// the order of Manifest.Layer, and track is the last one's.
//
// Each frame lasts until the next one that the layer has, so a piece is as long in every layer.
func Join(track manifest.Track, piece int, cells [][]byte) ([]byte, error) {
	joined, err := join(track, piece, cells)
	if err != nil {
		return nil, fmt.Errorf("joining piece %d of track %s: %w", piece, track.ID, err)
	}
	return joined, nil
}

func join(track manifest.Track, piece int, cells [][]byte) ([]byte, error) {
	timing, frames, err := merge(cells, strings.HasPrefix(track.Codecs, "vp09"))
	if err != nil {
		return nil, err
	}
	shown := make([]int64, len(frames), len(frames)+1)
	for i, frame := range frames {
		shown[i] = int64(frame.Time) * timing.Step
	}
	slices.Sort(shown)
	if shown[0] != 0 || len(slices.Compact(shown)) != len(frames) {
		return nil, errors.New("the first frame is missing, or two are shown at once")
	}
	shown = append(shown, timing.Length)

	samples := make([]timedSample, len(frames))
	var decoded int64
	for i, frame := range frames {
		at, _ := slices.BinarySearch(shown, int64(frame.Time)*timing.Step)
		duration := shown[at+1] - shown[at]
		samples[i] = timedSample{Sample: frame, duration: uint32(duration), offset: int32(shown[at] + timing.Delay - decoded)}
		decoded += duration
	}
	return fragment(uint32(piece+1), uint64(timing.Start), samples), nil
}

// merge returns whole frames in decoding order. Where spatial is set, samples of equal order
// are layers of one VP9 picture, lowest first.
func merge(cells [][]byte, spatial bool) (Timing, []Sample, error) {
	var timing Timing
	var samples []Sample
	for i, data := range cells {
		cell, err := DecodeCell(data)
		switch {
		case err != nil:
			return timing, nil, err
		case len(cell.Samples) == 0:
			continue
		case len(samples) > 0 && cell.Timing != timing:
			return timing, nil, fmt.Errorf("cell %d belongs to another piece", i)
		}
		timing, samples = cell.Timing, append(samples, cell.Samples...)
	}
	if len(samples) == 0 {
		return timing, nil, errors.New("the cells are empty")
	}
	slices.SortStableFunc(samples, func(a, b Sample) int { return cmp.Compare(a.Order, b.Order) })

	frames := make([]Sample, 0, len(samples))
	for len(samples) > 0 {
		frame, n := samples[0], 1
		for n < len(samples) && samples[n].Order == frame.Order {
			n++
		}
		if n > 1 {
			if !spatial || n > maxSuperframeParts {
				return timing, nil, fmt.Errorf("frame %d is there %d times", frame.Order, n)
			}
			frame.Data = superframe(samples[:n])
		}
		frames, samples = append(frames, frame), samples[n:]
	}
	return timing, frames, nil
}
