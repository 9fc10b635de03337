package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/engine/broadcast"
	"github.com/shoalvideo/shoal/internal/engine/viewer"
	"github.com/shoalvideo/shoal/internal/manifest"
	"github.com/shoalvideo/shoal/internal/netns"
	"github.com/shoalvideo/shoal/internal/store"
)

const channel = "clip"

// uplinks are the viewers' in turn, as multiples of the clip's rate.
var uplinks = [...]float64{0.5, 1.5}

// setup is a mode, and what carries it.
type setup struct {
	name              string
	mode              manifest.Mode
	multicast, router bool
}

// Mesh is also played behind a router, whose cache would else be credited to Broadcast.
var setups = []setup{
	{name: "mesh", mode: manifest.Mesh},
	{name: "scheduled", mode: manifest.Scheduled},
	{name: "multicast", mode: manifest.Broadcast, multicast: true},
	{name: "mesh-router", mode: manifest.Mesh, router: true},
	{name: "broadcast-router", mode: manifest.Broadcast, router: true},
}

// workload is the same in every setup.
type workload struct {
	length, arrivals time.Duration
	audiences        [2]int

	// These are set by play. The rate is that of the clip's best layer with its sound.
	lan            *netns.LAN
	scratch, store string
	rate           float64
}

// result is a setup's two audiences, counted over one span.
type result struct {
	setup
	span     time.Duration
	outcomes [2]outcome
}

type outcome struct {
	viewers int
	sent
	// reports has one for each of the uplinks.
	reports [len(uplinks)]viewer.Report
}

func (w workload) check() error {
	switch few, many := w.audiences[0], w.audiences[1]; {
	case few < len(uplinks) || many <= few || few%len(uplinks) != 0 || many%len(uplinks) != 0:
		return fmt.Errorf("-few and -many must be positive multiples of %d, and -many the larger", len(uplinks))
	case w.length < time.Second || w.arrivals < 0:
		return errors.New("-length must be at least 1s, and -arrivals must not be negative")
	}
	return nil
}

// play returns the results that it has, even with an error.
func (w workload) play(ctx context.Context, chosen []setup) (results []result, err error) {
	if w.scratch, err = os.MkdirTemp("", "shoal-bench-"); err != nil {
		return nil, err
	}
	defer os.RemoveAll(w.scratch)
	if w.lan, err = netns.NewLAN(ctx); err != nil {
		return nil, err
	}
	fmt.Fprintln(os.Stderr, "Packaging the clip")
	if err := w.packageClip(ctx); err != nil {
		return nil, err
	}
	for _, s := range chosen {
		fmt.Fprintf(os.Stderr, "Playing %s with %d and %d viewers\n", s.name, w.audiences[0], w.audiences[1])
		r, err := w.compare(ctx, s)
		if err != nil {
			return results, fmt.Errorf("%s: %w", s.name, err)
		}
		results = append(results, r)
	}
	return results, nil
}

func (w *workload) packageClip(ctx context.Context) error {
	source := filepath.Join(w.scratch, "source.mp4")
	w.store = filepath.Join(w.scratch, "store")
	for _, args := range [][]string{
		{"ffmpeg", "-nostdin", "-v", "error", "-f", "lavfi", "-i", "testsrc2=size=640x360:rate=25",
			"-f", "lavfi", "-i", "sine", "-t", fmt.Sprint(w.length.Seconds()), "-preset", "ultrafast", source},
		{"shoal", "package", source, "--out", w.store, "--name", channel, "--rendition", "360:800k"},
	} {
		if _, err := w.lan.Output(ctx, args...); err != nil {
			return err
		}
	}
	s, err := store.NewDir(w.store)
	if err != nil {
		return err
	}
	m, err := catalog.Current(ctx, s, channel)
	if err == nil {
		w.rate = broadcast.NewLayout(m, manifest.BroadcastSettings{}).Rate
	}
	return err
}

// compare plays both audiences side by side, each on a site of its own. So they have one span, and the machine's load bears on both alike.
func (w workload) compare(ctx context.Context, s setup) (r result, err error) {
	var sites [len(w.audiences)]*site
	for i := range sites {
		if sites[i], err = w.openSite(ctx, s, i); err != nil {
			return r, err
		}
		defer sites[i].close()
	}
	count := func() (counts [len(sites)]sent, err error) {
		for i := 0; i < len(sites) && err == nil; i++ {
			counts[i], err = sites[i].sent(ctx)
		}
		return counts, err
	}
	before, err := count()
	if err != nil {
		return r, err
	}
	began := time.Now()
	group, watching := errgroup.WithContext(ctx)
	for i, viewers := range w.audiences {
		gap := w.arrivals / time.Duration(viewers)
		for class, uplink := range uplinks {
			group.Go(func() (err error) {
				if err = sleep(watching, time.Duration(class)*gap); err == nil {
					r.outcomes[i].reports[class], err = sites[i].watch(watching, viewers/len(uplinks), gap*time.Duration(len(uplinks)), uplink*w.rate)
				}
				return err
			})
		}
	}
	if err := group.Wait(); err != nil {
		return r, err
	}
	after, err := count()
	r.setup, r.span = s, time.Since(began)
	for i, viewers := range w.audiences {
		r.outcomes[i].viewers, r.outcomes[i].sent = viewers, sent{egress: after[i].egress - before[i].egress, wire: after[i].wire - before[i].wire}
	}
	return r, err
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
