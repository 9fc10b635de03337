// Package mdc codes a piece's levels as multiple descriptions, of which any m give the first m levels.
// It is priority erasure coding: level j is Reed-Solomon coded j out of M. It is pure.
package mdc

import (
	"fmt"
	"slices"

	"github.com/klauspost/reedsolomon"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/seal"
)

func coder(level, descriptions int) (reedsolomon.Encoder, error) {
	return reedsolomon.New(level, descriptions-level, reedsolomon.WithMaxGoroutines(1), reedsolomon.WithInversionCache(false))
}

// Encode takes the stored form of each of the manifest's cells. It returns the coded blocks end to end,
// stripe by stripe, or nothing for a stream without descriptions.
func Encode(m *manifest.Manifest, cells [][]byte) ([]byte, error) {
	sizes := make([]int, len(cells))
	for i, cell := range cells {
		sizes[i] = len(cell)
	}
	levels, stripes := m.DescribedCells(), seal.StripesOf(m, sizes)
	coded := make([]byte, stripes.Count*len(levels)*stripes.BlockSize)
	blocks := make([][]byte, stripes.Count*len(levels))
	for i := range blocks {
		blocks[i] = coded[i*stripes.BlockSize:][:stripes.BlockSize]
	}
	for j, size := range stripes.Shards {
		if size == 0 {
			continue
		}
		code, err := coder(j+1, len(levels))
		if err != nil {
			return nil, err
		}
		var plain []byte
		for _, cell := range levels[j] {
			plain = append(plain, cells[cell]...)
		}
		for stripe := range slices.Chunk(blocks, len(levels)) {
			shards := shardsOf(stripe, stripes, j)
			for _, shard := range shards[:j+1] {
				plain = plain[copy(shard, plain):]
			}
			if err := code.Encode(shards); err != nil {
				return nil, err
			}
		}
	}
	return coded, nil
}

// Decode recovers the cells of the first so many levels. sizes has the size of each of the manifest's cells,
// and blocks the coded blocks in order, with nil for those that are missing. The result is indexed like sizes.
func Decode(m *manifest.Manifest, sizes []int, blocks [][]byte, count int) ([][]byte, error) {
	levels, stripes := m.DescribedCells(), seal.StripesOf(m, sizes)
	misfits := func(block []byte) bool { return block != nil && len(block) != stripes.BlockSize }
	if count < 1 || count > len(levels) || len(blocks) != stripes.Count*len(levels) || slices.ContainsFunc(blocks, misfits) {
		return nil, fmt.Errorf("%d blocks do not make %d levels of this piece", len(blocks), count)
	}
	cells := make([][]byte, len(sizes))
	for j, size := range stripes.Shards {
		if size == 0 || j >= count {
			continue
		}
		code, err := coder(j+1, len(levels))
		if err != nil {
			return nil, err
		}
		plain := make([]byte, 0, stripes.Count*(j+1)*size)
		for stripe := range slices.Chunk(blocks, len(levels)) {
			shards := shardsOf(stripe, stripes, j)
			if err := code.ReconstructData(shards); err != nil {
				return nil, fmt.Errorf("level %d: %w", j+1, err)
			}
			for _, shard := range shards[:j+1] {
				plain = append(plain, shard...)
			}
		}
		for _, cell := range levels[j] {
			cells[cell], plain = plain[:sizes[cell]:sizes[cell]], plain[sizes[cell]:]
		}
	}
	return cells, nil
}

// shardsOf returns the part of each of a stripe's blocks that belongs to the level with index j.
func shardsOf(stripe [][]byte, stripes seal.Stripes, j int) [][]byte {
	offset := 0
	for _, size := range stripes.Shards[:j] {
		offset += size
	}
	shards := make([][]byte, len(stripe))
	for i, block := range stripe {
		if block != nil {
			shards[i] = block[offset:][:stripes.Shards[j]:stripes.Shards[j]]
		}
	}
	return shards
}
