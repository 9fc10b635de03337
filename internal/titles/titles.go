// Package titles turns a manifest into what the engine needs of it. It is pure.
package titles

import (
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/manifest"
)

// Ladder chooses among a title's video tracks.
type Ladder int

const (
	// Main is the ladder that the title was packaged for.
	Main Ladder = iota
	// Ordinary is what every HLS player can decode.
	Ordinary
)

// Of gives the engine's view of a manifest.
func Of(m *manifest.Manifest, ladder Ladder) engine.Title {
	seconds := func(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }
	title := engine.Title{Pieces: m.Pieces, PieceDuration: seconds(m.PieceDuration), Duration: seconds(m.Duration)}
	for i, cell := range m.Cells {
		position := layer.Position{D: cell.D, T: cell.T, Q: cell.Q}
		title.Cells = append(title.Cells, position)
		track, _ := m.Track(cell.Track)
		if track.Kind == manifest.Video && (ladder == Ordinary && m.PlaysEverywhere(track) || ladder == Main && !track.Fallback) {
			title.Layers = append(title.Layers, layer.Layer{
				Position: position, Rate: float64(cell.Rate), Rating: cell.Rating,
				Width: track.Width, Height: track.Height, Cells: m.Layer(i),
			})
		}
	}
	return title
}

// Adapting returns a policy with a channel's strategies. One that a later release added is left as it was.
func Adapting(policy layer.Policy, settings manifest.Settings) layer.Policy {
	_ = policy.Decision.UnmarshalText([]byte(settings.Adaptation.Decision))
	_ = policy.Switching.UnmarshalText([]byte(settings.Adaptation.Switching))
	return policy
}

// Blocks gives the engine's view of a piece.
func Blocks(m *manifest.Manifest, piece manifest.Piece) []engine.Block {
	blocks := []engine.Block{}
	for _, block := range m.Blocks(piece) {
		blocks = append(blocks, engine.Block{Cell: block.Cell, Size: block.Size, Hash: block.Hash})
	}
	return blocks
}

// Sound returns the cell of the default audio track, or nothing for a silent title.
func Sound(m *manifest.Manifest) []int {
	audios := slices.DeleteFunc(slices.Clone(m.Tracks), func(t manifest.Track) bool { return t.Kind != manifest.Audio })
	if len(audios) == 0 {
		return nil
	}
	preferred := max(0, slices.IndexFunc(audios, func(t manifest.Track) bool { return t.Default }))
	return []int{m.TopCell(audios[preferred].ID)}
}

// Outermost returns the cells that no other needs. Their layers together are the whole title.
func Outermost(m *manifest.Manifest) (tops []int) {
	for i := range m.Cells {
		if !slices.ContainsFunc(m.Cells, func(c manifest.Cell) bool { return slices.Contains(c.Needs, i) }) {
			tops = append(tops, i)
		}
	}
	return tops
}

// Rate sums the rates of the layers with the given top cells.
func Rate(m *manifest.Manifest, tops []int) (rate float64) {
	for _, top := range tops {
		rate += float64(m.Cells[top].Rate)
	}
	return rate
}
