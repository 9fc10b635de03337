package controllers

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	appsv1ac "k8s.io/client-go/applyconfigurations/apps/v1"
	ctrl "sigs.k8s.io/controller-runtime"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/controller/controllerutil"

	shoalv1 "github.com/shoalvideo/shoal/api/v1"
	"github.com/shoalvideo/shoal/controllers/children"
	"github.com/shoalvideo/shoal/internal/layout"
)

// finalize removes a deleted Swarm's video if its policy still says so, and lets the Swarm go.
// An owner reference on the claim would not do: it would act on a policy that was changed while no manager ran.
func (r *swarmReconciler) finalize(ctx context.Context, swarm *shoalv1.Swarm) error {
	if !controllerutil.ContainsFinalizer(swarm, shoalv1.MediaFinalizer) {
		return nil
	}
	var err error
	switch storage := swarm.Spec.Storage; {
	case storage.DeletionPolicy != shoalv1.DeleteVideo:
	case storage.S3 == nil:
		err = r.removeClaim(ctx, swarm)
	default:
		err = r.emptyBucket(ctx, swarm)
	}
	if apierrors.HasStatusCause(err, corev1.NamespaceTerminatingCause) {
		// No pod can reach the bucket any more, and waiting would hang the deletion of the namespace.
		r.keptMedia(ctx, swarm, "its namespace is being deleted")
		err = nil
	}
	if met, ok := errors.AsType[*obstacle](err); ok {
		held := *met
		held.message = "Cannot remove the video yet, which storage.deletionPolicy Retain would keep: " + met.message
		if !met.stalled {
			held.reason = shoalv1.DeletingReason
		}
		return held.retryIn(r.pace.Poll)
	}
	if err != nil {
		return err
	}
	return client.IgnoreNotFound(r.holdFinalizer(ctx, swarm, false))
}

// removeClaim leaves one that is someone else's. Kubernetes keeps ours until the origin's pod has gone.
func (r *swarmReconciler) removeClaim(ctx context.Context, swarm *shoalv1.Swarm) error {
	claim := &corev1.PersistentVolumeClaim{}
	if err := r.live.Get(ctx, childKey(swarm, children.Origin), claim); err != nil || !ours(claim, children.Claim(swarm)) {
		return client.IgnoreNotFound(err)
	}
	return r.remove(ctx, claim)
}

// emptyBucket goes through the transmitters, since they alone have the bucket's credentials.
func (r *swarmReconciler) emptyBucket(ctx context.Context, swarm *shoalv1.Swarm) error {
	if sharer, err := r.sharerOf(ctx, swarm); err != nil || sharer != nil {
		if sharer != nil {
			r.keptMedia(ctx, swarm, fmt.Sprintf("Swarm %s has the same bucket and prefix", client.ObjectKeyFromObject(sharer)))
		}
		return err
	}
	if controllerutil.ContainsFinalizer(swarm, metav1.FinalizerDeleteDependents) {
		// Until then, the garbage collector would delete the transmitters again.
		return waiting(shoalv1.DeletingReason, "Waiting for the deletion in the foreground to end")
	}
	if err := worst(r.checkNoPackagers(ctx, swarm), r.checkNoIngests(ctx, swarm)); err != nil {
		return err
	}
	tokens, err := r.serveStore(ctx, swarm)
	if err != nil {
		return err
	}
	videos, err := r.storeOf(swarm, tokens)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, removalTimeout)
	defer cancel()
	// Not the whole prefix, which may be the root of a bucket that holds other things.
	for _, prefix := range []string{layout.ChannelsKey, layout.DirectivesKey} {
		if err := videos.Delete(ctx, prefix); err != nil {
			return r.storeUnavailable(err)
		}
	}
	return nil
}

// sharerOf returns another Swarm that may keep its video in the same place and still needs it, or nil.
// Endpoints are not compared, since one service has many names.
func (r *swarmReconciler) sharerOf(ctx context.Context, swarm *shoalv1.Swarm) (*shoalv1.Swarm, error) {
	place := func(s3 *shoalv1.S3Storage) [2]string {
		return [...]string{s3.Bucket.Bucket, strings.TrimRight(s3.Prefix, "/")}
	}
	var swarms shoalv1.SwarmList
	if err := r.client.List(ctx, &swarms); err != nil {
		return nil, err
	}
	for _, other := range swarms.Items {
		storage := other.Spec.Storage
		agrees := other.DeletionTimestamp != nil && storage.DeletionPolicy == shoalv1.DeleteVideo
		if other.UID != swarm.UID && !agrees && storage.S3 != nil && place(storage.S3) == place(swarm.Spec.Storage.S3) {
			return &other, nil
		}
	}
	return nil, nil
}

// checkNoPackagers waits for the channels to stop their Jobs, which would write again what is removed.
func (r *swarmReconciler) checkNoPackagers(ctx context.Context, swarm *shoalv1.Swarm) error {
	busy, err := r.packaging(ctx, lineOf(swarm))
	if err != nil {
		return err
	}
	pods, err := listPods(ctx, r.live, swarm.Namespace, children.Selector(shoalv1.SwarmLabel, swarm.Name, children.Packager))
	if err == nil && (len(busy) > 0 || slices.ContainsFunc(pods, r.mayRun)) {
		return waiting(shoalv1.DeletingReason, "Waiting for the packagers to stop")
	}
	return err
}

// checkNoIngests looks for Deployments too, since one that has no pod may yet get one.
func (r *swarmReconciler) checkNoIngests(ctx context.Context, swarm *shoalv1.Swarm) error {
	ingests := children.Selector(shoalv1.SwarmLabel, swarm.Name, children.Ingest)
	var deployments appsv1.DeploymentList
	if err := r.live.List(ctx, &deployments, client.InNamespace(swarm.Namespace), client.MatchingLabels(ingests)); err != nil {
		return fmt.Errorf("cannot list ingests: %w", err)
	}
	pods, err := listPods(ctx, r.live, swarm.Namespace, ingests)
	if len(deployments.Items) > 0 || slices.ContainsFunc(pods, r.mayRun) {
		return waiting(shoalv1.DeletingReason, "Waiting for the ingests to stop")
	}
	return err
}

// serveStore keeps, or brings back, just what it takes to reach the bucket that the spec names.
func (r *swarmReconciler) serveStore(ctx context.Context, swarm *shoalv1.Swarm) (children.SwarmTokens, error) {
	tokens, err := r.applyFoundations(ctx, swarm)
	if err != nil {
		return tokens, err
	}
	fleet := children.Fleet{Swarm: swarm, Images: r.images, Tokens: tokens, Transmitters: 1}
	servers, err := apply(ctx, r.operator, fleet.Deployments()[0], appsv1ac.ExtractDeployment)
	if err != nil {
		return tokens, err
	}
	return tokens, worst(r.checkRollout(ctx, swarm, servers, 1), r.checkStore(ctx, swarm, servers))
}

// keptMedia logs too, since a namespace that is being deleted takes no events.
func (r *swarmReconciler) keptMedia(ctx context.Context, swarm *shoalv1.Swarm, because string) {
	message := "The video stays in the bucket, since " + because
	ctrl.LoggerFrom(ctx).Info(message)
	r.record(swarm, corev1.EventTypeWarning, shoalv1.MediaKeptReason, message)
}
