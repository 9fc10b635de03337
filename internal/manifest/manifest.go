// Package manifest describes one revision of a packaged channel: its tracks,
// its layers as cells, and the hash of every block.
//
// A title is cut in time into pieces. Within a piece each cell has some bytes,
// which are cut into blocks. The Manifest holds what is true of the whole title;
// sizes and hashes are in Parts, so that a long title starts as fast as a short one.
package manifest

import (
	"slices"
	"time"
)

const (
	// Version is the format version that this code writes, and the newest it reads, of all but a live manifest.
	Version = 1
	// LiveVersion is that of a live manifest, so that a release without live channels refuses it by name.
	LiveVersion = 2
)

// Ladder codecs.
const (
	CodecH264   = "h264"
	CodecVP9SVC = "vp9-svc"
)

// Kind says what a track carries.
type Kind string

// Track kinds.
const (
	Video Kind = "video"
	Audio Kind = "audio"
)

// Manifest is immutable once published.
type Manifest struct {
	Version int `json:"version"`
	// Revision is unique to one run of the packager, so URLs that hold it never change meaning.
	Revision string `json:"revision"`
	// Fingerprint names the source and ladder that the revision was made from.
	Fingerprint string    `json:"fingerprint,omitempty"`
	PublishedAt time.Time `json:"publishedAt"`
	// Codec is the ladder's codec, and empty for a title with no video.
	Codec string `json:"codec,omitempty"`

	// Duration and PieceDuration are in seconds. The last piece takes what is left of Duration.
	Duration      float64 `json:"duration"`
	PieceDuration float64 `json:"pieceDuration"`
	Pieces        int     `json:"pieces"`
	PiecesPerPart int     `json:"piecesPerPart"`
	// BlockSize is the size of every block but the last of a cell.
	BlockSize int `json:"blockSize"`

	Tracks    []Track    `json:"tracks"`
	Cells     []Cell     `json:"cells"`
	Subtitles []Subtitle `json:"subtitles,omitempty"`
	Poster    bool       `json:"poster,omitempty"`

	// Live is set for a live stream. That has no Duration, Pieces or parts, and its rates are nominal.
	Live *Live `json:"live,omitempty"`
}

// Track is one video resolution or one audio language.
type Track struct {
	// ID is used in paths: lower-case letters, digits and dashes.
	ID   string `json:"id"`
	Kind Kind   `json:"kind"`
	// Codecs is the RFC 6381 string, such as "avc1.64001f".
	Codecs string `json:"codecs"`
	// Init is the fMP4 initialisation segment.
	Init []byte `json:"init"`

	Width  int `json:"width,omitempty"`
	Height int `json:"height,omitempty"`
	// Fallback marks H.264 that is kept beside a VP9 ladder for players that cannot decode that.
	Fallback bool `json:"fallback,omitempty"`

	Channels int `json:"channels,omitempty"`
	// Language is a BCP 47 tag, and empty when the source names none.
	Language string `json:"language,omitempty"`
	Name     string `json:"name,omitempty"`
	Default  bool   `json:"default,omitempty"`
}

// Cell is a position (d,t,q) in the layer cube. It stands both for its own bytes and
// for the layer that they complete; the rates and the rating are the layer's.
// An audio track has one cell. Cells are referred to by their index in Manifest.Cells.
type Cell struct {
	Track string `json:"track"`
	D     int    `json:"d"`
	T     int    `json:"t"`
	Q     int    `json:"q"`
	// Needs lists, in rising order, every other cell that the layer is made of. All come before this one.
	Needs []int `json:"needs,omitempty"`
	// Rate is the mean and PeakRate that of the largest piece, in bit/s.
	Rate      int64   `json:"rate"`
	PeakRate  int64   `json:"peakRate"`
	FrameRate float64 `json:"frameRate,omitempty"`
	// Rating runs from 0, which looks like the source, to 1.
	Rating float64 `json:"rating"`
}

// Subtitle is one WebVTT file for the whole title.
type Subtitle struct {
	ID       string `json:"id"`
	Language string `json:"language,omitempty"`
	Name     string `json:"name,omitempty"`
	Default  bool   `json:"default,omitempty"`
	Forced   bool   `json:"forced,omitempty"`
}

// Track finds a track by its ID.
func (m *Manifest) Track(id string) (Track, bool) {
	i := slices.IndexFunc(m.Tracks, func(t Track) bool { return t.ID == id })
	if i < 0 {
		return Track{}, false
	}
	return m.Tracks[i], true
}

// TopCell returns the cell that completes a track's best layer, or -1 if there is no such track.
func (m *Manifest) TopCell(track string) int {
	for i, cell := range slices.Backward(m.Cells) {
		if cell.Track == track {
			return i
		}
	}
	return -1
}

// Layer lists, in rising order, the cells that are joined to play the given one.
func (m *Manifest) Layer(cell int) []int {
	return append(slices.Clone(m.Cells[cell].Needs), cell)
}

// PlaysEverywhere reports whether ordinary HLS players can decode the track.
func (m *Manifest) PlaysEverywhere(t Track) bool {
	return t.Kind == Audio || t.Fallback || m.Codec == CodecH264
}

// DurationOf returns a piece's length in seconds.
func (m *Manifest) DurationOf(piece int) float64 {
	if piece == m.Pieces-1 && m.Live == nil {
		return m.Duration - float64(piece)*m.PieceDuration
	}
	return m.PieceDuration
}

// Parts returns the number of parts.
func (m *Manifest) Parts() int {
	if m.Live != nil {
		return 0
	}
	return (m.Pieces + m.PiecesPerPart - 1) / m.PiecesPerPart
}

// PartOf returns the part that describes a piece of an on-demand title.
func (m *Manifest) PartOf(piece int) int { return piece / m.PiecesPerPart }
