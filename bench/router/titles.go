package main

import (
	"context"
	"crypto/subtle"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/store"
)

const (
	titleLength = 90 * time.Second
	// The long title has the length of the thesis's.
	longTitle, longTitleLength = siteViewers, 5 * time.Minute
)

// The ladder has the three rates of the thesis's set-ups A and B.
var (
	heights    = []int{144, 240, 360}
	renditions = []string{"--rendition", "144:150k", "--rendition", "240:450k", "--rendition", "360:1M"}
)

// titles is a store of channels that are alike in all but their bytes.
type titles struct {
	scratch, store string
	// copyBytes is the size of the long title's best layer and its sound.
	copyBytes float64
}

func channelName(title int) string { return "title-" + strconv.Itoa(title) }

// makeTitles encodes one clip. The other titles are that under a mask, so that no cache can serve one for another.
func makeTitles(ctx context.Context, scratch string) (*titles, error) {
	t, source := &titles{scratch: scratch, store: filepath.Join(scratch, "store")}, filepath.Join(scratch, "source.mp4")
	for _, args := range [][]string{
		{"ffmpeg", "-nostdin", "-v", "error", "-f", "lavfi", "-i", "testsrc2=size=640x360:rate=25,noise=alls=12:allf=t",
			"-f", "lavfi", "-i", "sine", "-t", fmt.Sprint(titleLength.Seconds()), "-preset", "ultrafast", source},
		append([]string{"shoal", "package", source, "--out", t.store, "--name", channelName(0)}, renditions...),
	} {
		if output, err := exec.CommandContext(ctx, args[0], args[1:]...).CombinedOutput(); err != nil {
			return nil, fmt.Errorf("%s: %w: %s", args[0], err, output)
		}
	}
	s, err := store.NewDir(t.store)
	if err != nil {
		return nil, err
	}
	m, err := catalog.Current(ctx, s, channelName(0))
	if err != nil {
		return nil, err
	}
	original := clip{store: s, Manifest: m}
	if original.pieces, err = readPieces(ctx, s, m); err != nil {
		return nil, err
	}
	for title := 1; title < longTitle; title++ {
		if err := original.publishMasked(ctx, title, titleLength); err != nil {
			return nil, err
		}
	}
	for _, track := range m.Tracks {
		if track.Kind == manifest.Audio || track.Height == heights[len(heights)-1] {
			t.copyBytes += float64(m.Cells[m.TopCell(track.ID)].Rate) / 8 * longTitleLength.Seconds()
		}
	}
	return t, original.publishMasked(ctx, longTitle, longTitleLength)
}

// clip is the title that was encoded.
type clip struct {
	*manifest.Manifest
	store  store.Store
	pieces []manifest.Piece
}

func readPieces(ctx context.Context, s store.Store, m *manifest.Manifest) (pieces []manifest.Piece, err error) {
	for number := range m.Parts() {
		data, err := s.Get(ctx, layout.ChannelKey(channelName(0))+layout.Part(m.Revision, number))
		if err != nil {
			return nil, err
		}
		part, err := m.ParsePart(number, data)
		if err != nil {
			return nil, err
		}
		pieces = append(pieces, part.Pieces...)
	}
	return pieces, nil
}

// publishMasked repeats the clip to fill the length.
func (c clip) publishMasked(ctx context.Context, title int, length time.Duration) error {
	m := *c.Manifest
	m.Duration, m.Pieces = length.Seconds(), int(length.Seconds()/m.PieceDuration)
	for number := range m.Parts() {
		part := manifest.Part{Version: manifest.Version}
		for piece := number * m.PiecesPerPart; piece < min((number+1)*m.PiecesPerPart, m.Pieces); piece++ {
			masked, err := c.maskPiece(ctx, title, piece)
			if err != nil {
				return err
			}
			part.Pieces = append(part.Pieces, masked)
		}
		data, err := json.Marshal(part)
		if err != nil {
			return err
		}
		if err := c.store.Put(ctx, layout.ChannelKey(channelName(title))+layout.Part(m.Revision, number), data); err != nil {
			return err
		}
	}
	return catalog.Publish(ctx, c.store, channelName(title), &m)
}

func (c clip) maskPiece(ctx context.Context, title, piece int) (manifest.Piece, error) {
	source, masks := piece%c.Pieces, rand.NewChaCha8([32]byte{byte(title), byte(piece)})
	described := manifest.Piece{Cells: slices.Clone(c.pieces[source].Cells)}
	for _, track := range c.Tracks {
		media, err := c.store.Get(ctx, layout.ChannelKey(channelName(0))+layout.Media(c.Revision, track.ID, source))
		if err != nil {
			return described, err
		}
		masked := make([]byte, len(media))
		_, _ = masks.Read(masked) // It never fails.
		subtle.XORBytes(masked, masked, media)
		if err := c.store.Put(ctx, layout.ChannelKey(channelName(title))+layout.Media(c.Revision, track.ID, piece), masked); err != nil {
			return described, err
		}
		for i, cell := range described.Cells {
			if c.Cells[i].Track == track.ID {
				described.Cells[i], masked = manifest.Describe(masked[:cell.Size], c.BlockSize), masked[cell.Size:]
			}
		}
	}
	return described, nil
}
