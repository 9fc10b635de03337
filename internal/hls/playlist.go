// Package hls presents a revision as plain HLS (RFC 8216) with fMP4 segments.
// Every URL in a playlist is relative.
package hls

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
)

// Names in a track's directory.
const (
	initName      = "init.mp4"
	segmentSuffix = ".m4s"
)

const (
	preamble      = "#EXTM3U\n#EXT-X-VERSION:6\n"
	audioGroup    = "audio"
	subtitleGroup = "subtitles"
)

// Dir is the prefix of a revision's media playlists and segments, relative to its channel.
func Dir(revision string) string { return layout.Revision(revision) + "hls/" }

func playlistPath(m *manifest.Manifest, id string) string {
	return Dir(m.Revision) + id + "/" + layout.Playlist
}

// Master returns the playlist that belongs at layout.Playlist. Of the given tracks it
// offers those that play everywhere, each at its best layer, with all the subtitles.
func Master(m *manifest.Manifest, tracks []manifest.Track) []byte {
	videos, audios := playable(m, tracks, manifest.Video), playable(m, tracks, manifest.Audio)
	slices.SortStableFunc(videos, func(a, b manifest.Track) int { return cmp.Compare(topCell(m, a).Rate, topCell(m, b).Rate) })

	out := bytes.NewBufferString(preamble + "#EXT-X-INDEPENDENT-SEGMENTS\n")
	var groups string
	sounds := audioRenditions(m, audios)
	variants := videos
	if len(videos) == 0 && len(audios) > 0 {
		// With no picture, the default language is itself the variant.
		main := slices.IndexFunc(sounds, func(r rendition) bool { return r.isDefault })
		variants, sounds[main].uri = audios[main:main+1], ""
	}
	if len(audios) > 0 && len(videos)+len(audios) > 1 {
		writeGroup(out, "AUDIO", audioGroup, "Audio", sounds)
		groups += `,AUDIO="` + audioGroup + `"`
	}
	if len(m.Subtitles) > 0 {
		writeGroup(out, "SUBTITLES", subtitleGroup, "Subtitles", subtitleRenditions(m))
		groups += `,SUBTITLES="` + subtitleGroup + `"`
	}
	for _, track := range variants {
		fmt.Fprintf(out, "#EXT-X-STREAM-INF:%s%s\n%s\n", describeVariant(m, track, audios), groups, playlistPath(m, track.ID))
	}
	return out.Bytes()
}

func playable(m *manifest.Manifest, tracks []manifest.Track, kind manifest.Kind) []manifest.Track {
	return slices.DeleteFunc(slices.Clone(tracks), func(t manifest.Track) bool {
		return t.Kind != kind || !m.PlaysEverywhere(t) || m.TopCell(t.ID) < 0
	})
}

func topCell(m *manifest.Manifest, t manifest.Track) manifest.Cell { return m.Cells[m.TopCell(t.ID)] }

// describeVariant allows for the dearest of the sounds that may go with the track.
func describeVariant(m *manifest.Manifest, track manifest.Track, audios []manifest.Track) string {
	var mean, peak int64
	var codecs []string
	for _, audio := range audios {
		audioMean, audioPeak := segmentRates(m, audio)
		mean, peak = max(mean, audioMean), max(peak, audioPeak)
		if !slices.Contains(codecs, audio.Codecs) {
			codecs = append(codecs, audio.Codecs)
		}
	}
	var picture string
	if track.Kind == manifest.Video {
		videoMean, videoPeak := segmentRates(m, track)
		mean, peak = mean+videoMean, peak+videoPeak
		codecs = slices.Insert(codecs, 0, track.Codecs)
		picture = fmt.Sprintf(",RESOLUTION=%dx%d", track.Width, track.Height)
		if frameRate := topCell(m, track).FrameRate; frameRate > 0 {
			picture += fmt.Sprintf(",FRAME-RATE=%.3f", frameRate)
		}
	}
	return fmt.Sprintf("BANDWIDTH=%d,AVERAGE-BANDWIDTH=%d,CODECS=%s%s", peak, mean, quoted(codecs...), picture)
}

// segmentRates adds to a layer's rates what fMP4 takes beyond the cells' own framing.
func segmentRates(m *manifest.Manifest, track manifest.Track) (mean, peak int64) {
	const (
		bytesPerSegment = 100
		bytesPerFrame   = 13
		bytesPerPacket  = 5
		packetRate      = 48000.0 / 1024
	)
	cell := topCell(m, track)
	perSecond := bytesPerFrame * cell.FrameRate
	if track.Kind == manifest.Audio {
		perSecond = bytesPerPacket * packetRate
	}
	segmentRate := 1 / m.PieceDuration
	if m.Live == nil {
		segmentRate = float64(m.Pieces) / m.Duration
	}
	overhead := int64(8 * (perSecond + bytesPerSegment*segmentRate))
	return cell.Rate + overhead, max(cell.Rate, cell.PeakRate) + overhead
}

// Media returns the playlist of an on-demand audio or video track. All tracks are cut alike, and so share it.
func Media(m *manifest.Manifest) []byte {
	out := startMedia(max(m.DurationOf(0), m.DurationOf(m.Pieces-1)))
	fmt.Fprintf(out, "#EXT-X-MAP:URI=%q\n", initName)
	for piece := range m.Pieces {
		fmt.Fprintf(out, "#EXTINF:%.6f,\n%d%s\n", m.DurationOf(piece), piece, segmentSuffix)
	}
	out.WriteString("#EXT-X-ENDLIST\n")
	return out.Bytes()
}

// subtitlePlaylist has the whole WebVTT file as its one segment.
func subtitlePlaylist(m *manifest.Manifest, id string) []byte {
	out := startMedia(m.Duration)
	file := layout.Subtitle(m.Revision, id)[len(layout.Revision(m.Revision)):]
	fmt.Fprintf(out, "#EXTINF:%.6f,\n../../%s\n#EXT-X-ENDLIST\n", m.Duration, file)
	return out.Bytes()
}

func startMedia(longestSegment float64) *bytes.Buffer {
	out := bytes.NewBufferString(preamble)
	fmt.Fprintf(out, "#EXT-X-TARGETDURATION:%.0f\n#EXT-X-PLAYLIST-TYPE:VOD\n", targetDuration(longestSegment))
	return out
}

func targetDuration(longestSegment float64) float64 { return max(1, math.Round(longestSegment)) }
