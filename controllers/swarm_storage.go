package controllers

import (
	"context"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/utils/ptr"
	"sigs.k8s.io/controller-runtime/pkg/client"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
	"github.com/shoalvideo/shoal/internal/catalog"
	"github.com/shoalvideo/shoal/internal/layout"
)

// ensureClaim returns the Swarm's claim, which may be an earlier Swarm's of its name, or nil with S3.
func (r *swarmReconciler) ensureClaim(ctx context.Context, swarm *shoalv1.Swarm) (*corev1.PersistentVolumeClaim, error) {
	if swarm.Spec.Storage.S3 != nil {
		return nil, nil
	}
	wanted := children.Claim(swarm)
	if existing, err := find(ctx, r.operator, wanted); existing != nil || err != nil {
		return existing, err
	}
	if err := r.client.Create(ctx, wanted); err != nil {
		return nil, r.refused(wanted, err)
	}
	return wanted, nil
}

// fitClaim makes the only change that Kubernetes allows to a claim: once bound, it can grow.
func (r *swarmReconciler) fitClaim(ctx context.Context, swarm *shoalv1.Swarm, claim *corev1.PersistentVolumeClaim) error {
	if claim == nil {
		return nil
	}
	if claim.DeletionTimestamp != nil {
		// Stopping the origin would destroy the video, so that is left to a person.
		return waiting(shoalv1.ProgressingReason,
			"%s is being deleted, and stays while a pod uses it: delete the origin's pod to go on with an empty one",
			describe(claim)).retryIn(r.pace.Recheck)
	}
	wanted := children.Claim(swarm).Spec
	if class, has := wanted.StorageClassName, ptr.Deref(claim.Spec.StorageClassName, ""); class != nil && *class != has {
		return stalling(shoalv1.ChildRejectedReason,
			"%s has storage class %q, which cannot change to %q: name that class, or delete the claim and the video on it",
			describe(claim), has, *class)
	}
	size := wanted.Resources.Requests.Storage()
	if claim.Status.Phase != corev1.ClaimBound || size.Cmp(*claim.Spec.Resources.Requests.Storage()) <= 0 {
		return nil
	}
	patch := client.MergeFrom(claim.DeepCopy())
	claim.Spec.Resources.Requests[corev1.ResourceStorage] = *size
	if err := r.client.Patch(ctx, claim, patch); err != nil {
		return r.refused(claim, err)
	}
	return nil
}

func (r *swarmReconciler) checkCredentials(ctx context.Context, swarm *shoalv1.Swarm) error {
	if s3 := swarm.Spec.Storage.S3; s3 != nil && s3.SecretRef != nil {
		_, err := r.lookUp(ctx, swarm, "Secret", s3.SecretRef.Name)
		return err
	}
	return nil
}

// checkStore sets StoreReady from the Deployment that serves the store API. The store itself
// is asked only until it has answered, since a bucket charges for each request.
func (r *swarmReconciler) checkStore(ctx context.Context, swarm *shoalv1.Swarm, servers *appsv1.Deployment) error {
	unready := func(status metav1.ConditionStatus, o *obstacle) error {
		setCondition(swarm, shoalv1.StoreReadyCondition, status, o.reason, o.message)
		return o
	}
	switch {
	case servers.Status.AvailableReplicas == 0:
		return unready(metav1.ConditionFalse, waiting(shoalv1.ProgressingReason, "Deployment %s has no pod available", servers.Name))
	case holds(swarm, shoalv1.StoreReadyCondition):
		return nil
	case !upToDate(servers), swarm.Spec.Storage.S3 != nil && r.draining(ctx, servers):
		// The old pods may look at another bucket.
		return unready(metav1.ConditionUnknown, waiting(shoalv1.ProgressingReason, "Deployment %s is rolling out", servers.Name))
	}

	videos, err := r.storeOf(swarm, children.SwarmTokens{})
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	entries, err := videos.List(ctx, layout.ChannelsKey)
	if err != nil {
		return unready(metav1.ConditionFalse, r.storeUnavailable(err))
	}
	if swarm.DeletionTimestamp == nil {
		r.warnOfOrphans(ctx, swarm, entries)
	}
	setCondition(swarm, shoalv1.StoreReadyCondition, metav1.ConditionTrue, shoalv1.AvailableReason, "The store answers")
	return nil
}

// warnOfOrphans removes nothing: the VideoChannels may be yet to come, as in a rebuilt cluster.
func (r *swarmReconciler) warnOfOrphans(ctx context.Context, swarm *shoalv1.Swarm, entries []string) {
	accounted := map[string]bool{}
	for _, channel := range r.indexed(ctx, &shoalv1.VideoChannelList{}, swarm.Namespace, swarmIndex, swarm.Name) {
		accounted[channel.GetName()] = true
	}
	var orphans []string
	for _, entry := range entries {
		name, isChannel := strings.CutSuffix(entry, "/")
		if recorded, _, isRecording := catalog.RecordingOf(name); isRecording {
			name = recorded
		}
		if isChannel && !accounted[name] {
			accounted[name] = true
			orphans = append(orphans, name)
		}
	}
	if len(orphans) > 0 {
		r.record(swarm, corev1.EventTypeWarning, shoalv1.OrphanedMediaReason,
			shorten("The store still has channels that no VideoChannel names: "+strings.Join(orphans, ", ")))
	}
}

func (o *operator) storeUnavailable(err error) *obstacle {
	return waiting(shoalv1.StoreUnavailableReason, "The store is not available: %v", err).retryIn(o.pace.Poll)
}
