package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/shoalvideo/shoal/internal/capacity"
	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/httpserver"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/segment"
	"github.com/shoalvideo/shoal/internal/standalone"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/stream"
	"github.com/shoalvideo/shoal/internal/tracker"
	"github.com/shoalvideo/shoal/internal/transmitter"
)

const (
	stationsAddress = farAddress + ":8080"
	clipPieces      = 5
)

func stationName(index int) string { return fmt.Sprint("station-", index+1) }

func stationURL(index int) string {
	return "http://" + stationsAddress + layout.ChannelPath(stationName(index))
}

// clip is some pieces as the ingest made them. Two cores cannot encode ten channels, so each repeats these.
type clip struct {
	manifest *manifest.Manifest
	pieces   [][]segment.Cell
}

func recordClip(ctx context.Context, film footage) (clip, error) {
	s, err := openStudio(ctx, film, false, 1+clipPieces)
	if err != nil {
		return clip{}, err
	}
	defer s.close()
	c := clip{manifest: s.channel.Manifest}
	// In the first piece the encoders have not found their rate.
	for piece := 1; piece <= clipPieces; piece++ {
		cells, err := s.cells(piece)
		if err != nil {
			return clip{}, err
		}
		c.pieces = append(c.pieces, cells)
	}
	return c, nil
}

func (s *studio) cells(piece int) ([]segment.Cell, error) {
	blocks, err := s.blocks(piece)
	if err != nil {
		return nil, err
	}
	m := s.channel.Manifest
	stored, cells := make([][]byte, len(m.Cells)), make([]segment.Cell, len(m.Cells))
	for index, b := range blocks {
		data, err := s.channel.Get(s.running, layout.Block(m.Revision, piece, index))
		if err != nil {
			return nil, err
		}
		stored[b.Cell] = append(stored[b.Cell], data...)
	}
	for i, data := range stored {
		if cells[i], err = segment.DecodeCell(data); err != nil {
			return nil, err
		}
	}
	return cells, nil
}

// broadcast serves numbered live channels at stationsAddress until ctx ends.
func broadcast(ctx context.Context, group *errgroup.Group, c clip, dir string, channels int) error {
	media, err := store.NewDir(dir)
	if err != nil {
		return err
	}
	log := slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn}))
	for i := range channels {
		settings := manifest.DefaultSettings()
		settings.Number = i + 1
		if err := catalog.WriteSettings(ctx, media, stationName(i), settings); err != nil {
			return err
		}
		m := *c.manifest
		writer, err := stream.Begin(ctx, stream.Config{
			Store: media, Channel: stationName(i), Secret: []byte(rand.Text()), Rewind: 2 * time.Minute, ReconnectWindow: time.Minute, Log: log,
		}, &m)
		if err != nil {
			return err
		}
		// The channels' pieces do not end at the same moments.
		began := time.Now().Add(-backlog*time.Second - time.Duration(i)*time.Second/time.Duration(channels))
		group.Go(func() error { return c.repeat(ctx, writer, began) })
	}
	listener, err := httpserver.Listen(ctx, stationsAddress)
	if err != nil {
		return err
	}
	model := capacity.Model{PrefetchFactor: capacity.DefaultPrefetchFactor, UploadUtilization: capacity.DefaultUploadUtilization}
	swarm := standalone.New(transmitter.Config{Store: media, Bandwidth: 1e9, Log: log}, tracker.Config{Model: model, Log: log})
	group.Go(func() error { return swarm.Serve(ctx, listener) })
	return nil
}

// repeat writes each piece when its last frame would have come, until ctx ends.
func (c clip) repeat(ctx context.Context, writer *stream.Writer, began time.Time) error {
	length := time.Duration(c.manifest.PieceDuration * float64(time.Second))
	starts := make([]int64, len(c.manifest.Cells))
	for at := began; sleep(ctx, time.Until(at.Add(length))) == nil; at = at.Add(length) {
		cells := slices.Clone(c.pieces[writer.Next()%len(c.pieces)])
		for i := range cells {
			cells[i].Start = starts[i]
			starts[i] += cells[i].Length
		}
		if err := writer.Put(ctx, stream.Piece{At: at, Cells: cells}); err != nil && ctx.Err() == nil {
			return err
		}
	}
	return nil
}
