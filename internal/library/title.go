package library

import (
	"context"
	"crypto/sha256"
	"fmt"

	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/memcache"
	"github.com/shoalvideo/shoal/internal/respond"
)

// Title is one revision of one channel. What it returns is shared, and must not be changed.
type Title struct {
	Channel  string
	Manifest *manifest.Manifest
	// JSON is the manifest as stored, with any fields that only a newer release knows.
	JSON []byte

	library *Library
}

type part struct {
	json   []byte
	blocks [][]manifest.Block
}

// PartJSON returns one part of the manifest as stored.
func (t *Title) PartJSON(ctx context.Context, number int) ([]byte, error) {
	p, err := t.part(ctx, number)
	return p.json, err
}

// Blocks lists the blocks of one of the title's pieces. For a live one, it waits as Seal does.
func (t *Title) Blocks(ctx context.Context, piece int) ([]manifest.Block, error) {
	if t.Manifest.Live != nil {
		sealed, err := t.Seal(ctx, piece)
		if err != nil {
			return nil, err
		}
		return sealed.blocks, nil
	}
	p, err := t.part(ctx, t.Manifest.PartOf(piece))
	if err != nil {
		return nil, err
	}
	return p.blocks[piece%t.Manifest.PiecesPerPart], nil
}

func (t *Title) part(ctx context.Context, number int) (part, error) {
	path := layout.Part(t.Manifest.Revision, number)
	return memcache.Get(ctx, t.library.cache, cacheKey(t.Channel, path), func(ctx context.Context) (part, int, error) {
		data, err := t.library.read(ctx, t.Channel, path)
		if err != nil {
			return part{}, 0, err
		}
		parsed, err := t.Manifest.ParsePart(number, data)
		if err != nil {
			return part{}, 0, t.damaged(err)
		}
		p := part{json: data}
		for _, piece := range parsed.Pieces {
			p.blocks = append(p.blocks, t.Manifest.Blocks(piece))
		}
		// A block takes about twice the room in memory that its hash takes in JSON.
		return p, 3 * len(data), nil
	})
}

// File returns an object of the revision for which the manifest has no hash, such as the poster.
func (t *Title) File(ctx context.Context, path string) ([]byte, error) {
	return t.Cached(ctx, path, func(ctx context.Context) ([]byte, error) { return t.library.read(ctx, t.Channel, path) })
}

// Media returns a track's cells for one piece, end to end, once every block has matched its hash.
func (t *Title) Media(ctx context.Context, track string, piece int) ([]byte, error) {
	path := layout.Media(t.Manifest.Revision, track, piece)
	return t.Cached(ctx, path, func(ctx context.Context) ([]byte, error) {
		blocks, err := t.Blocks(ctx, piece)
		if err != nil {
			return nil, err
		}
		data, err := t.library.read(ctx, t.Channel, path)
		if err != nil {
			return nil, err
		}
		for index, block := range blocks {
			if t.Manifest.TrackOf(block) != track {
				continue
			}
			end := min(block.Offset+block.Size, len(data))
			if err := t.Check(piece, index, block, data[min(block.Offset, end):end]); err != nil {
				return nil, err
			}
		}
		return data, nil
	})
}

// Block returns the bytes of one of a piece's Blocks, as a part of its Media.
func (t *Title) Block(ctx context.Context, piece int, block manifest.Block) ([]byte, error) {
	media, err := t.Media(ctx, t.Manifest.TrackOf(block), piece)
	if err != nil {
		return nil, err
	}
	return media[block.Offset : block.Offset+block.Size], nil
}

// HoldsMedia reports whether Media would be answered from the cache.
func (t *Title) HoldsMedia(track string, piece int) bool {
	return t.library.cache.Holds(cacheKey(t.Channel, layout.Media(t.Manifest.Revision, track, piece)))
}

// Check returns an error that wraps respond.ErrDamaged unless data is the given block.
func (t *Title) Check(piece, index int, block manifest.Block, data []byte) error {
	if len(data) != block.Size || sha256.Sum256(data) != block.Hash {
		return t.damaged(fmt.Errorf("block %d of piece %d, in track %s, does not match its hash",
			index, piece, t.Manifest.TrackOf(block)))
	}
	return nil
}

// Cached returns what build gives for a path below the revision, building it only if it is not held.
func (t *Title) Cached(ctx context.Context, path string, build func(context.Context) ([]byte, error)) ([]byte, error) {
	return t.cache().Bytes(ctx, cacheKey(t.Channel, path), build)
}

func (t *Title) cache() *memcache.Cache {
	if t.Manifest.Live != nil {
		return t.library.brief
	}
	return t.library.cache
}

func (t *Title) damaged(cause error) error {
	return fmt.Errorf("%w: channel %s, revision %s: %w", respond.ErrDamaged, t.Channel, t.Manifest.Revision, cause)
}
