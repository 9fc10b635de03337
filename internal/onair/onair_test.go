package onair_test

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/onair"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/stream/streamtest"
	"github.com/shoalvideo/shoal/internal/titles"
	"github.com/shoalvideo/shoal/internal/wire"
)

func TestARealPieceComesBackFromItsBlocks(t *testing.T) {
	for _, descriptions := range []bool{false, true} {
		dir, err := store.NewDir(t.TempDir())
		if err != nil {
			t.Fatal(err)
		}
		s := streamtest.Start(t, dir, "news", streamtest.Options{Descriptions: descriptions, Backlog: 1, Paused: true})
		m, blocks := s.Manifest, s.Blocks(0)
		stream := onair.Stream(m, titles.Main)
		e := live.New(0, live.DefaultConfig(), stream)
		e.SetHead(0, manifest.Head{Next: 1})
		e.Step(0)
		if err := e.Sealed(0, 0, s.Seal(0)); err != nil {
			t.Fatal(err)
		}
		read := func(id wire.BlockID, _ engine.Hash) ([]byte, bool) { return blocks[id.Index], true }
		if _, _, err := onair.Cells(m, stream, e, 0, read); !errors.Is(err, onair.ErrNotHeld) {
			t.Fatalf("with no block: %v", err)
		}

		p, want := e.Piece(0), make([][]byte, len(m.Cells))
		for index, block := range p.Blocks {
			if block.Cell != manifest.Coded {
				want[block.Cell] = append(want[block.Cell], blocks[index]...)
			}
			if descriptions == (block.Cell == manifest.Coded) {
				e.Fetched(0, wire.BlockID{Index: index}, block.Hash)
			}
		}
		level, got, err := onair.Cells(m, stream, e, 0, read)
		if err != nil || level != 2 {
			t.Fatalf("level %d, %v", level, err)
		}
		for _, cell := range slices.Concat(stream.Levels[1].Video, stream.Levels[1].Sound) {
			if len(got[cell]) == 0 || !bytes.Equal(got[cell], want[cell]) {
				t.Errorf("descriptions %t: cell %d differs", descriptions, cell)
			}
			first := slices.IndexFunc(p.Blocks, func(b engine.Block) bool { return b.Cell == cell })
			if isKey := cell == stream.Levels[1].Video[0]; p.Keys.Has(first) != isKey {
				t.Errorf("cell %d starts with a key frame: %t, but the GOP map says otherwise", cell, isKey)
			}
		}

		_, _, err = onair.Cells(m, stream, e, 0, func(wire.BlockID, engine.Hash) ([]byte, bool) { return nil, false })
		if !errors.Is(err, onair.ErrNotHeld) || e.Level(0) == 2 {
			t.Errorf("with a block lost: level %d, %v", e.Level(0), err)
		}
	}
}

func TestADescriptionsRateCountsEachCellOnce(t *testing.T) {
	m := &manifest.Manifest{
		Tracks: []manifest.Track{{ID: "audio", Kind: manifest.Audio}},
		Cells:  []manifest.Cell{{Rate: 300}, {Rate: 900, Needs: []int{0}}, {Rate: 2400, Needs: []int{0, 1}}, {Track: "audio", Rate: 100}},
		Live:   &manifest.Live{Descriptions: []int{0, 1, 2}},
	}
	if got := onair.DescriptionRate(m); got != 400+600/2+1500/3 {
		t.Errorf("got %g", got)
	}
}
