package controllers

import (
	"context"
	"fmt"
	"slices"
	"sync"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
)

const (
	// labelIndex finds a channel by its name as that stands in labels.
	labelIndex = "label"
	// queuedIndex finds, by their Swarm's label, the channels that wait for a slot.
	queuedIndex = "queued"
	// wokenPerEvent is more than one, in case the first has another obstacle by now.
	wokenPerEvent = 2
)

var channelIndexes = map[string]func(*shoalv1.VideoChannel) []string{
	swarmIndex: func(c *shoalv1.VideoChannel) []string { return []string{string(c.Spec.SwarmRef.Name)} },
	labelIndex: func(c *shoalv1.VideoChannel) []string { return []string{children.LabelValue(c.Name)} },
	queuedIndex: func(c *shoalv1.VideoChannel) []string {
		if conditionOf(c, shoalv1.ReadyCondition).Reason != shoalv1.QueuedReason {
			return nil
		}
		return []string{children.LabelValue(string(c.Spec.SwarmRef.Name))}
	},
}

// concernedBy maps a packaging Job or pod to its channel, and to those next in line for its slot.
func (r *channelReconciler) concernedBy(ctx context.Context, child client.Object) []ctrl.Request {
	labels, channels := child.GetLabels(), &shoalv1.VideoChannelList{}
	if labels[shoalv1.ComponentLabel] != string(children.Packager) {
		return nil
	}
	own := r.indexed(ctx, channels, child.GetNamespace(), labelIndex, labels[shoalv1.ChannelLabel])
	queued := r.indexed(ctx, channels, child.GetNamespace(), queuedIndex, labels[shoalv1.SwarmLabel])
	slices.SortFunc(queued, byAge)
	return requestsFor(append(own, queued[:min(len(queued), wokenPerEvent)]...))
}

// slots keeps each Swarm to its limit of packaging Jobs.
type slots struct {
	// mu makes counting and creating one step.
	mu sync.Mutex
}

// take calls create if the channel may have a Job now. The cache answers the many that must
// wait; only the API server can say yes, since the cache may not show the newest Jobs.
func (s *slots) take(ctx context.Context, o *operator, t *title, create func() error) error {
	if err := o.checkSlot(ctx, o.client, t); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := o.checkSlot(ctx, o.live, t); err != nil {
		return err
	}
	return create()
}

// checkSlot counts a channel as busy until both its Job and its pods have ended.
func (o *operator) checkSlot(ctx context.Context, from client.Reader, t *title) error {
	selector := children.Selector(shoalv1.SwarmLabel, t.Swarm.Name, children.Packager)
	var jobs batchv1.JobList
	if err := from.List(ctx, &jobs, client.InNamespace(t.Swarm.Namespace), client.MatchingLabels(selector)); err != nil {
		return fmt.Errorf("cannot list Jobs: %w", err)
	}
	pods, err := listPods(ctx, from, t.Swarm.Namespace, selector)
	if err != nil {
		return err
	}

	own, busy := children.LabelValue(t.Channel.Name), map[string]bool{}
	for _, job := range jobs.Items {
		if job.Labels[shoalv1.ChannelLabel] == own {
			return waiting(shoalv1.PackagingReason, "Waiting for Job %s", job.Name).retryIn(o.pace.Poll)
		}
		if ending(&job) == nil {
			busy[job.Labels[shoalv1.ChannelLabel]] = true
		}
	}
	for _, pod := range pods {
		if !podEnded(pod) {
			busy[pod.Labels[shoalv1.ChannelLabel]] = true
		}
	}
	if busy[own] {
		return waiting(shoalv1.PackagingReason, "Waiting for the previous packager to stop").retryIn(o.pace.Recheck)
	}
	if limit := t.Swarm.Spec.Packaging.MaxConcurrentJobs; len(busy) >= int(limit) {
		// Until the cache shows this reason, the end of a Job does not wake the channel.
		again := o.pace.Poll
		if conditionOf(t.Channel, shoalv1.ReadyCondition).Reason == shoalv1.QueuedReason {
			again = 6 * o.pace.Recheck
		}
		return waiting(shoalv1.QueuedReason, "Waiting for its turn: Swarm %s packages %d at a time", t.Swarm.Name, limit).retryIn(again)
	}
	return nil
}

func podEnded(pod corev1.Pod) bool {
	return pod.Status.Phase == corev1.PodSucceeded || pod.Status.Phase == corev1.PodFailed
}

// ending returns the condition with which a Job has ended, or nil.
func ending(job *batchv1.Job) *batchv1.JobCondition {
	for _, condition := range job.Status.Conditions {
		if condition.Status == corev1.ConditionTrue && (condition.Type == batchv1.JobComplete || condition.Type == batchv1.JobFailed) {
			return &condition
		}
	}
	return nil
}
