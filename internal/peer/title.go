package peer

import (
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/manifest"
)

// TitleOf gives the engine's view of a manifest.
func TitleOf(m *manifest.Manifest) engine.Title {
	title := engine.Title{Pieces: m.Pieces, PieceDuration: seconds(m.PieceDuration), Duration: seconds(m.Duration)}
	for _, cell := range m.Cells {
		title.Cells = append(title.Cells, engine.Cell{D: cell.D, T: cell.T, Q: cell.Q})
	}
	return title
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }

// Limits narrow the choice of a video track.
type Limits struct {
	// MaxHeight bounds the shorter side of the picture. 0 is no bound.
	MaxHeight int
	// Ordinary leaves out what ordinary HLS players cannot decode.
	Ordinary bool
}

// ChooseLayers returns the top cells of the best video track within the limits, or else the smallest,
// and of the default audio track. A title may lack either, but not both.
func ChooseLayers(m *manifest.Manifest, limits Limits) []int {
	var videos, audios []manifest.Track
	for _, track := range m.Tracks {
		if track.Kind == manifest.Audio {
			audios = append(audios, track)
		} else {
			videos = append(videos, track)
		}
	}
	var tops []int
	if len(videos) > 0 {
		// The right ladder counts first, then a size that fits, then the size nearest the limit.
		fitness := func(t manifest.Track) []int {
			ladder, size := 0, min(t.Width, t.Height)
			if limits.Ordinary && m.PlaysEverywhere(t) || !limits.Ordinary && !t.Fallback {
				ladder = 1
			}
			if limits.MaxHeight > 0 && size > limits.MaxHeight {
				size = -size
			}
			return []int{ladder, size}
		}
		best := slices.MaxFunc(videos, func(a, b manifest.Track) int { return slices.Compare(fitness(a), fitness(b)) })
		tops = append(tops, m.TopCell(best.ID))
	}
	if len(audios) > 0 {
		preferred := max(0, slices.IndexFunc(audios, func(t manifest.Track) bool { return t.Default }))
		tops = append(tops, m.TopCell(audios[preferred].ID))
	}
	return tops
}

// CellsOf returns the cells that play the layers with the given top cells, and their rate.
func CellsOf(m *manifest.Manifest, tops []int) (cells []int, rate float64) {
	for _, top := range tops {
		cells = append(cells, m.Layer(top)...)
		rate += float64(m.Cells[top].Rate)
	}
	return cells, rate
}
