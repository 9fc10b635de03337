package controllers

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller/controllerutil"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
)

// startTimeout is how long a slot is kept for a Job that the cache never shows.
const startTimeout = time.Minute

// A lineKey is a namespace, and a Swarm's name as it stands in labels.
type lineKey struct{ namespace, swarm string }

func lineOf(swarm *shoalv1.Swarm) lineKey {
	return lineKey{swarm.Namespace, children.LabelValue(swarm.Name)}
}

// slots keeps each Swarm to its limit of packaging Jobs, and wakes the channels that wait,
// oldest first. No step looks at more than the Jobs that run. It is safe for concurrent use.
type slots struct {
	// mu makes counting and reserving one step.
	mu     sync.Mutex
	queue  queue
	lines  map[lineKey]*line
	places map[types.NamespacedName]place
}

// line is what the cache cannot tell of one Swarm's slots.
type line struct {
	limit int
	// starting has, by their label, the channels whose Job the cache may not show yet.
	starting map[string]time.Time
	waiting  []place
}

type place struct {
	line    lineKey
	created int64
	name    string
}

func (p place) compare(other place) int {
	return cmp.Or(cmp.Compare(p.created, other.created), cmp.Compare(p.name, other.name))
}

// Start makes slots a source, which gives it the controller's queue.
func (s *slots) Start(_ context.Context, q queue) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.queue = q
	return nil
}

// take reserves a slot for a channel's Job, or puts the channel in line.
func (s *slots) take(ctx context.Context, o *operator, t *title) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	key, own := lineOf(t.Swarm), children.LabelValue(t.Channel.Name)
	if s.lines == nil {
		s.lines, s.places = map[lineKey]*line{}, map[types.NamespacedName]place{}
	}
	if s.lines[key] == nil {
		s.lines[key] = &line{starting: map[string]time.Time{}}
	}
	l := s.lines[key]
	l.limit = int(t.Swarm.Spec.Packaging.MaxConcurrentJobs)
	busy, err := s.busy(ctx, o, key)
	if err != nil {
		return err
	}
	if _, starting := l.starting[own]; busy[own] && !starting {
		return waiting(shoalv1.PackagingReason, "Waiting for the previous packager to stop").retryIn(o.pace.Recheck)
	}
	channel := client.ObjectKeyFromObject(t.Channel)
	s.dequeue(channel)
	at := place{key, t.Channel.CreationTimestamp.Unix(), channel.Name}
	ahead, _ := slices.BinarySearchFunc(l.waiting, at, place.compare)
	if busy[own] || len(busy)+ahead < l.limit {
		l.starting[own] = time.Now()
		return nil
	}
	l.waiting, s.places[channel] = slices.Insert(l.waiting, ahead, at), at
	if len(busy) < l.limit {
		s.wakeLocked(ctx, o, key)
	}
	return waiting(shoalv1.QueuedReason, "Waiting for its turn: Swarm %s packages %d at a time", t.Swarm.Name, l.limit).retryIn(6 * o.pace.Recheck)
}

// release ends a reservation, since the cache shows the Job or none was made.
func (s *slots) release(ctx context.Context, o *operator, key lineKey, channelLabel string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if l := s.lines[key]; l != nil {
		delete(l.starting, channelLabel)
		s.wakeLocked(ctx, o, key)
	}
}

// leave takes a channel that no longer waits out of its line. If it was its turn, the next gets that.
func (s *slots) leave(ctx context.Context, o *operator, channel types.NamespacedName) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if at, waits := s.places[channel]; waits {
		s.dequeue(channel)
		s.wakeLocked(ctx, o, at.line)
	}
}

// wake queues as many channels as a Swarm has free slots.
func (s *slots) wake(ctx context.Context, o *operator, key lineKey) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.wakeLocked(ctx, o, key)
}

func (s *slots) wakeLocked(ctx context.Context, o *operator, key lineKey) {
	l := s.lines[key]
	if l == nil {
		return
	}
	if len(l.waiting) == 0 {
		if len(l.starting) == 0 {
			delete(s.lines, key)
		}
		return
	}
	// If the cache cannot be read, those who are woken report it.
	busy, _ := s.busy(ctx, o, key)
	for _, next := range l.waiting[:min(len(l.waiting), max(0, l.limit-len(busy)))] {
		s.queue.Add(ctrl.Request{NamespacedName: types.NamespacedName{Namespace: key.namespace, Name: next.name}})
	}
}

func (s *slots) dequeue(channel types.NamespacedName) {
	if at, waits := s.places[channel]; waits {
		l := s.lines[at.line]
		i, _ := slices.BinarySearchFunc(l.waiting, at, place.compare)
		l.waiting = slices.Delete(l.waiting, i, i+1)
		delete(s.places, channel)
	}
}

func (s *slots) busy(ctx context.Context, o *operator, key lineKey) (map[string]bool, error) {
	busy, err := o.packaging(ctx, key)
	starting := s.lines[key].starting
	maps.DeleteFunc(starting, func(_ string, since time.Time) bool { return time.Since(since) > startTimeout })
	for channel := range starting {
		busy[channel] = true
	}
	return busy, err
}

// packaging returns, by their label, the channels whose Job or pod has not ended as far as the cache shows.
func (o *operator) packaging(ctx context.Context, key lineKey) (map[string]bool, error) {
	busy := map[string]bool{}
	var jobs batchv1.JobList
	var pods corev1.PodList
	for _, list := range []client.ObjectList{&jobs, &pods} {
		err := o.client.List(ctx, list, client.InNamespace(key.namespace), client.MatchingFields{unendedIndex: key.swarm}, client.UnsafeDisableDeepCopy)
		if err != nil {
			return busy, fmt.Errorf("cannot list packagers: %w", err)
		}
	}
	for _, job := range jobs.Items {
		busy[job.Labels[shoalv1.ChannelLabel]] = true
	}
	for _, pod := range pods.Items {
		if o.mayRun(pod) {
			busy[pod.Labels[shoalv1.ChannelLabel]] = true
		}
	}
	return busy, nil
}

// checkAlone asks the API server, since the cache may show that a Job has gone before it shows its pod.
func (o *operator) checkAlone(ctx context.Context, channel *shoalv1.VideoChannel) error {
	if !controllerutil.ContainsFinalizer(channel, shoalv1.MediaFinalizer) {
		// It has never had a Job.
		return nil
	}
	job, err := jobOf(ctx, o.live, channel)
	if err != nil {
		return err
	}
	if job != nil {
		return waiting(shoalv1.PackagingReason, "Waiting for Job %s", job.Name).retryIn(o.pace.Poll)
	}
	pods, err := listPods(ctx, o.live, channel.Namespace, packagersOf(channel))
	if slices.ContainsFunc(pods, o.mayRun) {
		return waiting(shoalv1.PackagingReason, "Waiting for the previous packager to stop").retryIn(o.pace.Recheck)
	}
	return err
}
