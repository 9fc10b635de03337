package mdc

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/seal"
)

// ladder has one cell for each level.
func ladder(blockSize int, sizes []int) (*manifest.Manifest, [][]byte) {
	m := &manifest.Manifest{BlockSize: blockSize, Live: new(manifest.Live)}
	cells, random := make([][]byte, len(sizes)), rand.NewChaCha8([32]byte{})
	for i, size := range sizes {
		m.Cells, m.Live.Descriptions = append(m.Cells, manifest.Cell{D: i}), append(m.Live.Descriptions, i)
		cells[i] = make([]byte, size)
		_, _ = random.Read(cells[i])
	}
	return m, cells
}

func TestAnyDescriptionsGiveAsManyLevels(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sizes := rapid.SliceOfN(rapid.IntRange(0, 3000), 1, 6).Draw(t, "sizes")
		sizes[0]++
		m, cells := ladder(rapid.IntRange(100, 2000).Draw(t, "block size"), sizes)
		coded, err := Encode(m, cells)
		size := seal.StripesOf(m, sizes).BlockSize
		if err != nil || size > m.BlockSize {
			t.Fatalf("blocks of %d bytes: %v", size, err)
		}
		count := rapid.IntRange(1, len(sizes)).Draw(t, "descriptions")
		blocks := slices.Collect(slices.Chunk(coded, size))
		// Each stripe may come by other descriptions.
		for stripe := range slices.Chunk(blocks, len(sizes)) {
			for _, lost := range rapid.Permutation(m.Live.Descriptions).Draw(t, "order")[count:] {
				stripe[lost] = nil
			}
		}
		got, err := Decode(m, sizes, blocks, count)
		if err != nil || !slices.EqualFunc(got[:count], cells[:count], bytes.Equal) {
			t.Fatalf("%d levels were not recovered: %v", count, err)
		}
		if _, err := Decode(m, sizes, blocks, count+1); err == nil && sizes[count] > 0 {
			t.Fatalf("%d descriptions gave a level more", count)
		}
	})
}

func TestADescriptionTakesAShareOfEachLevel(t *testing.T) {
	m, cells := ladder(16_000, []int{30_000, 60_000, 150_000})
	coded, err := Encode(m, cells)
	const description = 30_000 + 60_000/2 + 150_000/3
	if padding := len(coded) - 3*description; err != nil || padding < 0 || padding > 100 {
		t.Errorf("%d bytes, %v", len(coded), err)
	}
}

func TestDecodeRefusesBlocksOfAnotherShape(t *testing.T) {
	m, _ := ladder(100, []int{10, 10})
	for _, blocks := range [][][]byte{nil, {make([]byte, 15)}, {make([]byte, 14), nil}} {
		if _, err := Decode(m, []int{10, 10}, blocks, 1); err == nil {
			t.Errorf("%v was accepted", blocks)
		}
	}
}
