package seal

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/segment"
)

var key = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))

func stream() *manifest.Manifest {
	return &manifest.Manifest{
		Revision: "r1", BlockSize: 100,
		Tracks: []manifest.Track{{ID: "video", Kind: manifest.Video}, {ID: "audio", Kind: manifest.Audio}},
		Cells:  []manifest.Cell{{Track: "video"}, {Track: "video", T: 1, Needs: []int{0}}, {Track: "audio"}},
		Live:   &manifest.Live{PublicKey: key.Public().(ed25519.PublicKey)},
	}
}

func cell(sync bool, sizes ...int) []byte {
	c := segment.Cell{Timing: segment.Timing{Length: 1000, Step: 1}}
	for i, size := range sizes {
		c.Samples = append(c.Samples, segment.Sample{Order: i, Time: i, Sync: sync && i == 0, Data: bytes.Repeat([]byte{byte(i)}, size)})
	}
	return segment.EncodeCell(c)
}

func sealed(t testing.TB, m *manifest.Manifest) (Piece, []byte) {
	t.Helper()
	p, err := Describe(m, [][]byte{cell(true, 150, 40, 30), cell(false, 20), cell(true, 10, 10)}, nil)
	if err != nil {
		t.Fatal(err)
	}
	p.Number, p.At, p.Filler = 300, 1e12, true
	data, err := Sign(key, m, p)
	if err != nil {
		t.Fatal(err)
	}
	return p, data
}

func TestASealReadsBackWithItsGOPMap(t *testing.T) {
	m := stream()
	want, data := sealed(t, m)
	got, err := Open(m, data)
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("got %+v, %v; want %+v", got, err, want)
	}
	if keys := []int{got.Cells[0].Size - 70, 0, 0}; !slices.Equal(got.KeyFrames, keys) {
		t.Errorf("GOP map %v, want %v", got.KeyFrames, keys)
	}
	// Stored seals and peers of other releases rely on these bytes.
	if sum := sha256.Sum256(data); hex.EncodeToString(sum[:8]) != "3fbc009fde5c414a" {
		t.Errorf("the format changed: %x", sum[:8])
	}
}

func TestNoChangeToASealGoesUnnoticed(t *testing.T) {
	m := stream()
	_, data := sealed(t, m)
	for i := 0; i < len(data); i += 7 {
		changed := slices.Clone(data)
		changed[i] ^= 1
		if _, err := Open(m, changed); !errors.Is(err, ErrForged) {
			t.Fatalf("byte %d: %v", i, err)
		}
		if _, err := Open(m, data[:i]); err == nil {
			t.Fatalf("the first %d bytes were accepted", i)
		}
	}
	m.Revision = "r2"
	if _, err := Open(m, data); !errors.Is(err, ErrForged) {
		t.Errorf("another stream's seal: %v", err)
	}
}

func TestSignRefusesWhatNoPeerCouldTake(t *testing.T) {
	m := stream()
	p, _ := Describe(m, [][]byte{cell(true, 60_000), nil, nil}, nil)
	if _, err := Sign(key, m, p); err == nil || !strings.Contains(err.Error(), "too many blocks") {
		t.Errorf("a large piece: %v", err)
	}
	p, _ = sealed(t, m)
	m.Live.Descriptions = []int{0, 1}
	if _, err := Sign(key, m, p); !errors.Is(err, errMalformed) {
		t.Errorf("a piece without its descriptions: %v", err)
	}
}

func FuzzParse(f *testing.F) {
	m := stream()
	_, data := sealed(f, m)
	f.Add(data, false)
	f.Add(append(data, make([]byte, 500)...), true)
	f.Fuzz(func(t *testing.T, body []byte, described bool) {
		m := stream()
		if described {
			m.Live.Descriptions = []int{0, 1}
		}
		p, err := parse(m, append([]byte{Version}, body[min(1, len(body)):]...))
		if err != nil {
			return
		}
		for _, block := range p.Blocks(m) {
			if block.Size < 1 || block.Size > m.BlockSize {
				t.Fatalf("a block has %d bytes", block.Size)
			}
		}
	})
}
