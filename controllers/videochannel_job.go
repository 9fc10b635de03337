package controllers

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	batchv1 "k8s.io/api/batch/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	batchv1ac "k8s.io/client-go/applyconfigurations/batch/v1"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
	"github.com/shoalvideo/shoal/internal/catalog"
)

// never is the delay of something that is not due at all.
const never = time.Duration(math.MaxInt64)

// jobOf returns the Job of a channel, or of an earlier one of its name, or nil.
func jobOf(ctx context.Context, from client.Reader, channel *shoalv1.VideoChannel) (*batchv1.Job, error) {
	job := &batchv1.Job{}
	if err := from.Get(ctx, childKey(channel, children.Packager), job); err != nil || !ofChannel(job, channel) {
		return nil, client.IgnoreNotFound(err)
	}
	return job, nil
}

func ofChannel(child client.Object, channel *shoalv1.VideoChannel) bool {
	labels := child.GetLabels()
	return labels[children.ManagedByLabel] == children.ManagedBy && labels[shoalv1.ChannelLabel] == children.LabelValue(channel.Name)
}

// pack moves a channel towards its new revision. It always returns what is in the way.
func (r *channelReconciler) pack(ctx context.Context, t *title) error {
	if t.job == nil {
		return r.startJob(ctx, t)
	}
	if !t.Wants(t.job) {
		return r.replaceJob(ctx, t)
	}
	pods, err := listPods(ctx, r.client, t.job.Namespace, packagersOf(t.Channel), client.MatchingFields{labelIndex: children.LabelValue(t.Channel.Name)})
	if err != nil {
		return err
	}
	pods = slices.DeleteFunc(pods, func(pod corev1.Pod) bool { return !metav1.IsControlledBy(&pod, t.job) })

	switch end := ending(t.job); {
	case end == nil && r.abandoned(pods):
		// A Job does not replace a pod that is stuck terminating, and would keep its slot for ever.
		return r.replaceJob(ctx, t)
	case end == nil:
		return r.followJob(ctx, t, pods)
	case end.Type == batchv1.JobFailed:
		return r.explainFailure(ctx, t, end, pods)
	case time.Since(end.LastTransitionTime.Time) < 3*r.pace.Recheck:
		// Not at once, so that a store which loses what it is given is not written in a tight loop.
		return waiting(shoalv1.PackagingReason, "Job %s has ended, but the store does not have its revision", t.job.Name).retryIn(r.pace.Poll)
	default:
		return r.replaceJob(ctx, t)
	}
}

// abandoned reports whether pods are left that have not ended, and all have been given up.
func (r *channelReconciler) abandoned(pods []corev1.Pod) bool {
	return slices.ContainsFunc(pods, func(pod corev1.Pod) bool { return !podEnded(pod) }) && !slices.ContainsFunc(pods, r.mayRun)
}

func (r *channelReconciler) startJob(ctx context.Context, t *title) error {
	if err := r.checkSource(ctx, t); err != nil {
		return err
	}
	if err := r.checkAlone(ctx, t.Channel); err != nil {
		return err
	}
	if err := r.slots.take(ctx, r.operator, t); err != nil {
		return err
	}
	// The finalizer waits until there may be media, so a channel whose Swarm never had a store can always be deleted.
	err := r.holdFinalizer(ctx, t.Channel, true)
	if err == nil {
		_, err = apply(ctx, r.operator, t.Secret(), corev1ac.ExtractSecret)
	}
	if err == nil {
		if t.job, err = apply(ctx, r.operator, t.Job(), batchv1ac.ExtractJob); err != nil && !disproves(err) {
			// The Job may have been made all the same, so its slot is kept.
			return err
		}
	}
	if err != nil {
		r.slots.release(ctx, r.operator, lineOf(t.Swarm), children.LabelValue(t.Channel.Name))
		return err
	}
	r.record(t.Channel, corev1.EventTypeNormal, shoalv1.PackagingReason, "Started Job "+t.job.Name)
	return r.underWay(t, 0, "has no pod yet")
}

// replaceJob only deletes. The next Job starts when the pods of this one have stopped.
func (r *channelReconciler) replaceJob(ctx context.Context, t *title) error {
	return worst(r.remove(ctx, t.job), waiting(shoalv1.PackagingReason, "Waiting for the previous packager to stop").retryIn(r.pace.Poll))
}

func (r *channelReconciler) followJob(ctx context.Context, t *title, pods []corev1.Pod) error {
	if !slices.ContainsFunc(pods, func(pod corev1.Pod) bool {
		return pod.Status.Phase == corev1.PodRunning || pod.Status.Phase == corev1.PodSucceeded
	}) {
		return r.awaitPod(ctx, t, pods)
	}
	done := r.progressOf(ctx, t)
	return r.underWay(t, done, fmt.Sprintf("is %d%% done", done))
}

func (r *channelReconciler) underWay(t *title, done int32, state string) error {
	t.Channel.Status.PackagingPercent = &done
	return waiting(shoalv1.PackagingReason, "Job %s %s", t.job.Name, redact(state)).retryIn(r.pace.Poll)
}

// awaitPod looks after a Job that has no running pod, and so no work to lose.
func (r *channelReconciler) awaitPod(ctx context.Context, t *title, pods []corev1.Pod) error {
	// What a pod needs in order to start may have gone since the Job was made.
	if err := r.checkSource(ctx, t); err != nil {
		if _, lasting := errors.AsType[*obstacle](err); lasting {
			return worst(r.remove(ctx, t.job), err)
		}
		return err
	}
	if _, err := apply(ctx, r.operator, t.Secret(), corev1ac.ExtractSecret); err != nil {
		return err
	}
	switch {
	case !t.WouldRepeat(t.job):
		return r.replaceJob(ctx, t)
	case len(pods) == 0:
		return r.underWay(t, 0, "has no pod yet")
	case podTrouble(pods[0]) != "":
		return r.underWay(t, 0, "cannot start its pod: "+podTrouble(pods[0]))
	case failureOf(pods) != "":
		return r.underWay(t, 0, "has had a failure: "+failureOf(pods))
	default:
		return r.underWay(t, 0, "is starting its pod")
	}
}

// progressOf gives 0 when the store has no word from this Job.
func (r *channelReconciler) progressOf(ctx context.Context, t *title) int32 {
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	progress, err := catalog.ReadProgress(ctx, t.store, t.Channel.Name)
	if err != nil || progress.Fingerprint != children.Fingerprint(t.Channel.Spec) {
		return 0
	}
	return min(count(progress.Percent), 100)
}

// explainFailure keeps the Job, with its logs, until something changes that could make it succeed.
func (r *channelReconciler) explainFailure(ctx context.Context, t *title, end *batchv1.JobCondition, pods []corev1.Pod) error {
	if err := r.checkSource(ctx, t); err != nil {
		return err
	}
	if !t.WouldRepeat(t.job) {
		return r.replaceJob(ctx, t)
	}
	failure := stalling(shoalv1.PackagingFailedReason, "Packaging failed: %s", redact(cmp.Or(failureOf(pods), end.Message, end.Reason)))
	if old := conditionOf(t.Channel, shoalv1.StalledCondition); len(pods) == 0 && old.Reason == failure.reason {
		// The pods have been cleared away, and the cause with them.
		failure.message = old.Message
	}
	if t.SourceVersion != "" {
		// A change of the source's Secret or claim is not watched.
		return failure.retryIn(r.pace.Recheck)
	}
	return failure
}

// failureOf returns the cause that the newest failed pod gave.
func failureOf(pods []corev1.Pod) string {
	for _, pod := range pods {
		for _, container := range pod.Status.ContainerStatuses {
			if ended := container.State.Terminated; container.Name == string(children.Packager) && ended != nil && ended.ExitCode != 0 {
				return cmp.Or(pod.Status.Message, lastWords(ended))
			}
		}
		if pod.Status.Phase == corev1.PodFailed && pod.Status.Message != "" {
			return pod.Status.Message
		}
	}
	return ""
}

// retireJob clears away the Job of a channel that is packaged, and returns when to call it again.
func (r *channelReconciler) retireJob(ctx context.Context, t *title) (time.Duration, error) {
	if t.job == nil {
		return never, nil
	}
	if t.Wants(t.job) {
		end := ending(t.job)
		if end == nil {
			return never, nil
		}
		if left := r.pace.KeepJob - time.Since(end.LastTransitionTime.Time); left > 0 {
			return left, nil
		}
	}
	return never, r.removeJob(ctx, t.Channel)
}

// removeJob deletes a channel's Job and the Secret that goes with it.
func (r *channelReconciler) removeJob(ctx context.Context, channel *shoalv1.VideoChannel) error {
	return r.removeChildren(ctx, channel, children.Packager, &corev1.Secret{}, &batchv1.Job{})
}

// removeChildren deletes, in order, a channel's children of one role and of the given kinds.
func (r *channelReconciler) removeChildren(ctx context.Context, channel *shoalv1.VideoChannel, role children.Role, kinds ...client.Object) error {
	for _, child := range kinds {
		err := r.live.Get(ctx, childKey(channel, role), child)
		if err == nil && ofChannel(child, channel) {
			err = r.remove(ctx, child)
		}
		if client.IgnoreNotFound(err) != nil {
			return err
		}
	}
	return nil
}
