package controllers

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
)

const deadlineExceeded = "ProgressDeadlineExceeded"

// upToDate reports whether every pod of a Deployment has its present template.
func upToDate(d *appsv1.Deployment) bool {
	return d.Status.ObservedGeneration >= d.Generation && d.Status.UpdatedReplicas == d.Status.Replicas
}

// draining reports whether a pod that a Deployment no longer counts may still answer on an open
// connection. One that is past its grace period, as on a lost node, is not waited for.
func (o *operator) draining(ctx context.Context, d *appsv1.Deployment) bool {
	pods, err := listPods(ctx, o.client, d.Namespace, d.Spec.Selector.MatchLabels)
	return err != nil || slices.ContainsFunc(pods, func(pod corev1.Pod) bool {
		return !podEnded(pod) && pod.DeletionTimestamp != nil && time.Now().Before(pod.DeletionTimestamp.Time)
	})
}

// checkRollout returns what keeps a Deployment from serving for its owner. A new spec must
// be rolled out to the needed number of pods. After that one pod is enough, so that
// scaling and the loss of a replica do not make Ready flicker.
func (o *operator) checkRollout(ctx context.Context, owner resource, d *appsv1.Deployment, needed int32) error {
	rolledOut := upToDate(d) && d.Status.AvailableReplicas >= needed
	failed := !rolledOut && d.Status.ObservedGeneration >= d.Generation &&
		slices.ContainsFunc(d.Status.Conditions, func(c appsv1.DeploymentCondition) bool { return c.Reason == deadlineExceeded })
	if rolledOut || !failed && holds(owner, shoalv1.ReadyCondition) && d.Status.AvailableReplicas >= min(needed, 1) {
		return nil
	}

	message := fmt.Sprintf("Deployment %s has %d of %d pods available", d.Name, d.Status.AvailableReplicas, needed)
	if d.Status.AvailableReplicas >= needed {
		message = fmt.Sprintf("Deployment %s is rolling out", d.Name)
	}
	if cause := o.rolloutTrouble(ctx, d); cause != "" {
		message += ": " + cause
	}
	if failed {
		return stalling(shoalv1.RolloutFailedReason, "%s", message).retryIn(o.pace.Recheck)
	}
	return waiting(shoalv1.ProgressingReason, "%s", message).retryIn(o.pace.Recheck)
}

func (o *operator) rolloutTrouble(ctx context.Context, d *appsv1.Deployment) string {
	if failure := replicaFailure(d); failure != nil {
		return failure.Message
	}
	// The cause is a courtesy, so a failure to find it is none.
	pods, _ := listPods(ctx, o.client, d.Namespace, d.Spec.Selector.MatchLabels)
	for _, pod := range pods {
		if cause := podTrouble(pod); cause != "" {
			return cause
		}
	}
	return ""
}

// replicaFailure returns the condition by which a Deployment says that it cannot make pods, or nil.
func replicaFailure(d *appsv1.Deployment) *appsv1.DeploymentCondition {
	for _, condition := range d.Status.Conditions {
		if condition.Type == appsv1.DeploymentReplicaFailure && condition.Status == corev1.ConditionTrue {
			return &condition
		}
	}
	return nil
}

// listPods returns the newest first.
func listPods(ctx context.Context, from client.Reader, namespace string, selector map[string]string, narrowed ...client.ListOption) ([]corev1.Pod, error) {
	var pods corev1.PodList
	if err := from.List(ctx, &pods, append(narrowed, client.InNamespace(namespace), client.MatchingLabels(selector))...); err != nil {
		return nil, fmt.Errorf("cannot list pods: %w", err)
	}
	slices.SortFunc(pods.Items, func(a, b corev1.Pod) int { return byAge(&b, &a) })
	return pods.Items, nil
}

func byAge(a, b client.Object) int {
	return cmp.Or(a.GetCreationTimestamp().Compare(b.GetCreationTimestamp().Time), cmp.Compare(a.GetName(), b.GetName()))
}

// podTrouble says why a pod does not run, unless it is merely starting.
func podTrouble(pod corev1.Pod) string {
	for _, condition := range pod.Status.Conditions {
		if condition.Type == corev1.PodScheduled && condition.Status == corev1.ConditionFalse {
			return condition.Message
		}
	}
	for _, container := range pod.Status.ContainerStatuses {
		switch state, last := container.State.Waiting, container.LastTerminationState.Terminated; {
		case state == nil || state.Reason == "ContainerCreating" || state.Reason == "PodInitializing":
		case state.Reason == "CrashLoopBackOff" && last != nil:
			return lastWords(last)
		default:
			return strings.TrimSuffix(state.Reason+": "+state.Message, ": ")
		}
	}
	return ""
}

// lastWords is the last line of a container's termination message, or else how it ended.
func lastWords(ended *corev1.ContainerStateTerminated) string {
	message := strings.TrimSpace(ended.Message)
	return cmp.Or(message[strings.LastIndex(message, "\n")+1:], fmt.Sprintf("%s, exit status %d", ended.Reason, ended.ExitCode))
}
