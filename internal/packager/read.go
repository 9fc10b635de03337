package packager

import (
	"context"
	"fmt"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/store"
)

// ReadLayer returns from a store the cells that segment.Join needs for one piece of a layer.
func ReadLayer(ctx context.Context, s store.Store, channel string, m *manifest.Manifest, cell, piece int) ([][]byte, error) {
	prefix := layout.ChannelKey(channel)
	data, err := s.Get(ctx, prefix+layout.Part(m.Revision, m.PartOf(piece)))
	if err != nil {
		return nil, err
	}
	part, err := m.ParsePart(m.PartOf(piece), data)
	if err != nil {
		return nil, err
	}
	described := part.Pieces[piece%m.PiecesPerPart].Cells

	objects := map[string][]byte{}
	var cells [][]byte
	for _, needed := range m.Layer(cell) {
		track := m.Cells[needed].Track
		if objects[track] == nil {
			if objects[track], err = s.Get(ctx, prefix+layout.Media(m.Revision, track, piece)); err != nil {
				return nil, err
			}
		}
		start := 0
		for before := range needed {
			if m.Cells[before].Track == track {
				start += described[before].Size
			}
		}
		end := start + described[needed].Size
		if end > len(objects[track]) {
			return nil, fmt.Errorf("piece %d of track %s is shorter than the manifest says", piece, track)
		}
		cells = append(cells, objects[track][start:end])
	}
	return cells, nil
}
