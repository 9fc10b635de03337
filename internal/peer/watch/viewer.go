package watch

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/shoalvideo/shoal/internal/engine"
	"github.com/shoalvideo/shoal/internal/engine/mesh"
	"github.com/shoalvideo/shoal/internal/engine/playback"
	"github.com/shoalvideo/shoal/internal/peer"
)

// A viewer starts on its first piece, as HLS players do, but is more wary after a stall.
const startBuffer, resumeBuffer = time.Second, 4 * time.Second

// outcome is how far one viewer has got.
type outcome struct {
	state       playback.State
	metrics     playback.Metrics
	counters    engine.Counters
	fromRouters int64
	bytesPlayed int64
}

// play runs one viewer to the end of the title, and passes its outcome to publish as it goes.
func play(ctx context.Context, config Config, publish func(outcome)) error {
	began := time.Now()
	channel, err := peer.Open(ctx, config.ChannelURL)
	if err != nil {
		return err
	}
	defer channel.Close()
	title := peer.TitleOf(channel.Manifest)
	cells, rate := peer.CellsOf(channel.Manifest, peer.ChooseLayers(channel.Manifest, config.Limits))
	// Start-up includes the wait for the manifest.
	player := playback.New(-time.Since(began), title.Duration, startBuffer, resumeBuffer)

	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	var (
		bytesPlayed  int64
		piecesPlayed int
		lastPlaying  time.Duration
	)
	drive := func(now time.Duration, state peer.State) {
		player.Advance(now, state.Buffered())
		state.Play(now, player.Position(), 0)
		for ; piecesPlayed < title.Pieces && title.Start(piecesPlayed) < player.Position(); piecesPlayed++ {
			for _, block := range state.Blocks(piecesPlayed) {
				if slices.Contains(cells, block.Cell) {
					bytesPlayed += int64(block.Size)
				}
			}
		}
		publish(outcome{player.State(), player.Metrics(), state.Counters(), state.FromRouters(), bytesPlayed})
		switch {
		case player.State() == playback.Ended:
			stop(nil)
		case player.State() == playback.Playing:
			lastPlaying = now
		case now-lastPlaying > config.Patience:
			stop(errors.Join(fmt.Errorf("gave up after %s with nothing to play", config.Patience), state.ServerError()))
		}
	}

	engineConfig := mesh.DefaultConfig()
	engineConfig.Uplink = config.Uplink
	session := peer.NewSession(channel, peer.Config{Engine: engineConfig, Drive: drive, Log: config.Log})
	session.Update(func(_ time.Duration, state peer.State) { state.Select(cells, rate) })
	if err := session.Run(ctx); err != nil || player.State() == playback.Ended {
		return err
	}
	return context.Cause(ctx)
}
