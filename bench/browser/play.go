package main

import (
	"bufio"
	"context"
	"fmt"
	"log/slog"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/shoalvideo/shoal/internal/capacity"
	"github.com/shoalvideo/shoal/internal/chromium"
	"github.com/shoalvideo/shoal/internal/layout"
	"github.com/shoalvideo/shoal/internal/standalone"
	"github.com/shoalvideo/shoal/internal/store"
	"github.com/shoalvideo/shoal/internal/tracker"
	"github.com/shoalvideo/shoal/internal/transmitter"
)

// settling lets the pages finish loading before the first is timed.
const settling = time.Second

// seen is what page.js reports.
type seen struct {
	Startup        float64
	Stalls, Frames int
	Heights        []int
}

// play runs one audience with one player, on a new Swarm and in a new browser.
func (b *bench) play(ctx context.Context, a audience, player string) (outcome, error) {
	ctx, stop := context.WithTimeout(ctx, 3*time.Duration(b.seconds)*time.Second+time.Duration(len(a.heights))*b.joinEvery+time.Minute)
	defer stop()
	s, err := store.NewDir(filepath.Join(b.dir, "store"))
	if err != nil {
		return outcome{}, err
	}
	swarm := standalone.New(transmitter.Config{Store: s, Bandwidth: 1e9}, tracker.Config{
		Model: capacity.Model{PrefetchFactor: capacity.DefaultPrefetchFactor, UploadUtilization: capacity.DefaultUploadUtilization},
		Log:   slog.New(slog.DiscardHandler),
	})
	go swarm.Tracker.Run(ctx)
	var sent traffic
	site, err := b.site(ctx, s, a.channel, swarm.Transmitter.Handler(), &sent)
	if err != nil {
		return outcome{}, err
	}
	server := httptest.NewServer(site)
	defer server.Close()

	query := url.Values{"player": {player}, "buffer": {strconv.Itoa(b.buffer)}, "source": {layout.ChannelPath(a.channel) + rivalsPlaylist}}
	switch player {
	case shoal:
		query.Set("source", layout.ChannelPath(a.channel)+layout.Playlist)
	case p2pml:
		address, stop, err := startRivalTracker(ctx)
		if err != nil {
			return outcome{}, err
		}
		defer stop()
		query.Set("tracker", address)
		query.Set("highDemand", strconv.Itoa(b.highDemand))
	}
	viewers, err := b.watch(ctx, a, server.URL+"/bench/?"+query.Encode())
	if err != nil {
		return outcome{}, err
	}
	o := outcome{
		Media: float64(sent.media.Load()), Lists: float64(sent.lists.Load()),
		Scripts: float64(sent.scripts.Load()), Engine: float64(sent.engine.Load()),
		Startup: median(viewers, func(v seen) float64 { return v.Startup }),
	}
	for _, v := range viewers {
		o.Stalls += float64(v.Stalls)
		o.Startups = append(o.Startups, time.Duration(1000*v.Startup)*time.Millisecond)
	}
	return o, nil
}

func (b *bench) watch(ctx context.Context, a audience, address string) ([]seen, error) {
	browser, err := chromium.Start(ctx)
	if err != nil {
		return nil, err
	}
	defer browser.Close()
	pages := make([]*chromium.Page, len(a.heights))
	for i, height := range a.heights {
		if pages[i], err = browser.Open(ctx, chromium.Device{Width: 400, Height: 240}); err != nil {
			return nil, err
		}
		if err := pages[i].Visit(ctx, address+"&height="+strconv.Itoa(height)); err != nil {
			return nil, err
		}
		if err := pages[i].Evaluate(ctx, `import("./page.js").then(() => null)`, nil); err != nil {
			return nil, err
		}
	}
	viewers := make([]seen, len(pages))
	group, ctx := errgroup.WithContext(ctx)
	for i, page := range pages {
		group.Go(func() error {
			time.Sleep(settling + time.Duration(i)*b.joinEvery)
			v := &viewers[i]
			if err := page.Evaluate(ctx, "watch()", v); err != nil {
				return err
			}
			// Fewer bytes count for nothing if less was shown. A decoder may hold back the last few frames.
			if !slices.Equal(slices.Compact(v.Heights), a.heights[i:i+1]) || v.Frames < (b.seconds-1)*frameRate {
				return fmt.Errorf("viewer %d decoded %d frames at heights %v, not all at %d", i+1, v.Frames, v.Heights, a.heights[i])
			}
			return nil
		})
	}
	return viewers, group.Wait()
}

func startRivalTracker(ctx context.Context) (address string, stop func(), err error) {
	process := exec.CommandContext(ctx, "node", "bench/browser/tracker.js")
	process.Stderr = os.Stderr
	input, err := process.StdinPipe()
	if err != nil {
		return "", nil, err
	}
	output, err := process.StdoutPipe()
	if err != nil {
		return "", nil, err
	}
	if err := process.Start(); err != nil {
		return "", nil, err
	}
	stop = func() {
		_ = input.Close()
		_ = process.Wait()
	}
	if address, err = bufio.NewReader(output).ReadString('\n'); err != nil {
		stop()
		return "", nil, fmt.Errorf("p2p-media-loader's tracker did not start: %w", err)
	}
	return strings.TrimSpace(address), stop, nil
}
