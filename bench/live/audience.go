package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"text/tabwriter"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/shoalvideo/shoal/internal/engine/live"
	"github.com/shoalvideo/shoal/internal/engine/viewer"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/peer"
	"github.com/shoalvideo/shoal/internal/peer/watch"
	"github.com/shoalvideo/shoal/internal/stats"
)

const (
	joinEvery = time.Second
	// backlog is more pieces than the default delay, so that no viewer starts nearer to the encoder than that.
	backlog = 9
	// ratePieces is how many of the last pieces give the rates.
	ratePieces = 30
)

func viewerConfig() watch.LiveConfig {
	return watch.LiveConfig{Engine: live.DefaultConfig(), Patience: 20 * time.Second, Log: slog.Default()}
}

// audience is what the real viewers of one channel did.
type audience struct {
	footage      string
	length       time.Duration
	descriptions bool
	viewer.Report
	// sent is the transmitter's count of BytesFromServers.
	sent int64
	// delays has that of every piece that any viewer played, in seconds.
	delays []float64
	// atTop is the share of pieces that were played at the highest level.
	atTop float64
	// rate is that of the highest level with its sound, and codedRate that of all descriptions.
	rate, codedRate float64
}

func watchLive(ctx context.Context, film footage, viewers int, length time.Duration, descriptions bool) (*audience, error) {
	s, err := openStudio(ctx, film, descriptions, backlog)
	if err != nil {
		return nil, err
	}
	defer s.close()
	var screens screens
	shown, outcomes := make([][]showing, viewers), make([]viewer.Outcome, viewers)
	group, watching := errgroup.WithContext(s.running)
	for i := range viewers {
		group.Go(func() error {
			arrival := time.Duration(i) * joinEvery
			if err := sleep(watching, arrival); err != nil {
				return err
			}
			channel, err := peer.Open(watching, studioURL)
			if err != nil {
				return err
			}
			defer channel.Close()
			config := viewerConfig()
			config.For = length - arrival
			config.OnPlay = func(played watch.Played) { shown[i] = append(shown[i], screens.show(channel.Manifest, played)) }
			v := watch.NewLiveViewer(channel, config)
			err = v.Play(watching)
			if outcomes[i] = v.Outcome(); err == nil && len(shown[i]) == 0 {
				err = fmt.Errorf("viewer %d played nothing", i+1)
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}

	a := &audience{footage: film.name, length: length, descriptions: descriptions, Report: viewer.Summarize(outcomes)}
	if a.sent, err = s.sent(); err != nil {
		return nil, err
	}
	if err := a.measureRates(s); err != nil {
		return nil, err
	}
	s.close()
	if err := screens.decode(ctx); err != nil {
		return nil, err
	}
	a.measureScreens(s, shown)
	if a.sent < a.BytesFromServers {
		return nil, fmt.Errorf("the counts are void: viewers had %d bytes from a transmitter that sent %d", a.BytesFromServers, a.sent)
	}
	return a, nil
}

func topCell(m *manifest.Manifest) int {
	levels := m.Levels(false)
	return levels[len(levels)-1]
}

func (a *audience) measureRates(s *studio) error {
	head, err := s.head()
	if err != nil {
		return err
	}
	m, first := s.channel.Manifest, max(head.First, head.Next-ratePieces)
	top := m.Layer(topCell(m))
	for piece := first; piece < head.Next; piece++ {
		blocks, err := s.blocks(piece)
		if err != nil {
			return err
		}
		for _, b := range blocks {
			rate := 8 * float64(b.Size) / (float64(head.Next-first) * m.PieceDuration)
			if track, _ := m.Track(m.TrackOf(b)); b.Cell == manifest.Coded {
				a.codedRate += rate
			} else if track.Kind == manifest.Audio || slices.Contains(top, b.Cell) {
				a.rate += rate
			}
		}
	}
	return nil
}

func (a *audience) measureScreens(s *studio, shown [][]showing) {
	for _, showing := range slices.Concat(shown...) {
		a.delays = append(a.delays, showing.at.Sub(s.began.Add(showing.mark)).Seconds())
		if showing.top == topCell(showing.manifest) {
			a.atTop++
		}
	}
	a.atTop /= float64(len(a.delays))
}

func (a *audience) print(w io.Writer) {
	kind := "layers"
	if a.descriptions {
		kind = "multiple descriptions"
	}
	fmt.Fprintf(w, "%d real viewers for %s, %s: %s at %dx%d, %.0f kbit/s at the top level\n", a.Viewers, a.length, kind, a.footage, width, height, a.rate/1e3)
	if a.descriptions {
		fmt.Fprintf(w, "All descriptions take %.0f kbit/s, which is %.0f%% more\n", a.codedRate/1e3, 100*(a.codedRate/a.rate-1))
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "OFFLOAD\tBY THE TRANSMITTER'S COUNT\tMEDIAN DELAY\tWORST DELAY\tSTALLS\tSTART-UP\tAT THE TOP LEVEL\tDUPLICATES")
	fmt.Fprintf(table, "%.1f%%\t%.1f%%\t%.2f s\t%.2f s\t%d (%.1f s)\t%.2f s\t%.1f%%\t%.1f%%\n",
		100*a.Offload, 100*stats.Offload(a.sent, a.BytesFromPeers), median(a.delays), slices.Max(a.delays), a.Stalls, a.StallSeconds,
		a.StartupSecondsMedian, 100*a.atTop, 100*float64(a.BytesDuplicate)/float64(a.BytesFromServers+a.BytesFromPeers))
	_ = table.Flush() // The line of JSON fails in the same way.
}

func (a *audience) figures() map[string]any {
	figures := map[string]any{
		"offload": figure(a.Offload), "offloadByTransmitter": figure(stats.Offload(a.sent, a.BytesFromPeers)),
		"delaySeconds": figure(slices.Max(a.delays)), "delaySecondsMedian": figure(median(a.delays)),
		"stalls": a.Stalls, "stallSeconds": figure(a.StallSeconds), "topLevelShare": figure(a.atTop), "rate": int(a.rate), "footage": a.footage,
	}
	if a.descriptions {
		figures["overhead"] = figure(a.codedRate/a.rate - 1)
		return map[string]any{"descriptions": figures}
	}
	return figures
}
