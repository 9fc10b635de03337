// Package testtitle publishes titles of exact sizes whose frames are random bytes. They join
// into segments but do not decode; package testclip has real video.
package testtitle

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/segment"
	"github.com/shoalvideo/shoal/internal/store"
)

// Every title has one video track of two cells, each of two blocks in every piece. Block 0 is whole.
const (
	Track          = "v360"
	BlockSize      = 50_000
	BlocksPerPiece = 4
	frameSize      = 75_000
	piecesPerPart  = 4
)

// Title is a published revision.
type Title struct {
	*manifest.Manifest
	Channel string
	// Blocks holds the bytes of each block, by piece and index.
	Blocks [][][]byte
}

// Path returns the URL path of something relative to the channel.
func (t Title) Path(relative string) string { return layout.ChannelPath(t.Channel) + relative }

// BlockPath returns the URL path of a block.
func (t Title) BlockPath(piece, index int) string {
	return t.Path(layout.Block(t.Revision, piece, index))
}

// Publish writes a revision of 2 s pieces and makes it the channel's current one.
func Publish(t testing.TB, s store.Store, channel, revision string, pieces int) Title {
	t.Helper()
	title := Title{Channel: channel, Manifest: &manifest.Manifest{
		Version: manifest.Version, Revision: revision, Codec: manifest.CodecH264, Poster: true,
		Duration: 2 * float64(pieces), PieceDuration: 2, Pieces: pieces, PiecesPerPart: piecesPerPart, BlockSize: BlockSize,
		Tracks: []manifest.Track{{ID: Track, Kind: manifest.Video, Codecs: "avc1.64001e", Init: []byte("init"), Width: 640, Height: 360}},
		Cells: []manifest.Cell{
			{Track: Track, Rate: 4 * frameSize, PeakRate: 4 * frameSize, FrameRate: 0.5},
			{Track: Track, T: 1, Needs: []int{0}, Rate: 8 * frameSize, PeakRate: 8 * frameSize, FrameRate: 1},
		},
		Subtitles: []manifest.Subtitle{{ID: "s0", Language: "en"}},
	}}
	objects := map[string][]byte{layout.Poster(revision): []byte("poster"), layout.Subtitle(revision, "s0"): []byte("WEBVTT\n")}
	parts := make([]manifest.Part, title.Parts())
	for piece := range pieces {
		base, upper := randomCell(piece, 0), randomCell(piece, 1)
		objects[layout.Media(revision, Track, piece)] = slices.Concat(base, upper)
		title.Blocks = append(title.Blocks, [][]byte{base[:BlockSize], base[BlockSize:], upper[:BlockSize], upper[BlockSize:]})
		part := &parts[title.PartOf(piece)]
		part.Version = manifest.Version
		part.Pieces = append(part.Pieces, manifest.Piece{
			Cells: []manifest.CellData{manifest.Describe(base, BlockSize), manifest.Describe(upper, BlockSize)},
		})
	}
	var failure error
	for number, part := range parts {
		data, err := json.Marshal(part)
		objects[layout.Part(revision, number)], failure = data, errors.Join(failure, err)
	}
	for path, data := range objects {
		failure = errors.Join(failure, s.Put(t.Context(), layout.ChannelKey(channel)+path, data))
	}
	if err := errors.Join(failure, catalog.Publish(t.Context(), s, channel, title.Manifest)); err != nil {
		t.Fatal(err)
	}
	return title
}

func randomCell(piece, frame int) []byte {
	data := make([]byte, frameSize)
	_, _ = rand.Read(data) // It never fails.
	return segment.EncodeCell(segment.Cell{
		Timing:  segment.Timing{Start: 2000 * int64(piece), Length: 2000, Step: 1000},
		Samples: []segment.Sample{{Order: frame, Time: frame, Sync: frame == 0, Data: data}},
	})
}

// Store is a directory store whose use a test can count and disturb.
type Store struct {
	store.Store

	mu    sync.Mutex
	reads []string
	hook  func(ctx context.Context, method, key string) error
}

// NewStore returns an empty store that lasts as long as the test.
func NewStore(t testing.TB) *Store {
	t.Helper()
	s, err := store.NewDir(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	return &Store{Store: s}
}

// Intercept has hook called before every method. If it returns an error, so does the method.
func (s *Store) Intercept(hook func(ctx context.Context, method, key string) error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.hook = hook
}

// Reads counts the calls of Get for keys that end in suffix.
func (s *Store) Reads(suffix string) (count int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, key := range s.reads {
		if strings.HasSuffix(key, suffix) {
			count++
		}
	}
	return count
}

func (s *Store) before(ctx context.Context, method, key string) error {
	s.mu.Lock()
	hook := s.hook
	if method == "Get" {
		s.reads = append(s.reads, key)
	}
	s.mu.Unlock()
	if hook == nil {
		return nil
	}
	return hook(ctx, method, key)
}

func (s *Store) Get(ctx context.Context, key string) ([]byte, error) {
	if err := s.before(ctx, "Get", key); err != nil {
		return nil, err
	}
	return s.Store.Get(ctx, key)
}

func (s *Store) Put(ctx context.Context, key string, data []byte) error {
	if err := s.before(ctx, "Put", key); err != nil {
		return err
	}
	return s.Store.Put(ctx, key, data)
}

func (s *Store) List(ctx context.Context, prefix string) ([]string, error) {
	if err := s.before(ctx, "List", prefix); err != nil {
		return nil, err
	}
	return s.Store.List(ctx, prefix)
}

func (s *Store) Delete(ctx context.Context, keyOrPrefix string) error {
	if err := s.before(ctx, "Delete", keyOrPrefix); err != nil {
		return err
	}
	return s.Store.Delete(ctx, keyOrPrefix)
}
