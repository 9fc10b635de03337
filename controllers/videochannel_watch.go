package controllers

import (
	"context"
	"errors"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/equality"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/event"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/predicate"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
)

const (
	// labelIndex finds a channel, or its pods, by its name as that stands in labels.
	labelIndex = "label"
	// unendedIndex finds, by their Swarm's label, the packaging Jobs and pods that have not ended.
	unendedIndex = "unended"
)

func indexChannels(ctx context.Context, indexer client.FieldIndexer) error {
	labelOf := func(label string, keep func(client.Object) bool) client.IndexerFunc {
		return func(o client.Object) []string {
			if !isPackager(o) || !keep(o) {
				return nil
			}
			return []string{o.GetLabels()[label]}
		}
	}
	return errors.Join(
		indexer.IndexField(ctx, &shoalv1.VideoChannel{}, swarmIndex, func(o client.Object) []string {
			return []string{string(o.(*shoalv1.VideoChannel).Spec.SwarmRef.Name)}
		}),
		indexer.IndexField(ctx, &shoalv1.VideoChannel{}, labelIndex, func(o client.Object) []string {
			return []string{children.LabelValue(o.GetName())}
		}),
		indexer.IndexField(ctx, &shoalv1.VideoChannel{}, numberIndex, placeInLineUp),
		indexer.IndexField(ctx, &shoalv1.VideoChannel{}, modeIndex, swarmUnlessMesh),
		indexer.IndexField(ctx, &corev1.Pod{}, labelIndex, labelOf(shoalv1.ChannelLabel, isPackager)),
		indexer.IndexField(ctx, &corev1.Pod{}, unendedIndex,
			labelOf(shoalv1.SwarmLabel, func(o client.Object) bool { return !podEnded(*o.(*corev1.Pod)) })),
		indexer.IndexField(ctx, &batchv1.Job{}, unendedIndex,
			labelOf(shoalv1.SwarmLabel, func(o client.Object) bool { return ending(o.(*batchv1.Job)) == nil })),
	)
}

func isPackager(o client.Object) bool {
	return o.GetLabels()[shoalv1.ComponentLabel] == string(children.Packager)
}

// concernsChannels passes over the changes of a Swarm that no channel depends on. An autoscaler
// may change its spec every minute, and each channel that is woken reads the store.
var concernsChannels = predicate.Funcs{UpdateFunc: func(e event.UpdateEvent) bool {
	view := func(o client.Object) []any {
		swarm := o.(*shoalv1.Swarm)
		return []any{
			swarm.UID, swarm.DeletionTimestamp, swarm.Spec.Storage, swarm.Spec.Packaging, swarm.Spec.ImagePullSecrets, swarm.Spec.ICEServers,
			conditionOf(swarm, shoalv1.StoreReadyCondition).Status, swarm.Status.URL, serves(swarm), swarm.Spec.Transmitters.Bandwidth,
		}
	}
	return !equality.Semantic.DeepEqual(view(e.ObjectOld), view(e.ObjectNew))
}}

// packagers queues the channel of a packaging Job or pod, and those next in line if its slot is free.
func (r *channelReconciler) packagers() handler.EventHandler {
	hear := func(ctx context.Context, child client.Object, isNew bool, q queue) {
		if !isPackager(child) {
			return
		}
		label, line := child.GetLabels()[shoalv1.ChannelLabel], lineKey{child.GetNamespace(), child.GetLabels()[shoalv1.SwarmLabel]}
		own := requestsFor(r.indexed(ctx, &shoalv1.VideoChannelList{}, child.GetNamespace(), labelIndex, label))
		for _, request := range own {
			q.Add(request)
		}
		if _, isJob := child.(*batchv1.Job); isJob && isNew {
			r.slots.release(ctx, r.operator, line, label)
		} else {
			r.slots.wake(ctx, r.operator, line)
		}
		if pod, isPod := child.(*corev1.Pod); isPod && pod.DeletionTimestamp != nil && r.mayRun(*pod) {
			// If its node is lost, nothing more will be heard of it.
			time.AfterFunc(time.Until(r.givenUpAt(*pod)), func() { r.slots.wake(context.WithoutCancel(ctx), r.operator, line) })
		}
	}
	return handler.Funcs{
		CreateFunc: func(ctx context.Context, e event.CreateEvent, q queue) { hear(ctx, e.Object, true, q) },
		UpdateFunc: func(ctx context.Context, e event.UpdateEvent, q queue) {
			hear(ctx, e.ObjectNew, e.ObjectOld.GetUID() != e.ObjectNew.GetUID(), q)
		},
		DeleteFunc: func(ctx context.Context, e event.DeleteEvent, q queue) { hear(ctx, e.Object, false, q) },
	}
}

func podEnded(pod corev1.Pod) bool {
	return pod.Status.Phase == corev1.PodSucceeded || pod.Status.Phase == corev1.PodFailed
}

// mayRun is false of a pod that has ended, and of one that is still terminating well after its grace period.
func (o *operator) mayRun(pod corev1.Pod) bool {
	return !podEnded(pod) && (pod.DeletionTimestamp == nil || time.Now().Before(o.givenUpAt(pod)))
}

// givenUpAt takes a deleted pod, whose deletion timestamp is the end of its grace period.
func (o *operator) givenUpAt(pod corev1.Pod) time.Time {
	return pod.DeletionTimestamp.Add(3 * o.pace.Recheck)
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
