package scenario

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/layer"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/titles"
)

const pieceDuration = 2 * time.Second

// Media is a title as the engine sees it.
type Media struct {
	engine.Title
	// Blocks is indexed by piece.
	Blocks        [][]engine.Block
	PiecesPerPart int
	Sound         []int
	SoundRate     float64
}

// Shorten cuts the title to the whole pieces that fit a duration.
func (m *Media) Shorten(duration time.Duration) {
	m.Pieces = int(duration / m.PieceDuration)
	m.Duration = time.Duration(m.Pieces) * m.PieceDuration
}

func (d *decoder) media(ctx context.Context, t *Title, dir string) (*Media, error) {
	switch {
	case t.Packaged != "" && (t.Layers != nil || t.Duration != 0 || t.AudioRate != 0):
		return nil, d.at(&t.Packaged, "a packaged title has its own duration, layers and sound")
	case t.Packaged != "":
		path := t.Packaged
		if !filepath.IsAbs(path) {
			path = filepath.Join(dir, path)
		}
		media, err := ReadPackaged(ctx, path, t.Channel)
		if err != nil {
			return nil, d.at(&t.Packaged, "title.packaged: %v", err)
		}
		return media, nil
	case len(t.Layers) == 0 || t.Duration == 0:
		return nil, d.at(t, "title needs a duration and layers, or else packaged")
	}
	return d.tabulated(t)
}

// ReadPackaged reads a channel from a store's directory. The channel may be left out if it is the only one.
func ReadPackaged(ctx context.Context, dir, channel string) (*Media, error) {
	if _, err := os.Stat(dir); err != nil {
		return nil, err
	}
	s, err := store.NewDir(dir)
	if err != nil {
		return nil, err
	}
	if channel == "" {
		channels, err := catalog.Channels(ctx, s)
		if err != nil {
			return nil, err
		}
		if len(channels) != 1 {
			return nil, fmt.Errorf("%s has %d channels (%s), so title.channel must name one", dir, len(channels), strings.Join(channels, ", "))
		}
		channel = channels[0]
	}
	m, err := catalog.Current(ctx, s, channel)
	if err != nil {
		return nil, err
	}
	media := &Media{Title: titles.Of(m, titles.Main), PiecesPerPart: m.PiecesPerPart, Sound: titles.Sound(m)}
	media.SoundRate = titles.Rate(m, media.Sound)
	for number := range m.Parts() {
		data, err := s.Get(ctx, layout.ChannelKey(channel)+layout.Part(m.Revision, number))
		if err != nil {
			return nil, err
		}
		part, err := m.ParsePart(number, data)
		if err != nil {
			return nil, err
		}
		for _, piece := range part.Pieces {
			media.Blocks = append(media.Blocks, titles.Blocks(m, piece))
		}
	}
	return media, nil
}

// tabulated makes a title whose pieces are all alike.
func (d *decoder) tabulated(t *Title) (*Media, error) {
	title, cellRates, err := d.ladder(&t.Layers, t.Ladder)
	if err != nil {
		return nil, err
	}
	title.Pieces, title.PieceDuration, title.Duration = int((t.Duration+pieceDuration-1)/pieceDuration), pieceDuration, t.Duration
	media := &Media{Title: title, PiecesPerPart: manifest.DefaultPiecesPerPart}
	if t.AudioRate > 0 {
		media.Sound, media.SoundRate = []int{len(media.Cells)}, float64(t.AudioRate)
		media.Cells, cellRates = append(media.Cells, layer.Position{}), append(cellRates, media.SoundRate)
	}
	media.Blocks = slices.Repeat([][]engine.Block{cut(cellRates, pieceDuration)}, media.Pieces)
	media.Blocks[media.Pieces-1] = cut(cellRates, t.Duration-media.Start(media.Pieces-1))
	if count := len(media.Blocks[0]); count > manifest.MaxBlocksPerPiece {
		return nil, d.at(&t.Layers, "the layers make %d blocks a piece, above the limit of %d", count, manifest.MaxBlocksPerPiece)
	}
	return media, nil
}

// ladder gives the cells and layers of a table. A cell's rate is its layer's, less those of the cells below.
func (d *decoder) ladder(layers *[]Layer, kind string) (title engine.Title, cellRates []float64, err error) {
	if count := len(*layers); count == 0 || count >= manifest.MaxCells {
		return title, nil, d.at(layers, "there must be 1 to %d layers", manifest.MaxCells-1)
	}
	var rows []*Layer
	var top layer.Position
	highest := 0.0
	for i := range *layers {
		row := &(*layers)[i]
		rows, highest = append(rows, row), max(highest, float64(row.Rate))
		top = layer.Position{D: max(top.D, row.D), T: max(top.T, row.T), Q: max(top.Q, row.Q)}
	}
	slices.SortStableFunc(rows, func(a, b *Layer) int {
		return cmp.Compare(a.position().StorageIndex(top), b.position().StorageIndex(top))
	})

	for cell, row := range rows {
		l := layer.Layer{Position: row.position(), Rate: float64(row.Rate), Rating: 1 - float64(row.Rate)/highest, Width: row.Width, Height: row.Height}
		if row.Rating != nil {
			l.Rating = *row.Rating
		}
		own := l.Rate
		for below, position := range title.Cells {
			if position.Within(l.Position) && (kind == Cube || position.D == l.D) {
				l.Cells, own = append(l.Cells, below), own-cellRates[below]
			}
		}
		switch {
		case slices.Contains(title.Cells, l.Position):
			return title, nil, d.at(row, "two layers are at d %d, t %d, q %d", l.D, l.T, l.Q)
		case own < -1:
			return title, nil, d.at(row, "this layer's rate is below that of the layers it is made of; a rate includes them")
		case (row.Rating == nil) != (rows[0].Rating == nil):
			return title, nil, d.at(row, "either every layer has a rating or none has")
		}
		l.Cells = append(l.Cells, cell)
		title.Cells, title.Layers, cellRates = append(title.Cells, l.Position), append(title.Layers, l), append(cellRates, own)
	}
	return title, cellRates, nil
}

func (l *Layer) position() layer.Position { return layer.Position{D: l.D, T: l.T, Q: l.Q} }

func cut(cellRates []float64, length time.Duration) []engine.Block {
	blocks := []engine.Block{}
	for cell, rate := range cellRates {
		for left := int(math.Round(rate / 8 * length.Seconds())); left > 0; left -= manifest.DefaultBlockSize {
			blocks = append(blocks, engine.Block{Cell: cell, Size: min(left, manifest.DefaultBlockSize)})
		}
	}
	return blocks
}
