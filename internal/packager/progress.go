package packager

import (
	"context"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/shoalvideo/shoal/internal/catalog"
)

const (
	// encodingShare of the progress is encoding, and the rest rating and publishing.
	encodingShare    = 0.98
	progressInterval = 3 * time.Second
)

// progress tells the caller and the store how far the job is. The store's copy is also
// the lease that keeps catalog.Collect off the revision.
type progress struct {
	job     *job
	quit    chan struct{}
	writing sync.WaitGroup

	mu       sync.Mutex
	fraction float64
}

func startProgress(ctx context.Context, j *job) (*progress, error) {
	p := &progress{job: j, quit: make(chan struct{}), fraction: -1}
	p.set(0)
	if err := p.write(ctx); err != nil {
		return nil, fmt.Errorf("writing to the store: %w", err)
	}
	p.writing.Go(func() {
		for ctx.Err() == nil {
			select {
			case <-p.quit:
				return
			case <-time.After(progressInterval):
			}
			if err := p.write(ctx); err != nil && ctx.Err() == nil {
				j.log.Warn("could not store the progress", "error", err)
			}
		}
	})
	return p, nil
}

// set never goes back, and ignores steps of under a thousandth.
func (p *progress) set(fraction float64) {
	fraction = math.Floor(fraction*1000) / 1000
	p.mu.Lock()
	defer p.mu.Unlock()
	if fraction > p.fraction {
		p.fraction = fraction
		if report := p.job.opts.Progress; report != nil {
			report(fraction)
		}
	}
}

func (p *progress) write(ctx context.Context) error {
	p.mu.Lock()
	percent := math.Round(1000*p.fraction) / 10
	p.mu.Unlock()
	opts := p.job.opts
	return catalog.WriteProgress(ctx, opts.Store, opts.Channel, catalog.Progress{
		Fingerprint: opts.Fingerprint, Revision: p.job.manifest.Revision, Percent: percent,
	})
}

// stop returns once nothing more will be written to the store.
func (p *progress) stop() {
	close(p.quit)
	p.writing.Wait()
}
