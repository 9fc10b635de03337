package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/peer/watch"
	"github.com/shoalvideo/shoal/internal/segment"
)

// screens collects what viewers played, to be decoded once the processors are free. It is safe for concurrent use.
type screens struct {
	mu sync.Mutex
	// pieces has one copy of each that was played.
	pieces map[[sha256.Size]byte]*piece
}

// piece is the video of one, in one layer.
type piece struct {
	manifest    *manifest.Manifest
	number, top int
	cells       [][]byte
	// mark is that of its first picture, once it has been decoded.
	mark time.Duration
}

// showing is a piece that reached a viewer's screen.
type showing struct {
	*piece
	at time.Time
}

func (s *screens) show(m *manifest.Manifest, played watch.Played) showing {
	p, hash := &piece{manifest: m, number: played.Piece}, sha256.New()
	for i, cell := range played.Cells {
		if track, _ := m.Track(m.Cells[cell].Track); track.Kind == manifest.Video {
			p.top, p.cells = cell, append(p.cells, played.Data[i])
			hash.Write(played.Data[i])
		}
	}
	key := [sha256.Size]byte(hash.Sum(nil))
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.pieces == nil {
		s.pieces = map[[sha256.Size]byte]*piece{}
	}
	if s.pieces[key] == nil {
		s.pieces[key] = p
	}
	return showing{s.pieces[key], played.At}
}

// decode has ffmpeg decode every picture that was played, and reads each piece's mark.
func (s *screens) decode(ctx context.Context) error {
	type layer struct {
		revision string
		top      int
	}
	layers := map[layer][]*piece{}
	for _, p := range s.pieces {
		key := layer{p.manifest.Revision, p.top}
		layers[key] = append(layers[key], p)
	}
	for _, pieces := range layers {
		slices.SortFunc(pieces, func(a, b *piece) int { return a.number - b.number })
		if err := decodeLayer(ctx, pieces); err != nil {
			return fmt.Errorf("decoding what was played: %w", err)
		}
	}
	return nil
}

func decodeLayer(ctx context.Context, pieces []*piece) error {
	m := pieces[0].manifest
	track, _ := m.Track(m.Cells[pieces[0].top].Track)
	video := slices.Clone(track.Init)
	for _, p := range pieces {
		fragment, err := segment.Join(track, p.number, p.cells)
		if err != nil {
			return err
		}
		video = append(video, fragment...)
	}
	// A piece has one key frame, which is its first picture.
	pictures, err := ffmpeg(ctx, bytes.NewReader(video), "-xerror", "-err_detect", "explode", "-i", "pipe:0",
		"-vf", fmt.Sprintf("select=key,scale=%d:%d:flags=area", readWidth, readHeight), "-vsync", "passthrough", "-pix_fmt", "gray", "-f", "rawvideo", "-")
	if err != nil {
		return err
	}
	const size = readWidth * readHeight
	if len(pictures) != size*len(pieces) {
		return fmt.Errorf("%d pieces of track %s gave %d key frames", len(pieces), track.ID, len(pictures)/size)
	}
	for i, p := range pieces {
		if p.mark, err = readMark(pictures[i*size:]); err != nil {
			return fmt.Errorf("piece %d of track %s: %w", p.number, track.ID, err)
		}
	}
	return nil
}
