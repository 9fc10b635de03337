package controllers

import (
	"context"
	"net/http"
	"sync"
	"time"

	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/util/workqueue"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/source"

	"github.com/shoalvideo/shoal/internal/httpjson"
	"github.com/shoalvideo/shoal/internal/stats"
)

// pollTimeout allows for a tracker that itself waits for a silent one.
const pollTimeout = 5 * time.Second

type queue = workqueue.TypedRateLimitingInterface[ctrl.Request]

// A reading is the result of one poll. Both fields are nil until the first has ended.
type reading struct {
	report *stats.Swarm
	err    error
}

// A listener hears of each poll. The report before is the last that there was, and either may be empty.
type listener func(q queue, swarm types.NamespacedName, before, now stats.Swarm)

// audience polls each Swarm's trackers in a goroutine of its own, so that no
// reconciliation waits for them. It is safe for concurrent use.
type audience struct {
	client   *http.Client
	interval time.Duration
	running  sync.WaitGroup

	mu        sync.Mutex
	stopped   bool
	polls     map[types.NamespacedName]*poll
	listeners []func(swarm types.NamespacedName, before, now stats.Swarm)
}

type poll struct {
	stop   context.CancelFunc
	latest reading
}

func newAudience(client *http.Client, interval time.Duration) *audience {
	return &audience{client: client, interval: interval, polls: map[types.NamespacedName]*poll{}}
}

// Start ends every poll when the manager stops.
func (a *audience) Start(ctx context.Context) error {
	<-ctx.Done()
	a.mu.Lock()
	a.stopped = true
	for _, p := range a.polls {
		p.stop()
	}
	a.mu.Unlock()
	a.running.Wait()
	return nil
}

// source lets a controller fill its queue after each poll.
func (a *audience) source(hear listener) source.Source {
	return source.Func(func(_ context.Context, q queue) error {
		a.mu.Lock()
		defer a.mu.Unlock()
		a.listeners = append(a.listeners, func(swarm types.NamespacedName, before, now stats.Swarm) { hear(q, swarm, before, now) })
		return nil
	})
}

// follow starts to poll a Swarm, unless that has been done.
func (a *audience) follow(swarm types.NamespacedName, trackerURL string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.stopped || a.polls[swarm] != nil {
		return
	}
	ctx, stop := context.WithCancel(context.Background())
	p := &poll{stop: stop}
	a.polls[swarm] = p
	a.running.Go(func() { a.run(ctx, swarm, trackerURL+stats.SwarmPath, p) })
}

func (a *audience) forget(swarm types.NamespacedName) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if p := a.polls[swarm]; p != nil {
		p.stop()
		delete(a.polls, swarm)
	}
}

// latest returns a reading that the caller must not change.
func (a *audience) latest(swarm types.NamespacedName) reading {
	a.mu.Lock()
	defer a.mu.Unlock()
	if p := a.polls[swarm]; p != nil {
		return p.latest
	}
	return reading{}
}

func (a *audience) run(ctx context.Context, swarm types.NamespacedName, url string, p *poll) {
	ticker := time.NewTicker(a.interval)
	defer ticker.Stop()
	var before stats.Swarm
	for ctx.Err() == nil {
		latest, now := a.read(ctx, url), before
		if latest.report != nil {
			now = *latest.report
		}
		a.mu.Lock()
		// A poll that was cut short says nothing about the trackers.
		if ctx.Err() == nil {
			p.latest = latest
		}
		listeners := a.listeners
		a.mu.Unlock()
		for _, hear := range listeners {
			hear(swarm, before, now)
		}
		before = now

		select {
		case <-ticker.C:
		case <-ctx.Done():
		}
	}
}

func (a *audience) read(ctx context.Context, url string) reading {
	ctx, cancel := context.WithTimeout(ctx, pollTimeout)
	defer cancel()
	report, err := httpjson.Get[stats.Swarm](ctx, a.client, url)
	if err != nil {
		return reading{err: err}
	}
	return reading{report: &report}
}

// wakeChanged queues, after a delay, the resources whose figures differ between two reports.
// The queue keeps the earliest time for each, so figures are written at most once per delay.
func wakeChanged[F comparable](q queue, namespace string, delay time.Duration, before, now map[string]F) {
	for _, named := range []map[string]F{before, now} {
		for name := range named {
			if before[name] != now[name] {
				q.AddAfter(ctrl.Request{NamespacedName: types.NamespacedName{Namespace: namespace, Name: name}}, delay)
			}
		}
	}
}
