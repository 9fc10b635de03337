package manifest

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func example() *Manifest {
	return &Manifest{
		Version: Version, Revision: "r1", Codec: CodecH264,
		Duration: 5, PieceDuration: 2, Pieces: 3, PiecesPerPart: 2, BlockSize: 10,
		Tracks: []Track{{ID: "video", Kind: Video}, {ID: "audio", Kind: Audio}},
		Cells:  []Cell{{Track: "video"}, {Track: "video", T: 1, Needs: []int{0}}, {Track: "audio"}},
	}
}

func encode(t testing.TB, value any) []byte {
	t.Helper()
	data, err := json.Marshal(value)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func lastPart() *Part {
	cells := []CellData{Describe(make([]byte, 25), 10), {}, Describe(make([]byte, 10), 10)}
	return &Part{Version: Version, Pieces: []Piece{{Cells: cells}}}
}

func TestShape(t *testing.T) {
	m, err := Parse(encode(t, example()))
	if err != nil {
		t.Fatal(err)
	}
	if got := m.Layer(m.TopCell("video")); !slices.Equal(got, []int{0, 1}) {
		t.Errorf("top layer = %v", got)
	}
	if m.Parts() != 2 || m.PartOf(2) != 1 || m.DurationOf(1) != 2 || m.DurationOf(2) != 1 {
		t.Errorf("parts %d, last piece in part %d and %g s long", m.Parts(), m.PartOf(2), m.DurationOf(2))
	}
}

func TestParseNamesTheFault(t *testing.T) {
	for cause, spoil := range map[string]func(*Manifest){
		"version 3 is not supported": func(m *Manifest) { m.Version = 3 },
		"not a valid ID":             func(m *Manifest) { m.Revision = "../x" },
		"0 pieces is outside":        func(m *Manifest) { m.Pieces = 0 },
		"block size 0":               func(m *Manifest) { m.BlockSize = 0 },
		"do not make 4 s":            func(m *Manifest) { m.Duration = 4 },
		"used twice":                 func(m *Manifest) { m.Subtitles = []Subtitle{{ID: "audio"}} },
		"has no cell":                func(m *Manifest) { m.Cells = m.Cells[:2] },
		"unknown track":              func(m *Manifest) { m.Cells[0].Track = "other" },
		"only earlier cells":         func(m *Manifest) { m.Cells[1].Needs = []int{1} },
	} {
		m := example()
		spoil(m)
		if _, err := Parse(encode(t, m)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("error %v does not say %q", err, cause)
		}
	}
	if _, err := Parse([]byte("<html>")); err == nil || !strings.Contains(err.Error(), "not a JSON object") {
		t.Errorf("error %v", err)
	}
}

func TestParsePartNamesTheFault(t *testing.T) {
	for cause, spoil := range map[string]func(*Part){
		"has 0 pieces":        func(p *Part) { p.Pieces = nil },
		"has 2 cells":         func(p *Part) { p.Pieces[0].Cells = p.Pieces[0].Cells[:2] },
		"size -1":             func(p *Part) { p.Pieces[0].Cells[1].Size = -1 },
		"hashes do not match": func(p *Part) { p.Pieces[0].Cells[0].Size = 31 },
	} {
		part := lastPart()
		spoil(part)
		if _, err := example().ParsePart(1, encode(t, part)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("error %v does not say %q", err, cause)
		}
	}
}

func TestBlocksTileTheStoredObjects(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := example()
		var piece Piece
		stored, rebuilt := map[string][]byte{}, map[string][]byte{}
		for _, cell := range m.Cells {
			data := rapid.SliceOfN(rapid.Byte(), 0, 45).Draw(t, "cell")
			piece.Cells = append(piece.Cells, Describe(data, m.BlockSize))
			stored[cell.Track] = append(stored[cell.Track], data...)
		}
		for _, block := range m.Blocks(piece) {
			track := m.Cells[block.Cell].Track
			data := stored[track][block.Offset:][:block.Size]
			if sha256.Sum256(data) != block.Hash {
				t.Fatalf("block %+v does not match its hash", block)
			}
			rebuilt[track] = append(rebuilt[track], data...)
		}
		for track := range stored {
			if !bytes.Equal(stored[track], rebuilt[track]) {
				t.Fatalf("the blocks of %s do not make its object", track)
			}
		}
	})
}

func FuzzParse(f *testing.F) {
	f.Add(encode(f, example()), encode(f, lastPart()))
	f.Fuzz(func(t *testing.T, document, partDocument []byte) {
		m, err := Parse(document)
		if err != nil {
			return
		}
		for _, track := range m.Tracks {
			if layer := m.Layer(m.TopCell(track.ID)); !slices.IsSorted(layer) {
				t.Fatalf("layer %v is out of order", layer)
			}
		}
		part, err := m.ParsePart(m.Parts()-1, partDocument)
		if err != nil {
			return
		}
		for _, piece := range part.Pieces {
			if blocks := m.Blocks(piece); len(blocks) > MaxBlocksPerPiece {
				t.Fatalf("%d blocks were accepted", len(blocks))
			}
		}
	})
}
