package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/shoalvideo/shoal/internal/engine/viewer"
	"github.com/shoalvideo/shoal/internal/router/allocation"
	"github.com/shoalvideo/shoal/internal/units"
)

// The site is like one subnet of the thesis's set-up B. Its link drops to about where FIFO
// stalls a viewer for as long as the thesis's agnostic router did.
const (
	siteViewers          = 24
	arrivalsOver         = 45 * time.Second
	dropAfter            = 20 * time.Second
	fullLink, slowedLink = units.Rate(20e6), units.Rate(5e6)
)

func after(ctx context.Context, delay time.Duration) error {
	select {
	case <-time.After(delay):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// drop is one run of one policy.
type drop struct {
	viewers []viewer.Report
	// busy is the share of the slowed link that was in use while all were watching.
	busy float64
}

// playThroughADrop has each viewer watch a title of its own. A run's number fixes when they join.
func playThroughADrop(ctx context.Context, titles *titles, policy allocation.Policy, run int) (drop, error) {
	s, err := openSite(ctx, titles, siteConfig{link: fullLink, uplink: fullLink, policy: policy, viewers: siteViewers})
	if err != nil {
		return drop{}, err
	}
	defer s.close()
	d := drop{viewers: make([]viewer.Report, siteViewers)}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		if err := after(ctx, dropAfter); err != nil {
			return err
		}
		return s.limit(ctx, slowedLink)
	})
	group.Go(func() error {
		rate, err := s.rate(ctx, arrivalsOver, titleLength-arrivalsOver)
		d.busy = 8 * rate.Bytes / float64(slowedLink)
		return err
	})
	random := rand.New(rand.NewPCG(uint64(run), 0))
	for i := range d.viewers {
		joins := time.Duration(random.Int64N(int64(arrivalsOver)))
		group.Go(func() (err error) {
			if err = after(ctx, joins); err == nil {
				d.viewers[i], err = s.watch(ctx, i, i, heights[i%len(heights)])
			}
			return err
		})
	}
	err = group.Wait()
	return d, err
}

const (
	crowd          = 30
	crowdJoinEvery = 500 * time.Millisecond
	crowdLink      = units.Rate(5e6)
)

// playOneTitle returns what crosses the link for a crowd.
func playOneTitle(ctx context.Context, titles *titles) (traffic, []viewer.Report, error) {
	s, err := openSite(ctx, titles, siteConfig{link: crowdLink, uplink: crowdLink, policy: allocation.Weighted, viewers: crowd})
	if err != nil {
		return traffic{}, nil, err
	}
	defer s.close()
	var group errgroup.Group
	reports := make([]viewer.Report, crowd)
	for i := range reports {
		group.Go(func() (err error) {
			if err = after(ctx, time.Duration(i)*crowdJoinEvery); err == nil {
				reports[i], err = s.watch(ctx, i, longTitle, 0)
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return traffic{}, nil, err
	}
	crossed, err := s.traffic(ctx)
	return crossed, reports, err
}

const (
	shapedRate               = units.Rate(4e6)
	shapedViewers            = 12
	shaperWarmUp, shaperSpan = 5 * time.Second, 20 * time.Second
)

// measureShaper returns the rate of TCP payload on a wide link, while viewers want three times what the router may take.
func measureShaper(ctx context.Context, titles *titles) (units.Rate, error) {
	s, err := openSite(ctx, titles, siteConfig{link: 25 * shapedRate, uplink: shapedRate, policy: allocation.Weighted, viewers: shapedViewers})
	if err != nil {
		return 0, err
	}
	defer s.close()
	ctx, stop := context.WithCancelCause(ctx)
	var viewers errgroup.Group
	defer func() {
		stop(nil)
		_ = viewers.Wait()
	}()
	for i := range shapedViewers {
		viewers.Go(func() error {
			_, err := s.watch(ctx, i, i, 0)
			stop(fmt.Errorf("a viewer left during the measurement: %w", err))
			return nil
		})
	}
	rate, err := s.rate(ctx, shaperWarmUp, shaperSpan)
	return units.Rate(8 * rate.payload()), err
}
