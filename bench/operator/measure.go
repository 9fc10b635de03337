package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

const (
	// patience bounds one measurement.
	patience = 15 * time.Minute
	// afterglow is how long after the last Ready a write, such as its event, still belongs to settling.
	afterglow = 2 * time.Second
	clients   = 4
)

// A phase is a stretch of time in the manager's life.
type phase struct {
	name      string
	time, cpu time.Duration
	// peakMiB is the most that the process has had resident up to the phase's end.
	peakMiB float64
	requests
}

// measure settles channels in a new cluster. If asked, it then watches the manager idle, and another start.
func measure(ctx context.Context, count int, thenIdle bool) (phases []phase, err error) {
	fmt.Fprintf(os.Stderr, "Settling %d channels in %d Swarms\n", count, swarms)
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	ctx, fail := context.WithCancelCause(ctx)
	c, err := startCluster(ctx)
	if err != nil {
		fail(err)
		return nil, err
	}
	defer func() {
		fail(err)
		err = errors.Join(err, c.stop())
	}()
	pods, err := startStandIns(ctx, c, fail)
	if err != nil {
		return nil, err
	}
	ready, err := watchReadiness(ctx, c)
	if err != nil {
		return nil, err
	}
	m, err := startManager(ctx, c, pods.hosts(), fail)
	if err != nil {
		return nil, err
	}
	defer func() { m.stop() }()

	start, cpu := time.Now(), m.cpu()
	endPhase := func(name string) error {
		end := time.Now()
		made, err := c.requests(start, end)
		phases = append(phases, phase{name, end.Sub(start), m.cpu() - cpu, m.peakMiB(), made})
		start, cpu = end, m.cpu()
		return err
	}
	if err := createAll(ctx, c.client, count); err != nil {
		return nil, err
	}
	if err := until(ctx, func() bool { return ready.count() == swarms+count }); err != nil {
		return nil, fmt.Errorf("%d of %d are Ready: %w", ready.count(), swarms+count, err)
	}
	began, allReady := start, time.Now()
	if err := errors.Join(sleep(ctx, afterglow), endPhase(fmt.Sprintf("%d channels settle", count))); err != nil {
		return nil, err
	}
	phases[0].time = max(allReady.Sub(began), phases[0].lastWrite.Sub(began))
	if !thenIdle {
		return phases, nil
	}

	fmt.Fprintln(os.Stderr, "Idling, then restarting the manager")
	if err := errors.Join(sleep(ctx, idleTime), endPhase("idle")); err != nil {
		return nil, err
	}
	m.stop()
	pods.seen.Clear()
	next, err := startManager(ctx, c, pods.hosts(), fail)
	if err != nil {
		return nil, err
	}
	m, cpu = next, 0
	// Silence counts only from a manager that has looked at everything.
	if err := until(ctx, func() bool { return size(&pods.seen) == count }); err != nil {
		return nil, fmt.Errorf("the new manager has looked at %d channels: %w", size(&pods.seen), err)
	}
	return phases, errors.Join(sleep(ctx, idleTime), endPhase("restart, then idle"))
}

func swarmName(i int) string { return fmt.Sprint("swarm", i%swarms) }

// createAll leaves every setting at its default, so each Swarm packages two channels at a time.
func createAll(ctx context.Context, c client.Client, count int) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(clients)
	for i := range swarms {
		group.Go(func() error {
			return c.Create(ctx, &shoalv1.Swarm{ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: swarmName(i)}})
		})
	}
	for i := range count {
		name := fmt.Sprint("channel", i)
		group.Go(func() error {
			return c.Create(ctx, &shoalv1.VideoChannel{
				ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: name},
				Spec: shoalv1.VideoChannelSpec{
					SwarmRef: shoalv1.SwarmReference{Name: shoalv1.ObjectName(swarmName(i))},
					Source:   shoalv1.Source{URL: "https://videos.test/" + name + ".mp4"},
				},
			})
		})
	}
	return group.Wait()
}

// readiness holds the names of the Swarms and channels that are Ready.
type readiness struct{ names sync.Map }

func (r *readiness) count() int { return size(&r.names) }

func watchReadiness(ctx context.Context, c *cluster) (*readiness, error) {
	r := &readiness{}
	note := func(object client.Object) {
		status := object.(interface {
			ReconcileStatus() *shoalv1.ReconcileStatus
		}).ReconcileStatus()
		if meta.IsStatusConditionTrue(status.Conditions, shoalv1.ReadyCondition) {
			r.names.Store(object.GetName(), true)
		} else {
			r.names.Delete(object.GetName())
		}
	}
	return r, errors.Join(c.watch(ctx, &shoalv1.Swarm{}, note), c.watch(ctx, &shoalv1.VideoChannel{}, note))
}

func size(m *sync.Map) (n int) {
	for range m.Range {
		n++
	}
	return n
}

func until(ctx context.Context, done func() bool) error {
	for !done() {
		if err := sleep(ctx, 50*time.Millisecond); err != nil {
			return err
		}
	}
	return nil
}

func sleep(ctx context.Context, delay time.Duration) error {
	select {
	case <-time.After(delay):
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
